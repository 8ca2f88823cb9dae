#pragma once

#include <algorithm>
#include <string_view>

namespace looprig::base {

/// Only the letters of ASCII have a case here, whatever the locale.
inline bool same_ignoring_case(std::string_view a, std::string_view b) {
  const auto small = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };
  return std::ranges::equal(a, b, {}, small, small);
}

}  // namespace looprig::base
