#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <numbers>

#include "fixedpoint/interpreter.hpp"
#include "fixedpoint/native/netlist_runner.hpp"
#include "fixedpoint/operators/floating.hpp"
#include "fixedpoint/operators/recurrence.hpp"
#include "fixedpoint/random_netlist.hpp"

namespace looprig::fixedpoint {
namespace {

constexpr long double turn = 2 * std::numbers::pi_v<long double>;

/// A netlist of two inputs around one operator.
class Bench {
 public:
  Bench(Format a, Format b) : netlist_{"bench", 0, {{"a", "", a}, {"b", "", b}}} {}

  Circuit& circuit() { return circuit_; }
  Netlist& netlist() { return netlist_; }
  Fixed input(std::size_t at) {
    const Format format = netlist_.inputs[at].format;
    return {circuit_.source(Primitive::input, at, format.width), format.fraction};
  }

  /// The result leaves through two outputs, since it may be wider than one.
  void finish(Wire result) {
    for (const int first : {0, 64}) {
      netlist_.outputs.push_back(
          {"y", "", {Format::Kind::fixed, 64}, 0, circuit_.slice(result, first, 64)});
    }
    netlist_.cells = circuit_.cells();
    netlist_ = without_dead_cells(netlist_);
    verify(netlist_);
    interpreter_.emplace(netlist_);
  }

  Word operator()(Word a, Word b) {
    const std::vector<Word>& halves = interpreter_->step(std::array{a, b});
    return halves[1] << 64 | static_cast<Word>(bits_of(halves[0], 64));
  }

  std::size_t count(Primitive primitive) const {
    return std::ranges::count(netlist_.cells, primitive, &Cell::primitive);
  }

