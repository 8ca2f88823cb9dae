#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace looprig::base {

/// Without the spaces and tabs at its ends.
inline std::string_view trimmed(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t");
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(" \t") + 1 - first);
}

constexpr bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// Only the letters of ASCII change, whatever the locale.
std::string lower_case(std::string_view text);
std::string upper_case(std::string_view text);

/// What stands between separators. No word is empty.
std::vector<std::string> words_of(std::string_view text, std::string_view separators = " \t\r\n");
/// Without their line breaks. Empty lines are kept.
std::vector<std::string> lines_of(std::string_view text);

/// "a, b or c".
std::string alternatives(const std::vector<std::string>& names);

/// A part of a URI, with a byte for each `%` and two hexadecimal digits.
std::string percent_decoded(std::string_view text);

}  // namespace looprig::base
