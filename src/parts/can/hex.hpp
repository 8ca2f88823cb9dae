#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/numbers.hpp"
#include "parts/can/frame.hpp"

/// What the text forms of a frame have in common.
namespace looprig::can {

/// Nothing unless all of `digits` are hexadecimal, and there are some.
inline std::optional<std::uint32_t> parse_hex(std::string_view digits) {
  return base::number_in<std::uint32_t>(digits, 16);
}

/// Each returns the end of what it wrote.
inline char* put_hex(char* out, std::uint32_t value, int digits) {
  while (digits-- > 0) *out++ = "0123456789ABCDEF"[value >> 4 * digits & 15];
  return out;
}

inline char* put_id(char* out, const Frame& frame) {
  return put_hex(out, frame.id, frame.extended ? 8 : 3);
}

inline char* put_data(char* out, const Frame& frame) {
  for (int i = 0; i < frame.size(); ++i) out = put_hex(out, frame.byte(i), 2);
  return out;
}

}  // namespace looprig::can
