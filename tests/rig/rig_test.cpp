#include <cmath>

#include "rig/workspace.hpp"

namespace looprig::support {
namespace {

using Names = std::vector<std::string>;

class Rig : public Workspace {
 protected:
  void SetUp() override {
    Workspace::SetUp();
    write("parts.mo", R"(
      model Source
        parameter Real level = 60;
        parameter Real lag(unit = "s") = 1;
        parameter Real k[2] = {1, 2};
        parameter String label = "plain";
        output Real speed(unit = "rev/min") = level;
        output Real pair[2] = k * time;
        output Boolean labelled = label == "a \"b\"";
        Real local = 3 * lag;
      protected
        Real secret = 2 * time;
      end Source;
      model Other
        output Real speed(unit = "rad/s") = 1;
      end Other;
      model Sink
        input Real w(unit = "rad/s");
        input Real pair[2] = {0, 0};
        input Real force(unit = "N") = 0;
        Real angle(start = 0, fixed = true);
      equation
        der(angle) = w;
      end Sink;
      model Gain
        input Real u;
        output Real y = 2 * u;
      end Gain;
      model Steady
        input Real u;
        output Real x;
      initial equation
        der(x) = 0;
      equation
        der(x) = 3 - x - 4 * u;
      end Steady;)");
  }

