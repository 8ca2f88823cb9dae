#include "fmu/fmu_workspace.hpp"

namespace looprig::support {
namespace {

struct Flavour {
  int version;
  const char* interface;
  bool isolate = false;
};

void PrintTo(const Flavour& flavour, std::ostream* out) {
  *out << "fmi" << flavour.version << '_' << flavour.interface[0]
       << (flavour.isolate ? "_isolated" : "");
}

class EachInterface : public FmuWorkspace, public ::testing::WithParamInterface<Flavour> {
 protected:
  void SetUp() override {
    FmuWorkspace::SetUp();
    options_.source.fmus = {.interface = GetParam().interface, .isolate = GetParam().isolate};
    options_.tolerance = 1e-9;
  }
};

INSTANTIATE_TEST_SUITE_P(Import, EachInterface,
                         ::testing::Values(Flavour{1, "co-simulation"}, Flavour{2, "co-simulation"},
                                           Flavour{3, "co-simulation"},
                                           Flavour{2, "model-exchange"},
                                           Flavour{3, "model-exchange"},
                                           Flavour{2, "model-exchange", true},
                                           Flavour{3, "co-simulation", true}));

TEST_P(EachInterface, FollowsTheClosedFormAndFindsItsResources) {
  options_.start = 2;
  options_.stop = 3.3;
  options_.record = {"y", "resource", "a"};
  run_fmu(linear(GetParam().version), {{"a", "-2"}, {"x", "3"}, {"u", "4"}});
  EXPECT_LT(worst_error("y", [](double t) { return 2 + std::exp(-2 * (t - 2)); }), 1e-7);
  EXPECT_EQ(trace_.rows.size(), 501);
  EXPECT_EQ(trace_.last("resource"), 42.5);
  EXPECT_EQ(trace_.layout.parameters, std::vector{-2.0});
  EXPECT_TRUE(warnings_.empty());
}

TEST_P(EachInterface, CarriesTheCommonTypesAlongWires) {
  pack(echo(GetParam().version));
  write(
      "rig.toml",
      part("b", "", R"(in = "a.out")", "", "echo") +
          part(
              "a",
              R"(in = {Float64 = 1.5, Int32 = -7, Boolean = true, String = "a, \"b\"", Enumeration = "top gear"})",
              "", "", "echo"));
  const std::string flags = std::string(" --interface ") + GetParam().interface +
                            (GetParam().isolate ? " --isolate" : "");
  EXPECT_TRUE(ends(shell("looprig run rig.toml -q -o - --record b.out.Float64 --record b.out.Int32 "
                         "--record b.out.Boolean "
                         "--record b.out.Enumeration --record b.out.String" +
                         flags),
                   0, "\n1,1.5,-7,1,2,\"a, \"\"b\"\"\"\n"));
}

using Import = FmuWorkspace;

TEST_F(Import, CarriesEveryTypeOfVersionThreeAtItsLimits) {
  pack(echo(3));
  write(
      "rig.toml",
      part(
          "a",
          R"(in = {Float32 = 0.25, Int8 = -128, UInt8 = 255, Int16 = -32768, UInt16 = 65535, )"
          R"(UInt32 = 4294967295, Int64 = -9007199254740992, UInt64 = "18446744073709551615", Binary = "00ff10"})",
          "", "", "echo") +
          part("b", "", R"(in = "a.out")", "", "echo"));
  for (const std::string flags : {"", " --isolate"}) {
    EXPECT_TRUE(ends(shell("looprig run rig.toml -q -o - --record b.out" + flags), 0,
                     ",0.25,-128,255,-32768,65535,4294967295,-9007199254740992,1.8446744073709552e+"
                     "19,,00ff10\n"));
  }
}

