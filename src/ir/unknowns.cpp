#include "ir/unknowns.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace looprig::ir {

std::string list_unknowns(const System& system, std::size_t most_names) {
  if (system.names.empty()) return fmt::format("{} unknowns", system.size);
  std::string list;
  for (std::size_t i = 0; i < std::min(system.names.size(), most_names); ++i) {
    list += (i > 0 ? ", " : "") + system.names[i];
  }
  if (system.names.size() <= most_names) return list;
  return fmt::format("{} and {} more", list, system.names.size() - most_names);
}

}  // namespace looprig::ir
