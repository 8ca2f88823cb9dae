#pragma once

#include <string>
#include <string_view>

namespace looprig::csource {

/// The text of a file in `runtime/`, or of ModelicaUtilities.h.
std::string_view runtime_file(std::string_view name);

/// The same, with the model's identifier in the place of each `Template`.
std::string instantiated_file(std::string_view name, std::string_view identifier);

/// Looprig's name and version.
std::string_view generator();

}  // namespace looprig::csource