TEST_F(Import, RefusesValuesThatDoNotFit) {
  const auto error = [&](const char* name, const char* value) {
    return error_of([&] { run_fmu(echo(3), {{name, value}}); });
  };
  EXPECT_TRUE(says(error("in.Int8", "128"), "invalid-value", {"Int8", "128"}));
  EXPECT_TRUE(says(error("in.Binary", "f"), "invalid-value"));
  EXPECT_TRUE(says(error("out.Int8", "1"), "invalid-value", {"cannot be set"}));
  EXPECT_TRUE(says(error("gains", "{1, 2, 3}"), "invalid-value", {"2 values, not 3"}));
  EXPECT_TRUE(says(error("gains[3]", "1"), "invalid-value", {"no element"}));
  EXPECT_TRUE(says(error("n", "4000000000"), "invalid-value", {"size"}));
  EXPECT_TRUE(says(error("gainz", "1"), "unknown-name", {"gains"}));
  options_.source.parameters = {};
  EXPECT_TRUE(says(rig_error(part("a", "in.Int32 = 300", "", "", "echo") +
                             part("b", "", R"(in.Int8 = "a.out.Int32")", "", "echo")),
                   "out-of-range", {"in b", "in.Int8", "300"}));
  EXPECT_TRUE(says(rig_error(part("a", "", "", "", "echo") +
                             part("b", "", R"(in.Int8 = "a.out.String")", "", "echo")),
                   "type-mismatch", {"String"}));
}

TEST_F(Import, SizesArraysByStructuralParameters) {
  pack(echo(3));
  run_rig(part("a", "n = 3, gains = [1, 2, 3], u = 5", "", "", "echo") +
          part("b", R"(n = 3, gains = 2, "gains[3]" = -1)", R"(u = "a.y")", "", "echo") +
          part("c", "u = [7, 8]", R"("u[2]" = "b.y[3]")", "", "echo"));
  EXPECT_EQ(trace_.last("b.y[1]"), 10);
  EXPECT_EQ(trace_.last("b.y[2]"), 20);
  EXPECT_EQ(trace_.last("c.y[1]"), 7);
  EXPECT_EQ(trace_.last("c.y[2]"), -15);
}

TEST_F(Import, ConvertsUnitsByNameOrByDefinition) {
  TestFmu fmu = linear();
  fmu["y"].attributes = R"(unit="furlong")";
  fmu["u"].attributes += R"( unit="km")";
  fmu["x"].attributes += R"( unit="s")";
  fmu.definitions =
      R"(<UnitDefinitions><Unit name="furlong"><BaseUnit m="1" factor="201.168"/></Unit></UnitDefinitions>)";
  pack(fmu);
  run_rig(part("a", R"(x = "2 min")") + part("b", "c = 0, d = 1", R"(u = "a.y")"));
  EXPECT_DOUBLE_EQ(trace_.last("b.y"), 120 * 0.201168);
  EXPECT_TRUE(says(rig_error(part("a", "") + part("b", "", R"(u = "a.x")")), "unit-mismatch",
                   {"a.x", "km"}));
}

TEST_F(Import, NegatesAnAliasOfVersionOne) {
  std::vector<base::ArchiveEntry> files = linear(1).files();
  files[0].bytes.insert(
      files[0].bytes.find("</ModelVariables>"),
      R"(<ScalarVariable name="minus" valueReference="0" alias="negatedAlias" causality="output"><Real/></ScalarVariable>)");
  options_.source.parameters = {{"x", "3"}};
  EXPECT_EQ(run_file(pack("alias.fmu", files)).last("minus"), -3);
}

TEST_F(Import, LocatesStateAndTimeEvents) {
  options_.stop = 2.6;
  options_.interval = 0.13;
  options_.tolerance = 1e-9;
  for (const Flavour flavour :
       {Flavour{2, "model-exchange"}, {3, "model-exchange"}, {3, "co-simulation"}}) {
    options_.source.fmus.interface = flavour.interface;
    run_fmu(ball(flavour.version).also(event_mode));
    expect_jumps("bounces", {1, 2, 2.5}, 1e-8);
    expect_jumps("seconds", {0.75, 1.75}, 0);
  }
}

