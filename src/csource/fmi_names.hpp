#pragma once

#include <string_view>

namespace looprig::csource {

/// Whether a name follows FMI's structured naming convention, as `der(a.'b c'[1,2])` does.
bool is_structured_name(std::string_view name);

}  // namespace looprig::csource
