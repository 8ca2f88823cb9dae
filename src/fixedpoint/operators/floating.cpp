#include "fixedpoint/operators/floating.hpp"

#include <algorithm>

#include "fixedpoint/operators/recurrence.hpp"

namespace looprig::fixedpoint {
namespace {

/// The number significand * 2^exponent with a sign, unless it is zero.
struct Unpacked {
  Wire negative;
  Wire zero;
  Wire significand;
  Wire exponent;
};

/// The cells of each operator. A packed result has the overflow bit above the number.
class Datapath {
 public:
  Datapath(Circuit& circuit, int width, int mantissa_bits)
      : circuit_(circuit),
        width_(width),
        mantissa_(mantissa_bits),
        bias_((1 << (width - mantissa_bits - 2)) - 1) {}

  Unpacked unpack(Wire a) {
    const Wire biased = circuit_.field(a, mantissa_, width_ - 1 - mantissa_);
    return {circuit_.slice(a, width_ - 1, 1), circuit_.is_zero(biased),
            circuit_.concatenate(circuit_.constant(1), a, mantissa_),
            plus(biased, -bias_ - mantissa_)};
  }

  /// The significand may have any width. Its lowest bit may stand for all that were dropped.
  Wire pack(const Unpacked& number) {
    const Normalised normal = normalise(circuit_, number.significand);
    const Fixed digits =
        rescale(circuit_, normal.mantissa, std::max(normal.mantissa.fraction, mantissa_ + 2));
    const int dropped = digits.fraction - mantissa_;
    const Wire more = is_not_zero(circuit_.slice(digits.wire, 0, dropped - 1));
    const Wire up =
        circuit_.bit_and(circuit_.slice(digits.wire, dropped - 1, 1),
                         circuit_.bit_or(more, circuit_.slice(digits.wire, dropped, 1)));
    const Wire biased = circuit_.subtract(plus(number.exponent, normal.top + bias_), normal.zeros);
    // A carry out of the mantissa raises the exponent, as it should.
    const Wire size = circuit_.subtract(
        circuit_.concatenate(biased, circuit_.shift(digits.wire, -dropped), mantissa_), up);

    const Wire exponent = circuit_.shift(size, -mantissa_);
    const Wire zero = circuit_.bit_or(number.zero, circuit_.less(exponent, circuit_.constant(1)));
    const Wire overflow = circuit_.less(circuit_.constant(2 * bias_), exponent);
    const Wire largest = circuit_.constant((Word{2 * bias_ + 1} << mantissa_) - 1);
    const Wire packed = circuit_.concatenate(circuit_.concatenate(overflow, number.negative, 1),
                                             circuit_.select(overflow, largest, size), width_ - 1);
    return circuit_.resize(circuit_.select(zero, circuit_.constant(0), packed), width_ + 1);
  }

  /// x * 2^exponent.
  Wire from_fixed(Fixed x, Wire exponent) {
    return pack({circuit_.is_negative(x.wire), circuit_.is_zero(x.wire), circuit_.absolute(x.wire),
                 plus(exponent, -x.fraction)});
  }

  /// For a number that cannot overflow.
  Wire from_fixed(Fixed x) { return circuit_.resize(from_fixed(x, circuit_.constant(0)), width_); }

  /// Rounded down. The low `width` bits are right, and a number that needs more keeps needing more.
  Fixed to_fixed(Wire a, int fraction, int width) {
    const Unpacked number = unpack(a);
    const Wire size = significand_or_zero(number);
    const Wire value = circuit_.select(number.negative, circuit_.negate(size), size);
    const Wire amount = circuit_.clamp(
        circuit_.subtract(circuit_.constant(width - fraction), number.exponent), 0, widest - 1);
    return {circuit_.shift_right(circuit_.shift(value, width), amount), fraction};
  }

  Wire add(Wire a, Wire b) {
    const Wire swap = circuit_.less(size_of(a), size_of(b));
    const Unpacked large = unpack(circuit_.select(swap, b, a));
    const Unpacked small = unpack(circuit_.select(swap, a, b));
    // Two guard bits and a sticky one decide every rounding.
    const int reach = mantissa_ + 3;
    const Wire gap =
        circuit_.assume(circuit_.subtract(large.exponent, small.exponent), 0, 2 * bias_ + 1);
    const Wire aligned = circuit_.shift_right(circuit_.shift(significand_or_zero(small), reach + 2),
                                              circuit_.clamp(gap, 0, reach));
    const Wire addend =
        with_sticky(circuit_.shift(aligned, -reach), circuit_.slice(aligned, 0, reach));
    const Wire augend = circuit_.shift(large.significand, 3);
    const Wire total = circuit_.assume(
        circuit_.select(circuit_.bit_xor(large.negative, small.negative),
                        circuit_.subtract(augend, addend), circuit_.add(augend, addend)),
        0, largest_of(mantissa_ + 6));
    return pack({large.negative, circuit_.bit_or(large.zero, circuit_.is_zero(total)), total,
                 plus(large.exponent, -3)});
  }

