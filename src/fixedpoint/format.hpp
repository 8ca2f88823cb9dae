#pragma once

#include <cstdint>
#include <string>

namespace looprig::fixedpoint {

/// The value of a wire, sign-extended.
__extension__ using Word = __int128;
__extension__ using UnsignedWord = unsigned __int128;

constexpr int widest = 128;

/// The low `width` bits of `value`, sign-extended.
constexpr Word wrapped(Word value, int width) {
  return static_cast<Word>(static_cast<UnsignedWord>(value) << (widest - width)) >>
         (widest - width);
}

/// The low `width` bits of `value`, read as unsigned.
constexpr UnsignedWord bits_of(Word value, int width) {
  return static_cast<UnsignedWord>(value) << (widest - width) >> (widest - width);
}

constexpr Word largest_of(int width) { return static_cast<Word>(bits_of(-1, width) >> 1); }
constexpr Word smallest_of(int width) { return -largest_of(width) - 1; }

/// The fewest bits that hold `value`, sign included.
int width_of(Word value);

/// In decimal.
std::string to_text(Word value);

/// What the bits of a port, parameter or register mean. None is wider than 64 bits.
struct Format {
  enum class Kind : std::uint8_t {
    fixed,     ///< The signed integer times 2^-fraction; `fraction` may have any sign and size.
    boolean,   ///< One bit.
    floating,  ///< IEEE 754 binary32 or binary64, by `width`.
  };
  Kind kind = Kind::fixed;
  int width = 1;
  int fraction = 0;

  bool operator==(const Format&) const = default;
};

/// The nearest word, with ties away from zero. Fixed point saturates, and takes a NaN as 0.
Word encode(const Format& format, double value);
double decode(const Format& format, Word word);
/// Whether `encode` needs no saturation.
bool holds(const Format& format, double value);

/// `Q5.13` (the sign is among the 5), `bit`, `float32` or `float64`.
std::string to_text(const Format& format);

}  // namespace looprig::fixedpoint
