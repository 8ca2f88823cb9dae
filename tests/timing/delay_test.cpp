#include <cmath>

#include "rig/analysis/timing/delay_analysis.hpp"
#include "rig/wires/feature.hpp"
#include "rig/workspace.hpp"

namespace looprig::support {
namespace {

constexpr const char* models = R"(
model Counter
  output Integer y(start = 0, fixed = true);
  output Integer pair[2] = {y, -y};
equation
  when sample(0, 0.01) then y = pre(y) + 1; end when;
end Counter;
model Wave
  output Real y(unit = "V") = sin(50 * time) + abs(time - 0.6) + (if time > 0.3 then 1 else 0);
  output Real silent = noEvent(if time > 0.2345 then time + 1 else time);
  output Real ramp = time;
  output Boolean late = time > 0.25;
end Wave;
model Sink input Real u; end Sink;
model Millivolts input Real u(unit = "mV"); end Millivolts;
model Pair input Integer u[2]; end Pair;
model Decay
  input Real u;
  output Real x(start = 1, fixed = true);
equation
  der(x) = -u;
end Decay;
model Inverter input Boolean u; output Boolean y = not u; end Inverter;
model Pulse "True for one microstep"
  output Boolean y = sample(0.1, 0.1);
end Pulse;
model Tally
  input Boolean u;
  Integer count(start = 0, fixed = true);
equation
  when u then count = pre(count) + 1; end when;
end Tally;
model Steps "Up at 0.1 s, down at 0.2 s and so on, by 1, 2, 3 and 4"
  output Real y(start = 0, fixed = true);
  Integer k(start = 0, fixed = true);
equation
  when sample(0.1, 0.1) then
    k = pre(k) + 1;
    y = pre(y) + (if k > 4 then 0 elseif mod(k, 2) == 1 then k else -k);
  end when;
end Steps;
model Integrator
  parameter Real limit = 1e9;
  input Real u;
  Real x(start = 0, fixed = true);
equation
  der(x) = if time < 0.55 then u else 0;
  assert(x < limit, "too far");
end Integrator;
)";

double wave(double t) { return std::sin(50 * t) + std::abs(t - 0.6) + (t > 0.3 ? 1 : 0); }

class Wires : public Workspace {
 protected:
  std::string rig(const std::string& source, const std::string& sink, const std::string& keys) {
    write("m.mo", models);
    const std::size_t dot = source.find('.');
    return write("rig.toml", "[parts.a]\nsource = 'm.mo'\nmodel = '" + source.substr(0, dot) +
                                 "'\n[parts.b]\nsource = 'm.mo'\nmodel = '" + sink +
                                 "'\ninputs = { u = 'a" + source.substr(dot) +
                                 "' }\n[wires.\"b.u\"]\n" + keys);
  }
  const Trace& run(const std::string& source, const std::string& sink, const std::string& keys) {
    return run_file(rig(source, sink, keys));
  }
  const Trace& run_loop(const std::string& model, const std::string& output,
                        const std::string& delay) {
    write("m.mo", models);
    return run_rig("[parts.p]\nsource = 'm.mo'\nmodel = '" + model + "'\ninputs.u = 'p." + output +
                   "'\n[wires.p.u]\ndelay = " + delay);
  }
  base::Diagnostic refusal(const std::string& source, const std::string& keys) {
    return error_of([&] { run(source, "Sink", keys); });
  }

  /// Each value that arrives, with its time.
  std::vector<std::pair<double, double>> arrivals(const std::string& name = "b.u") const {
    std::vector<std::pair<double, double>> found;
    for (std::size_t i = 1; i < trace_.rows.size(); ++i) {
      const double value = trace_.value(trace_.rows[i], name);
      if (value != trace_.value(trace_.rows[i - 1], name))
        found.emplace_back(std::round(trace_.rows[i].time * 1e12) / 1e12, value);
    }
    return found;
  }