  Wire multiply(Wire a, Wire b) {
    const Unpacked x = unpack(a);
    const Unpacked y = unpack(b);
    const Fixed exact = product(circuit_, {x.significand, 0}, {y.significand, 0}, 0);
    const Wire size = circuit_.assume(rescale(circuit_, exact, 0).wire, Word{1} << 2 * mantissa_,
                                      largest_of(2 * mantissa_ + 3));
    return pack({circuit_.bit_xor(x.negative, y.negative), circuit_.bit_or(x.zero, y.zero), size,
                 circuit_.add(x.exponent, y.exponent)});
  }

  Wire divide(Wire a, Wire b) {
    const Unpacked x = unpack(a);
    const Unpacked y = unpack(b);
    const int scale = mantissa_ + 2;
    const WithRemainder quotient =
        divide_unsigned(circuit_, circuit_.shift(x.significand, scale), y.significand, scale + 1);
    const Wire size = circuit_.assume(with_sticky(quotient.result, quotient.remainder),
                                      Word{1} << scale, largest_of(scale + 3));
    return pack({circuit_.bit_xor(x.negative, y.negative), circuit_.bit_or(x.zero, y.zero), size,
                 plus(circuit_.subtract(x.exponent, y.exponent), -scale - 1)});
  }

  Wire square_root(Wire a) {
    const Unpacked x = unpack(a);
    const int half = (mantissa_ + 3) / 2;
    const Wire even = circuit_.select(circuit_.slice(x.exponent, 0, 1),
                                      circuit_.shift(x.significand, 1), x.significand);
    const WithRemainder root = root_unsigned(circuit_, circuit_.shift(even, 2 * half));
    const Wire size = circuit_.assume(with_sticky(root.result, root.remainder),
                                      Word{1} << (mantissa_ + 2), largest_of(mantissa_ + 6));
    return circuit_.resize(pack({circuit_.truth(false), circuit_.bit_or(x.zero, x.negative), size,
                                 plus(circuit_.shift(x.exponent, -1), -half - 1)}),
                           width_);
  }

  Wire exponential(Wire a) {
    const int fraction = mantissa_ + 4;
    const Scaled power =
        scaled_exponential(circuit_, to_fixed(a, fraction, fraction + 12), mantissa_ + 2);
    return from_fixed(power.mantissa, power.exponent);
  }

  Wire logarithm(Wire a) {
    const Unpacked x = unpack(a);
    const Fixed value = scaled_logarithm(circuit_, {circuit_.field(a, 0, mantissa_), mantissa_},
                                         plus(x.exponent, mantissa_), mantissa_ + 3);
    return circuit_.select(circuit_.bit_or(x.zero, x.negative), circuit_.constant(0),
                           from_fixed(value));
  }

  Fixed turns_of(Wire a) {
    return fractional_part(circuit_, to_fixed(a, mantissa_ + 6, mantissa_ + 6));
  }

  Wire wrap(Wire a) {
    const Wire one = circuit_.constant(Word{bias_} << mantissa_);
    const Wire rest = from_fixed(turns_of(a));
    // A small positive number has more bits than the fixed-point angle.
    const Wire is_within =
        circuit_.bit_and(circuit_.bit_not(circuit_.is_negative(a)), circuit_.less(a, one));
    return circuit_.select(is_within, a,
                           circuit_.select(circuit_.equal(rest, one), circuit_.constant(0), rest));
  }

  Wire size_of(Wire a) { return circuit_.field(a, 0, width_ - 1); }

 private:
  Wire plus(Wire a, int offset) { return circuit_.add(a, circuit_.constant(offset)); }
  Wire is_not_zero(Wire a) { return circuit_.bit_not(circuit_.is_zero(a)); }
  Wire with_sticky(Wire a, Wire rest) { return circuit_.concatenate(a, is_not_zero(rest), 1); }
  Wire significand_or_zero(const Unpacked& number) {
    return circuit_.select(number.zero, circuit_.constant(0), number.significand);
  }

