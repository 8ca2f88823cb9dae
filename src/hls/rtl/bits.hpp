#pragma once

#include <compare>
#include <cstdint>
#include <vector>

#include "fixedpoint/format.hpp"

namespace looprig::hls::rtl {

using fixedpoint::Word;
using NetId = std::int32_t;

/// One bit of a net, or the constant `index`.
struct Bit {
  static constexpr NetId no_net = -1;
  NetId net = no_net;
  int index = 0;

  bool is_constant() const { return net == no_net; }
  auto operator<=>(const Bit&) const = default;  // NOLINT(modernize-use-nullptr): a false alarm
};

constexpr Bit low{Bit::no_net, 0};
constexpr Bit high{Bit::no_net, 1};

/// Any wiring of bits, lowest first. As a number it is two's complement.
using Bits = std::vector<Bit>;

inline int width_of(const Bits& bits) { return static_cast<int>(bits.size()); }

Bits constant(Word value, int width);

/// `width` bits from `first` up. Below bit 0 are zeros, and above the top is the sign.
Bits slice(const Bits& bits, int first, int width);

inline Bits resized(const Bits& bits, int width) { return slice(bits, 0, width); }

Bits joined(const Bits& upper, const Bits& lower);

/// The same number without repeated sign bits.
Bits trimmed(Bits bits);

/// A stretch of bits that one term of a concatenation can spell.
struct Run {
  enum class Kind : std::uint8_t { constant, range, repeat };
  Kind kind = Kind::range;
  Bit lowest;
  int width = 1;
  Word value = 0;  ///< Of a constant.
};

/// Highest first.
std::vector<Run> runs_of(const Bits& bits);

/// The fewest bits that tell `count` things apart.
int bits_for(int count);

}  // namespace looprig::hls::rtl
