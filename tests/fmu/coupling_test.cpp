#include <sched.h>

#include "fmu/fmu_workspace.hpp"
#include "results/table.hpp"
#include "rig/assembly.hpp"
#include "rig/communication.hpp"

namespace looprig::support {
namespace {

class Coupling : public FmuWorkspace {
 protected:
  void SetUp() override {
    FmuWorkspace::SetUp();
    options_.source.fmus.interface = "co-simulation";
    options_.step = 0.1;
    pack(linear());
  }

  static std::string gain(const std::string& name, const std::string& from,
                          const std::string& parameters = "c = 0, d = 2") {
    return part(name, parameters, "u = \"" + from + "\"");
  }

  std::string modelica(const std::string& name, const std::string& body,
                       const std::string& inputs = "") {
    write(name + ".mo", "model M " + body + " end M;");
    return fmt::format("[parts.{0}]\nsource = \"{0}.mo\"\ninputs = {{ {1} }}\n", name, inputs);
  }

  /// The order at which the oscillator's error falls with the step.
  double order() {
    options_.stop = 4;
    std::array<double, 2> errors = {};
    for (const int halvings : {0, 1}) {
      options_.step = 0.02 / (1 + halvings);
      run_rig(oscillator());
      errors[halvings] = worst_error("p.x", std::cos);
    }
    return std::log2(errors[0] / errors[1]);
  }