 private:
  Netlist netlist_;
  Circuit circuit_{netlist_.roms};
  std::optional<Interpreter> interpreter_;
};

Format fixed(int width, int fraction) { return {Format::Kind::fixed, width, fraction}; }

long double real(Word word, int fraction) {
  return std::ldexp(static_cast<long double>(word), -fraction);
}

TEST(Format, RoundsSaturatesAndPrints) {
  const Format format = fixed(8, 4);
  EXPECT_EQ(to_text(format), "Q4.4");
  EXPECT_TRUE(encode(format, 1.03125) == 17 && encode(format, -1.03125) == -17);
  EXPECT_TRUE(encode(format, 8) == 127 && encode(format, -1e300) == -128);
  EXPECT_TRUE(holds(format, -8) && !holds(format, 8));
  EXPECT_EQ(decode(fixed(8, -3), 5), 40);
  EXPECT_TRUE(encode({Format::Kind::floating, 32}, 1) == 0x3f800000);
}

TEST(Netlist, PrimitivesMeanWhatTheHeaderSays) {
  const auto value = [](Primitive primitive, int width, int index, Word a, Word b) {
    return static_cast<std::int64_t>(
        evaluate({primitive, width, {}, index}, std::array{a, b}, std::array{8, 4}));
  };
  EXPECT_EQ(value(Primitive::add, 8, 0, 127, 1), -128);
  EXPECT_EQ(value(Primitive::shift, 8, -1, -3, 0), -2);
  EXPECT_EQ(value(Primitive::concatenate, 12, 0, 2, -1), 47);
  EXPECT_EQ(value(Primitive::shift_left, 16, 0, 3, -8), 768);
  EXPECT_EQ(value(Primitive::shift_right, 8, 0, -100, -1), -1);
  EXPECT_EQ(value(Primitive::saturate, 4, 0, -100, 0), -8);
  EXPECT_EQ(value(Primitive::exceeds, 1, 4, 8, 0), -1);
  EXPECT_EQ(value(Primitive::exceeds, 1, 4, -8, 0), 0);
  EXPECT_EQ(value(Primitive::leading_zeros, 5, 0, 5, 0), 5);
  EXPECT_EQ(value(Primitive::leading_zeros, 5, 0, 0, 0), 8);
}

TEST(Netlist, VerifyFindsABrokenRule) {
  Netlist netlist = RandomNetlists(1).netlist(40);
  EXPECT_NE(to_text(netlist).find("output output0 Q64.0"), std::string::npos);
  netlist.outputs[0].format.width = 63;
  EXPECT_THROW(verify(netlist), std::logic_error);
}

TEST(Netlist, NativeCodeHasTheInterpretersBits) {
  native::Compiler compiler;
  for (std::uint64_t seed = 0; seed < 25; ++seed) {
    RandomNetlists random(seed);
    const Netlist netlist = random.netlist(seed == 0 ? 600 : 80);
    verify(netlist);
    Interpreter interpreter(netlist);
    native::NetlistRunner runner(compiler, netlist);
    runner.start(std::array{netlist.parameters[0].start, netlist.parameters[1].start});
    for (int step = 0; step < 50; ++step) {
      const std::vector<Word> inputs = random.inputs_for(netlist);
      const std::vector<std::int64_t> narrow(inputs.begin(), inputs.end());
      std::vector<std::int64_t> outputs(netlist.outputs.size());
      runner.advance(1, narrow.data(), outputs.data());
      const std::vector<Word>& expected = interpreter.step(inputs);
      ASSERT_EQ(outputs, std::vector<std::int64_t>(expected.begin(), expected.end())) << seed;
      ASSERT_EQ(!runner.overflows().empty(), interpreter.overflowed()) << seed;
    }
  }
}

TEST(Product, IsExactWhenNoBitIsDropped) {
  RandomNetlists random(2);
  for (const int width : {5, 18, 19, 35, 36, 62}) {
    for (const Word factor : std::array<Word, 8>{0, 1, -4, 3, -7, -5, 131071, random.word(60)}) {
      Bench bench(fixed(width, 0), fixed(41, 0));
      Circuit& circuit = bench.circuit();
      const Fixed a = bench.input(0);
      const Fixed scaled = product(circuit, a, {circuit.constant(factor)}, 0);
      const Fixed total =
          sum(circuit, {scaled, product(circuit, a, bench.input(1), 0), product(circuit, a, a, 0)});
      bench.finish(rescale(circuit, total, 0).wire);
      for (int trial = 0; trial < 40; ++trial) {
        const Word x = random.word(width);
        const Word y = random.word(41);
        ASSERT_TRUE(bench(x, y) == x * factor + x * y + x * x) << width;
      }
    }
  }
}

TEST(Product, UsesTilesOnlyForBitsThatCount) {
  const auto tiles = [](int width, std::optional<double> factor, int fraction) {
    Bench bench(fixed(width, width - 1), fixed(width, width - 1));
    const Fixed b = factor ? constant(bench.circuit(), *factor, 17) : bench.input(1);
    bench.finish(product(bench.circuit(), bench.input(0), b, fraction).wire);
    for (const Cell& cell : bench.netlist().cells) {
      if (cell.primitive != Primitive::multiply) continue;
      for (const Wire operand : cell.operands) EXPECT_LE(bench.netlist().cells[operand].width, 18);
    }
    return bench.count(Primitive::multiply);
  };
  EXPECT_EQ(tiles(18, {}, 34), 1);
  EXPECT_EQ(tiles(35, {}, 68), 4);
  EXPECT_EQ(tiles(35, {}, 32), 3);
  EXPECT_EQ(tiles(35, {}, 15), 1);
  EXPECT_EQ(tiles(35, 0.3, 32), 2);
  EXPECT_EQ(tiles(35, 0.875, 32), 0);
}

TEST(Integers, DivideTowardsZero) {
  RandomNetlists random(3);
  for (const Word known : {0, 8, -8, 7}) {
    Bench bench(fixed(20, 0), fixed(9, 0));
    const Wire divisor = known == 0 ? bench.input(1).wire : bench.circuit().constant(known);
    bench.finish(divide_integers(bench.circuit(), bench.input(0).wire, divisor));
    for (int trial = 0; trial < 300; ++trial) {
      const Word a = random.word(20);
      const Word b = known == 0 ? random.word(9) : known;
      ASSERT_TRUE(bench(a, b) == (b == 0 ? 0 : a / b)) << to_text(a) << " / " << to_text(b);
    }
  }
}

using Operator = std::function<Fixed(Circuit&, Fixed, Fixed, Precision)>;
using Truth = std::function<long double(long double, long double)>;

/// Holds an operator to the contract of functions.hpp, at several precisions.
void expect_accurate(const Operator& build, const Truth& truth, bool is_relative) {
  RandomNetlists random(4);
  for (const int bits : {6, 13, 20, 27, 36, 50}) {
    const Format format = fixed(bits + 7, bits + 1 + bits % 3);
    const Precision precision = {bits, is_relative ? bits - 2 : 200, 6};
    Bench bench(format, format);
    const Fixed result = build(bench.circuit(), bench.input(0), bench.input(1), precision);
    bench.finish(result.wire);
    for (int trial = 0; trial < 400; ++trial) {
      const Word a = random.word(format.width);
      const Word b = random.word(format.width);
      const long double expected = truth(real(a, format.fraction), real(b, format.fraction));
      const long double found = real(bench(a, b), result.fraction);
      if (is_relative && std::abs(expected) >= 64 && std::abs(found) >= 64) {
        ASSERT_EQ(expected < 0, found < 0);
        continue;
      }
      ASSERT_LE(std::abs(found - expected),
                real(4, bits) + std::ldexp(std::abs(expected), -precision.significant))
          << bits << " bits, at " << real(a, format.fraction) << ", " << real(b, format.fraction);
    }
  }
}

TEST(Functions, Divide) {
  expect_accurate(
      divide, [](auto a, auto b) { return b == 0 ? 0 : a / b; }, true);
}

TEST(Functions, SquareRoot) {
  expect_accurate([](Circuit& c, Fixed a, Fixed, Precision p) { return square_root(c, a, p); },
                  [](auto a, auto) { return a < 0 ? 0 : std::sqrt(a); }, true);
}

TEST(Functions, Exponential) {
  expect_accurate([](Circuit& c, Fixed a, Fixed, Precision p) { return exponential(c, a, p); },
                  [](auto a, auto) { return std::exp(a); }, true);
}

TEST(Functions, Logarithm) {
  expect_accurate(
      [](Circuit& c, Fixed a, Fixed, Precision p) { return logarithm(c, a, p.fraction); },
      [](auto a, auto) { return a <= 0 ? 0 : std::log(a); }, false);
}

TEST(Functions, SineAndCosineByBothMethods) {
  for (const auto method : {sine_by_table, sine_by_cordic}) {
    expect_accurate(
        [&](Circuit& c, Fixed a, Fixed, Precision p) { return method(c, a, p.fraction).sine; },
        [](auto a, auto) { return std::sin(turn * a); }, false);
    expect_accurate(
        [&](Circuit& c, Fixed a, Fixed, Precision p) { return method(c, a, p.fraction).cosine; },
        [](auto a, auto) { return std::cos(turn * a); }, false);
  }
}

TEST(Functions, CordicNeedsNeitherMultiplierNorRom) {
  Bench bench(fixed(20, 19), fixed(2, 0));
  bench.finish(sine_by_cordic(bench.circuit(), bench.input(0), 16).sine.wire);
  EXPECT_EQ(bench.count(Primitive::multiply) + bench.count(Primitive::rom), 0);
}

TEST(Functions, TablesInterpolateAndClamp) {
  const std::vector<double> values = {0.5, -3, 2.25, 2.25, 7.125};
  expect_accurate([&](Circuit& c, Fixed a, Fixed,
                      Precision p) { return interpolate(c, "t", values, a, p.fraction); },
                  [&](long double a, auto) {
                    a = std::clamp(a, 0.0L, 4.0L);
                    const int below = std::min(static_cast<int>(a), 3);
                    return values[below] + (a - below) * (values[below + 1] - values[below]);
                  },
                  false);
}

/// The processor's own floating point is the truth.
template <class Number>
class FloatOperators : public testing::Test {
 protected:
  using Limits = std::numeric_limits<Number>;
  using Build = std::function<Wire(Floats&, Wire, Wire)>;
  static constexpr Format format = {Format::Kind::floating, 8 * sizeof(Number)};

