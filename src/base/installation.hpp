#pragma once

#include <optional>
#include <string>

namespace looprig::base {

/// Looprig's own Modelica libraries: the nearest `library/` or `share/looprig/library/` in a folder
/// above the running program. Empty when the program was copied away from it.
std::optional<std::string> library_folder();

}  // namespace looprig::base
