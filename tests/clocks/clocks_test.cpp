#include <gtest/gtest.h>

#include <array>
#include <cmath>

#include "rig/rig.hpp"
#include "support/error_of.hpp"
#include "support/model_file.hpp"

namespace looprig {
namespace {

using Times = std::vector<double>;

struct Clocks : ::testing::Test {
  void simulate(const std::string& body, double stop, double start = 0) {
    const support::ModelFile file("model M " + body + " end M;");
    rig::RunOptions options = {file.source()};
    options.start = start;
    options.stop = stop;
    options.tolerance = 1e-9;
    options.engine = "interpreter";
    trace = {};
    rig::run(options, std::array<sim::Observer*, 1>{&trace},
             {[&](const base::Diagnostic& warning) { warnings.push_back(warning.message); }});
  }

  std::string refusal(const std::string& body) {
    return support::error_of([&] { simulate(body, 1); }).code;
  }

  /// Of a counter, after the start.
  void expect_ticks(const std::string& counter, const Times& expected) const {
    Times seen = trace.jumps(counter);
    std::erase(seen, trace.layout.start);
    ASSERT_EQ(seen.size(), expected.size()) << counter;
    for (std::size_t i = 0; i < seen.size(); ++i)
      EXPECT_NEAR(seen[i], expected[i], 1e-7) << counter;
  }

  double last(const std::string& name) const { return trace.last(name); }

  support::Trace trace;
  std::vector<std::string> warnings;
};

std::string counter(const std::string& name, const std::string& clock) {
  return "when " + clock + " then " + name + " = previous(" + name + ") + 1; end when;";
}

TEST_F(Clocks, DerivedClocksTickWhereTheyShould) {
  simulate("Clock c = Clock(3, 10); Integer a, b, d, e, f; equation " + counter("a", "c") +
               counter("b", "subSample(c, 2)") + counter("d", "superSample(c, 2)") +
               counter("e", "shiftSample(c, 2, 3)") +
               counter("f", "backSample(shiftSample(c, 3), 5, 2)"),
           0.7);
  expect_ticks("a", {0.3, 0.6});
  expect_ticks("b", {0.6});
  expect_ticks("d", {0.15, 0.3, 0.45, 0.6});
  expect_ticks("e", {0.2, 0.5});
  expect_ticks("f", {0.15, 0.45});
  EXPECT_EQ(last("a"), 3);
}

TEST_F(Clocks, StartAtTheStartTime) {
  simulate("Integer a, b; equation " + counter("a", "Clock(0.4)") +
               counter("b", "shiftSample(Clock(0.4), 1, 4)"),
           2, 1.05);
  expect_ticks("a", {1.45, 1.85});
  expect_ticks("b", {1.15, 1.55, 1.95});
}

TEST_F(Clocks, TicksOfAwkwardPeriodsCoincide) {
  simulate(R"(Clock c = Clock(1/7); Integer slow, fast, error(start = 0);
    equation
      when c then slow = previous(slow) + 1; end when;
      when superSample(c, 3) then fast = previous(fast) + 1; end when;
      error = previous(error) + abs(subSample(fast, 3) - 3 * slow + 2);)",
           300.01);
  EXPECT_EQ(last("slow"), 2101);
  EXPECT_EQ(last("error"), 0);
}

TEST_F(Clocks, ASampledLoopFollowsItsDifferenceEquation) {
  simulate(R"(Real x(start = 1, fixed = true), u;
    equation der(x) = hold(u); u = -2 * sample(x, Clock(0.1));)",
           1);
  EXPECT_NEAR(last("x"), std::pow(0.8, 10), 1e-8);
}

