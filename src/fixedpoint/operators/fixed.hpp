#pragma once

#include <vector>

#include "fixedpoint/operators/circuit.hpp"

namespace looprig::fixedpoint {

/// The real number wire * 2^-fraction. Its quantum is 2^-fraction.
struct Fixed {
  Wire wire = 0;
  int fraction = 0;
};

/// A DSP block multiplies two signed numbers of this width.
constexpr int tile_bits = 18;

/// Into how many pieces an operand is cut. All but the top one are unsigned, and so one bit
/// shorter.
constexpr int tiles_for(int width) {
  return width <= tile_bits ? 1 : (width - 2) / (tile_bits - 1) + 1;
}
constexpr int width_of_tiles(int tiles) { return 1 + tiles * (tile_bits - 1); }

/// The least n, but for a rounding, with |x| <= 2^n.
int magnitude_bits(const Circuit& circuit, Fixed x);

/// `value` rounded to the nearest multiple of 2^-fraction, or to 64 bits if that is coarser.
Fixed constant(Circuit& circuit, long double value, int fraction);

/// With exactly that fraction, rounded down.
Fixed rescale(Circuit& circuit, Fixed x, int fraction);
/// With at most that fraction, rounded down.
Fixed truncate(Circuit& circuit, Fixed x, int fraction);
/// With at most that width, rounded to the nearest.
Fixed round_to_width(Circuit& circuit, Fixed x, int width);
/// x - floor(x).
Fixed fractional_part(Circuit& circuit, Fixed x);

/// The exact sum, by a balanced tree. There is at least one term.
Fixed sum(Circuit& circuit, std::vector<Fixed> terms);

/// a * b, from products of at most `tile_bits` squared, or from shifts for a simple constant.
/// Pieces below the quantum are left out, so it is off by a quantum for each piece and one more.
/// It is exact if the operands' fractions add up to no more than `fraction`. The pieces that count
/// are summed with `guard` further bits.
Fixed product(Circuit& circuit, Fixed a, Fixed b, int fraction, int guard = 0);

/// A positive integer as (1 + mantissa) * 2^(top - zeros), with the mantissa in [0, 1).
struct Normalised {
  Fixed mantissa;
  Wire zeros = 0;
  int top = 0;
};

/// The result is garbage unless `positive` is so.
Normalised normalise(Circuit& circuit, Wire positive);

}  // namespace looprig::fixedpoint
