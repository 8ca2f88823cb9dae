#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "support/error_of.hpp"
#include "support/model_file.hpp"

namespace looprig::equations {
namespace {

using support::simulate;
using support::structure_of;
using Names = std::vector<std::string>;

base::Diagnostic failure_of(const std::string& text) {
  return support::error_of([&] { simulate(text); });
}

TEST(Aliases, KeepTheirNamesAndSigns) {
  const std::string text = R"(model M
    parameter Real k = 3;
    Real x(start = 2, fixed = true), a, b, c, d;
  equation
    der(a) = -a; a + x = 0; b = -a; c = 2 * k; d + c - 6 = b + 0 * k;
  end M;)";
  EXPECT_EQ(structure_of(text).states.size(), 1U);
  EXPECT_GE(structure_of(text).aliases, 3U);
  const auto trace = simulate(text);
  EXPECT_NEAR(trace.last("a"), -2 / std::numbers::e, 1e-5);
  EXPECT_EQ(trace.last("b"), -trace.last("a"));
  EXPECT_EQ(trace.last("c"), 6);
  EXPECT_NEAR(trace.last("der(a)"), 2 / std::numbers::e, 1e-5);
}

TEST(IndexReduction, JoinsParallelCapacitors) {
  const std::string text = R"(model M
    Real u(start = 1, fixed = true), v, i1, i2;
  equation
    2 * der(u) = i1; 3 * der(v) = i2; 2 * u = 2 * v; i1 + i2 + u = 0;
  end M;)";
  EXPECT_EQ(structure_of(text).states, Names{"u"});
  const auto trace = simulate(text);
  EXPECT_NEAR(trace.last("v"), std::exp(-0.2), 1e-5);
  EXPECT_NEAR(trace.last("i2"), -0.6 * std::exp(-0.2), 1e-5);
}

TEST(IndexReduction, SeesAConstraintThatOnlyCancellationShows) {
  const auto trace = simulate(R"(model M
    Real a(start = 0, fixed = true), b, i1, i2, p, q;
  equation
    der(a) = 1 - p; der(b) = q;
    a = i1 + i2; b = i1 + i2; p - q = 4 * i1; p - q = 4 * i2;
  end M;)");
  EXPECT_NEAR(trace.last("b"), 0.5 * (1 - std::exp(-1)), 1e-5);
}

TEST(IndexReduction, DifferentiatesAPrescribedMotionTwice) {
  const std::string text = R"(model M
    function cube input Real u; output Real y; protected Integer n = 0;
    algorithm y := 1; while n < 3 + 0 * integer(u) or u > 100 + n loop y := y * u; n := n + 1; end while; end cube;
    Real s, v, f;
  equation
    s = cube(sin(time)); v = der(s); der(v) = f;
  end M;)";
  EXPECT_TRUE(structure_of(text).states.empty());
  const double sine = std::sin(1);
  EXPECT_NEAR(simulate(text).last("f"), 6 * sine - 9 * std::pow(sine, 3), 1e-12);
}

TEST(IndexReduction, UsesTheDerivativeThatAFunctionDeclares) {
  const auto trace = simulate(R"(model M
    function place input Real q[2]; input Real t; output Real y;
    algorithm y := q[1]; annotation(derivative(noDerivative = q) = speed, InlineAfterIndexReduction = true); end place;
    function speed input Real q[2]; input Real t; input Real dt; output Real y; algorithm y := q[2]; end speed;
    Real s = place({time, 7}, time), v = der(s);
  end M;)");
  EXPECT_EQ(trace.last("v"), 7);
}

TEST(StateSelection, FollowsStateSelect) {
  EXPECT_EQ(structure_of(R"(model M
    Real a, b(stateSelect = StateSelect.prefer), f;
  equation
    der(a) = f; der(b) = 1 - f; a = 2 * b;
  end M;)")
                .states,
            Names{"b"});
  EXPECT_EQ(failure_of("model M Real x(stateSelect = StateSelect.always) = 2 * time; end M;").code,
            "state-selection");
  EXPECT_EQ(
      failure_of("model M Real x(stateSelect = StateSelect.never); equation der(x) = 1; end M;")
          .code,
      "state-selection");
}