TEST_F(Clocks, SampleTakesTheLeftLimitAndNoClockTheLatestValue) {
  simulate(R"(Clock c = Clock(0.1); Real x(start = 5), latest, left, early, first, step;
    equation
      when c then x = previous(x) + 1; end when;
      when subSample(c, 2) then
        latest = noClock(x); left = sample(hold(x));
        first = if firstTick() then interval() else previous(first);
        step = sample(if time >= 0.4 then 1 else 0);
      end when;
      early = hold(x);)",
           0.45);
  EXPECT_EQ(last("latest"), 10);
  EXPECT_EQ(last("left"), 9);
  EXPECT_EQ(last("early"), 10);
  EXPECT_EQ(last("step"), 0);
  EXPECT_DOUBLE_EQ(last("first"), 0.2);
}

TEST_F(Clocks, InfersAFactor) {
  simulate(
      R"(Real u = sample(time, Clock(1, 10)), y = subSample(u) + sample(0, Clock(3, 10)), h = interval(y);)",
      0.85);
  EXPECT_NEAR(last("y"), 0.6, 1e-12);
  EXPECT_DOUBLE_EQ(last("h"), 0.3);
}

TEST_F(Clocks, IntervalsMayVary) {
  simulate(R"(Integer n(start = 2), a; Real h, d(start = 0.1); Clock c = Clock(n, 10);
    equation
      when c then n = previous(n) + 1; h = interval(); end when;
      when Clock(d) then d = 2 * previous(d); end when;)" +
               counter("a", "superSample(c, 2)"),
           1.25);
  expect_ticks("n", {0.3, 0.7, 1.2});
  expect_ticks("a", {0.15, 0.3, 0.5, 0.7, 0.95, 1.2});
  expect_ticks("d", {0.1, 0.3, 0.7});
  EXPECT_NEAR(last("h"), 0.5, 1e-12);
}

TEST_F(Clocks, AnEventClockMayDependOnWhatItDrives) {
  simulate(
      R"(Real x(start = 0, fixed = true), level(start = 1), h; Integer a; Clock c = Clock(x > hold(level), 7);
    equation der(x) = 2; when c then level = 2 * previous(level); h = interval(); end when;)" +
          counter("a", "shiftSample(subSample(c, 2), 1, 2)"),
      5);
  expect_ticks("level", {0.5, 1, 2, 4});
  expect_ticks("a", {1, 4});
  EXPECT_NEAR(last("h"), 2, 1e-7);
}

TEST_F(Clocks, AConditionThatHoldsFromTheStartTicksOnce) {
  simulate("Integer a; equation " + counter("a", "Clock(time < 5)"), 1);
  EXPECT_EQ(last("a"), 1);
}

TEST_F(Clocks, AWhenClauseTiesUnrelatedEquationsToOneClock) {
  simulate(R"(Real u = sample(time, Clock(0.1)), y; Integer n;
    equation when Clock() then y = u; n = previous(n) + 1; end when;)",
           0.25);
  EXPECT_EQ(last("n"), 3);
}

TEST_F(Clocks, SolvesImplicitEquationsAtTicksOnly) {
  simulate(R"(Real u = sample(time, Clock(1, 2)), a, b, c(start = 1); Integer i, j;
    equation a + b = u; a - b = 3 * u; c ^ 3 = 7 + u; i + 2 = j; integer(4 * u) = j;
      assert(u <> 0.75, "between ticks");)",
           1.3);
  EXPECT_NEAR(last("a"), 2, 1e-12);
  EXPECT_NEAR(last("b"), -1, 1e-12);
  EXPECT_NEAR(last("c"), 2, 1e-10);
  EXPECT_EQ(last("i"), 2);
}

TEST_F(Clocks, CallsAreMadeAtTicksOnly) {
  simulate(
      R"(function f input Real x; output Real y; algorithm assert(x > 0, "early"); y := x; end f;
    Real u = sample(time, shiftSample(Clock(0.5), 1)), y = f(u);)",
      0.7);
  EXPECT_EQ(last("y"), 0.5);
}

