#include <cmath>

#include "rig/workspace.hpp"

namespace looprig::support {
namespace {

using ClosedForm = Workspace;
using RunTime = Workspace;

/// Nonlinear and not autonomous; x = 1 / (1 + t^2).
constexpr const char* decay =
    "Real x(start = 1, fixed = true); equation der(x) = -2 * time * x ^ 2;";

TEST_F(ClosedForm, FixedStepMethodsHaveTheirOrdersOnAndBetweenSteps) {
  for (const auto& [solver, order] :
       {std::pair("euler", 1), {"heun", 2}, {"rk4", 4}, {"rosenbrock", 2}}) {
    const auto error = [&, solver = solver](double step) {
      use(solver, step);
      options_.interval = 0.0173;
      double worst = 0;
      for (const Trace::Row& row : run_model(decay).rows) {
        worst = std::max(worst, std::abs(trace_.value(row, "x") - 1 / (1 + row.time * row.time)));
      }
      return worst;
    };
    EXPECT_NEAR(std::log2(error(0.004) / error(0.002)), order, 0.1) << solver;
  }
}

TEST_F(ClosedForm, VariableStepMethodsMeetTheirTolerance) {
  for (const char* solver : {"auto", "bdf", "dopri"}) {
    for (const double tolerance : {1e-5, 1e-10}) {
      use(solver);
      options_.tolerance = tolerance;
      EXPECT_NEAR(run_model(decay).last("x"), 0.5, 10 * tolerance) << solver;
    }
  }
}

TEST_F(ClosedForm, RosenbrockIsStableFarBeyondTheExplicitLimit) {
  const std::string stiff = "Real x(start = 5, fixed = true); equation der(x) = -1e7 * (x - 2);";
  use("rosenbrock", 0.01);
  EXPECT_NEAR(run_model(stiff).last("x"), 2, 1e-12);
  use("euler", 0.01);
  EXPECT_TRUE(says(model_error(stiff), "not-finite", {"x", "shorter"}));
}

constexpr const char* ball = R"(
  Real h(start = 1, fixed = true), v(start = 0, fixed = true);
equation
  der(h) = v;
  der(v) = -9.81;
  when h < 0 then reinit(v, -0.8 * pre(v)); end when;)";

TEST_F(ClosedForm, BounceTimes) {
  options_.stop = 3.5;
  options_.tolerance = 1e-9;
  for (const char* solver : {"auto", "dopri", "heun", "rk4"}) {
    use(solver, solver[0] == 'h' || solver[0] == 'r' ? std::optional(0.01) : std::nullopt);
    const std::vector<double> bounces = run_model(ball).jumps("v");
    ASSERT_EQ(bounces.size(), 9U) << solver;
    for (int k = 0; k < 9; ++k) {
      EXPECT_NEAR(bounces[k], std::sqrt(2 / 9.81) * (1 + 8 * (1 - std::pow(0.8, k))), 1e-7)
          << solver;
    }
  }
}

TEST_F(ClosedForm, PwmAreaAcrossAWireWhateverTheGrid) {
  write("parts.mo", R"(
    model Timer
      output Boolean on = time < edge;
      discrete Real edge(start = 0, fixed = true);
    equation
      when sample(0, 50e-6) then edge = time + 0.37 * 50e-6; end when;
    end Timer;
    model Carrier
      output Boolean on = sin(2 * 3.141592653589793 * 20e3 * time) > 0.5;
    end Carrier;
    model Meter
      input Boolean on;
      Real area(start = 0, fixed = true);
    equation
      der(area) = if on then 1 else 0;
    end Meter;)");
  for (const auto& [model, duty] : {std::pair("Timer", 0.37), {"Carrier", 1.0 / 3}}) {
    for (const double interval : {1e-6, 50e-6, 0.77e-3, 0.01}) {
      options_.interval = interval;
      run_rig(std::string("run.stop = '10 ms'\nparts.pwm = { source = 'parts.mo', model = '") +
              model +
              "' }\nparts.meter = { source = 'parts.mo', model = 'Meter', inputs.on = 'pwm.on' }");
      EXPECT_NEAR(trace_.last("meter.area"), 0.01 * duty, 1e-9) << model << interval;
    }
  }
}

TEST_F(ClosedForm, AnIndexThreePendulumKeepsItsEnergyOverFullSwings) {
  options_.stop = 10;
  options_.tolerance = 1e-8;
  run_model(R"(
      Real x(start = 0, fixed = true), y(start = -1), vx(start = 7, fixed = true), vy, force;
    equation
      der(x) = vx;
      der(y) = vy;
      der(vx) = -force * x;
      der(vy) = -force * y - 9.81;
      x ^ 2 + y ^ 2 = 1;)");
  double highest = -1;
  for (const Trace::Row& row : trace_.rows) {
    const double y = trace_.value(row, "y");
    const double speed = std::hypot(trace_.value(row, "vx"), trace_.value(row, "vy"));
    ASSERT_NEAR(speed * speed / 2 + 9.81 * y, 24.5 - 9.81, 1e-4) << row.time;
    ASSERT_NEAR(std::hypot(trace_.value(row, "x"), y), 1, 1e-8);
    highest = std::max(highest, y);
  }
  EXPECT_GT(highest, 0.999);
}

TEST_F(ClosedForm, AStiffLoopCutIntoPartsIsTheSameLoop) {
  write("parts.mo", R"(
    model Mass
      input Real f;
      output Real x(start = 1, fixed = true), v(start = 0, fixed = true);
    equation
      der(x) = v;
      der(v) = f;
    end Mass;
    model Spring
      input Real x, v;
      output Real f = -1e6 * x - (1e6 + 1) * v;
      Boolean near = x < 0.5;
    end Spring;)");
  run_rig(R"(
    run.tolerance = 1e-9
    parts.mass = { source = "parts.mo", model = "Mass", inputs = { f = "spring.f" } }
    parts.spring = { source = "parts.mo", model = "Spring", inputs = { x = "mass.x", v = "mass.v" } })");
  const double share = 1e6 / (1e6 - 1);
  EXPECT_NEAR(trace_.last("mass.x"), share * std::exp(-1), 1e-8);
  ASSERT_EQ(trace_.jumps("spring.near").size(), 1U);
  EXPECT_NEAR(trace_.jumps("spring.near")[0], std::log(2 * share), 1e-8);
  EXPECT_LT(summary_.statistics.steps, 2000U);
}

TEST_F(ClosedForm, SamplesNeverDriftAndCoincideAcrossParts) {
  write("clock.mo", R"(
    model Ticker
      parameter Real period = 0.1;
      input Integer other = 0;
      output Integer count(start = 0, fixed = true);
      Integer seen(start = 0, fixed = true);
    equation
      when sample(0, period) then count = pre(count) + 1; seen = other; end when;
    end Ticker;)");
  run_rig(R"(
    run.stop = 300
    parts.slow = { source = "clock.mo", parameters.period = 0.3, inputs.other = "fast.count" }
    parts.fast = { source = "clock.mo" })");
  EXPECT_EQ(trace_.last("slow.count"), 1001);
  EXPECT_EQ(trace_.last("slow.seen"), 3001);
  EXPECT_EQ(summary_.statistics.time_events, 3000U);
}

TEST_F(RunTime, AnEventThatLeavesTheRatesAloneCostsNoRestart) {
  run_model(R"(
      Real x(start = 1, fixed = true);
      discrete Real held(start = 0, fixed = true);
    equation
      der(x) = -x;
      when sample(0, 0.01) then held = x; end when;)");
  EXPECT_EQ(summary_.statistics.restarts, 0U);
  EXPECT_NEAR(trace_.last("held"), std::exp(-1), 1e-6);
}

TEST_F(RunTime, AKinkRestartsTheSolver) {
  options_.tolerance = 1e-10;
  run_model(
      "Real x(start = 0, fixed = true), y(start = 0, fixed = true);"
      "equation der(x) = 1; der(y) = if x > 0.5 then x - 0.5 else 0;");
  EXPECT_EQ(summary_.statistics.restarts, 1U);
  EXPECT_NEAR(trace_.last("y"), 0.125, 1e-9);
}

TEST_F(RunTime, AModelWithoutStatesIsWatchedBetweenRows) {
  options_.interval = 1;
  EXPECT_EQ(run_model("Boolean high = sin(100 * time) > 0.99;").jumps("high").size(), 32U);
  EXPECT_NEAR(trace_.jumps("high")[0], std::asin(0.99) / 100, 1e-9);
  const base::Diagnostic error =
      model_error("Real y = sin(3.14 * time); equation assert(y < 0.9, \"too high\");");
  EXPECT_NE(error.message.find("at 0.35"), std::string::npos) << error.message;
  EXPECT_NE(error.message.find("too high"), std::string::npos);
}

TEST_F(RunTime, TerminateEndsTheRunAtItsEvent) {
  run_model(R"(
      Real x(start = 0, fixed = true);
      Boolean last = terminal();
    equation
      der(x) = 2;
      when x > 0.5 then terminate("arrived"); end when;)");
  EXPECT_EQ(trace_.ending, sim::Ending::terminated);
  EXPECT_EQ(summary_.termination, "arrived");
  EXPECT_NEAR(trace_.rows.back().time, 0.25, 1e-9);
  EXPECT_EQ(trace_.last("last"), 1);
}

TEST_F(RunTime, NotANumberNamesItsEquationAndKeepsTheRows) {
  for (const char* use_of_root : {"", "der(x) = root;"}) {
    const std::string state = *use_of_root != 0 ? "Real x(start = 0, fixed = true);" : "";
    const base::Diagnostic error =
        model_error(state + " Real root;\nequation\nroot = sqrt(0.5 - time);\n" + use_of_root);
    EXPECT_NE(error.message.find("at 0.5"), std::string::npos) << error.message;
    EXPECT_EQ(error.place.line, 4) << base::render(error);
    EXPECT_EQ(trace_.ending, sim::Ending::failed);
    EXPECT_GE(trace_.rows.size(), 250U);
  }
}

TEST_F(RunTime, ZenoAndChatteringAreReported) {
  options_.stop = 5;
  EXPECT_TRUE(says(model_error(ball), "zeno", {"at 4.06", "h < 0"}));
  EXPECT_GT(trace_.last("h"), -1e-4);
  EXPECT_TRUE(says(
      model_error("Real x(start = 1, fixed = true); equation der(x) = if x > 0 then -1 else 1;"),
      "chattering", {"at 1", "x"}));
  EXPECT_TRUE(says(
      model_error("Boolean b(start = false, fixed = true); equation b = time > 2 and not pre(b);"),
      "chattering", {"at 2", "changing b"}));
}

TEST_F(RunTime, NoBallFallsThroughTheFloorUnnoticed) {
  options_.stop = 30;
  for (const std::string restitution : {"0.05", "0.3", "0.95"}) {
    std::string model = ball;
    model.replace(model.find("0.8"), 3, restitution);
    use("auto");
    EXPECT_TRUE(says(model_error(model), "zeno")) << restitution;
    use("rk4", 1e-3);
    EXPECT_TRUE(says(model_error(model), "zeno")) << restitution;
    EXPECT_GT(trace_.last("h"), -1e-3);
  }
}

TEST_F(RunTime, ABouncingBallMayLeaveItsTable) {
  options_.stop = 5;
  run_model(R"(
      Real h(start = 1, fixed = true), v(start = 0, fixed = true);
    equation
      der(h) = v;
      der(v) = -9.81;
      when h < 0 then reinit(v, if time < 4 then -0.8 * pre(v) else pre(v)); end when;)");
  EXPECT_LT(trace_.last("h"), -4);
}

TEST_F(RunTime, AJumpWithoutAnEventDoesNotHang) {
  options_.stop = 3;
  for (const std::string rate : {"-sign(x);", "noEvent(if x > 0 then -1 else 1);"}) {
    EXPECT_TRUE(says(model_error("Real x(start = 1, fixed = true); equation der(x) = " + rate),
                     "solver-failed", {"at 1.0", "following x"}));
  }
}

TEST_F(RunTime, ABoundOnTheStepFindsANarrowPulse) {
  options_.max_step = 1e-4;
  run_model(
      "Real x(start = 0, fixed = true); equation der(x) = 1e4 * exp(-(1e4 * (time - 0.7)) ^ 2);");
  EXPECT_NEAR(trace_.last("x"), std::sqrt(std::acos(-1)), 1e-4);
}

TEST_F(RunTime, ABallThatNoticesItsLastBounceComesToRest) {
  options_.stop = 4;
  run_model(R"(
      Real h(start = 1, fixed = true), v(start = 0, fixed = true), rebound(start = 0, fixed = true);
      Boolean flying(start = true, fixed = true), impact(start = false, fixed = true);
    equation
      impact = h <= 0;
      der(v) = if flying then -9.81 else 0;
      der(h) = v;
      when {h <= 0 and v <= 0, impact} then
        rebound = if edge(impact) then -0.7 * pre(v) else 0;
        flying = rebound > 0;
        reinit(v, rebound);
      end when;)");
  EXPECT_NEAR(trace_.last("h"), 0, 1e-6);
  EXPECT_EQ(trace_.last("flying"), 0);
}

TEST_F(RunTime, CancellingKeepsTheRows) {
  options_.source.path = write("sine.mo", "model Sine Real y = sin(time); end Sine;");
  std::atomic<bool> cancel = false;
  const std::array<sim::Observer*, 1> observers = {&trace_};
  const auto progress = [&](const rig::Progress&) { cancel = true; };
  const rig::Summary summary =
      rig::run(options_, observers, {.progress = progress, .cancel = &cancel});
  EXPECT_EQ(summary.ending, sim::Ending::cancelled);
  EXPECT_EQ(trace_.ending, sim::Ending::cancelled);
  EXPECT_FALSE(trace_.rows.empty());
  EXPECT_LT(summary.reached, 1);
}

}  // namespace
}  // namespace looprig::support