TEST(StateSelection, TakesAPreferredVariableThatIsNotDifferentiated) {
  const auto model = [](const char* current) {
    return std::string(
               "model M input Real u = 1; Real flux(start = 1, fixed = true), i(stateSelect = "
               "StateSelect.prefer);"
               "equation der(flux) = -i; i = ") +
           current + "; end M;";
  };
  EXPECT_EQ(structure_of(model("2 * flux")).states, Names{"i"});
  EXPECT_NEAR(simulate(model("2 * flux")).last("flux"), std::exp(-2), 1e-5);
  EXPECT_EQ(structure_of(model("2 * flux + u")).states, Names{"flux"});
}

TEST(IndexReduction, SolvesForAnInputThatADeclaredDerivativeIgnores) {
  const auto trace = simulate(R"(model M
    function place input Real q[2]; input Real t; output Real y;
    algorithm y := q[1]; annotation(derivative(noDerivative = q) = speed, InlineAfterIndexReduction = true); end place;
    function speed input Real q[2]; input Real t; input Real dt; output Real y; algorithm y := q[2]; end speed;
    Real a(start = 1, fixed = true), b, i;
  equation
    der(a) = -a - i; der(b) = i; b = place({a, der(a)}, time);
  end M;)");
  EXPECT_NEAR(trace.last("b"), std::exp(-0.5), 1e-5);
}

TEST(InitialSystem, TakesASwitchingLoopFromItsSimplifiedEquation) {
  // A comparator with positive feedback rests at -1, 0 or 1.
  const auto trace = simulate(R"(model M
    Real y, u = 10 * y;
  equation
    y = homotopy(if u > 1 then 1 elseif u < -1 then -1 else u, -1);
  end M;)");
  EXPECT_EQ(trace.last("y"), -1);
}

TEST(StateSelection, CarriesAPendulumOverTheTop) {
  const auto trace = simulate(R"(model M
    Real x(start = 0.6, fixed = true), y(start = -0.8), vx(start = 8, fixed = true), vy, f;
    Real energy = (vx^2 + vy^2) / 2 + 9.81 * y;
    Real phi(start = asin(0.6), fixed = true), w(start = 10, fixed = true);
  equation
    der(x) = vx; der(y) = vy; der(vx) = -f * x; der(vy) = -f * y - 9.81; x^2 + y^2 = 1;
    der(phi) = w; der(w) = -9.81 * sin(phi);
  end M;)",
                              {.stop = 3, .tolerance = 1e-9});
  EXPECT_GT(trace.last("phi"), 6 * std::numbers::pi);
  for (const auto& row : trace.rows) {
    ASSERT_NEAR(trace.value(row, "x"), std::sin(trace.value(row, "phi")), 1e-5);
    ASSERT_NEAR(trace.value(row, "energy"), 50 - 0.8 * 9.81, 1e-4);
  }
}

TEST(StateSelection, KeepsOneChoiceUnderARotation) {
  const Structure structure = structure_of(R"(model M
    Real a, b, d, q, u, v;
  equation
    der(a) = u; der(b) = v; der(d) = -u; der(q) = 1 - v;
    d = cos(time) * a + sin(time) * b; q = -sin(time) * a + cos(time) * b;
  end M;)");
  EXPECT_EQ(structure.states, (Names{"a", "b"}));
}

TEST(LinearLoops, StayAccurateAlongALongLadder) {
  // Each node of a long ladder of equal resistors has 0.382 of the voltage before it.
  for (const char* resistance : {"R", "R + 0 * time + max(0, time - 2)"}) {
    const auto trace = simulate(std::string(R"(model M
      parameter Real R = 1;
      Real r = )") + resistance +
                                R"(, v[121], i[121];
    equation
      v[1] = 1 + time; i[121] = 0;
      for k in 1:120 loop v[k] - v[k + 1] = r * i[k]; r * (i[k] - i[k + 1]) = v[k + 1]; end for;
    end M;)");
    EXPECT_NEAR(trace.last("v[21]") / (2 * std::pow((3 - std::sqrt(5)) / 2, 20)), 1, 1e-6)
        << resistance;
  }
}

TEST(LinearLoops, TakeALongSumApart) {
  const auto trace = simulate(R"(model M
    Real x[100], total = sum(if mod(k, 2) == 0 then x[k] else -x[k] for k in 1:100);
  equation
    for k in 1:100 loop x[k] = k * time - k * total; end for;
  end M;)");
  EXPECT_NEAR(trace.last("total"), 50.0 / 51, 1e-12);
}