  /// Mostly of like size, often with few bits, sometimes zero or extreme.
  Number draw() {
    if (random_() % 16 == 0) return random_() % 2 == 0 ? Number(0) : -Number(0);
    const int spread = random_() % 8 == 0 ? Limits::max_exponent - 2 : random_() % 2 == 0 ? 30 : 2;
    const int digits = random_() % 2 == 0 ? 52 : 1 + static_cast<int>(random_() % 26);
    const double size = 1 + std::ldexp(static_cast<double>(random_() >> (64 - digits)), -digits);
    const int exponent = static_cast<int>(random_() % (2 * spread + 1)) - spread;
    return static_cast<Number>(std::ldexp(random_() % 2 == 0 ? size : -size, exponent));
  }

  /// Within so many units in the last place of the larger of the result and `floor`.
  void expect(const Build& build, const std::function<Number(Number, Number)>& truth,
              double units = 0, double floor = 0) {
    Bench bench(format, format);
    Floats floats(bench.circuit(), bench.netlist(), format.width);
    bench.finish(build(floats, bench.input(0).wire, bench.input(1).wire));
    for (int trial = 0; trial < 2500; ++trial) {
      const Number a = draw();
      const Number b = trial % 8 == 0 && a != 0 ? -std::nextafter(a, 2 * a) : draw();
      Number expected = std::clamp(truth(a, b), Limits::lowest(), Limits::max());
      if (std::abs(expected) < Limits::min()) expected = 0;
      const double found = decode(format, bench(encode(format, a), encode(format, b)));
      ASSERT_NEAR(found, expected,
                  units * Limits::epsilon() * std::max<double>(std::abs(expected), floor))
          << std::hexfloat << a << ", " << b;
    }
  }

