#include <numbers>

#include "base/process.hpp"
#include "rig/analysis/linear/fidelity.hpp"
#include "rig/analysis/linear/step.hpp"
#include "stability/analysed.hpp"

namespace looprig::support {
namespace {

class Steps : public Analysed {
 protected:
  /// How much a signal's swing grows from the second quarter of a run to the last.
  double growth(const std::string& signal, double span) {
    options_.stop = span;
    run_file(options_.source.path);
    const auto swing = [&](double from) {
      double least = HUGE_VAL;
      double most = -HUGE_VAL;
      for (const Trace::Row& row : trace_.rows) {
        if (row.time < from || row.time > from + span / 4) continue;
        least = std::min(least, trace_.value(row, signal));
        most = std::max(most, trace_.value(row, signal));
      }
      return most - least;
    };
    return swing(3 * span / 4) / swing(span / 4);
  }

  void expect_limit(const std::string& signal, int steps,
                    const std::function<void(double)>& use_step) {
    const double largest = found_["largest_stable_step"];
    for (const double factor : {0.95, 1.05}) {
      use_step(factor * largest);
      options_.interval = factor * largest;
      const double grown = growth(signal, steps * factor * largest);
      EXPECT_TRUE(factor < 1 ? grown < 0.5 : grown > 2)
          << grown << " at " << factor << " of " << largest;
    }
  }

