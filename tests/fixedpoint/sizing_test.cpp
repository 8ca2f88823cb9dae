#include "fixedpoint/sizing/sizing.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <functional>

#include "fixedpoint/interpreter.hpp"
#include "fixedpoint/sketch.hpp"

namespace looprig::fixedpoint {
namespace {

using namespace sketch;

Sized sized_for(const Kernel& kernel, const Scenario& scenario, const SizingOptions& options = {}) {
  return size(kernel, std::array{scenario}, options);
}

std::string code_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const base::Error& error) {
    return error.diagnostic().code;
  }
  return "no error";
}

std::vector<std::string> warnings_of(const Kernel& kernel, const Scenario& scenario,
                                     const SizingOptions& options = {}) {
  std::vector<std::string> codes;
  size(kernel, std::array{scenario}, options,
       [&](const base::Diagnostic& warning) { codes.push_back(warning.code); });
  return codes;
}

void expect_within_tolerance(const Kernel& kernel, const Sized& sized, const Scenario& unseen) {
  const Comparison comparison = compare(kernel, sized.netlist, std::array{unseen}).front();
  EXPECT_TRUE(comparison.overflows.empty());
  for (std::size_t at = 0; at < sized.outputs.size(); ++at) {
    EXPECT_LE(comparison.outputs[at].error, sized.outputs[at].tolerance) << kernel.outputs[at].name;
  }
}

/// Steps the interpreter with real inputs, and gives the real value of the first output.
double step(Interpreter& interpreter, const Netlist& netlist, std::span<const double> inputs) {
  std::vector<Word> words;
  for (const double input : inputs)
    words.push_back(encode(netlist.inputs[words.size()].format, input));
  return decode(netlist.outputs[0].format, interpreter.step(words)[0]);
}

std::size_t multipliers_of(const Sized& sized) {
  return std::ranges::count(sized.netlist.cells, Primitive::multiply, &Cell::primitive);
}

Scenario constant_inputs(std::int64_t steps, const std::vector<double>& values) {
  Scenario scenario = {"constant", steps, {}};
  for (const double value : values) scenario.inputs.push_back({{0}, {value}});
  return scenario;
}

Kernel low_pass(double rate, Bounds bounds = {}) {
  Sketch sketch;
  const Term input = sketch.input({"u", Kind::real, "V", bounds});
  const Term state = sketch.state({"x"});
  sketch.next(state, state + (input - state) * rate);
  sketch.output("x", state);
  return sketch.kernel();
}

