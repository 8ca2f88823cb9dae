#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

namespace looprig::mcu {

constexpr std::uint32_t bit(int position) { return std::uint32_t{1} << position; }
constexpr std::uint32_t low_bits(int count) { return count >= 32 ? ~0U : bit(count) - 1; }
constexpr std::uint32_t field(std::uint32_t word, int first, int width) {
  return word >> first & low_bits(width);
}
constexpr bool has(std::uint32_t word, std::uint32_t bits) { return (word & bits) != 0; }
constexpr void assign(std::uint32_t& word, std::uint32_t bits, bool are_set) {
  word = are_set ? word | bits : word & ~bits;
}

/// What stands before and after the first `separator`.
inline std::pair<std::string_view, std::string_view> cut(std::string_view text, char separator) {
  const std::size_t at = std::min(text.find(separator), text.size());
  return {text.substr(0, at), text.substr(std::min(at + 1, text.size()))};
}

inline std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (; !text.empty(); text = cut(text, separator).second)
    pieces.push_back(cut(text, separator).first);
  return pieces;
}

}  // namespace looprig::mcu