TEST_F(Import, AFixedStepSolverLocatesEventsUnlessToldNotTo) {
  options_.source.fmus.interface = "model-exchange";
  options_.solver = "rk4";
  options_.step = 0.007;
  options_.stop = 2.99;
  // The ball lifts itself off the floor, so no crossing upwards follows its impacts.
  run_fmu(ball(3));
  expect_jumps("bounces", {1, 2, 2.5, 2.75, 2.875, 2.9375, 2.96875, 2.984375}, 1e-9);
  options_.stop = 1.5;
  options_.coupling.locate_events = false;
  run_fmu(ball(3));
  expect_jumps("bounces", {143 * 0.007}, 1e-12);
}

TEST_F(Import, StopsWhenTheFmuAsks) {
  options_.stop = 5;
  options_.interval = 0.3;
  options_.tolerance = 1e-9;
  for (const Flavour flavour :
       {Flavour{2, "model-exchange"}, {2, "co-simulation"}, {3, "co-simulation"}}) {
    options_.source.fmus.interface = flavour.interface;
    run_fmu(ball(flavour.version), {{"last", "2"}});
    EXPECT_EQ(summary_.ending, sim::Ending::terminated);
    EXPECT_NEAR(trace_.rows.back().time, 2, 1e-8);
  }
}

TEST_F(Import, HonoursStepEvents) {
  options_.source.fmus.interface = "model-exchange";
  run_fmu(linear(), {{"u", "1"}, {"longest", "0.3"}});
  expect_jumps("x", {0.3, 0.6, 0.9}, 0.003);
  EXPECT_NEAR(trace_.last("x"), 0.1, 1e-9);
}

TEST_F(Import, ModelExchangeSharesTheSolverWithModelica) {
  write("spring.mo",
        "model Spring input Real p; output Real v(start = 0, fixed = true); equation der(v) = -p; "
        "end Spring;");
  for (const int version : {2, 3}) {
    pack(linear(version));
    run_rig("[run]\nstop = 10\ninterval = 1\ntolerance = 1e-10\n" +
            part("p", "x = 1", R"(u = "s.v")") +
            "[parts.s]\nsource = \"spring.mo\"\ninputs = { p = \"p.x\" }");
    EXPECT_LT(worst_error("p.x", std::cos), 1e-7);
    EXPECT_TRUE(warnings_.empty());
  }
}

TEST_F(Import, RunsClocksInEveryInterface) {
  pack(clocked());
  write("ramp.mo", "model Ramp output Real y = 10 * time; end Ramp;");
  options_.stop = 0.55;
  options_.interval = 0.55;
  for (const char* interface : {"co-simulation", "model-exchange", "scheduled-execution"}) {
    SCOPED_TRACE(interface);
    options_.source.fmus.interface = interface;
    run_rig("[parts.ramp]\nsource = \"ramp.mo\"\n" +
            part("a", "", R"(input = "ramp.y")", "", "clocked") +
            part("b", "", R"(triggered = "a.even", input = "a.sample")", "", "clocked"));
    expect_jumps("a.sample", {0.1, 0.2, 0.3, 0.4, 0.5}, 0);
    expect_jumps("b.triggers", {0.1, 0.3, 0.5}, 0);
    expect_jumps("a.rung_at", {0.13, 0.33, 0.53}, 0);
    EXPECT_EQ(trace_.last("a.samples"), 6);
    EXPECT_EQ(trace_.last("a.sample"), 5);
    EXPECT_EQ(trace_.last("b.sample"), interface[0] == 's' ? 4 : 5);
  }
}