  template <typename Function>
  double largest_error(Function expected) const {
    double largest = 0;
    for (const Trace::Row& row : trace_.rows) {
      if (row.kind == sim::RowKind::grid)
        largest = std::max(largest, std::abs(trace_.value(row, "b.u") - expected(row.time)));
    }
    return largest;
  }
};

using Arrivals = std::vector<std::pair<double, double>>;

TEST_F(Wires, EachChangeArrivesAtItsTick) {
  options_.stop = 0.05;
  run("Counter.y", "Sink", "delay = '25 ms'");
  EXPECT_EQ(arrivals(), (Arrivals{{0.025, 1}, {0.035, 2}, {0.045, 3}}));
  options_.source.parameters = {{"wires.b.u.delay", "31ms"}};
  run("Counter.y", "Sink", "delay = '25 ms'");
  EXPECT_EQ(arrivals(), (Arrivals{{0.031, 1}, {0.041, 2}}));
  options_.source.parameters = {{"wires.b.u.delay.time", "45ms"}};
  run("Counter.y", "Sink", "delay.sequence = ['25 ms']");
  EXPECT_EQ(arrivals(), (Arrivals{{0.045, 1}}));
}

TEST_F(Wires, APulseOfOneMicrostepSurvives) {
  run("Pulse.y", "Tally", "delay = { min = 0, max = '0.25 s', seed = 3 }");
  EXPECT_GE(trace_.last("b.count"), 7);
  EXPECT_EQ(run("Pulse.y", "Tally", "delay = '0.25 s'").jumps("b.count").front(), 0.35);
  EXPECT_EQ(trace_.last("b.count"), 7);
}

TEST_F(Wires, OrderIsKeptUnlessOvertakingIsAskedFor) {
  options_.stop = 0.029;
  const std::string keys = "delay = { sequence = ['15 ms', '1 ms'], order = ";
  run("Counter.y", "Sink", keys + "'keep' }");
  EXPECT_EQ(arrivals(), (Arrivals{{0.015, 1}, {0.015000000001, 2}}));
  run("Counter.y", "Sink", keys + "'overtake' }");
  EXPECT_EQ(arrivals(), (Arrivals{{0.011, 2}, {0.015, 1}}));
  run("Counter.y", "Sink", keys + "'drop' }");
  EXPECT_EQ(arrivals(), (Arrivals{{0.011, 2}}));
}

TEST_F(Wires, RandomDelaysAreUniformSeededAndSharedByAnArray) {
  options_.stop = 10;
  const std::string keys = "delay = { min = '2 ms', max = '6 ms', seed = ";
  run("Counter.pair", "Pair", keys + "1 }");
  const Arrivals first = arrivals("b.u[1]");
  ASSERT_EQ(first.size(), 1000U);
  EXPECT_EQ(trace_.jumps("b.u[1]"), trace_.jumps("b.u[2]"));
  std::vector<double> shares;
  for (const auto& [time, value] : first)
    shares.push_back((time - (value - 1) * 0.01 - 0.002) / 0.004);
  std::ranges::sort(shares);
  // The Kolmogorov-Smirnov limit at 1%.
  for (std::size_t i = 0; i < shares.size(); ++i) ASSERT_NEAR(shares[i], i / 1000.0, 0.052);
  EXPECT_GE(shares.front(), 0);
  EXPECT_LE(shares.back(), 1);
  run("Counter.pair", "Pair", keys + "1 }");
  EXPECT_EQ(arrivals("b.u[1]"), first);
  run("Counter.pair", "Pair", keys + "2 }");
  EXPECT_NE(arrivals("b.u[1]"), first);
}

TEST_F(Wires, AScriptGivesTheDelayByTheTimeOfSending) {
  options_.stop = 0.04;
  write("d.csv", "time [ms];delay [us]\n5;1500\n20;0\n25;7000\n");
  run("Counter.y", "Sink", "delay.script = 'd.csv'");
  EXPECT_EQ(arrivals(), (Arrivals{{0.0015, 1}, {0.0115, 2}, {0.02, 3}, {0.037, 4}}));
}

TEST_F(Wires, AContinuousSignalKeepsItsJumpsAndKinksWithinTheTolerance) {
  options_.interval = 0.00037;
  const auto expected = [](double t) { return 1000 * wave(std::max(0.0, t - 0.1)); };
  for (const double tolerance : {1e-4, 1e-8}) {
    options_.tolerance = tolerance;
    run("Wave.y", "Millivolts", "delay = '0.1 s'");
    EXPECT_LT(largest_error(expected), 1000 * 5 * tolerance);
    ASSERT_EQ(trace_.jumps("b.u").size(), 1U);
    EXPECT_NEAR(trace_.jumps("b.u").front(), 0.4, 2e-12);
  }
  run("Wave.silent", "Sink", "delay = '0.1 s'");
  EXPECT_LT(largest_error([](double t) { return std::max(0.0, t - 0.1) + (t > 0.3345 ? 1 : 0); }),
            1e-7);
}

TEST_F(Wires, AVaryingDelayReadsTheContinuousPast) {
  options_.interval = 0.0037;
  run("Wave.y", "Sink", "delay = { sequence = [0.01, 0.35, 0.002], period = 0.25 }");
  EXPECT_LT(largest_error([](double t) {
              return wave(std::max(0.0, t - (t < 0.25   ? 0.01
                                             : t < 0.5  ? 0.35
                                             : t < 0.75 ? 0.002
                                             : t < 1    ? 0.01
                                                        : 0.35)));
            }),
            1e-5);
}

/// x' = -x(t - 1) from a past of 1 is the sum of (-1)^k (t - k + 1)^k / k!.
TEST_F(Wires, ADelayEquationFollowsTheMethodOfSteps) {
  options_.stop = 4;
  options_.tolerance = 1e-9;
  const double exact = 1 - 4 + 9.0 / 2 - 8.0 / 6 + 1.0 / 24;
  for (const char* solver : {"bdf", "dopri"}) {
    use(solver);
    EXPECT_NEAR(run_loop("Decay", "x", "1").last("p.x"), exact, 1e-7) << solver;
  }
  options_.tolerance.reset();
  use("rk4", 0.01);
  EXPECT_NEAR(run_loop("Decay", "x", "1").last("p.x"), exact, 1e-7);
  EXPECT_EQ(summary_.statistics.steps, 400U);
  EXPECT_NEAR(run_loop("Decay", "x", "{ time = 1, initial = 0 }").last("p.x"), 1 - 3 + 2 - 1.0 / 6,
              1e-7);
}

/// A delay far below the solver's natural step: x' = -x(t - d) decays at the root of s = -e^(-sd).
TEST_F(Wires, AShortDelayBoundsTheStep) {
  options_.stop = 2;
  options_.interval = 1;
  double rate = -1;
  for (int i = 0; i < 20; ++i) rate = -std::exp(-rate * 0.001);
  run_loop("Decay", "x", "'1 ms'");
  EXPECT_NEAR(trace_.last("p.x") / trace_.value(trace_.rows.at(1), "p.x"), std::exp(rate), 1e-5);
}

TEST_F(Wires, ADelayBreaksALoopWithoutState) {
  EXPECT_EQ(run_loop("Inverter", "y", "{ time = 0.3, initial = false }").jumps("p.u"),
            (std::vector{0.3, 0.6, 0.9}));
}

TEST_F(Wires, SamplingAndLatchingMakeMessages) {
  options_.stop = 0.35;
  run("Wave.ramp", "Sink", "delay = { time = '5 ms', sample = '100 ms' }");
  EXPECT_EQ(arrivals(), (Arrivals{{0.105, 0.1}, {0.205, 0.2}, {0.305, 0.3}}));
  run("Wave.ramp", "Sink", "send_on = 'a.late'\ndelay = '10 ms'");
  EXPECT_NEAR(trace_.jumps("b.u").at(0), 0.26, 2e-12);
  EXPECT_NEAR(trace_.last("b.u"), 0.25, 2e-12);
  EXPECT_NEAR(run("Wave.ramp", "Sink", "receive_on = 'a.late'\ndelay = '10 ms'").last("b.u"), 0.24,
              1e-8);
}

TEST_F(Wires, AFullQueueIsAnError) {
  EXPECT_TRUE(says(refusal("Counter.y", "delay = { time = '45 ms', capacity = 4 }"),
                   "delay-overflow", {"0.04 s", "delay(b.u)", "4 changes"}));
  EXPECT_EQ(refusal("Counter.y", "delay = { time = '45 ms', capacity = 5 }").code, "none");
  EXPECT_TRUE(says(refusal("Wave.y", "delay = { time = 0.5, capacity = 20 }"), "delay-overflow"));
}

TEST_F(Wires, WrongKeysAreRefusedAtTheirPlace) {
  write("negative.csv", "time,delay\n0,0.1\n0.5,-1\n");
  write("volts.csv", "time,delay [V]\n0,1\n");
  const std::vector<std::array<std::string, 3>> cases = {
      {"delay = '-1 ms'", "invalid-rig", "not negative"},
      {"delay = [1, 2]", "invalid-rig", "sequence"},
      {"delay = { min = 1 }", "invalid-rig", "max"},
      {"delay = { min = 2, max = 1 }", "invalid-rig", "at least min"},
      {"delay = { time = 1, sequence = [1] }", "invalid-rig", "one of"},
      {"delay = { time = 3, max = 2 }", "out-of-range", "min and max"},
      {"delay = { max = 1, sead = 1 }", "unknown-key", "seed"},
      {"delay = { max = 1, order = 'any' }", "invalid-rig", "overtake"},
      {"delay.script = 'negative.csv'", "invalid-rig", "0.5 s"},
      {"delay.script = 'volts.csv'", "unit-mismatch", "V"},
      {"send_on = 'a.z'", "unknown-port", "a.y"}};
  for (const auto& [keys, code, word] : cases)
    EXPECT_TRUE(says(refusal("Counter.y", keys), code, {word, "rig.toml:"})) << keys;
  EXPECT_TRUE(says(refusal("Wave.y", "delay = { min = 1, max = 2 }"), "invalid-rig", {"period"}));
  EXPECT_TRUE(says(refusal("Wave.y", "delay.max = 2"), "invalid-rig", {"above zero"}));
  EXPECT_TRUE(says(refusal("Wave.y", "send_on = 'a.ramp'"), "invalid-rig", {"at events"}));
}

TEST_F(Wires, AWireNamedByItsDriverIsToldItsInput) {
  const base::Diagnostic error = refusal("Counter.y", "delay = 1\n[wires.'a.y']\ndelay = 2");
  EXPECT_TRUE(says(error, "unknown-port", {"named by its input: b.u"}));
}

TEST_F(Wires, FeaturesAreListedInTheOrderInWhichTheyAct) {
  options_.source.path =
      rig("Counter.pair", "Pair", "delay.sequence = ['1 ms', 2]\nsend_on = 'a.y'");
  const rig::Description description = rig::describe(options_.source);
  EXPECT_EQ(rig::written_features(description, "b.u[2]"),
            "send_on = a.y, delay = { sequence = [1 ms, 2] }");
  EXPECT_EQ(rig::written_features(description, "b.up"), "");
}

class Search : public Wires {
 protected:
  std::string search(const std::string& path, std::vector<rig::Assignment> keys) {
    options_.source.path = path;
    outcome_ = rig::analyse_delay({options_, std::move(keys), script(), 1}, {});
    return outcome_.json.text();
  }
  std::string script() const { return folder() + "/worst.csv"; }

