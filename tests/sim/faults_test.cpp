#include <gtest/gtest.h>

#include "sim/mocks.hpp"

namespace looprig::support {
namespace {

using sim::PartId;

/// Whether `action` throws an error with this code, whose message holds all the words.
::testing::AssertionResult refuses(const std::function<void()>& action, const std::string& code,
                                   const std::vector<std::string>& words) {
  try {
    action();
  } catch (const base::Error& error) {
    const auto is_said = [&](const std::string& word) {
      return error.diagnostic().message.find(word) != std::string::npos;
    };
    if (error.diagnostic().code == code && std::ranges::all_of(words, is_said)) {
      return ::testing::AssertionSuccess();
    }
    return ::testing::AssertionFailure() << error.what();
  }
  return ::testing::AssertionFailure() << "no error";
}

TEST(Faults, WiresThatDoNotFit) {
  Mock volts = gain(1);
  volts.interface.outputs[0].unit = "V";
  Mock amperes = gain(1);
  amperes.interface.inputs[0].unit = "A";
  Mock flag = gain(1);
  flag.interface.inputs[0].type = sim::ValueType::boolean;
  Bench bench;
  const PartId a = bench.add("a", volts);
  EXPECT_TRUE(
      refuses([&] { bench.add("b", amperes, a); }, "unit-mismatch", {"a.y", "V", "b.u", "A"}));
  EXPECT_TRUE(
      refuses([&] { bench.add("c", flag, a); }, "type-mismatch", {"a.y", "c.u", "Boolean"}));
  const PartId d = bench.add("d", gain(1), a);
  EXPECT_TRUE(refuses([&] { bench.wire(d, d); }, "two-drivers", {"d.u", "a.y", "d.y"}));
}

TEST(Faults, CausalityLoopNamesItsSignals) {
  Bench bench;
  const PartId a = bench.add("a", gain(0.5));
  bench.wire(bench.add("b", gain(0.5), a), a);
  EXPECT_TRUE(refuses([&] { bench.run({}); }, "causality-loop", {"a.y -> b.u", "b.y -> a.u"}));
  EXPECT_FALSE(bench.trace.ending);
}

TEST(Faults, UndeclaredLoopIsFoundAtItsInstant) {
  Mock liar = pulses(1'000'000'000'000, 250'000'000'000);
  liar.interface.inputs = {{"u"}};
  liar.outputs = [](MockState& s) { s.y[0] = s.time < 0.25 ? 0 : 1 - s.u[0]; };
  Bench bench;
  const PartId a = bench.add("a", liar);
  bench.wire(bench.add("b", gain(1), a), a);
  EXPECT_TRUE(refuses([&] { bench.run({}); }, "causality-loop", {"0.25 s", "a.y", "b.y"}));
}

TEST(Faults, EndlessMicrosteps) {
  Bench bench;
  const PartId a = bench.add("a", counter());
  bench.wire(bench.add("b", gain(1, 1), a), a);
  EXPECT_TRUE(refuses([&] { bench.run({}); }, "chattering", {"at 0 s", "a.d"}));
}

void add_sliding_mode(Bench& bench) {
  const PartId x = bench.add("x", integrator(0.5));
  bench.wire(bench.add("push", gain(-2, 1), bench.add("relay", comparator(0), x)), x);
}

TEST(Faults, SlidingModeChatters) {
  Bench bench;
  add_sliding_mode(bench);
  EXPECT_TRUE(refuses([&] { bench.run({}); }, "chattering", {"at 0.5", "`g0` in relay"}));
  EXPECT_EQ(bench.trace.ending, sim::Ending::failed);
  EXPECT_NEAR(bench.trace.rows.back().time, 0.5, 1e-6);
}

TEST(Faults, AFixedStepBoundsItsWorkInASlidingMode) {
  Bench bench;
  add_sliding_mode(bench);
  bench.run({.method = solver::FixedMethod::euler, .step = 0.01});
  EXPECT_NEAR(bench.trace.last("x.y"), 0, 0.011);
  EXPECT_LT(bench.statistics.state_events, 50U * 34);
}

TEST(Faults, ZenoBallDoesNotFallThroughTheFloor) {
  for (const double restitution : {0.2, 0.5, 0.9}) {
    Bench bench;
    bench.add("ball", ball(restitution, -1));
    EXPECT_TRUE(refuses([&] { bench.run({.stop = 10}); }, "zeno", {"`g0` in ball"})) << restitution;
    const double limit = std::sqrt(0.2) * (1 + restitution) / (1 - restitution);
    EXPECT_NEAR(bench.trace.rows.back().time, limit, 5e-3);
    EXPECT_GT(bench.trace.last("ball.h"), -1e-5);
  }
}

TEST(Faults, ScheduledEventsThatPileUp) {
  Bench bench;
  bench.add("halving", {.react = [](MockState& s) {
              s.next =
                  s.now + sim::Time{std::max<std::int64_t>(1, (500'000'000'000 - s.now.ticks) / 2)};
            }});
  EXPECT_TRUE(refuses([&] { bench.run({}); }, "zeno", {"at 0.5", "halving"}));
}

TEST(Faults, NoConsistentStart) {
  Mock resting = integrator(0);
  resting.initialise = [](MockState& s) { s.x[0] = s.u[0]; };
  Bench bench;
  const PartId a = bench.add("a", resting);
  bench.wire(bench.add("b", gain(1, 1), a), a);
  EXPECT_TRUE(refuses([&] { bench.run({}); }, "inconsistent-start", {"a.y", "b.y"}));
}

TEST(Faults, ASolutionThatBlowsUp) {
  Mock square = integrator(2);
  square.rates = [](const MockState& s, double* rates) { rates[0] = s.x[0] * s.x[0]; };
  Bench bench;
  bench.add("a", square);
  EXPECT_TRUE(refuses([&] { bench.run({}); }, "solver-failed", {"at 0.49", "a.x0"}));
}

TEST(Faults, ARateThatIsNotANumber) {
  Mock root = integrator(0);
  root.rates = [](const MockState& s, double* rates) { rates[0] = std::sqrt(0.25 - s.time); };
  for (const sim::Experiment& experiment :
       {sim::Experiment{}, sim::Experiment{.method = solver::FixedMethod::heun, .step = 1e-3}}) {
    Bench bench;
    bench.add("a", root);
    EXPECT_TRUE(refuses([&] { bench.run(experiment); }, "not-finite", {"at 0.25", "a.x0"}));
    EXPECT_GE(bench.trace.rows.back().time, 0.248);
  }
}

TEST(Faults, AnUnstableFixedStep) {
  Bench bench;
  const PartId x = bench.add("x", integrator(1));
  bench.wire(bench.add("k", gain(-1e6), x), x);
  const sim::Experiment experiment = {.method = solver::FixedMethod::euler, .step = 2e-3};
  EXPECT_TRUE(refuses([&] { bench.run(experiment); }, "not-finite", {"x.x0", "without bound"}));
}

TEST(Faults, APartsOwnErrorGainsItsNameAndTheTime) {
  Mock fragile = gain(1);
  fragile.fails = [](const MockState& s) { return s.time > 0 && s.u[0] == 0; };
  Bench bench;
  bench.add("fragile", fragile, bench.add("pwm", pulses(1'000'000'000'000, 125'000'000'000)));
  EXPECT_TRUE(refuses([&] { bench.run({}); }, "mock", {"at 0.125 s in fragile"}));
}

TEST(Time, TicksSuitTheRun) {
  EXPECT_EQ(base::TimeBase::for_run(0, 1000).ticks_per_second(), 1e12);
  EXPECT_EQ(base::TimeBase::for_run(-1001, 0).ticks_per_second(), 1e11);
  EXPECT_EQ(base::TimeBase::for_run(0, 3e7).ticks_per_second(), 1e7);
  EXPECT_EQ(base::TimeBase::for_run(0, 1e-6).ticks_per_second(), 1e12);
  EXPECT_EQ(base::TimeBase::for_run(0, 1e-9).ticks_per_second(), 1e15);
  const base::TimeBase base;
  EXPECT_EQ(base.seconds(base.nearest(0.1) * 3), 0.3);
  EXPECT_EQ(base.floor(2.9e-12).ticks, 2);
  EXPECT_EQ(base.nearest(1e300), base::Time::never());
}

TEST(Time, ParsesUnitsToTheNearestDouble) {
  EXPECT_EQ(base::parse_seconds("200 ms"), 0.2);
  EXPECT_EQ(base::parse_seconds("0.1ms"), 1e-4);
  EXPECT_EQ(base::parse_seconds(" 50 \u00b5s "), 5e-5);
  EXPECT_EQ(base::parse_seconds("-1.5e1 min"), -900);
  for (const char* text : {"", "ms", "1 m", "nan", "inf s", "1e999", "1 s s", "1e308 h"}) {
    EXPECT_FALSE(base::parse_seconds(text)) << text;
  }
}

}  // namespace
}  // namespace looprig::support