  Circuit& circuit_;
  int width_;
  int mantissa_;
  int bias_;
};

int mantissa_bits_of(int width) { return width == 32 ? 23 : 52; }

Datapath datapath(Circuit& circuit, int width) { return {circuit, width, mantissa_bits_of(width)}; }

}  // namespace

Floats::Floats(Circuit& circuit, Netlist& netlist, int width)
    : circuit_(&circuit),
      netlist_(&netlist),
      width_(width),
      mantissa_bits_(mantissa_bits_of(width)) {}

Wire Floats::call(const std::string& name, const std::vector<Wire>& operands, const Body& body) {
  std::vector<Unit>& units = netlist_->units;
  const std::string full_name = to_text(format()) + "_" + name;
  auto unit = std::ranges::find(units, full_name, &Unit::name);
  if (unit == units.end()) {
    Circuit inner(netlist_->roms);
    std::vector<Wire> inputs(operands.size());
    for (std::size_t at = 0; at < inputs.size(); ++at) {
      inputs[at] = inner.source(Primitive::input, at, width_);
    }
    const Wire result = body(inner, inputs);
    unit = units.insert(
        unit, {full_name, std::vector<int>(inputs.size(), width_), inner.cells(), result});
  }
  return circuit_->call(unit - units.begin(), *unit, operands);
}

Checked Floats::checked(Wire flag_and_value) {
  return {circuit_->resize(flag_and_value, width_), circuit_->slice(flag_and_value, width_, 1)};
}

Wire Floats::constant(double value) {
  // The word before that of an infinity is the largest number of its sign.
  return circuit_->constant(encode(format(), value) - (holds(format(), value) ? 0 : 1));
}

Wire Floats::negate(Wire a) {
  return circuit_->concatenate(circuit_->bit_not(circuit_->is_negative(a)), a, width_ - 1);
}

Wire Floats::absolute(Wire a) { return datapath(*circuit_, width_).size_of(a); }

Wire Floats::rank(Wire a) {
  const Unpacked number = datapath(*circuit_, width_).unpack(a);
  return circuit_->select(number.zero, circuit_->constant(0),
                          circuit_->bit_xor(absolute(a), number.negative));
}

Checked Floats::add(Wire a, Wire b) {
  return checked(call("add", {a, b}, [&](Circuit& inner, const std::vector<Wire>& in) {
    return datapath(inner, width_).add(in[0], in[1]);
  }));
}

Checked Floats::multiply(Wire a, Wire b) {
  return checked(call("multiply", {a, b}, [&](Circuit& inner, const std::vector<Wire>& in) {
    return datapath(inner, width_).multiply(in[0], in[1]);
  }));
}

Checked Floats::divide(Wire a, Wire b) {
  return checked(call("divide", {a, b}, [&](Circuit& inner, const std::vector<Wire>& in) {
    return datapath(inner, width_).divide(in[0], in[1]);
  }));
}

Checked Floats::exponential(Wire a) {
  return checked(call("exp", {a}, [&](Circuit& inner, const std::vector<Wire>& in) {
    return datapath(inner, width_).exponential(in[0]);
  }));
}

Wire Floats::square_root(Wire a) {
  return call("sqrt", {a}, [&](Circuit& inner, const std::vector<Wire>& in) {
    return datapath(inner, width_).square_root(in[0]);
  });
}

Wire Floats::logarithm(Wire a) {
  return call("log", {a}, [&](Circuit& inner, const std::vector<Wire>& in) {
    return datapath(inner, width_).logarithm(in[0]);
  });
}

Wire Floats::sine_and_cosine(Wire turns, Trigonometric method) {
  return call("sincos", {turns}, [&](Circuit& inner, const std::vector<Wire>& in) {
    Datapath path = datapath(inner, width_);
    const SineAndCosine both = method(inner, path.turns_of(in[0]), mantissa_bits_ + 3);
    const Wire sine = path.from_fixed(both.sine);
    return inner.concatenate(sine, path.from_fixed(both.cosine), width_);
  });
}

Wire Floats::sine(Wire turns, Trigonometric method) {
  return circuit_->slice(sine_and_cosine(turns, method), width_, width_);
}

Wire Floats::cosine(Wire turns, Trigonometric method) {
  return circuit_->slice(sine_and_cosine(turns, method), 0, width_);
}

Wire Floats::wrap(Wire a) {
  return call("wrap", {a}, [&](Circuit& inner, const std::vector<Wire>& in) {
    return datapath(inner, width_).wrap(in[0]);
  });
}

Wire Floats::floor(Wire a, int width) {
  return datapath(*circuit_, width_).to_fixed(a, 0, width).wire;
}

Wire Floats::from_integer(Wire integer) {
  if (circuit_->low(integer) >= 0 && circuit_->high(integer) <= 1) {
    return circuit_->select(circuit_->slice(integer, 0, 1), constant(1), constant(0));
  }
  return datapath(*circuit_, width_).from_fixed({integer, 0});
}

Wire Floats::table_entry(const std::string& name, std::span<const double> values, Wire index) {
  std::vector<Word> words;
  words.reserve(values.size());
  for (const double value : values) words.push_back(circuit_->low(constant(value)));
  return circuit_->look_up(name, words,
                           circuit_->clamp(index, 0, static_cast<Word>(values.size()) - 1));
}

Checked Floats::interpolate(const std::string& name, std::span<const double> values,
                            Wire position) {
  Datapath path = datapath(*circuit_, width_);
  const int fraction = mantissa_bits_ + 1;
  const int index_bits = width_of(static_cast<Word>(values.size()));
  // A float64's significand and a long table's index leave less room for the fraction.
  const int room = std::min(fraction, widest - mantissa_bits_ - 3 - index_bits);
  const Position place =
      locate(*circuit_, path.to_fixed(position, room, room + index_bits), values.size());
  const Wire slope = table_entry(name + " slope", slopes_of(values), place.index);
  const Wire rise = multiply(slope, path.from_fixed(place.share)).value;
  return add(table_entry(name, values, place.index), rise);
}

}  // namespace looprig::fixedpoint