  std::string note_of(const std::string& rig) {
    std::string text;
    options_.source.path = write("rig.toml", rig);
    rig::run(options_, {},
             {.warn = [&](const base::Diagnostic& note) { text += base::render(note); }});
    return text;
  }
};

TEST_F(Coupling, AChainAddsNoDelayWhateverItsOrderInTheFile) {
  const std::string chain =
      gain("d", "c.y") + gain("b", "a.x") + part("a", "g = 1") + gain("c", "b.y");
  run_rig(chain);
  EXPECT_LT(worst_error("d.y", [](double t) { return 8 * t; }), 1e-14);
  EXPECT_EQ(warnings_, std::vector<std::string>{"inexact-coupling"});
  run_rig("[coupling]\nscheme = \"jacobi\"\n" + chain);
  EXPECT_NEAR(trace_.last("d.y"), 8 * 0.7, 1e-14);
}

TEST_F(Coupling, AChainThroughModelicaAddsNoDelay) {
  run_rig(gain("d", "m.y") + modelica("m", "input Real u; output Real y = 3 * u;", R"(u = "a.x")") +
          gain("a", "t.y", "g = 1, b = 0") + modelica("t", "output Real y = time;"));
  EXPECT_LT(worst_error("d.y", [](double t) { return 6 * t; }), 1e-14);
}

TEST_F(Coupling, TheSchemesAreTheirTextbookRecurrences) {
  for (const std::string scheme : {"gauss-seidel", "jacobi"}) {
    options_.coupling.scheme = scheme;
    run_rig(oscillator());
    double p = 1;
    double v = 0;
    for (const Trace::Row& row : trace_.rows) {
      EXPECT_NEAR(trace_.value(row, "p.x"), p, 1e-14);
      const double old = std::exchange(p, p + 0.1 * v);
      v -= 0.1 * (scheme == "jacobi" ? old : p);
    }
    EXPECT_EQ(trace_.rows.size(), 11);
  }
}

TEST_F(Coupling, EachPartKeepsItsOwnRate) {
  options_.record = {"*.steps", "*.x"};
  run_rig(part("fast", "g = 1", "", "step = \"20 ms\"") +
          part("slow", "", R"(u = "fast.x")", "step = 0.5") + gain("usual", "slow.x"));
  EXPECT_EQ(trace_.last("fast.steps"), 50);
  EXPECT_EQ(trace_.last("slow.steps"), 2);
  EXPECT_EQ(trace_.last("usual.steps"), 10);
  EXPECT_NEAR(trace_.last("slow.x"), 0.5 * (0.5 + 1), 1e-14);
}

TEST_F(Coupling, AFixedStepIsNeverCutAndOthersEndAtTheStop) {
  options_.stop = 0.25;
  EXPECT_NEAR(run_fmu(linear(), {{"g", "1"}}).last("x"), 0.25, 1e-15);
  EXPECT_NEAR(run_fmu(linear().can(""), {{"g", "1"}}).last("x"), 0.2, 1e-15);
  options_.stop = 1;
  options_.step = 1.0 / 3;
  run_fmu(linear().can(""), {{"g", "1"}});
  EXPECT_LT(worst_error("x", [](double t) { return t; }), 1e-11);
}

TEST_F(Coupling, ExtrapolationRaisesTheOrder) {
  for (const char* capability : {"", R"(canInterpolateInputs="true")"}) {
    pack(linear().also(capability));
    for (const char* scheme : {"gauss-seidel", "jacobi"}) {
      options_.coupling = {.scheme = scheme};
      EXPECT_NEAR(order(), 1, 0.1) << scheme;
      options_.coupling.extrapolation = 1;
      EXPECT_NEAR(order(), 2, 0.1) << scheme;
    }
  }
}

TEST_F(Coupling, APolynomialOfItsDegreeIsPassedExactly) {
  pack(linear().also(R"(canInterpolateInputs="true")"));
  options_.coupling = {.scheme = "jacobi", .extrapolation = 2};
  run_rig(modelica("t", "output Real y = 3 * time ^ 2;") + gain("a", "t.y", ""));
  const auto x = [&](std::size_t row) { return trace_.value(trace_.rows[row], "a.x"); };
  EXPECT_NEAR(x(10) - x(2), 1 - 0.008, 1e-13);
}

TEST_F(Coupling, AlgebraicLoopsAreSolvedEvenAtAGainAboveOne) {
  TestFmu silent = linear();
  silent["y"].dependencies = nullptr;
  for (const TestFmu& fmu :
       {linear(), linear(3).also(event_mode), linear().can(only_varies), silent}) {
    pack(fmu);
    // a.y = t + 3 b.y and b.y = 2 a.y
    run_rig(gain("a", "b.y", "g = 1, b = 0, d = 3") + gain("b", "a.y"));
    EXPECT_LT(worst_error("a.y", [](double t) { return -t / 5; }), 1e-9);
  }
  run_rig(gain("a", "m.y", "g = 1, b = 0, d = 3") +
          modelica("m", "input Real u; output Real y = 2 * u;", R"(u = "a.y")"));
  EXPECT_LT(worst_error("a.y", [](double t) { return -t / 5; }), 1e-9);
}

TEST_F(Coupling, ALoopThatLosesItsSolutionIsReported) {
  // y = t + y^2 has none beyond t = 1/4.
  EXPECT_TRUE(says(rig_error(gain("a", "a.y", "g = 1, b = 0, q = 1")), "loop-diverged",
                   {"at 0.3 s", "a.u"}));
  EXPECT_NEAR(trace_.last("a.y"), (1 - std::sqrt(0.2)) / 2, 1e-8);
}

TEST_F(Coupling, IterationHoldsFeedbackThatIsTooStiffForASweep) {
  const std::string stiff = gain("a", "b.y", "x = 1") + gain("b", "a.x", "c = 0, d = -50");
  EXPECT_GT(std::abs(run_rig(stiff).last("a.x")), 1e5);
  EXPECT_NEAR(run_rig("[coupling]\niterate = true\n" + stiff).last("a.x"), std::pow(6, -10), 1e-9);
}

TEST_F(Coupling, TheErrorFollowsTheToleranceWithOrWithoutRollback) {
  options_.stop = 6;
  options_.step = 1;
  for (const TestFmu& fmu : {linear(), linear().can(only_varies)}) {
    pack(fmu);
    for (const double tolerance : {1e-3, 1e-5}) {
      options_.coupling.tolerance = tolerance;
      run_rig(oscillator());
      EXPECT_LT(worst_error("p.x", std::cos), 3 * tolerance);
      EXPECT_LT(summary_.statistics.steps, 20 / std::sqrt(tolerance));
      EXPECT_EQ(trace_.rows.size(), 7);
    }
  }
}

TEST_F(Coupling, AStepAcrossAKinkIsTakenAgain) {
  pack(ball(2));
  options_.stop = 1.9;
  options_.step = 0.95;
  options_.coupling.tolerance = 1e-4;
  run_rig(part("ball", "", "", "", "ball") + gain("sum", "ball.v", "x = 5"));
  EXPECT_NEAR(trace_.last("sum.x"), trace_.last("ball.h"), 1e-3);
}

TEST_F(Coupling, AChangeIsLocatedByRollback) {
  pack(echo(2));
  const std::string source = part("a", "g = 0.7");
  const std::string closed = source + part("b", "", R"(in.Boolean = "a.above")", "", "echo");
  run_rig(closed);
  expect_jumps("b.out.Boolean", {0.5 / 0.7}, 2e-7);
  const std::string open =
      source +
      modelica(
          "m",
          "input Boolean u; Real x(start = 0, fixed = true); equation der(x) = if u then 1 else 0;",
          R"(u = "a.above")");
  EXPECT_NEAR(run_rig(open).last("m.x"), 1 - 0.5 / 0.7, 2e-7);

  pack(linear().can(only_varies));
  EXPECT_NEAR(run_rig(open).last("m.x"), 0.2, 1e-9);
  EXPECT_NE(note_of(open).find("the state events of a are not located"), std::string::npos);
}

TEST_F(Coupling, AnEarlyReturnBringsTheOthersToTheEvent) {
  pack(ball(3).also(event_mode));
  pack(echo(3).also(R"(hasEventMode="true")"));
  options_.stop = 2.6;
  options_.step = 0.13;
  const std::string bouncing = part("first", "g = 1") + part("ball", "", "", "", "ball");
  run_rig(bouncing + part("b", "", R"(in.Int32 = "ball.bounces")", "", "echo"));
  expect_jumps("b.out.Int32", {1, 2, 2.5}, 1e-11);
  EXPECT_LT(worst_error("first.x", [](double t) { return t; }), 1e-11);
  run_rig(bouncing +
          modelica("m", "input Integer n; Real x(start = 0, fixed = true); equation der(x) = n;",
                   R"(n = "ball.bounces")"));
  EXPECT_NEAR(trace_.last("m.x"), 1.6 + 0.6 + 0.1, 1e-9);
}

TEST_F(Coupling, APulseFromModelicaSplitsTheStepAndKeepsItsArea) {
  run_rig(modelica("m", "output Real y = if time > 0.123 and time < 0.156 then 1 else 0;") +
          gain("a", "m.y", ""));
  EXPECT_NEAR(trace_.last("a.x"), 0.033, 1e-11);
}

TEST_F(Coupling, ATableDrivesAnInputOrATunableParameter) {
  TestFmu fmu = linear(3);
  fmu["g"].attributes += R"( variability="tunable")";
  pack(fmu);
  write("steps.csv", "time,g\n0,1\n0.45,3\n1,3\n");
  EXPECT_NEAR(run_rig("[parts.table]\nsource = \"steps.csv\"\n" + part("a", "", R"(g = "table.g")"))
                  .last("a.x"),
              0.45 + 3 * 0.55, 1e-12);
  options_.source.inputs = {write("ramp.csv", "time,u\n0,0\n1,5\n")};
  run_fmu(linear(), {{"c", "0"}, {"d", "1"}});
  EXPECT_LT(worst_error("y", [](double t) { return 5 * t; }), 1e-14);
  EXPECT_EQ(trace_.rows.size(), 11);
}

TEST_F(Coupling, SlowPartsShareThreadsAndGiveTheSameResult) {
  options_.coupling.scheme = "jacobi";
  options_.step = 0.02;
  options_.record = {"*.x"};
  const Trace quick = run_rig(oscillator());
  options_.source.parameters = {{"p.pause", "0.002"}, {"v.pause", "0.002"}};
  EXPECT_TRUE(run_rig(oscillator()).rows == quick.rows);

  const auto thread_count = [&] {
    options_.record = {"*.thread"};
    std::set<double> threads;
    for (const Trace::Row& row : run_rig(oscillator()).rows)
      threads.insert(row.values.begin(), row.values.end());
    return threads.size() - threads.count(0);
  };
  cpu_set_t cores;
  ASSERT_EQ(sched_getaffinity(0, sizeof cores, &cores), 0);
  EXPECT_EQ(thread_count(), std::min(2, CPU_COUNT(&cores)));
  options_.source.parameters.pop_back();
  EXPECT_EQ(thread_count(), 1);
}

TEST_F(Coupling, RestoreReplaysBitForBit) {
  pack(ball(3).also(event_mode));
  pack(echo(2).can(R"(canHandleVariableCommunicationStepSize="true" canGetAndSetFMUstate="true")"));
  options_.source.path =
      write("rig.toml",
            "[run]\nstop = 2.6\n[coupling]\ntolerance = 1e-2\niterate = true\n" + oscillator() +
                part("ball", "", "", "", "ball") +
                part("b", "", R"(in.Int32 = "ball.bounces", in.Boolean = "p.above")", "", "echo"));
  const Trace plain = run_file(options_.source.path);

  rig::Description description = rig::describe(options_.source);
  rig::override_coupling(description, options_);
  description.coupling.step = options_.step;
  rig::Assembly assembly = rig::assemble(description, {}, {});
  Trace trace;
  sim::Master master(assembly.network, rig::make_coupled_experiment(description, assembly),
                     std::array<sim::Observer*, 1>{&trace});
  sim::Checkpoint checkpoint;
  do {
    master.save(checkpoint);
    const std::size_t rows = trace.rows.size();
    for (int steps = 0; steps < 5; ++steps) master.step();
    master.restore(checkpoint);
    trace.rows.resize(rows);
  } while (master.step());
  EXPECT_TRUE(trace.rows == plain.rows);
}

TEST_F(Coupling, SaysOnceWhereItIsNotExact) {
  pack(linear().can(only_varies));
  options_.interval = 0.25;
  const std::string note =
      note_of("[coupling]\ntolerance = 1e-3\n" + gain("a", "b.y", "d = 0.1") + gain("b", "a.y"));
  for (const char* words :
       {"note[inexact-coupling]: the signals of a and b", "solved only after each step",
        "cannot be taken back", "rows between"}) {
    EXPECT_NE(note.find(words), std::string::npos) << note;
  }
  EXPECT_EQ(note.rfind("note["), 0);
}

TEST_F(Coupling, RefusesSettingsThatMakeNoSense) {
  EXPECT_TRUE(says(rig_error("[coupling]\nscheme = \"jakobi\"\n" + oscillator()), "usage",
                   {"jacobi", "rig.toml:2"}));
  EXPECT_TRUE(says(rig_error("[coupling]\nextrapolation = 3\n" + oscillator()), "invalid-rig"));
  EXPECT_TRUE(says(rig_error("[coupling]\nscheme = \"jacobi\"\niterate = true\n" + oscillator()),
                   "invalid-experiment"));
  EXPECT_TRUE(
      says(rig_error(modelica("m", "Real x = 1;") + "isolate = true"), "unknown-key", {"isolate"}));
  options_.step = 0;
  EXPECT_TRUE(says(rig_error(oscillator()), "invalid-experiment", {"communication step"}));
  options_.step = 0.1;
  options_.source.fmus.interface = "model-exchange";
  EXPECT_TRUE(says(rig_error(oscillator()), "usage", {"no part takes communication steps"}));
}

TEST_F(Coupling, TheStiffExampleDivergesUnderJacobiAndIsRightByDefault) {
  const std::string rig = "'" LOOPRIG_EXAMPLES "/stiff_shaft/rig.toml'";
  ASSERT_TRUE(ends(
      shell("looprig run " + rig + " -q -o exact.csv && looprig export " + rig + " -o shaft.ssp"),
      0));
  const std::string run = "looprig run shaft.ssp --interface co-simulation --step 200us -q ";
  EXPECT_TRUE(ends(
      shell(run + "-o default.csv && looprig compare default.csv exact.csv --signal load.w"), 0));
  ASSERT_TRUE(ends(shell(run + "--coupling jacobi -o jacobi.csv --record load.w"), 0));
  EXPECT_GT(std::abs(results::read_table(folder() + "/jacobi.csv").signals.at(0).values.back()),
            1e6);
}

}  // namespace
}  // namespace looprig::support
