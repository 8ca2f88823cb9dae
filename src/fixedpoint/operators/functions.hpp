#pragma once

#include <span>
#include <string>

#include "fixedpoint/operators/fixed.hpp"

/// A kernel's functions in fixed point, with the meanings of `Operation`. No operand is wider than
/// 63 bits. Each result is within four quanta of the true one, unless `Precision` says otherwise.
namespace looprig::fixedpoint {

struct Precision {
  int fraction = 0;
  /// A result may also be off by 2^-significant of its own size.
  int significant = 0;
  /// A result beyond 2^limit may be any value beyond that, with the same sign.
  int limit = 0;
};

/// By the reciprocal of the normalised divisor, while the dividend is shifted.
Fixed divide(Circuit& circuit, Fixed a, Fixed b, Precision precision);
Fixed square_root(Circuit& circuit, Fixed a, Precision precision);
Fixed exponential(Circuit& circuit, Fixed a, Precision precision);
Fixed logarithm(Circuit& circuit, Fixed a, int fraction);

/// exp(a) as mantissa * 2^exponent, with the mantissa near [1, 2). |a| counts up to 1024.
struct Scaled {
  Fixed mantissa;
  Wire exponent = 0;
};
Scaled scaled_exponential(Circuit& circuit, Fixed a, int significant);

/// log((1 + mantissa) * 2^exponent).
Fixed scaled_logarithm(Circuit& circuit, Fixed mantissa, Wire exponent, int fraction);

struct SineAndCosine {
  Fixed sine;
  Fixed cosine;
};

/// The angle is in turns. The tables span the whole turn, so no folding of quadrants adds depth.
SineAndCosine sine_by_table(Circuit& circuit, Fixed turns, int fraction);
/// With no multiplier and no ROM, but with one adder of depth for each bit.
SineAndCosine sine_by_cordic(Circuit& circuit, Fixed turns, int fraction);

/// `values[index]`, with the index clamped.
Fixed table_entry(Circuit& circuit, const std::string& name, std::span<const double> values,
                  Wire index, int fraction);

/// Where a position lies in a table, clamped to it.
struct Position {
  Wire index = 0;
  Fixed share;  ///< Of the way to the next entry.
};
Position locate(Circuit& circuit, Fixed position, std::size_t entries);
/// From each entry to the next, and zero for the last.
std::vector<double> slopes_of(std::span<const double> values);

Fixed interpolate(Circuit& circuit, const std::string& name, std::span<const double> values,
                  Fixed position, int fraction);

}  // namespace looprig::fixedpoint