TEST_F(Import, CompilesSourcesOnceAndKeepsTheResult) {
  for (const int version : {1, 2, 3}) {
    std::vector<base::ArchiveEntry> files = {
        {"modelDescription.xml", linear(version).description()}, {"binaries/win64/kit.dll", "MZ"}};
    for (const std::string& name :
         {std::string("kit.h"), std::string("models.c"), fmt::format("fmi{}.c", version)}) {
      files.push_back({"sources/" + name, base::read_bytes(LOOPRIG_KIT_SOURCES "/" + name)});
    }
    if (version == 1) files.back().bytes += "#include \"models.c\"\n";
    if (version == 1) files.back().bytes.insert(0, "#define _GNU_SOURCE\n");
    if (version == 2) files.back().bytes.insert(0, "#define FMI2_FUNCTION_PREFIX kit_\n");
    if (version == 3) {
      files.back().bytes += "int needs_a_definition = ANSWER;";
      files.push_back({"sources/unlisted.c", "not C"});
      files.push_back(
          {"sources/buildDescription.xml",
           R"(<fmiBuildDescription><BuildConfiguration modelIdentifier="misnamed"><SourceFileSet>
          <SourceFile name="models.c"/><SourceFile name="fmi3.c"/><PreprocessorDefinition name="ANSWER" value="42"/>
          </SourceFileSet></BuildConfiguration></fmiBuildDescription>)"});
    }
    pack("source.fmu", files);
    const std::string run =
        R"sh(LOOPRIG_CACHE="$PWD/cache" "$(command -v looprig)" run source.fmu -q -o - --interval 1 --set u=2)sh";
    EXPECT_TRUE(ends(shell("PATH=$1 " + run), 2, "error[missing-package]"));
    EXPECT_TRUE(ends(shell(run), 0, "\n1,2,2,1\n"));
    EXPECT_TRUE(ends(shell("PATH=$1 " + run), 0, "\n1,2,2,1\n"));
  }
}

TEST_F(Import, RunsAnUnpackedFolderAndChecksWithoutLoading) {
  pack(linear());
  EXPECT_TRUE(ends(shell("python3 -m zipfile -e linear.fmu unpacked && looprig run unpacked -q -o "
                         "- --interval 1 --set u=2"),
                   0, "\n1,2,2,1\n"));
  EXPECT_TRUE(ends(shell("echo > unpacked/binaries/linux64/kit.so; looprig check unpacked"), 0,
                   "co-simulation and model-exchange"));
  EXPECT_TRUE(ends(shell("looprig run unpacked"), 1, "its library cannot be loaded"));
}

TEST_F(Import, SaysWhatIsWrongWithADescription) {
  const auto error = [&](const std::string& from, const std::string& to, int version = 2) {
    std::vector<base::ArchiveEntry> files = linear(version).files();
    files[0].bytes.replace(files[0].bytes.find(from), from.size(), to);
    return error_of([&] { run_file(pack("bad.fmu", files)); });
  };
  EXPECT_TRUE(says(error("</ModelVariables>", ""), "invalid-fmu", {"not valid XML"}));
  EXPECT_TRUE(says(error("\"input\"", "\"inward\""), "invalid-fmu",
                   {"inward", "bad.fmu/modelDescription.xml:"}));
  EXPECT_TRUE(says(error("index=\"1\"", "index=\"99\""), "invalid-fmu", {"no variable 99"}));
  EXPECT_TRUE(
      says(error("valueReference=\"2\"", "valueReference=\"two\""), "invalid-fmu", {"two"}));
  EXPECT_TRUE(says(error("2.0", "4.0"), "unsupported", {"FMI 4.0"}));
  EXPECT_TRUE(says(error("2.0", "1.0"), "unsupported", {"Model Exchange"}));
  EXPECT_TRUE(says(error("guid=\"linear\"", "guid=\"other\""), "fmu-failed",
                   {"fmi2Instantiate", "wrong GUID other"}));
  EXPECT_TRUE(says(error_of([&] { run_file(pack("bad.fmu", {{"readme", "x"}})); }), "invalid-fmu"));
  options_.source.fmus.interface = "model-exchange";
  EXPECT_TRUE(
      says(error_of([&] { run_fmu(linear(1)); }), "unknown-interface", {"it has co-simulation"}));
}

}  // namespace
}  // namespace looprig::support