  std::mt19937_64 random_{5};
};

using Numbers = testing::Types<float, double>;
TYPED_TEST_SUITE(FloatOperators, Numbers);

TYPED_TEST(FloatOperators, RoundAsTheProcessorDoes) {
  this->expect([](Floats& f, Wire a, Wire b) { return f.add(a, b).value; }, std::plus());
  this->expect([](Floats& f, Wire a, Wire b) { return f.add(a, f.negate(b)).value; }, std::minus());
  this->expect([](Floats& f, Wire a, Wire b) { return f.multiply(a, b).value; }, std::multiplies());
  this->expect([](Floats& f, Wire a, Wire b) { return f.divide(a, b).value; },
               [](auto a, auto b) { return b == 0 ? 0 : a / b; });
  this->expect([](Floats& f, Wire a, Wire) { return f.square_root(a); },
               [](auto a, auto) { return a < 0 ? 0 : std::sqrt(a); });
}

TYPED_TEST(FloatOperators, ComputeFunctions) {
  const auto turns = [](long double a) { return a - std::floor(a); };
  this->expect([](Floats& f, Wire a, Wire) { return f.exponential(a).value; },
               [](auto a, auto) { return std::exp(a); }, 2);
  this->expect([](Floats& f, Wire a, Wire) { return f.logarithm(a); },
               [](auto a, auto) { return a <= 0 ? 0 : std::log(a); }, 2, 1);
  this->expect([](Floats& f, Wire a, Wire) { return f.sine(a, sine_by_table); },
               [&](auto a, auto) { return std::sin(turn * turns(a)); }, 2, 1);
  this->expect([](Floats& f, Wire a, Wire) { return f.cosine(a, sine_by_cordic); },
               [&](auto a, auto) { return std::cos(turn * turns(a)); }, 2, 1);
  this->expect([](Floats& f, Wire a, Wire) { return f.wrap(f.absolute(a)); },
               [](auto a, auto) { return std::abs(a) - std::floor(std::abs(a)); });
}

TYPED_TEST(FloatOperators, ConvertAndCompare) {
  const Format format = TestFixture::format;
  Bench bench(format, format);
  Circuit& circuit = bench.circuit();
  Floats floats(circuit, bench.netlist(), format.width);
  const Wire a = bench.input(0).wire;
  const Wire is_less = circuit.less(floats.rank(a), floats.rank(bench.input(1).wire));
  const Wire overflow = floats.multiply(a, bench.input(1).wire).overflow;
  const Wire whole = floats.from_integer(circuit.saturate(floats.floor(a, 21), 21));
  bench.finish(circuit.concatenate(circuit.concatenate(whole, overflow, 1), is_less, 1));
  for (int trial = 0; trial < 2000; ++trial) {
    const TypeParam x = this->draw();
    const TypeParam y = this->draw();
    const Word word = bench(encode(format, x), encode(format, y));
    ASSERT_EQ((word & 1) != 0, x < y);
    ASSERT_EQ((word & 2) != 0, std::isinf(x * y));
    ASSERT_EQ(decode(format, word >> 2), std::clamp<double>(std::floor(x), -0x1p20, 0x1p20 - 1));
  }
}

}  // namespace
}  // namespace looprig::fixedpoint