  /// The number after the last of some keys, each of which is looked for after the one before.
  static double number(const std::string& json, std::initializer_list<std::string> keys) {
    std::size_t at = 0;
    for (const std::string& key : keys) at = json.find(':', json.find('"' + key + '"', at));
    return std::stod(json.substr(at + 1));
  }

  rig::Outcome outcome_;
};

/// The integral loses each change times its delay. So it is greatest if the
/// rises are early and the falls late, which the construction must find by itself.
TEST_F(Search, TheConstructionIsExactForAnIntegrator) {
  const std::string path = rig("Steps.y", "Integrator", "delay = { min = 0.01, max = 0.05 }");
  std::vector<rig::Assignment> keys = {
      {"signal", "b.x"}, {"metric", "greatest"}, {"from", "0.6"}, {"random", "20"}, {"runs", "0"}};
  std::string json = search(path, keys);
  const double undelayed = 1 * 0.45 - 2 * 0.35 + 3 * 0.25 - 4 * 0.15;
  EXPECT_NEAR(number(json, {"constructed"}), undelayed - 4 * 0.01 + 6 * 0.05, 1e-6);
  EXPECT_NEAR(number(json, {"constant", "worst"}), undelayed + 2 * 0.05, 1e-6);
  keys.push_back({"metric", "least"});
  json = search(path, keys);
  EXPECT_NEAR(number(json, {"worst"}), undelayed - 4 * 0.05 + 6 * 0.01, 1e-6);
  EXPECT_FALSE(outcome_.has_failed);
}

TEST_F(Search, AScenarioAppliesToEachRunAndToTheReplay) {
  options_.scenario = "twice";
  const std::string json = search(
      rig("Steps.y", "Integrator",
          "delay = { min = 0.01, max = 0.05 }\n[scenarios.twice]\n"
          "faults = [{ fault = 'gain', on = 'a.y', value = 2 }]"),
      {{"signal", "b.x"}, {"metric", "greatest"}, {"from", "0.6"}, {"random", "0"}, {"runs", "0"}});
  EXPECT_NEAR(number(json, {"worst"}), 2 * (-0.1 - 4 * 0.01 + 6 * 0.05), 1e-6);
  EXPECT_NE(outcome_.findings.facts.back().second.find("--scenario twice"), std::string::npos);
}

TEST_F(Search, DelaysThatBreakTheRunAreTheWorst) {
  options_.source.parameters = {{"b.limit", "0.3"}};
  search(rig("Steps.y", "Integrator", "delay = { min = 0.01, max = 0.05 }"),
         {{"signal", "b.x"}, {"metric", "greatest"}, {"random", "0"}});
  EXPECT_TRUE(outcome_.has_failed);
  EXPECT_NE(outcome_.headline.find("too far"), std::string::npos) << outcome_.headline;
}

TEST_F(Search, WhatCannotBeSearchedIsRefused) {
  const auto refusal = [&](const std::string& source, std::vector<rig::Assignment> keys) {
    keys.insert(keys.begin(), {{"signal", "b.x"}, {"random", "0"}, {"runs", "0"}});
    return error_of([&] { search(rig(source, "Integrator", "delay = 0.01"), keys); });
  };
  EXPECT_TRUE(says(refusal("Steps.y", {}), "usage", {"--max"}));
  EXPECT_TRUE(says(refusal("Wave.y", {{"max", "0.1"}}), "unsupported", {"--sample"}));
  EXPECT_TRUE(says(refusal("Steps.y", {{"max", "0.1"}, {"from", "5"}}), "no-measure"));
  options_.stop = 0.05;
  EXPECT_TRUE(says(refusal("Steps.y", {{"max", "0.01"}, {"metric", "peak"}}), "no-measure",
                   {"never changes"}));
}

TEST_F(Search, TheSuspensionShowsThePublishedOrdering) {
  const std::string path = LOOPRIG_EXAMPLES "/suspension/rig.toml";
  options_.stop = 0.2;
  const std::string json = search(path, {{"random", "100"}, {"runs", "100"}});
  const double worst = number(json, {"worst"});
  EXPECT_GT(number(json, {"constructed"}), 1.1 * number(json, {"constant", "worst"}));
  EXPECT_GT(number(json, {"constructed"}), number(json, {"random", "worst"}));
  EXPECT_GE(worst, number(json, {"constructed"}));
  EXPECT_EQ(number(json, {"constant", "delay"}), 0.00827);

  options_.source.parameters = {{"wires.car.force.delay.script", script()}};
  double replayed = 0;
  for (const Trace::Row& row : run_file(path).rows)
    replayed = std::max(replayed, trace_.value(row, "car.tyre"));
  EXPECT_NEAR(replayed, worst, 1e-4 * worst);
  EXPECT_TRUE(warnings_.empty());
}

}  // namespace
}  // namespace looprig::support