  /// x' = -x + 2 w and w' = -w - 3 x, each with a further output that `d` feeds through.
  std::string pair(const TestFmu& fmu, double d, const std::string& first = "") {
    write_fmu("linear.fmu", fmu);
    write(
        "first.mo",
        fmt::format(
            "model First input Real u; Real x(start = 1, fixed = true); output Real y = x + {}*u; "
            "equation der(x) = -x + 2*u; end First;",
            d));
    return write(
        "rig.toml",
        fmt::format(
            R"([coupling]
step = 0.1
[parts.a]
{0}
inputs = {{ u = "b.y" }}
[parts.b]
source = "linear.fmu"
parameters = {{ a = -1, b = -3, d = {1} }}
inputs = {{ u = "a.y" }}
)",
            first.empty()
                ? fmt::format(
                      "source = \"linear.fmu\"\nparameters = {{ x = 1, a = -1, b = 2, d = {} }}", d)
                : first,
            -d));
  }
};

TEST_F(Steps, EachCouplingHasThePolesOfItsRun) {
  const std::vector<std::pair<std::string, TestFmu>> fmus = {
      {"holding", linear()},
      {"sloping", linear().also(R"(canInterpolateInputs="true")")},
      {"forgetful", linear().can(R"(canHandleVariableCommunicationStepSize="true")")}};
  for (const auto& [name, fmu] : fmus) {
    for (const std::string first : {"", "source = \"first.mo\""}) {
      for (const double d : {0.0, 0.4}) {
        for (int variant = 0; variant < 9; ++variant) {
          options_.coupling = {.scheme = variant / 3 == 1 ? "jacobi" : "",
                               .extrapolation = variant % 3,
                               .iterate = variant / 3 == 2};
          analyse(pair(fmu, d, first));
          EXPECT_TRUE(poles_explain_a_run("a.x", 1e-7))
              << name << first << " d " << d << " variant " << variant;
        }
      }
    }
  }
}

TEST_F(Steps, FmusOfTwoRatesHaveThePolesOfTheirRun) {
  for (int variant = 0; variant < 6; ++variant) {
    options_.coupling = {.scheme = variant / 3 == 1 ? "jacobi" : "", .extrapolation = variant % 3};
    analyse(pair(linear(), 0,
                 "source = \"linear.fmu\"\nstep = 0.15\nparameters = { x = 1, a = -1, b = 2 }"));
    EXPECT_NEAR(found_["period"], 0.3, 1e-12);
    EXPECT_TRUE(poles_explain_a_run("a.x", 1e-7)) << variant;
  }
}

TEST_F(Steps, FmusBesideClocksAndDelaysHaveThePolesOfTheirRun) {
  write("sampler.mo",
        R"(model Sampler input Real u; discrete Real x(start = 1, fixed = true); output Real y = x;
    equation when sample(0, 0.15) then x = 0.9*pre(x) + 0.2*u; end when; end Sampler;)");
  for (const std::string first : {"sampler", "first"}) {
    for (const std::string wire : {"", "a.u", "b.u"}) {
      for (const char* scheme : {"gauss-seidel", "jacobi"}) {
        options_.coupling.scheme = scheme;
        const std::string path = pair(linear(), 0, "source = \"" + first + ".mo\"");
        if (!wire.empty())
          std::ofstream(path, std::ios::app) << "[wires.\"" << wire << "\"]\ndelay = 0.12\n";
        analyse(path);
        EXPECT_TRUE(poles_explain_a_run("a.x", 1e-6)) << first << wire << scheme;
      }
    }
  }
}

TEST_F(Steps, AnFmuThatHidesItsStateIsIdentified) {
  options_.coupling.scheme = "jacobi";
  analyse(pair(linear(), 0));
  const Document shown = found_;
  TestFmu fmu = linear();
  fmu.interfaces = {"CoSimulation"};
  fmu["der(x)"].attributes = "";
  fmu["der(x)"].name = "rate";
  analyse(pair(fmu, 0));
  EXPECT_TRUE(mentions("parts", "its response"));
  EXPECT_TRUE(has_poles({{shown["poles"][0][0], shown["poles"][0][1]}}, 1e-7));
  EXPECT_NEAR(found_["largest_stable_step"], shown["largest_stable_step"], 1e-5);
}

TEST_F(Steps, TheLargestSamplePeriodOfTheRockerIsTheLimitOfItsRuns) {
  options_.source.levels = {{"control", "sampled"}};
  const double at_start = analyse(example("rocker"))["largest_stable_step"];
  stability_.at = 7.0123;
  analyse(example("rocker"));
  EXPECT_NEAR(found_["largest_stable_step"], at_start, 1e-5);
  EXPECT_EQ(found_["step_kind"], "sampling");
  EXPECT_EQ(found_["step_search"]["changed"], "control.period");
  expect_limit("plant.angle", 100, [&](double step) {
    options_.source.parameters = {{"control.period", fmt::format("{}", step)}};
  });
}

TEST_F(Steps, TheLargestCommunicationStepIsTheLimitOfRuns) {
  options_.coupling.scheme = "jacobi";
  analyse(pair(linear(), 0));
  EXPECT_EQ(found_["step_kind"], "communication");
  // |exp(-h) + i sqrt(6) (1 - exp(-h))| = 1
  EXPECT_NEAR(found_["largest_stable_step"], std::log(7.0 / 5), 1e-5);
  expect_limit("a.x", 400, [&](double step) { options_.coupling.step = step; });
}

TEST_F(Steps, TheLargestStepWithAWireDelayIsTheLimitOfRuns) {
  analyse(loop("output Real y(start = 1, fixed = true); equation der(y) = u;",
               R"(parameter Real rate = 20; discrete output Real u(start = 0, fixed = true);
               equation when sample(0, 1/rate) then u = -8*y; end when;)",
               "[wires.\"plant.u\"]\ndelay = 0.07"));
  EXPECT_EQ(found_["step_search"]["changed"], "control.rate");
  EXPECT_NEAR(found_["step"], 0.05, 1e-12);
  // z^2 - (1 - 8 (h - 0.07)) z + 8 * 0.07 has the root -1.
  EXPECT_NEAR(found_["largest_stable_step"], 0.39, 1e-5);
  expect_limit("plant.y", 60, [&](double step) {
    options_.source.parameters = {{"control.rate", fmt::format("{}", 1 / step)}};
  });
}

TEST_F(Steps, TheLargestStepOfASolverIsTheLimitOfRuns) {
  for (const char* solver : {"euler", "heun", "rk4"}) {
    use(solver, 1.0);
    analyse_model(
        "Real x(start = 1, fixed = true), v; equation der(x) = v; der(v) = -100*x - 8*v;");
    EXPECT_EQ(found_["verdict"], "unstable");
    expect_limit("x", 200, [&](double step) { options_.step = step; });
  }
}

TEST_F(Steps, ASupposedExchangeHasTheLimitOfARealOne) {
  options_.coupling.scheme = "jacobi";
  analyse(loop("output Real y; equation der(y) = -y + 2*u;",
               "output Real u; equation der(u) = -u - 3*y;"));
  EXPECT_EQ(found_["step_kind"], "exchange");
  EXPECT_NEAR(found_["largest_stable_step"], std::log(7.0 / 5), 1e-5);
  analyse(loop("output Real y; equation der(y) = 2*u;", "output Real u; equation der(u) = -3*y;"));
  EXPECT_TRUE(found_["largest_stable_step"].is_null()) << "without damping, Jacobi is never stable";
}

