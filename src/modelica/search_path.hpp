#pragma once

#include <cstdlib>

#include "base/words.hpp"

namespace looprig::modelica {

/// The folders of `MODELICAPATH`, which stand between colons or semicolons.
inline std::vector<std::string> search_path() {
  const char* path = std::getenv("MODELICAPATH");
  return base::words_of(path != nullptr ? path : "", ":;");
}

}  // namespace looprig::modelica
