#include "fixedpoint/operators/fixed.hpp"

#include <algorithm>
#include <cmath>

namespace looprig::fixedpoint {
namespace {

/// Drops the zeros at the low end.
Fixed reduced_constant(Circuit& circuit, Word value, int fraction) {
  for (; value != 0 && value % 2 == 0; --fraction) value /= 2;
  return {circuit.constant(value), fraction};
}

Word nearest_power_of_two(Word value) {
  const Word size = value < 0 ? -value : value;
  Word power = Word{1} << (width_of(size) - 2);
  if (size - power > power / 2) power *= 2;
  return value < 0 ? -power : power;
}

/// For a constant that is one or two signed powers of two, which one adder beats a multiplier at.
std::optional<Fixed> product_by_shifts(Circuit& circuit, Fixed a, Fixed factor, int fraction) {
  const Word value = circuit.low(factor.wire);
  if (value == 0) return Fixed{factor.wire, fraction};
  Word first = nearest_power_of_two(value);
  Word second = value - first;
  if (second != 0 && (nearest_power_of_two(second) != second || (first < 0 && second < 0))) {
    return std::nullopt;
  }
  if (first < 0) std::swap(first, second);
  const int exact = a.fraction + factor.fraction;
  const auto term = [&](Word power) {
    if (power == 0) return circuit.constant(0);
    const int exponent = width_of(power < 0 ? -power : power) - 2;
    return rescale(circuit, {a.wire, exact - exponent}, std::min(fraction, exact)).wire;
  };
  return Fixed{second < 0 ? circuit.subtract(term(first), term(second))
                          : circuit.add(term(first), term(second)),
               std::min(fraction, exact)};
}

/// Their sum is x, and none is wider than a tile.
std::vector<Fixed> pieces_of(Circuit& circuit, Fixed x) {
  std::vector<Fixed> pieces;
  if (circuit.is_constant(x.wire)) {
    // A rounded head leaves a signed rest, which is one bit shorter than an unsigned one.
    for (Word rest = circuit.low(x.wire); rest != 0;) {
      const int below = std::max(width_of(rest) - tile_bits, 0);
      const Word head = below == 0 ? rest : ((rest >> (below - 1)) + 1) >> 1;
      pieces.push_back(reduced_constant(circuit, head, x.fraction - below));
      rest -= head << below;
    }
    return pieces;
  }
  int first = std::max(circuit.width(x.wire) - tile_bits, 0);
  pieces.push_back({circuit.shift(x.wire, -first), x.fraction - first});
  while (first > 0) {
    const int count = std::min(first, tile_bits - 1);
    first -= count;
    pieces.push_back({circuit.field(x.wire, first, count), x.fraction - first});
  }
  return pieces;
}

/// Without the tiles whose bits cannot reach the quantum of a product with `other`.
Fixed without_idle_tiles(Circuit& circuit, Fixed x, Fixed other, int fraction) {
  const int width = circuit.width(x.wire);
  const int idle = x.fraction - (fraction + magnitude_bits(circuit, other) + 1);
  if (idle <= 0) return x;
  return truncate(circuit, x, x.fraction - width + width_of_tiles(tiles_for(width - idle)));
}

}  // namespace

int magnitude_bits(const Circuit& circuit, Fixed x) {
  return std::max(width_of(circuit.low(x.wire)), width_of(circuit.high(x.wire) - 1)) - 1 -
         x.fraction;
}

Fixed constant(Circuit& circuit, long double value, int fraction) {
  if (value == 0) return {circuit.constant(0), 0};
  fraction = std::min(fraction, 62 - std::ilogb(value));
  return reduced_constant(circuit, static_cast<Word>(std::round(std::ldexp(value, fraction))),
                          fraction);
}

Fixed rescale(Circuit& circuit, Fixed x, int fraction) {
  return {circuit.shift(x.wire, fraction - x.fraction), fraction};
}

Fixed truncate(Circuit& circuit, Fixed x, int fraction) {
  return rescale(circuit, x, std::min(fraction, x.fraction));
}

Fixed round_to_width(Circuit& circuit, Fixed x, int width) {
  const int excess = circuit.width(x.wire) - width;
  if (excess <= 0) return x;
  const Wire raised = circuit.add(circuit.shift(x.wire, 1 - excess), circuit.constant(1));
  return {circuit.saturate(circuit.shift(raised, -1), width), x.fraction - excess};
}

Fixed fractional_part(Circuit& circuit, Fixed x) {
  if (x.fraction <= 0) return {circuit.constant(0), 0};
  x = truncate(circuit, x, 64);
  return {circuit.field(x.wire, 0, x.fraction), x.fraction};
}

Fixed sum(Circuit& circuit, std::vector<Fixed> terms) {
  // Small terms meet first, which keeps the adders narrow.
  std::ranges::stable_sort(terms, {}, [&](Fixed term) { return magnitude_bits(circuit, term); });
  while (terms.size() > 1) {
    std::vector<Fixed> pairs;
    for (std::size_t at = 0; at + 1 < terms.size(); at += 2) {
      const int fraction = std::max(terms[at].fraction, terms[at + 1].fraction);
      const Wire a = rescale(circuit, terms[at], fraction).wire;
      const Wire b = rescale(circuit, terms[at + 1], fraction).wire;
      pairs.push_back({circuit.add(a, b), fraction});
    }
    if (terms.size() % 2 == 1) pairs.push_back(terms.back());
    terms = std::move(pairs);
  }
  return terms.front();
}

Fixed product(Circuit& circuit, Fixed a, Fixed b, int fraction, int guard) {
  if (circuit.is_constant(a.wire)) std::swap(a, b);
  if (circuit.is_constant(b.wire)) {
    if (const auto shifted = product_by_shifts(circuit, a, b, fraction + guard)) return *shifted;
  }
  const std::vector<Fixed> left = pieces_of(circuit, without_idle_tiles(circuit, a, b, fraction));
  const std::vector<Fixed> right = pieces_of(circuit, without_idle_tiles(circuit, b, a, fraction));
  const bool is_square = a.wire == b.wire && a.fraction == b.fraction;
  std::vector<Fixed> terms;
  for (std::size_t row = 0; row < left.size(); ++row) {
    for (std::size_t column = is_square ? row : 0; column < right.size(); ++column) {
      const int doubled = is_square && column != row ? 1 : 0;
      const Fixed term = {circuit.multiply(left[row].wire, right[column].wire),
                          left[row].fraction + right[column].fraction - doubled};
      if (term.fraction <= fraction || magnitude_bits(circuit, term) > -fraction) {
        terms.push_back(truncate(circuit, term, fraction + guard));
      }
    }
  }
  return terms.empty() ? Fixed{circuit.constant(0), fraction} : sum(circuit, terms);
}

Normalised normalise(Circuit& circuit, Wire positive) {
  const int bits = std::max(width_of(circuit.high(positive)) - 1, 1);
  const Wire digits = circuit.resize(positive, bits);
  // The leading one is no lower than that of the least value.
  const int lowest = std::max(width_of(std::max<Word>(circuit.low(positive), 1)) - 2, 0);
  const int searched = bits - 1 - lowest;
  const Wire zeros = searched == 0
                         ? circuit.constant(0)
                         : circuit.leading_zeros(circuit.slice(digits, lowest + 1, searched));
  const Wire aligned = circuit.shift_left(digits, zeros, bits);
  return {{circuit.field(aligned, 0, bits - 1), bits - 1}, zeros, bits - 1};
}

}  // namespace looprig::fixedpoint
