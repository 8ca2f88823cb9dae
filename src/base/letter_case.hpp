#pragma once

#include <algorithm>
#include <string>
#include <string_view>

/// Letter case in ASCII, whatever the locale.
namespace looprig::base {

constexpr char in_lower_case(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

inline std::string in_lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) letter = in_lower_case(letter);
  return result;
}

inline bool same_ignoring_case(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b,
                            [](char x, char y) { return in_lower_case(x) == in_lower_case(y); });
}

}  // namespace looprig::base