TEST(Sizing, ALowPassFollowsItsClosedForm) {
  const Sized sized = sized_for(low_pass(1e-3), constant_inputs(10'000, {5}));
  EXPECT_EQ(sized.rounds, 1);
  EXPECT_NEAR(sized.outputs[0].tolerance, 5 * 0x1p-16, 1e-8);
  Interpreter interpreter(sized.netlist);
  for (int at = 0; at < 10'000; ++at) {
    ASSERT_NEAR(step(interpreter, sized.netlist, std::array{-4.321}),
                -4.321 * (1 - std::pow(1 - 1e-3, at)), 5 * 0x1p-16);
  }
}

TEST(Sizing, ReportsTheErrorThatTheInterpreterHas) {
  const Kernel kernel = random_kernel(100, 24);
  const Scenario scenario = wandering(kernel, 1, 1500);
  const Sized sized = sized_for(kernel, scenario);
  Interpreter interpreter(sized.netlist);
  Evaluator evaluator(kernel);
  Stimulus stimulus(kernel, scenario);
  double error = 0;
  for (std::int64_t at = 0; at < scenario.steps; ++at) {
    evaluator.step(stimulus.at(at));
    const double value = step(interpreter, sized.netlist, stimulus.at(at));
    error = std::max(error, std::abs(value - evaluator.output(0)));
  }
  EXPECT_GT(error, 0);
  EXPECT_EQ(sized.outputs[0].error, error);
}

TEST(Sizing, SlowStatesGetMoreBitsThanFastOnes) {
  const Scenario scenario = constant_inputs(500'000, {5});
  const int slow = sized_for(low_pass(0x1.3p-16), scenario).netlist.registers[0].format.width;
  const int fast = sized_for(low_pass(0x1.3p-4), scenario).netlist.registers[0].format.width;
  EXPECT_NEAR(slow - fast, 12, 1);
}

TEST(Sizing, TheStickingMotorHoldsOnAnotherStimulus) {
  const Kernel kernel = sticking_motor(1e-4);
  const Sized sized = sized_for(
      kernel, {"run-up", 400'000, {{{0, 0.05, 0.3, 0.3}, {0, 30, 30, 0}}, {{0, 0.4}, {0, -1}}}});
  EXPECT_TRUE(sized.holds);
  // It reverses, comes to rest, sticks under a small load and breaks away again.
  expect_within_tolerance(kernel, sized,
                          {"reversal",
                           1'200'000,
                           {{{0, 0.1, 0.1, 0.2, 0.2, 0.8, 1.2}, {24, 24, -27, -27, 0, 0, 3}},
                            {{0, 0.5}, {0.5, 0.05}}}});
}

TEST(Sizing, ASynchronousMachineHoldsOnAnotherStimulus) {
  const Kernel kernel = synchronous_machine();
  for (const Trigonometry method : {Trigonometry::table, Trigonometry::cordic}) {
    const Sized sized = sized_for(kernel, frequency_ramp(50, 35, 0.2), {.trigonometry = method});
    EXPECT_TRUE(sized.holds);
    EXPECT_LE(multipliers_of(sized), 78);
    expect_within_tolerance(kernel, sized, frequency_ramp(-60, 45, 0.35));
  }
}

TEST(Sizing, LessAccuracyTakesFewerMultipliers) {
  const Kernel kernel = synchronous_machine();
  const Sized coarse = sized_for(kernel, frequency_ramp(50, 35, 0.1), {.accuracy = 8});
  const Sized fine = sized_for(kernel, frequency_ramp(50, 35, 0.1), {.accuracy = 24});
  EXPECT_TRUE(coarse.holds && fine.holds);
  EXPECT_LT(2 * multipliers_of(coarse), multipliers_of(fine));
}

TEST(Sizing, AnUndampedOscillatorKeepsItsPhase) {
  Sketch sketch;
  const Term position = sketch.state({"x", Kind::real, 1});
  const Term speed = sketch.state({"v"});
  const Term faster = speed - position * 0.0123456789;
  sketch.next(speed, faster);
  sketch.next(position, position + faster * 0.0123456789);
  sketch.output("x", position);
  const Sized sized = sized_for(sketch.kernel(), {"free", 500'000, {}});
  EXPECT_TRUE(sized.holds);
  EXPECT_EQ(sized.rounds, 1);
}

TEST(Sizing, RandomKernelsHoldOnAnotherStimulus) {
  for (std::uint64_t seed = 0; seed < 16; ++seed) {
    SCOPED_TRACE(seed);
    const Kernel kernel = random_kernel(seed, 18);
    const Sized sized = sized_for(kernel, wandering(kernel, seed, 10'000),
                                  {.accuracy = 8 + 6 * static_cast<int>(seed % 4)});
    EXPECT_TRUE(sized.holds);
    expect_within_tolerance(kernel, sized, wandering(kernel, seed + 1000, 10'000));
  }
}

TEST(Sizing, RandomKernelsHoldInFloatingPoint) {
  for (std::uint64_t seed = 0; seed < 2; ++seed) {
    const Kernel kernel = random_kernel(seed + 20, 30);
    const SizingOptions options = {
        .arithmetic = seed == 0 ? Arithmetic::float32 : Arithmetic::float64,
        .accuracy = seed == 0 ? 12 : 40};
    const Sized sized = sized_for(kernel, wandering(kernel, seed, 2000), options);
    EXPECT_TRUE(sized.holds);
    EXPECT_EQ(sized.netlist.registers[0].format.kind, Format::Kind::floating);
  }
}

TEST(Sizing, Float64RepeatsTheReferenceWhereFloat32Stalls) {
  const Scenario scenario = constant_inputs(400'000, {5});
  const Kernel kernel = low_pass(3e-5);
  EXPECT_EQ(sized_for(kernel, scenario, {.arithmetic = Arithmetic::float64}).outputs[0].error, 0);
  EXPECT_EQ(warnings_of(kernel, scenario, {.arithmetic = Arithmetic::float32}),
            std::vector<std::string>{"accuracy-not-reached"});
}

TEST(Sizing, OverflowSaturatesAndStaysFlagged) {
  const Sized sized = sized_for(low_pass(0.1, {-100, 100}), constant_inputs(200, {1}));
  const Netlist& netlist = sized.netlist;
  Interpreter interpreter(netlist);
  const auto settle = [&](double input) {
    double output = 0;
    for (int at = 0; at < 300; ++at) output = step(interpreter, netlist, std::array{input});
    return output;
  };
  EXPECT_NEAR(settle(2.9), 2.9, 1e-4);
  EXPECT_FALSE(interpreter.overflowed());
  EXPECT_NEAR(settle(-100), -4, 1e-4);
  EXPECT_NEAR(settle(1), 1, 1e-4);
  EXPECT_TRUE(interpreter.overflowed());
}

TEST(Sizing, NamesWhatLeavesItsRange) {
  const Kernel kernel = low_pass(0.1, {-100, 100});
  const Sized sized = sized_for(kernel, constant_inputs(200, {1}));
  const auto beyond = [&](double input) {
    return out_of_range(
        sized, compare(kernel, sized.netlist, std::array{constant_inputs(200, {input})})[0]);
  };
  using Names = std::vector<std::string>;
  EXPECT_EQ(beyond(2), Names{});
  EXPECT_EQ(beyond(50), Names{"x"});
  EXPECT_EQ(beyond(-500), (Names{"u", "x"}));
}

TEST(Sizing, TheSlightestMotionIsNotRest) {
  Sketch sketch;
  const Term speed = sketch.state({"w"});
  sketch.next(speed, speed + sketch.input({"a"}) * 1e-5);
  sketch.output("w", speed);
  sketch.output("moves", speed.of(0) < abs(speed));
  const Kernel kernel = sketch.kernel();
  expect_within_tolerance(kernel, sized_for(kernel, constant_inputs(100'000, {1})),
                          constant_inputs(1000, {1e-4}));
}

TEST(Sizing, ABranchThatIsNotTakenCannotOverflow) {
  Sketch sketch;
  const Term x = sketch.input({"x"});
  sketch.output("y", select(x.of(0.5) < abs(x), x.of(0.25) / x, x));
  const Kernel kernel = sketch.kernel();
  const Sized sized = sized_for(kernel, wandering(kernel, 1, 1000));
  Interpreter interpreter(sized.netlist);
  EXPECT_NEAR(step(interpreter, sized.netlist, std::array{1e-6}), 1e-6, 1e-5);
  EXPECT_FALSE(interpreter.overflowed());
}

TEST(Sizing, ABranchThatNoStimulusTookIsAccurateToo) {
  Sketch sketch;
  const Term x = sketch.input({"x"});
  sketch.output("y", select(x < x.of(1.5), x, x * x * 0.377 + 0.1));
  const Kernel kernel = sketch.kernel();
  expect_within_tolerance(kernel, sized_for(kernel, wandering(kernel, 1, 1000)),
                          {"beyond", 1000, {{{0, 1e-3}, {1.6, 2}}}});
}

TEST(Sizing, TinyAndHugeThresholdsKeepTheirMeaning) {
  Sketch sketch;
  const Term x = sketch.input({"x"});
  const Term limited = apply(Operation::min, x, x.of(1e60));
  const Term is_still = abs(x) < x.of(1e-15);
  sketch.output("y", select(is_still, x.of(0.7), select(x < x.of(0.1), limited, x.of(-1))));
  const Sized sized = sized_for(
      sketch.kernel(), {"steps", 300, {{{0, 1e-4, 1e-4, 2e-4, 2e-4}, {0, 0, 0.1, 0.1, -0.3}}}});
  EXPECT_EQ(sized.rounds, 1);
  EXPECT_LE(sized.outputs[0].error, sized.outputs[0].tolerance);
}

/// The output starts to rise when a slow ramp passes a threshold.
Kernel trigger(double rate, double threshold) {
  Sketch sketch;
  const Term ramp = sketch.state({"ramp"});
  const Term level = sketch.state({"level"});
  sketch.next(ramp, ramp + rate);
  sketch.next(level,
              level + (select(ramp < ramp.of(threshold), level.of(0), level.of(1)) - level) * 0.01);
  sketch.output("level", level);
  return sketch.kernel();
}

TEST(Sizing, WidensUntilADecisionFallsOnTheRightStep) {
  const Sized sized = sized_for(trigger(1.2345e-6, 0.7), {"wait", 600'000, {}}, {.accuracy = 8});
  EXPECT_GT(sized.rounds, 1);
  EXPECT_TRUE(sized.holds);
  EXPECT_LE(sized.outputs[0].error, 0x1p-9);
}

TEST(Sizing, SaysSoWhenAJumpComesAStepOff) {
  Sketch sketch;
  const Term x = sketch.input({"x"});
  sketch.output("is_below", x < x.of(0.5));
  // In step 3 the input is below the threshold, but its fixed format rounds it up.
  EXPECT_EQ(warnings_of(sketch.kernel(), {"ramp", 8, {{{0, 7e-6}, {0.19, 0.89}}}},
                        {.formats = {parse_format("x=Q2.4")}}),
            std::vector<std::string>{"shifted-jump"});
}

TEST(Sizing, RefusesWhatNoWidthCanHold) {
  Sketch sketch;
  const Term x = sketch.state({"x", Kind::real, 0.3});
  sketch.next(x, x * (x.of(1) - x) * 3.9);
  sketch.output("x", x);
  const Sized sized = sized_for(sketch.kernel(), {"chaos", 2000, {}});
  EXPECT_FALSE(sized.holds);
  EXPECT_EQ(code_of([&] { demand_accuracy(sized); }), "accuracy-not-reached");
  EXPECT_EQ(code_of([] { sized_for(low_pass(3), constant_inputs(5000, {1})); }),
            "diverging-stimulus");
}

TEST(Sizing, AnOutputOfRoundingNoiseIsNotChased) {
  Sketch sketch;
  const Term a = sketch.input({"a"});
  sketch.output("zero", a * 0.3 + a * 0.7 - a);
  const Kernel kernel = sketch.kernel();
  const Sized sized = sized_for(kernel, wandering(kernel, 1, 1000));
  EXPECT_TRUE(sized.holds);
  EXPECT_GT(sized.outputs[0].tolerance, 1e-6);
}

TEST(Sizing, ServesTheWholeRangeOfARunTimeParameter) {
  Sketch sketch;
  const Term rate = sketch.parameter({"rate", Kind::real, 0.01, "", {1e-3, 0.1}});
  const Term gain = sketch.parameter({"gain", Kind::real, 1, "", {0, 50}});
  const Term state = sketch.state({"x"});
  sketch.next(state, state + (sketch.input({"u"}) * gain - state) * rate);
  sketch.output("x", state);
  const Kernel kernel = sketch.kernel();
  const Sized sized = sized_for(kernel, wandering(kernel, 1, 5000));
  EXPECT_EQ(sized.comparisons.size(), 5);
  Scenario unseen = wandering(kernel, 2, 5000);
  unseen.tunables = {0.00234, 43.21};
  expect_within_tolerance(kernel, sized, unseen);
}

TEST(Sizing, IntegersAreExactAndAsNarrowAsProven) {
  Sketch sketch(0);
  const Term run = sketch.input({"run", Kind::boolean});
  const Term timer = sketch.state({"timer", Kind::integer});
  const Term total = sketch.state({"total", Kind::integer});
  sketch.next(timer, select(run, apply(Operation::min, timer + 1, timer.of(1000)), timer.of(0)));
  sketch.next(total, total + timer * timer / timer.of(7));
  sketch.output("total", total);
  const Sized sized = size(sketch.kernel(), {});
  EXPECT_EQ(sized.netlist.registers[0].format.width, 11);
  EXPECT_EQ(sized.netlist.registers[1].format.width, 32);
  Interpreter interpreter(sized.netlist);
  std::int64_t expected = 0;
  for (std::int64_t at = 0; at < 1200; ++at) {
    ASSERT_EQ(step(interpreter, sized.netlist, std::array{1.0}), expected);
    expected += std::min<std::int64_t>(at * at, 1'000'000) / 7;
  }
}

TEST(Overrides, AreObeyed) {
  const Sized sized =
      sized_for(low_pass(0.01), constant_inputs(1000, {5}),
                {.tolerances = {parse_tolerance("x=0.01")},
                 .ranges = {parse_range("u=-1000:+1e3")},
                 .formats = {parse_format("x=Q4.8"), parse_format("state:x=Q5.30")}});
  EXPECT_TRUE(sized.holds);
  EXPECT_EQ(sized.outputs[0].tolerance, 0.01);
  EXPECT_TRUE(holds(sized.netlist.inputs[0].format, 1000));
  EXPECT_EQ(to_text(sized.netlist.outputs[0].format), "Q4.8");
  EXPECT_EQ(to_text(sized.netlist.registers[0].format), "Q5.30");
}

TEST(Overrides, BadOnesAreRefused) {
  const auto code_with = [](const SizingOptions& options) {
    return code_of(
        [&] { demand_accuracy(sized_for(low_pass(0.01), constant_inputs(500, {5}), options)); });
  };
  EXPECT_EQ(code_with({.tolerances = {{"y", 1}}}), "unknown-signal");
  EXPECT_EQ(code_with({.ranges = {{"y", {0, 1}}}}), "unknown-signal");
  EXPECT_EQ(code_with({.formats = {parse_format("state:u=Q4.4")}}), "unknown-signal");
  EXPECT_EQ(code_with({.formats = {parse_format("u=Q3.20")}}), "format-too-narrow");
  EXPECT_EQ(code_with({.formats = {parse_format("state:x=Q4.8")}}), "accuracy-not-reached");
  EXPECT_EQ(code_with({.formats = {parse_format("u=Q40.40")}}), "invalid-sizing");
  EXPECT_EQ(code_with({.arithmetic = Arithmetic::float32, .formats = {parse_format("u=Q4.4")}}),
            "invalid-sizing");
  EXPECT_EQ(code_with({.accuracy = 0}), "invalid-sizing");
  EXPECT_EQ(code_with({.margin = 0.5}), "invalid-sizing");
  EXPECT_EQ(code_with({.tolerances = {parse_tolerance("x=nan")}}), "invalid-sizing");
  EXPECT_EQ(code_with({.ranges = {parse_range("u=2:1")}}), "invalid-sizing");
  EXPECT_EQ(code_of([] { size(low_pass(0.01), {}); }), "invalid-sizing");
  for (const char* text : {"", "x", "=1", "x=", "x=1e", "x=1 V", "x=Q4", "x=4.4.4", "x=1:"}) {
    EXPECT_EQ(code_of([&] { parse_tolerance(text); }), "invalid-sizing") << text;
    EXPECT_EQ(code_of([&] { parse_range(text); }), "invalid-sizing") << text;
    EXPECT_EQ(code_of([&] { parse_format(text); }), "invalid-sizing") << text;
    EXPECT_EQ(code_of([&] { parse_arithmetic(text); }), "invalid-sizing") << text;
    EXPECT_EQ(code_of([&] { parse_trigonometry(text); }), "invalid-sizing") << text;
  }
}

TEST(Warnings, NameWeakStimuli) {
  using Codes = std::vector<std::string>;
  EXPECT_EQ(warnings_of(low_pass(0.01), constant_inputs(500, {0})), Codes{"idle-input"});
  EXPECT_EQ(warnings_of(low_pass(0.01, {-1, 1}), constant_inputs(500, {5})),
            Codes{"range-exceeded"});
  EXPECT_EQ(warnings_of(low_pass(0.01), constant_inputs(500, {5})), Codes{});
}

}  // namespace
}  // namespace looprig::fixedpoint
