#include "fixedpoint/operators/functions.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "fixedpoint/operators/polynomial.hpp"

namespace looprig::fixedpoint {
namespace {

constexpr long double turn = 2 * std::numbers::pi_v<long double>;

Fixed zero_unless(Circuit& circuit, Wire condition, Fixed x) {
  return {circuit.select(condition, x.wire, circuit.constant(0)), x.fraction};
}

Wire is_positive(Circuit& circuit, Fixed x) { return circuit.less(circuit.constant(0), x.wire); }

/// Clips x to [-2^limit, 2^limit).
Fixed clip(Circuit& circuit, Fixed x, int limit) {
  return {circuit.saturate(x.wire, std::clamp(limit + x.fraction + 1, 1, widest)), x.fraction};
}

/// x * 2^(top - less), for less >= 0.
Fixed scale_down(Circuit& circuit, Fixed x, int top, Wire less, int fraction) {
  const Fixed largest = rescale(circuit, {x.wire, x.fraction - top}, fraction);
  return {circuit.shift_right(largest.wire, less), fraction};
}

Word rounded(long double value, int fraction) {
  return static_cast<Word>(std::round(std::ldexp(value, fraction)));
}

/// The root of 1 + 2x below a half, and of 4x from there: the top bit of x is an odd exponent.
long double root_of_either_octave(long double x) { return std::sqrt(x < 0.5L ? 1 + 2 * x : 4 * x); }

}  // namespace

Fixed divide(Circuit& circuit, Fixed a, Fixed b, Precision precision) {
  const Normalised divisor = normalise(circuit, circuit.absolute(b.wire));
  const Fixed reciprocal = approximate(
      circuit, "reciprocal", [](long double x) { return 1 / (1 + x); }, divisor.mantissa,
      precision.significant + 2);

  a.wire = circuit.select(circuit.is_negative(b.wire), circuit.negate(a.wire), a.wire);
  a = zero_unless(circuit, circuit.bit_not(circuit.is_zero(b.wire)), a);
  const int width = circuit.width(a.wire) + static_cast<int>(circuit.high(divisor.zeros));
  const Fixed scaled = {circuit.shift_left(a.wire, divisor.zeros, width),
                        a.fraction + divisor.top - b.fraction};
  const int inner = precision.fraction + 1;
  const Fixed dividend = clip(circuit, truncate(circuit, scaled, inner), precision.limit + 2);
  return product(circuit, dividend, reciprocal, inner + 1);
}

Fixed square_root(Circuit& circuit, Fixed a, Precision precision) {
  const Normalised normal = normalise(circuit, a.wire);
  const int highest = normal.top - a.fraction;
  const int top = (highest + 1) >> 1;
  // The exponent is 2 * top - deficit.
  const Wire deficit = circuit.add(normal.zeros, circuit.constant(2 * top - highest));
  const Fixed x = {circuit.concatenate(circuit.field(deficit, 0, 1), normal.mantissa.wire,
                                       normal.mantissa.fraction),
                   normal.mantissa.fraction + 1};
  const Fixed root =
      approximate(circuit, "root", root_of_either_octave, x, precision.significant + 1);
  const Wire less = circuit.shift(circuit.add(deficit, circuit.constant(1)), -1);
  const int fraction = std::min(precision.fraction, 120 - top);
  return zero_unless(circuit, is_positive(circuit, a),
                     scale_down(circuit, root, top, less, fraction));
}

Scaled scaled_exponential(Circuit& circuit, Fixed a, int significant) {
  significant = std::min(significant, finest_approximation);
  a = clip(circuit, a.fraction < 0 ? rescale(circuit, clip(circuit, a, 11 - a.fraction), 0) : a,
           10);
  const int inner = significant + 4;
  const Fixed factor =
      constant(circuit, std::numbers::log2e_v<long double>, inner + magnitude_bits(circuit, a));
  const Fixed power = product(circuit, a, factor, inner);
  return {approximate(
              circuit, "power_of_two", [](long double x) { return std::exp2(x); },
              fractional_part(circuit, power), significant + 2),
          rescale(circuit, power, 0).wire};
}

Fixed exponential(Circuit& circuit, Fixed a, Precision precision) {
  const Scaled power = scaled_exponential(circuit, a, precision.significant);
  const int bottom = -precision.fraction - 2;
  const int top = std::max(precision.limit + 1, bottom);
  const Wire less =
      circuit.subtract(circuit.constant(top), circuit.clamp(power.exponent, bottom, top));
  return scale_down(circuit, power.mantissa, top, less, precision.fraction);
}

Fixed scaled_logarithm(Circuit& circuit, Fixed mantissa, Wire exponent, int fraction) {
  fraction = std::min(fraction, finest_approximation);
  const Fixed factor =
      constant(circuit, std::numbers::ln2_v<long double>, fraction + 1 + circuit.width(exponent));
  const Fixed octaves = product(circuit, {exponent, 0}, factor, fraction + 2);
  return sum(circuit,
             {octaves, approximate(
                           circuit, "logarithm", [](long double x) { return std::log1p(x); },
                           mantissa, fraction)});
}

Fixed logarithm(Circuit& circuit, Fixed a, int fraction) {
  const Normalised normal = normalise(circuit, a.wire);
  const Wire exponent = circuit.subtract(circuit.constant(normal.top - a.fraction), normal.zeros);
  return zero_unless(circuit, is_positive(circuit, a),
                     scaled_logarithm(circuit, normal.mantissa, exponent, fraction));
}

SineAndCosine sine_by_table(Circuit& circuit, Fixed turns, int fraction) {
  const Fixed x = fractional_part(circuit, turns);
  return {approximate(
              circuit, "sine", [](long double t) { return std::sin(turn * t); }, x, fraction),
          approximate(
              circuit, "cosine", [](long double t) { return std::cos(turn * t); }, x, fraction)};
}

SineAndCosine sine_by_cordic(Circuit& circuit, Fixed turns, int fraction) {
  const int stages = std::clamp(fraction, 2, finest_approximation);
  const int inner = stages + width_of(stages) - 1;
  const int angle_bits = inner + 2;
  const Wire angle = rescale(circuit, fractional_part(circuit, turns), angle_bits).wire;

  // The vector starts on the diagonal of the angle's quadrant, short by the gain of all stages.
  long double start = std::sqrt(0.5L);
  for (int stage = 1; stage <= stages; ++stage) start /= std::hypot(1, std::ldexp(1.0L, -stage));
  const auto either = [&](Wire negative, Word size) {
    return circuit.select(negative, circuit.constant(-size), circuit.constant(size));
  };
  const Wire lower = circuit.slice(angle, angle_bits - 1, 1);
  const Wire left = circuit.bit_xor(lower, circuit.slice(angle, angle_bits - 2, 1));
  Wire x = either(left, rounded(start, inner));
  Wire y = either(lower, rounded(start, inner));
  Wire rest = circuit.concatenate(circuit.bit_not(circuit.slice(angle, angle_bits - 3, 1)), angle,
                                  angle_bits - 3);

  const Word bound = Word{5} << (inner - 2);
  for (int stage = 1; stage <= stages; ++stage) {
    const Wire back = circuit.is_negative(rest);
    const Wire forth = circuit.bit_not(back);
    // Inverting the bits negates a truncated term to within the same half quantum.
    const Wire next_x = circuit.add(x, circuit.bit_xor(circuit.shift(y, -stage), forth));
    const Wire next_y = circuit.add(y, circuit.bit_xor(circuit.shift(x, -stage), back));
    x = circuit.assume(next_x, -bound, bound);
    y = circuit.assume(next_y, -bound, bound);
    const Word step = rounded(std::atan(std::ldexp(1.0L, -stage)) / turn, angle_bits);
    rest = circuit.assume(circuit.add(rest, either(forth, step)), -step - stage, step + stage);
  }
  return {{y, inner}, {x, inner}};
}

Fixed table_entry(Circuit& circuit, const std::string& name, std::span<const double> values,
                  Wire index, int fraction) {
  std::vector<Word> words;
  for (const double value : values) {
    if (value != 0) fraction = std::min(fraction, 61 - std::ilogb(value));
  }
  Word used = 0;
  for (const double value : values) used |= words.emplace_back(rounded(value, fraction));
  int zeros = 0;
  while (used != 0 && (used >> zeros) % 2 == 0) ++zeros;
  for (Word& word : words) word >>= zeros;
  const Wire address = circuit.clamp(index, 0, static_cast<Word>(values.size()) - 1);
  return {circuit.look_up(name, words, address), fraction - zeros};
}

Position locate(Circuit& circuit, Fixed position, std::size_t entries) {
  const auto last = static_cast<Word>(entries) - 1;
  position = truncate(circuit, position, 64);
  if (position.fraction < 0) {
    position = rescale(circuit, {circuit.saturate(position.wire, 40), position.fraction}, 0);
  }
  position.wire = circuit.clamp(position.wire, 0, last << position.fraction);
  return {rescale(circuit, position, 0).wire, fractional_part(circuit, position)};
}

std::vector<double> slopes_of(std::span<const double> values) {
  std::vector<double> slopes(values.size());
  for (std::size_t at = 0; at + 1 < values.size(); ++at) slopes[at] = values[at + 1] - values[at];
  return slopes;
}

Fixed interpolate(Circuit& circuit, const std::string& name, std::span<const double> values,
                  Fixed position, int fraction) {
  const Position place = locate(circuit, position, values.size());
  for (const double value : values) {
    if (value != 0) fraction = std::min(fraction, widest - 8 - std::ilogb(value));
  }
  const Fixed slope =
      table_entry(circuit, name + " slope", slopes_of(values), place.index, fraction);
  const Fixed rise = product(circuit, slope, place.share, fraction + 1);
  return sum(circuit, {table_entry(circuit, name, values, place.index, fraction), rise});
}

}  // namespace looprig::fixedpoint
