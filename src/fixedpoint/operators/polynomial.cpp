#include "fixedpoint/operators/polynomial.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace looprig::fixedpoint {
namespace {

using Function = long double (*)(long double);

constexpr int fewest_address_bits = 4;
constexpr int most_address_bits = 10;

struct Shape {
  int degree = 0;
  int address_bits = fewest_address_bits;
};

/// The coefficients, lowest first, in the position t in [0, 1] within the segment. They interpolate
/// at the Chebyshev points that include both ends, so neighbouring segments meet.
std::vector<long double> fit(Function function, Shape shape, int segment) {
  const int degree = shape.degree;
  std::vector<long double> points(degree + 1);
  std::vector<long double> coefficients(degree + 1);
  for (int at = 0; at <= degree; ++at) {
    points[at] = at == 0 ? 0 : (1 - std::cos(std::numbers::pi * at / degree)) / 2;
    coefficients[at] = function(std::ldexp(segment + points[at], -shape.address_bits));
  }
  for (int order = 1; order <= degree; ++order) {
    for (int at = degree; at >= order; --at) {
      coefficients[at] =
          (coefficients[at] - coefficients[at - 1]) / (points[at] - points[at - order]);
    }
  }
  // From Newton's form to powers of t.
  for (int order = degree - 1; order >= 0; --order) {
    for (int at = order; at < degree; ++at) {
      coefficients[at] -= points[order] * coefficients[at + 1];
    }
  }
  return coefficients;
}

long double error_of(Function function, Shape shape) {
  constexpr int probes = 32;
  long double worst = 0;
  for (int segment = 0; segment < 1 << shape.address_bits; ++segment) {
    const std::vector<long double> coefficients = fit(function, shape, segment);
    for (int probe = 1; probe <= probes; ++probe) {
      const long double t = static_cast<long double>(probe) / probes;
      long double value = 0;
      for (int at = shape.degree; at >= 0; --at) value = value * t + coefficients[at];
      const long double truth = function(std::ldexp(segment + t, -shape.address_bits));
      worst = std::max(worst, std::abs(value - truth));
    }
  }
  return worst;
}

/// Each halving of the segments divides the error by 2^(degree + 1).
Shape shape_for(Function function, int fraction) {
  for (int degree = 0;; ++degree) {
    const long double excess = std::log2(error_of(function, {degree})) + fraction + 0.5;
    const int halvings = static_cast<int>(std::ceil(std::max(excess, 0.0L) / (degree + 1)));
    // A block RAM holds 1024 narrow words, or 512 wide ones.
    const int limit = most_address_bits - (degree < 3 ? 0 : 1);
    if (fewest_address_bits + halvings <= limit) return {degree, fewest_address_bits + halvings};
  }
}

}  // namespace

Fixed approximate(Circuit& circuit, const std::string& name, Function function, Fixed x,
                  int fraction) {
  fraction = std::clamp(fraction, 1, finest_approximation);
  Shape shape = shape_for(function, fraction);
  if (x.fraction <= most_address_bits && (shape.degree > 0 || x.fraction < shape.address_bits)) {
    x = rescale(circuit, x, std::max(x.fraction, 1));
    shape = {0, x.fraction};
  }
  const int inner = fraction + (shape.degree < 3 ? 2 : 4);
  std::vector<std::vector<Word>> roms(shape.degree + 1);
  for (int segment = 0; segment < 1 << shape.address_bits; ++segment) {
    const std::vector<long double> coefficients = fit(function, shape, segment);
    for (int power = 0; power <= shape.degree; ++power) {
      roms[power].push_back(static_cast<Word>(std::round(std::ldexp(coefficients[power], inner))));
    }
  }

  const int below = x.fraction - shape.address_bits;
  const Wire address = circuit.field(x.wire, below, shape.address_bits);
  std::vector<Fixed> powers(shape.degree + 2);
  powers[1] = {circuit.field(x.wire, 0, below), below};
  std::vector<Fixed> terms;
  for (int power = 0; power <= shape.degree; ++power) {
    const Fixed coefficient = {circuit.look_up(name + std::to_string(power), roms[power], address),
                               inner};
    if (power >= 2) {
      powers[power] = product(circuit, powers[power / 2], powers[power - power / 2],
                              inner + magnitude_bits(circuit, coefficient) + 1);
    }
    terms.push_back(power == 0 ? coefficient : product(circuit, coefficient, powers[power], inner));
  }
  return sum(circuit, terms);
}

}  // namespace looprig::fixedpoint
