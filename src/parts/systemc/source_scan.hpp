#pragma once

#include <string>
#include <vector>

namespace looprig::systemc {

/// What the preprocessor's output says of the user's own text, apart from the system's headers.
struct Scan {
  std::vector<std::string> files = {};
  /// Each identifier that a member could have as its name, once, in the order of the text.
  std::vector<std::string> names = {};
  std::vector<std::string> modules = {};  ///< Classes derived directly from `sc_module`.
};

Scan scan(std::string_view preprocessed);

}  // namespace looprig::systemc