  const std::string source_ = "[parts.source]\nsource = 'parts.mo'\nmodel = 'Source'\n";
  const std::string sink_ = "[parts.sink]\nsource = 'parts.mo'\nmodel = 'Sink'\n";
  const std::string wired_ = sink_ + "inputs.w = 'source.speed'\n" + source_;
};

TEST_F(Rig, ConvertsUnitsAndWiresArraysAndLocalVariables) {
  run_rig("[run]\nstop = '500 ms'\ninterval = 0.25\n" + source_ + sink_ +
          "inputs = { w = 'source.speed', pair = 'source.pair', force = 'source.local' }");
  EXPECT_EQ(trace_.rows.size(), 3U);
  EXPECT_NEAR(trace_.last("sink.angle"), std::acos(-1), 1e-9);
  EXPECT_EQ(trace_.last("sink.pair[2]"), 1);
  EXPECT_EQ(trace_.last("sink.force"), 3);
  EXPECT_TRUE(trace_.names().front().starts_with("source."));
}

TEST_F(Rig, SetsParametersOfEveryKind) {
  const std::string rig =
      source_ + R"(parameters = { level = 1, lag = "20 ms", k = [3, 4.5], label = 'a "b"' })";
  run_rig(rig);
  EXPECT_EQ(trace_.last("source.speed"), 1);
  EXPECT_DOUBLE_EQ(trace_.last("source.lag"), 0.02);
  EXPECT_EQ(trace_.last("source.pair[2]"), 4.5);
  EXPECT_EQ(trace_.last("source.labelled"), 1);
  options_.source.parameters = {{"source.level", "2 * 21"}};
  EXPECT_EQ(run_rig(rig).last("source.speed"), 42);
  options_.source.parameters = {{"source.lag", "3 m"}};
  EXPECT_TRUE(says(rig_error(rig), "unit-mismatch", {"lag", "3 m"}));
  options_.source.parameters = {{"sorce.level", "1"}};
  EXPECT_TRUE(says(rig_error(rig), "unknown-part", {"source"}));
}

TEST_F(Rig, AWrongParameterIsShownInTheRig) {
  const base::Diagnostic error = rig_error(source_ + "parameters = { levl = 1 }");
  EXPECT_TRUE(error.place.path.ends_with("rig.toml")) << base::render(error);
  EXPECT_EQ(error.place.line, 4);
  EXPECT_EQ(error.place.column, 16);
}

TEST_F(Rig, ChoosesLevels) {
  const std::string rig = wired_ + "as.slow.parameters.level = 30\nas.other.model = 'Other'\n";
  options_.source.levels = {{"source", "slow"}};
  EXPECT_EQ(run_rig(rig).last("source.speed"), 30);
  options_.source.levels = {{"source", "other"}};
  EXPECT_EQ(run_rig(rig).last("sink.w"), 1);
  options_.source.levels = {{"source", "slwo"}};
  EXPECT_TRUE(says(rig_error(rig), "unknown-level", {"model, other and slow"}));
  options_.source.levels = {{"sourc", "slow"}};
  EXPECT_TRUE(says(rig_error(rig), "unknown-part", {"sourc"}));
}

TEST_F(Rig, InitialisesAcrossALoopOfWires) {
  run_rig(
      "parts.plant = { source = 'parts.mo', model = 'Steady', inputs.u = 'gain.y' }\n"
      "parts.gain = { source = 'parts.mo', model = 'Gain', inputs.u = 'plant.x' }");
  EXPECT_NEAR(trace_.value(trace_.rows.front(), "plant.x"), 1.0 / 3, 1e-12);
}

TEST_F(Rig, RefusesWhatIsWrongWithItsPlace) {
  write("x.doc", "");
  const std::vector<std::tuple<std::string, std::string, Names>> cases = {
      {"[run]\nstpo = 1\n" + source_, "unknown-key", {"rig.toml:2:1", "stop"}},
      {source_ + "paramters = {}", "unknown-key", {"rig.toml:4:1", "parameters"}},
      {source_ + "as.x.sorce = 'a'", "unknown-key", {"a level", "source"}},
      {"[part.a]", "unknown-key", {"parts"}},
      {"[run\n", "syntax", {"rig.toml:1:"}},
      {"", "invalid-rig", {"no parts"}},
      {"[parts.a]", "invalid-rig", {"neither"}},
      {"[parts.'a.b']", "invalid-rig", {"dot"}},
      {"run.stop = '3 m'\n" + source_, "invalid-rig", {"rig.toml:1:12", "200 ms"}},
      {"run.interval = 0\n" + source_, "invalid-rig", {"above zero"}},
      {"run.stop = -1\n" + source_, "invalid-experiment", {"-1 s"}},
      {"run.interval = 1e-15\n" + source_, "invalid-experiment", {"tick"}},
      {"run.solver = 'eulr'\n" + source_, "unknown-solver", {"rig.toml:1:14", "euler"}},
      {"run.solver = 'rk4'\n" + source_, "usage", {"needs a step"}},
      {"run.step = 0.1\n" + source_, "usage", {"own steps"}},
      {"run.record = ['source.sped']\n" + source_,
       "unknown-signal",
       {"rig.toml:1:15", "source.speed"}},
      {"parts.a.source = 'none.mo'", "file-not-found", {"rig.toml:1:18"}},
      {"parts.a.source = 'x.doc'", "unsupported", {"x.doc", ".fmu"}},
      {source_ + "kind = 'modelika'", "unknown-kind", {"rig.toml:4:8", "modelica"}},
      {source_ + "isolate = true", "unknown-key", {"rig.toml:4:1", "kind modelica"}},
      {sink_, "undriven-input", {"sink.w"}},
      {source_ + sink_ + "inputs.w = 'sorce.speed'", "unknown-part", {"rig.toml:7:12", "source"}},
      {source_ + sink_ + "inputs.w = 'speed'", "invalid-rig", {"part.signal"}},
      {source_ + sink_ + "inputs.w = 'source.locl'", "unknown-port", {"local"}},
      {source_ + sink_ + "inputs.forc = 'source.local'", "unknown-port", {"rig.toml:7:8", "force"}},
      {source_ + sink_ + "inputs.force = 'source.speed'",
       "unit-mismatch",
       {"rev/min", "sink.force"}},
      {source_ + sink_ + "inputs.w = 'source.labelled'", "type-mismatch", {"Boolean"}},
      {source_ + sink_ + "inputs.w = 'source.pair'", "type-mismatch", {"source.pair"}},
      {"parts.a = { source = 'parts.mo', model = 'Gain', inputs.u = 'a.y' }",
       "causality-loop",
       {"a.y -> a.u"}},
  };
  for (const auto& [text, code, words] : cases)
    EXPECT_TRUE(says(rig_error(text), code, words)) << text;
}

TEST_F(Rig, RecordsWhatThePatternsMatch) {
  const Names all = run_rig(wired_).names();
  EXPECT_EQ(std::ranges::count(all, "source.local"), 1);
  EXPECT_EQ(std::ranges::count(all, "source.secret"), 0);
  options_.record = {"source.pair[1]", "sink.pair", "*.se?ret"};
  Names chosen = run_rig(wired_).names();
  std::ranges::sort(chosen);
  EXPECT_EQ(chosen, (Names{"sink.pair[1]", "sink.pair[2]", "source.pair[1]", "source.secret"}));
  EXPECT_EQ(trace_.last("source.secret"), 2);
}

TEST_F(Rig, CheckGivesTheStructure) {
  const rig::Structure structure = rig::check({{.path = write("loop.toml", wired_)}, true});
  EXPECT_EQ(structure.name, "loop");
  ASSERT_EQ(structure.parts.size(), 2U);
  EXPECT_EQ(structure.parts[0].structure.states, Names{"angle"});
  EXPECT_NE(structure.parts[0].program.find("derivatives"), std::string::npos);
  ASSERT_EQ(structure.wires.size(), 1U);
  EXPECT_DOUBLE_EQ(structure.wires[0].factor, std::acos(-1) / 30);
}

TEST_F(Rig, ALoneModelFollowsItsExperimentUnlessOverridden) {
  const std::string model =
      "Real y = time; annotation(experiment(StartTime = -1, StopTime = 3, Interval = 1));";
  EXPECT_EQ(run_model(model).rows.size(), 5U);
  EXPECT_EQ(trace_.names(), Names{"y"});
  EXPECT_EQ(trace_.rows.front().time, -1);
  options_.stop = 0.5;
  EXPECT_EQ(run_model(model).last("y"), 0.5);
}

constexpr const char* consumer = R"(
  input Real u(unit = "m");
  input Boolean on;
  Real area(start = 0, fixed = true);
equation
  der(area) = if on then u else 0;)";

TEST_F(Rig, InputsAreInterpolatedAndTheirStepsAreExact) {
  options_.source.inputs = {write(
      "in.csv",
      "time,u [mm],on,spare\n0,0,1,0\n0.3,3000,1,0\n0.3,1000,1,0\n0.5,1000,1,0\n0.7,1000,0,0\n")};
  options_.interval = 1;
  options_.tolerance = 1e-10;
  for (const char* solver : {"auto", "heun"}) {
    use(solver, solver[0] == 'h' ? std::optional(0.07) : std::nullopt);
    EXPECT_NEAR(run_model(consumer).last("area"), 0.45 + 0.4, 1e-9);
    EXPECT_EQ(trace_.jumps("u"), std::vector{0.3});
    EXPECT_EQ(trace_.jumps("on"), std::vector{0.7});
    EXPECT_EQ(warnings_, (Names{"unused-column", "short-input"}));
  }
}

TEST_F(Rig, RefusesInputsThatDoNotFit) {
  options_.source.inputs = {write("in.csv", "time,u,on\n0,1,0.5\n")};
  EXPECT_TRUE(says(model_error(consumer), "invalid-input", {"on is 0.5", "0 or 1"}));
  options_.source.inputs = {write("in.csv", "time,v\n0,1\n")};
  EXPECT_TRUE(says(model_error(consumer), "unknown-port", {"on and u"}));
  options_.source.inputs = {write("in.csv", "time,sink.w\n0,1\n")};
  EXPECT_TRUE(says(rig_error(wired_), "two-drivers", {"source.speed"}));
  options_.source.inputs.clear();
  run_model(consumer);
  EXPECT_EQ(warnings_, Names{"undriven-input"});
}

TEST_F(Rig, ATableIsAPart) {
  write("cycle.csv", "time,speed\n0,0\n1,2\n");
  options_.record = {"cycle.speed", "sink.angle"};
  run_rig("parts.cycle.source = 'cycle.csv'\n" + sink_ + "inputs.w = 'cycle.speed'");
  EXPECT_EQ(trace_.last("cycle.speed"), 2);
  EXPECT_NEAR(trace_.last("sink.angle"), 1, 1e-6);
}

}  // namespace
}  // namespace looprig::support
