#pragma once

#include <functional>
#include <span>
#include <string>

#include "fixedpoint/operators/functions.hpp"

namespace looprig::fixedpoint {

/// A result, and whether it had to be saturated.
struct Checked {
  Wire value = 0;
  Wire overflow = 0;
};

/// IEEE 754 binary32 or binary64 operators, each a unit of the netlist, with the meanings of
/// `Operation`. Sums, products, quotients, roots and conversions round to the nearest, ties to
/// even. Subnormal numbers count as zero. No result is infinite or NaN: it saturates at the largest
/// number. `exp` is within two units in the last place; `log`, `sin` and `cos` are within two of
/// the larger of the result and 1.
class Floats {
 public:
  using Trigonometric = SineAndCosine (*)(Circuit&, Fixed, int);

  /// The circuit and the netlist, which takes the units, must outlive this. `width` is 32 or 64.
  Floats(Circuit& circuit, Netlist& netlist, int width);

  Format format() const { return {Format::Kind::floating, width_}; }
  Wire constant(double value);
  Wire negate(Wire a);
  Wire absolute(Wire a);
  /// An integer that compares as the number does.
  Wire rank(Wire a);

  Checked add(Wire a, Wire b);
  Checked multiply(Wire a, Wire b);
  Checked divide(Wire a, Wire b);
  Checked exponential(Wire a);
  Wire square_root(Wire a);
  Wire logarithm(Wire a);
  Wire sine(Wire turns, Trigonometric method);
  Wire cosine(Wire turns, Trigonometric method);
  Wire wrap(Wire a);

  /// Beyond `width` bits, at most 64, the result is any value that they do not hold.
  Wire floor(Wire a, int width);
  Wire from_integer(Wire integer);
  Wire table_entry(const std::string& name, std::span<const double> values, Wire index);
  Checked interpolate(const std::string& name, std::span<const double> values, Wire position);

 private:
  using Body = std::function<Wire(Circuit&, const std::vector<Wire>&)>;

  /// Makes the unit at its first call.
  Wire call(const std::string& name, const std::vector<Wire>& operands, const Body& body);
  Checked checked(Wire flag_and_value);
  Wire sine_and_cosine(Wire turns, Trigonometric method);

  Circuit* circuit_;
  Netlist* netlist_;
  int width_;
  int mantissa_bits_;
};

}  // namespace looprig::fixedpoint