TEST(LinearLoops, LeaveNothingToTheSolverWhenConstant) {
  const Structure structure = structure_of(R"(model M
    parameter Real k = 2; Real a, b, c;
  equation
    k * a + b + 3 * c = time; a - b + c = 1; a + k * b - c = 2;
  end M;)");
  ASSERT_EQ(structure.loops.size(), 1U);
  EXPECT_EQ(structure.loops[0].size, 3U);
  EXPECT_TRUE(structure.loops[0].unknowns.empty());
}

TEST(NonlinearLoops, AreTornAndFollowTheStartValue) {
  const std::string text = R"(model M
    Real x(start = -3), y, z;
  equation
    y = x^2; z = 2 * y + 1; z + y + x = 10 + 15 * time;
  end M;)";
  EXPECT_EQ(structure_of(text).loops.at(0).unknowns, Names{"x"});
  EXPECT_NEAR(simulate(text).last("x"), -3, 1e-9);
}

TEST(Parameters, ThatAreZeroChangeTheStructure) {
  const std::string text = R"(model M
    parameter Real L = 0, R = 2; Real i;
  equation
    L * der(i) + R * i = time;
  end M;)";
  EXPECT_EQ(simulate(text).last("i"), 0.5);
  EXPECT_NEAR(simulate(text, {.source = {.parameters = {{"L", "2"}}}}).last("i"),
              0.5 / std::numbers::e, 1e-5);
}

TEST(InitialSystem, SolvesForSteadyStateAndFreeParameters) {
  const auto trace = simulate(R"(model M
    parameter Real k(fixed = false, start = 1), twice = 2 * k;
    Real x, y(start = 3, fixed = true), z(start = 5), w = twice;
  initial equation
    der(x) = 0; der(y) = 0;
  equation
    der(x) = 8 - x^3; der(y) = k^2 - y - 1; der(z) = 0;
  end M;)");
  EXPECT_NEAR(trace.last("x"), 2, 1e-8);
  EXPECT_NEAR(trace.last("w"), 4, 1e-8);
  EXPECT_EQ(trace.last("z"), 5);
}

TEST(InitialSystem, AcceptsASurplusEquationOnlyIfItHolds) {
  const auto text = [](const char* start) {
    return std::string("model M Real x(start = 1, fixed = true), y(fixed = true, start = ") +
           start + "); equation der(x) = 1; y = 2 * x; end M;";
  };
  EXPECT_NEAR(simulate(text("2")).last("y"), 4, 1e-9);
  EXPECT_EQ(failure_of(text("3")).code, "initial-conflict");
}

TEST(Faults, AnUnbalancedModelNamesWhatIsOpen) {
  const base::Diagnostic few = failure_of("model M Real x;\nReal y; equation x = time; end M;");
  EXPECT_EQ(few.code, "unbalanced-model");
  EXPECT_EQ(few.message, "M has 1 equation for 2 unknowns");
  EXPECT_EQ(few.label, "nothing determines y");
  EXPECT_EQ(few.place.line, 2);
  const base::Diagnostic many =
      failure_of("model M Real x; equation x = time;\nx^2 = time; end M;");
  EXPECT_EQ(many.label, "this equation is one too many for x");
}

TEST(Faults, AFloatingCircuitAsksForAGround) {
  const base::Diagnostic error = failure_of(R"(
    connector Pin Real v(unit = "V"); flow Real i; end Pin;
    model Branch Pin p, n; parameter Real e = 0; equation p.i + n.i = 0; p.v - n.v = e + 2 * p.i; end Branch;
    model M Branch a(e = 1), b; equation connect(a.p, b.p); connect(a.n, b.n); end M;)");
  EXPECT_EQ(error.code, "singular-model");
  EXPECT_NE(base::render(error).find("is a ground missing"), std::string::npos);
}

TEST(Faults, NameTheirCause) {
  EXPECT_EQ(failure_of("model M parameter Real a = b, b = a; end M;").code, "cyclic-binding");
  EXPECT_EQ(failure_of("model M input Real u; Real y = der(u); end M;").code, "input-derivative");
  EXPECT_EQ(failure_of("model M Real y = der(d), d = delay(sin(time), 0.1); end M;").code,
            "unsupported");
  const base::Diagnostic error = failure_of(
      "model M Real x(start = 0.5, fixed = true), y; equation der(x) = -1;\ny = 1 + sqrt(x); end "
      "M;");
  EXPECT_EQ(error.code, "not-finite");
  EXPECT_NE(error.message.find("y is not a finite number: square root of a negative number"),
            std::string::npos);
  EXPECT_EQ(error.place.line, 2);
}

}  // namespace
}  // namespace looprig::equations