class Fidelity : public Steps {
 protected:
  const Document& rate(const std::string& path) {
    options_.source.path = path;
    fidelity_.run = options_;
    return take(rig::analyse_fidelity(fidelity_, {}));
  }
  const Document& channel(std::size_t index) const {
    return found_["alternatives"][0]["channels"][index];
  }

  rig::FidelityOptions fidelity_;
};

TEST_F(Fidelity, OfTheHeatersIsThePublishedOne) {
  fidelity_.ranks = {"heater"};
  const std::vector<std::pair<std::string, double>> published = {{"heater=fast", 0.982},
                                                                 {"heater=copper", 0.848},
                                                                 {"heater=model", 0.847},
                                                                 {"heater=aluminium", 0.843}};
  const Document& ranking = rate(example("heater"))["alternatives"];
  ASSERT_EQ(ranking.size(), published.size());
  for (std::size_t i = 0; i < published.size(); ++i) {
    EXPECT_EQ(ranking[i]["name"], published[i].first);
    EXPECT_NEAR(ranking[i]["fidelity"], published[i].second, 5e-4);
  }
}

TEST_F(Fidelity, OfGivenCoefficientsCountsCrosstalk) {
  rate(write("given.rig", R"([analysis.fidelity.couplings]
    slow = { numerator = 2, denominator = [2, 1] }
    pair.channels = [{ from = 1, to = 1, delay = "100 ms" }, { from = 1, to = 2, numerator = [0.01, 0.02] }])"));
  EXPECT_EQ(found_["name"], "pair");
  EXPECT_NEAR(found_["transparency"], std::sqrt(3 * 0.01 + 6 * 0.005 * 0.005 + 1e-4 + 3 * 4e-4),
              1e-15);
  EXPECT_NEAR(found_["alternatives"][1]["fidelity"], 1 / (1 + std::sqrt(0.75)), 1e-15);
  for (const char* bad :
       {"denominator = [0, 1]", "delay = -1", "channels = [{}, {}]", "numerator = []"}) {
    const std::string path =
        write("bad.toml", std::string("[analysis.fidelity.couplings.a]\n") + bad);
    EXPECT_TRUE(says(error_of([&] { rate(path); }), "invalid-rig", {"bad.toml:2"})) << bad;
  }
}

TEST_F(Fidelity, OfAModelComesFromItsEquations) {
  rate(write("cable.mo", R"(model Cable input Real u[2] = {0, 0}; output Real y[2]; Real x;
    equation 0.1*der(x) = u[1] - x; y = {0.9*x, u[2] + 0.2*(u[1] - x)}; end Cable;)"));
  // 0.9 / (1 + 0.1 s), crosstalk of 0.02 s / (1 + 0.1 s), and 1.
  EXPECT_NEAR(found_["transparency"], std::sqrt(0.01 + 3 * 0.01 + 3 * 4e-4), 1e-12);
  EXPECT_EQ(channel(1)["crosstalk"], true);
  EXPECT_TRUE(
      says(error_of([&] {
             rate(write("sum.mo",
                        "model S input Real u = 0; output Real y; equation der(y) = u; end S;"));
           }),
           "not-a-coupling", {"integrated"}));
}

TEST_F(Fidelity, OfARigCountsItsHoldsAndDelays) {
  rate(loop("output Real y; equation der(y) = u;",
            "discrete output Real u(start = 0, fixed = true); equation when sample(0, 0.1) then u "
            "= -y; end when;",
            "[wires.\"control.y\"]\ndelay = 0.02"));
  // s h / (1 - exp(-s h)) = 1 + s h / 2 + (s h)^2 / 12 + ...
  EXPECT_NEAR(channel(0)["denominator"][1], 0.05, 1e-12);
  EXPECT_NEAR(channel(0)["denominator"][2], 0.01 / 12, 1e-12);
  EXPECT_NEAR(channel(1)["distance"], std::sqrt(3 * 4e-4 + 6 * 4e-8), 1e-12);
}

TEST_F(Fidelity, RanksExtrapolationAboveHolding) {
  fidelity_.ranks = {"coupling"};
  const Document& ranking =
      rate(pair(linear().also(R"(canInterpolateInputs="true")"), 0))["alternatives"];
  EXPECT_EQ(ranking[0]["name"], "gauss-seidel, extrapolation 2");
  ASSERT_EQ(ranking[3]["name"], "jacobi, extrapolation 1");
  // The error of linear extrapolation is 5/12 (s h)^2 on average.
  EXPECT_NEAR(ranking[3]["channels"][0]["denominator"][2], 0.01 * 5 / 12, 1e-12);
}

class Advice : public Steps {
 protected:
  const Document& advise(const std::string& path) {
    options_.source.path = path;
    step_.run = options_;
    return take(rig::analyse_step(step_, {}));
  }

  rig::StepOptions step_ = {.exchange_cost = 0.833e-3, .load = 0.01};
};

TEST_F(Advice, FollowsTheStrictestBoundAndPredictsTheSpeed) {
  options_.coupling.scheme = "jacobi";
  options_.stop = 10;
  step_.fidelity = 0.5;
  step_.samples = 2;
  advise(pair(linear(), 0));
  EXPECT_EQ(found_["decided_by"], "stability");
  EXPECT_NEAR(found_["bounds"]["stability"], std::log(7.0 / 5) / 2, 1e-5);
  EXPECT_NEAR(found_["recommended_step"], 0.1, 1e-15);
  EXPECT_NEAR(found_["predicted_speed"], 1 / (0.01 + 0.00833), 1e-9);
  step_.fidelity = 0.999;
  advise(options_.source.path);
  EXPECT_NEAR(found_["bounds"]["fidelity"], (1 / 0.999 - 1) / std::sqrt(1.5), 1e-8);
  EXPECT_GE(found_["fidelity"], 0.999);
  step_.load = 100;
  EXPECT_EQ(advise(options_.source.path)["decided_by"], "cost");
}

TEST_F(Advice, ResolvesTheFastestSignal) {
  advise(loop("output Real y = 5 + sin(2*3.141592653589793*50*time);", "output Real u = 0;"));
  EXPECT_NEAR(found_["bounds"]["signals"], 1e-3, 1e-6);
  EXPECT_TRUE(says(
      error_of([&] { advise(write("lone.mo", "model L Real x; equation der(x) = -x; end L;")); }),
      "not-a-coupling"));
  EXPECT_TRUE(says(error_of([&] {
                     advise(
                         loop("output Real y; equation der(y) = y + u;", "output Real u = -y/2;"));
                   }),
                   "unstable"));
}

TEST_F(Advice, MeasuresWhatIsNotGiven) {
  step_ = {};
  advise(pair(linear(), 0));
  EXPECT_GE(found_["exchange_cost"], 0.0);
  EXPECT_GE(found_["load"], 0.0);
  EXPECT_NEAR(1 / found_["predicted_speed"].get<double>(),
              found_["load"].get<double>() +
                  found_["exchange_cost"].get<double>() / found_["recommended_step"].get<double>(),
              1e-12);
}

TEST_F(Advice, TheCommandPrintsTablesOrJsonAndWritesAReport) {
  const auto call = [&](std::vector<std::string> arguments, int status) {
    arguments.insert(arguments.begin(), {LOOPRIG_PROGRAM, "analyze"});
    const base::Finished finished = base::run_process(arguments).value_or(base::Finished{-1, ""});
    EXPECT_EQ(finished.status, status) << finished.output;
    return finished.output;
  };
  const std::string report = folder() + "/report.html";
  EXPECT_NE(
      call({"stability", example("rocker"), "--out", report}, 0).find("-0.346503 +/- 1.04483i"),
      std::string::npos);
  EXPECT_NE(base::read_bytes(report).find("Bode plot: phase"), std::string::npos);
  found_ = Document::parse(
      call({"fidelity", "--denominator", "1,0.00365", "--delay", "100ms", "--json"}, 0));
  EXPECT_NEAR(found_["fidelity"], 0.847, 5e-4);
  EXPECT_NE(call({"stabilty", example("rocker")}, 2).find("did you mean stability?"),
            std::string::npos);
  EXPECT_NE(call({"stability", example("rocker"), "--out", "poles.csv"}, 2).find("error[usage]"),
            std::string::npos);
}

}  // namespace
}  // namespace looprig::support
