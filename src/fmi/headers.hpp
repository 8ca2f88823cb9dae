#pragma once

#include <string_view>
#include <vector>

namespace looprig::fmi {

struct Header {
  std::string_view name;  ///< The standard's, such as `fmi2Functions.h`.
  std::string_view text;
};

/// The C headers in `c/` that the sources of an FMU of FMI `version` (1, 2 or 3) compile against.
std::vector<Header> c_headers(int version);

}  // namespace looprig::fmi
