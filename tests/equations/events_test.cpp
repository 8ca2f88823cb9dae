#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "support/error_of.hpp"
#include "support/model_file.hpp"

namespace looprig::equations {
namespace {

using support::simulate;
using support::structure_of;
using Times = std::vector<double>;

TEST(TimeEvents, NeedNoGuardsAndLandOnTheirTicks) {
  const std::string text = R"(model M
    Boolean late = 3 * time > 0.9, early = time <= 0.1 + 0.2;
    Integer steps = integer(time / 0.3);
  end M;)";
  EXPECT_EQ(structure_of(text).state_events, 0U);
  const auto trace = simulate(text);
  EXPECT_EQ(trace.jumps("late"), Times{0.3});
  EXPECT_EQ(trace.jumps("early"), Times{0.3});
  EXPECT_EQ(trace.jumps("steps"), (Times{0.3, 0.6, 0.9}));
}

TEST(TimeEvents, SamplesCoincideAndNeverDrift) {
  const auto trace = simulate(R"(model M
    Integer fast(start = 0, fixed = true), both(start = 0, fixed = true);
  equation
    when sample(0, 1e-4 / 3) then fast = pre(fast) + 1; end when;
    when sample(0, 1e-4 / 3) and sample(0, 0.001) then both = pre(both) + 1; end when;
  end M;)",
                              {.record = {"both"}});
  EXPECT_EQ(trace.last("both"), 1001);
}

TEST(TimeEvents, ASampleWithAnEndlessIntervalComesOnce) {
  const auto trace = simulate(R"(model M
    parameter Real never = 1.7e308; Integer n(start = 0, fixed = true);
  equation
    when {sample(0.5, never), sample(never, 1)} then n = pre(n) + 1; end when;
  end M;)");
  EXPECT_EQ(trace.jumps("n"), Times{0.5});
}

TEST(TimeEvents, ReachATimeThatTheModelComputes) {
  const auto trace = simulate(R"(model M
    discrete Real next(start = 1 / 3, fixed = true); Integer reached(start = 0, fixed = true);
  equation
    when time >= pre(next) then
      reached = pre(reached) + (if time >= pre(next) then 1 else 0);
      next = pre(next) + 1 / 3;
    end when;
  end M;)",
                              {.stop = 1.9});
  EXPECT_EQ(trace.last("reached"), 5);
}

TEST(StateEvents, FindRoundingsOfAState) {
  const auto trace = simulate(
      "model M Real x(start = 1, fixed = true); Integer n = integer(x); equation der(x) = x; end "
      "M;",
      {.stop = 1.2, .tolerance = 1e-10});
  const Times jumps = trace.jumps("n");
  ASSERT_EQ(jumps.size(), 2U);
  EXPECT_NEAR(jumps[0], std::log(2), 1e-7);
  EXPECT_NEAR(jumps[1], std::log(3), 1e-7);
}

TEST(StateEvents, SeeATinySignalPassATinyThreshold) {
  const auto trace = simulate("model M Real q = 2e-12 * sin(time); Boolean b = q > 1e-12; end M;");
  ASSERT_EQ(trace.jumps("b").size(), 1U);
  EXPECT_NEAR(trace.jumps("b")[0], std::numbers::pi / 6, 1e-4);
}

TEST(StateEvents, AreNotWatchedOnValuesThatOnlyJump) {
  const Structure structure =
      structure_of("model M Real u = if time > 0.5 then 2 else 0; Boolean b = 3 * u > 1; end M;");
  EXPECT_EQ(structure.state_events, 0U);
  EXPECT_EQ(structure.time_events, 1U);
}

TEST(EventIteration, RunsAChainThroughPre) {
  const auto trace = simulate(R"(model M
    Boolean a = time > 0.5, b(start = false, fixed = true) = pre(a), c = pre(b);
    Integer n(start = 0, fixed = true);
  equation
    when c then n = pre(n) + 1; end when;
  end M;)");
  EXPECT_EQ(trace.jumps("n"), Times{0.5});
}