TEST_F(Clocks, EachSolverMethodHasItsAmplification) {
  const double z = -0.25;
  const std::vector<std::pair<std::string, double>> methods = {
      {"ExplicitEuler", 1 + z},
      {"ExplicitMidPoint2", 1 + z + z * z / 2},
      {"ExplicitRungeKutta4", 1 + z + z * z / 2 + z * z * z / 6 + z * z * z * z / 24},
      {"ImplicitEuler", 1 / (1 - z)},
      {"ImplicitTrapezoid", (1 + z / 2) / (1 - z / 2)},
      {"External", std::exp(z)}};
  for (const auto& [method, factor] : methods) {
    simulate(
        "Real x(start = 3, fixed = true), y; equation der(x) = y; y + x = sample(1, Clock(Clock(1, "
        "4), \"" +
            method + "\"));",
        1.1);
    EXPECT_NEAR(last("x"), 1 + 2 * std::pow(factor, 4), 1e-7) << method;
  }
}

TEST_F(Clocks, RungeKuttaInterpolatesInputsAndTime) {
  simulate(R"(Real x(start = 0, fixed = true);
    equation der(x) = time ^ 2 * sample(time, Clock(Clock(1, 2), "ExplicitRungeKutta4"));)",
           2.1);
  EXPECT_NEAR(last("x"), 4, 1e-12);
}

TEST_F(Clocks, InvertsAPlantFromItsSteadyState) {
  // The plant x' = u - 2 x is to follow a filter, so u = f' + 2 f.
  simulate(R"(Real f, x, u, r = sample(1 + time, Clock(Clock(1, 2), "ImplicitEuler"));
    initial equation der(f) = 0;
    equation der(f) = r - f; der(x) = u - 2 * x; x = f;)",
           0.6);
  EXPECT_NEAR(last("f"), 7.0 / 6, 1e-12);
  EXPECT_NEAR(last("u"), 1.0 / 3 + 7.0 / 3, 1e-12);
}

TEST_F(Clocks, WarnsOfTheDefaultClock) {
  simulate("Integer n = previous(n) + 1;", 2.5);
  EXPECT_EQ(last("n"), 3);
  ASSERT_EQ(warnings.size(), 1U);
  EXPECT_NE(warnings[0].find("Clock(1)"), std::string::npos);
}

TEST_F(Clocks, RefusesWhatIsIllFormed) {
  const std::string u = "Real u = sample(time, Clock(1, 10));";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"clock-mixed", u + "Real y = u + hold(u);"},
      {"clock-mixed", u + "Real y = sample(u);"},
      {"clock-mixed", "Real y = interval();"},
      {"clock-conflict", u + "Real y = u + subSample(u, 2);"},
      {"clock-conflict", u + "Real y = u + sample(1, Clock(1, 3));"},
      {"clock-conflict", u + "Real y = u + sample(1, Clock(0.1));"},
      {"clock-conflict", u + "Real y = backSample(u, 1);"},
      {"clock-conflict", u + "Real y = subSample(u) + sample(1, Clock(1, 4));"},
      {"clock-conflict", "Real y = sample(1, superSample(Clock(time > 1), 2));"},
      {"clock-unknown", u + "Real y = subSample(u);"},
      {"clock-argument", u + "Real y = subSample(u, -1);"},
      {"clock-argument", u + "Real y = hold(2 * u);"},
      {"clock-argument", u + "Real y = superSample(superSample(superSample(u, 2000000000), "
                             "2000000000), 2000000000);"},
      {"clock-loop", u + "Real a = u + superSample(b, 2), b = subSample(a, 2) / 2;"},
      {"clock-solver", u + "Real x; equation der(x) = u;"},
      {"clock-solver", "Real x; equation der(x) = sample(1, Clock(Clock(1), \"Guess\"));"},
      {"clock-initial", u + "initial equation u = 1;"},
      {"unbalanced-model", u + "Real a, b; equation a + b = u;"},
      {"unsupported", u + "Real y = delay(u, 1);"}};
  for (const auto& [code, body] : cases) EXPECT_EQ(refusal(body), code) << body;
}

}  // namespace
}  // namespace looprig
