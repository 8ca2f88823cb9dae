#pragma once

#include <algorithm>
#include <cmath>
#include <set>

#include "harness/harness.hpp"
#include "results/table.hpp"

namespace looprig::fuzz {

/// What `results::Table` promises to those who use it unchecked.
inline void require_valid(const results::Table& table) {
  const auto is_finite = [](double time) { return std::isfinite(time); };
  require(!table.time.empty(), "a table has a row");
  require(std::ranges::all_of(table.time, is_finite), "its times are finite");
  require(std::ranges::is_sorted(table.time), "its times never decrease");
  std::set<std::string_view> names;
  for (const results::Signal& signal : table.signals) {
    require(signal.values.size() == table.time.size(), "a signal has a value for each time");
    require(names.insert(signal.name).second, "the names of signals differ");
  }
}

}  // namespace looprig::fuzz