TEST(MixedLoops, RectifyThroughAnIdealBridge) {
  const auto trace = simulate(R"(
    model Diode Real v, i, s; Boolean off(start = true);
    equation off = s < 0; v = if off then s else 1e-6 * s; i = if off then 1e-6 * s else s; end Diode;
    model M Diode d[4]; Real u = sin(2 * 3.141592653589793 * time), p, n, charge(start = 0, fixed = true);
    equation
      d[1].v = u - p; d[2].v = -p; d[3].v = n - u; d[4].v = n;
      d[1].i + d[2].i = p - n; d[3].i + d[4].i = p - n; der(charge) = p - n;
    end M;)",
                              {.stop = 2});
  EXPECT_NEAR(trace.last("charge"), 4 / std::numbers::pi, 1e-4);
}

TEST(MixedLoops, RestOnTheirThresholdDespiteRounding) {
  // A charger changes from constant current to constant voltage.
  const auto trace = simulate(R"(model M
    Real charge(start = 0, fixed = true), v, i; Boolean full = v >= 0.7;
  equation
    der(charge) = i; 3 * v = 0.3 * i + 3 * charge; 0 = if full then 3 * v - 2.1 else i - 1;
  end M;)");
  EXPECT_NEAR(trace.last("i"), std::exp(-4), 1e-4);
}

TEST(MixedLoops, StickAndSlip) {
  // Pushed by a rising force against a friction of 1, it breaks away at 1 s.
  const auto trace = simulate(R"(model M
    Real v(start = 0, fixed = true), a, s, friction;
    Boolean starts(start = false, fixed = true), moves(start = false, fixed = true);
  equation
    der(v) = a; a = time - friction;
    starts = not pre(moves) and s > 1;
    moves = starts or pre(moves);
    a = if moves then s - 1 else 0;
    friction = if moves then 1 else s;
  end M;)",
                              {.stop = 3});
  ASSERT_EQ(trace.jumps("moves").size(), 1U);
  EXPECT_NEAR(trace.jumps("moves")[0], 1, 1e-9);
  EXPECT_NEAR(trace.last("v"), 2, 1e-5);
}

TEST(Reinit, ReachesAStateThroughANegatedAlias) {
  const auto trace = simulate(R"(model M
    Real x(start = 0, fixed = true), y;
  equation
    der(x) = 1; y = -x;
    when time > 0.5 then reinit(y, 2 * pre(x)); end when;
  end M;)");
  EXPECT_NEAR(trace.last("x"), -0.5, 1e-9);
}

TEST(Delays, FollowTheMethodOfSteps) {
  const auto trace =
      simulate("model M Real x(start = 1, fixed = true); equation der(x) = -delay(x, 1); end M;",
               {.stop = 3, .tolerance = 1e-8});
  EXPECT_NEAR(trace.last("x"), -1.0 / 6, 1e-5);
}

TEST(Delays, KeepJumpsAndMayVary) {
  const auto trace = simulate(R"(model M
    Real step = delay(if time > 0.2 then 1.0 else 0.0, 0.3051), wave = delay(sin(5 * time), 0.25 * time, 1);
  end M;)");
  for (const auto& row : trace.rows) {
    ASSERT_EQ(trace.value(row, "step"), row.time > 0.5051 ? 1 : 0) << row.time;
    ASSERT_NEAR(trace.value(row, "wave"), std::sin(3.75 * row.time), 1e-3) << row.time;
  }
}

TEST(Delays, RefuseAHistoryThatDoesNotFit) {
  const auto error =
      support::error_of([] { simulate("model M Real y = delay(floor(1e4 * time), 0.5); end M;"); });
  EXPECT_EQ(error.code, "delay-overflow");
}

TEST(Assertions, HoldAtSettledInstantsAndEachStep) {
  EXPECT_EQ(
      simulate(
          "model M Boolean a = time > 0.5, b = pre(a); equation assert(a == b, \"apart\"); end M;")
          .last("b"),
      1);
  const auto error = support::error_of(
      [] { simulate("model M equation assert(sin(time) < 0.5, \"too high\"); end M;"); });
  EXPECT_EQ(error.code, "assertion");
  EXPECT_NE(error.message.find("too high"), std::string::npos);
}

}  // namespace
}  // namespace looprig::equations
