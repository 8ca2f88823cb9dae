#include "fmu/fmu_workspace.hpp"
#include "rig/ssp/write_system.hpp"

namespace looprig::support {
namespace {

std::string tag(const std::string& name, const std::string& content,
                const std::string& attributes = "") {
  return fmt::format("<{0} {1}>{2}</{0}>\n", name, attributes, content);
}

std::string connector(const std::string& name, const std::string& kind,
                      const std::string& unit = "") {
  return tag("s:Connector", unit.empty() ? "" : "<c:Real unit='" + unit + "'/>",
             "name='" + name + "' kind='" + kind + "'");
}

/// An end is `element:connector`, or a connector of the system itself.
std::string wire(const std::string& start, const std::string& end, const std::string& content = "",
                 const std::string& more = "") {
  const auto side = [](const std::string& which, const std::string& name) {
    const std::size_t colon = name.find(':');
    const std::string element =
        colon == std::string::npos ? "" : which + "Element='" + name.substr(0, colon) + "' ";
    return element + which + "Connector='" + name.substr(colon + 1) + "' ";
  };
  return tag("s:Connection", content, side("start", start) + side("end", end) + more);
}

std::string real(const std::string& name, const std::string& value, const std::string& more = "") {
  return tag("v:Parameter", "<v:Real value='" + value + "' " + more + "/>", "name='" + name + "'");
}

std::string set_of(const std::string& parameters) {
  return tag("v:ParameterSet", tag("v:Parameters", parameters));
}

std::string values(const std::string& parameters) {
  return tag("s:ParameterBindings",
             tag("s:ParameterBinding", tag("s:ParameterValues", set_of(parameters))));
}

std::string component(const std::string& name, const std::string& content = "",
                      const std::string& source = "linear.fmu") {
  return tag("s:Component", content, "name='" + name + "' source='" + source + "'");
}

/// Its y is its u.
std::string relay(const std::string& name, const std::string& connectors = "") {
  return component(name, tag("s:Connectors", connectors) + values(real("c", "0") + real("d", "1")));
}

std::string system(const std::string& name, const std::string& elements,
                   const std::string& wires = "", const std::string& more = "") {
  return tag("s:System", more + tag("s:Elements", elements) + tag("s:Connections", wires),
             "name='" + name + "'");
}

std::string described(const std::string& content, const std::string& version = "1.0") {
  return tag("s:SystemStructureDescription", content, "name='demo' version='" + version + "'");
}

class Ssp : public FmuWorkspace {
 protected:
  void SetUp() override {
    FmuWorkspace::SetUp();
    pack(linear());
  }
  const Trace& run_system(const std::string& content) {
    return run_file(write("system.ssd", described(content)));
  }
  base::Diagnostic system_error(const std::string& content) {
    return error_of([&] { run_system(content); });
  }
};

TEST_F(Ssp, RunsAPackageWithItsExperimentAndVariants) {
  const std::string experiment = R"(<s:DefaultExperiment startTime="1" stopTime="3"><s:Annotations>
      <c:Annotation type="com.opensimulationplatform"><o:Algorithm><o:FixedStepAlgorithm baseStepSize="0.25"/></o:Algorithm></c:Annotation>
      <c:Annotation type="org.example"/></s:Annotations></s:DefaultExperiment>)";
  const auto ramp = [&](const char* rate) {
    return described(
        system("top", component("a ramp", values(real("g", rate)), "resources/my%20ramp.fmu")) +
        experiment);
  };
  const std::string path =
      pack("demo.ssp", {{"SystemStructure.ssd", ramp("2")},
                        {"Fast.ssd", ramp("5")},
                        {"resources/my ramp.fmu", base::read_bytes(pack(linear()))}});
  EXPECT_EQ(run_file(path).last("a ramp.x"), 4);
  EXPECT_EQ(trace_.rows.size(), 9);
  EXPECT_EQ(warnings_, std::vector<std::string>{"ignored-annotation"});
  options_.source.fmus.variant = "Fast.ssd";
  options_.source.parameters = {{"a ramp.x", "1"}};
  EXPECT_EQ(run_file(path).last("a ramp.x"), 11);
  EXPECT_TRUE(ends(shell("python3 -m zipfile -e demo.ssp unpacked && looprig run unpacked -o -"), 0,
                   "\n3,4,"));
}

TEST_F(Ssp, WarnsOfValuesThatNameNothingAndOfAGuessedStep) {
  run_system(
      system("top", component("a", values(real("gian", "1"))), "", values(real("b.g", "1"))));
  EXPECT_EQ(warnings_, std::vector<std::string>(2, "ignored-value"));
  write("system.ssd",
        described(system("top", component("a") + component("b"), wire("a:x", "b:u"))));
  EXPECT_TRUE(ends(shell("looprig run system.ssd"), 0, "warning[inexact-coupling]"));
  EXPECT_TRUE(ends(shell("looprig run system.ssd --step 0.1"), 0, "note[inexact-coupling]"));
}

TEST_F(Ssp, ReadsTheDialectOfOmSimulator) {
  const std::string step =
      R"(<s:Annotations><c:Annotation type="org.openmodelica"><o:Annotations><o:SimulationInformation>
      <o:FixedStepMaster stepSize="0.25"/></o:SimulationInformation></o:Annotations></c:Annotation></s:Annotations>)";
  run_system(system("top", relay("a", connector("u", "input", "mm")), wire(":in", "a:u"),
                    tag("s:Connectors", connector("in", "input", "m")) +
                        values(real("in", "2", "unit='[km]'")) + step));
  EXPECT_EQ(trace_.last("a.y"), 2e6);
  EXPECT_EQ(trace_.rows.size(), 5);
}

TEST_F(Ssp, CarriesSignalsThroughNestedSystemsWithUnitsAndTransformations) {
  const std::string inner =
      system("inner", relay("b", connector("u", "input", "mm")),
             wire("in", "b:u") + wire("out", "b:y", "<c:LinearTransformation offset='1'/>"),
             tag("s:Connectors", connector("in", "input", "span") + connector("out", "output")));
  const std::string source =
      component("a", tag("s:Connectors", connector("x", "output", "m")) + values(real("x", "3")));
  run_system(system("top", source + inner + relay("c") + relay("d", connector("u", "input", "s")),
                    wire("a:x", "inner:in", "<c:LinearTransformation factor='2' offset='4'/>") +
                        wire("inner:out", "c:u") +
                        wire("a:x", "d:u", "", "suppressUnitConversion='true'")) +
             "<s:Units><c:Unit name='span'><c:BaseUnit m='1' factor='0.25'/></c:Unit></s:Units>");
  EXPECT_DOUBLE_EQ(trace_.last("inner.b.y"), (2 * 12 + 4) * 250);
  EXPECT_DOUBLE_EQ(trace_.last("c.y"), 7001);
  EXPECT_EQ(trace_.last("d.y"), 3);
}

TEST_F(Ssp, BindsParametersByPrecedenceMappingAndConnector) {
  TestFmu fmu = linear();
  fmu["x"].attributes += R"( unit="m")";
  pack(fmu);
  write("set.ssv",
        set_of(real("length", "50", "unit='cm'") + real("unmapped.x", "9") + real("x", "6")));
  write("map.ssm",
        tag("m:ParameterMapping", tag("m:MappingEntry", "<c:LinearTransformation factor='4'/>",
                                      "source='length' target='mapped.x'")));
  const std::string own = values(real("x", "1") + real("nothing", "1"));
  const std::string inner = system(
      "inner", component("a", own) + component("b", own) + component("c", own) + component("d"),
      wire("start", "d:x"),
      tag("s:Connectors", connector("start", "parameter", "km")) +
          values(real("b.x", "2") + real("c.x", "2")));
  const std::string bindings = tag(
      "s:ParameterBindings",
      tag("s:ParameterBinding",
          tag("s:ParameterValues", set_of(real("inner.c.x", "3") + real("inner.start", "0.004")))) +
          tag("s:ParameterBinding", "<s:ParameterMapping source='map.ssm'/>", "source='set.ssv'") +
          tag("s:ParameterBinding", "", "source='set.ssv' prefix='prefixed.'"));
  run_system(system("top",
                    inner + component("mapped") + component("unmapped") + component("prefixed"), "",
                    bindings));
  for (const auto& [name, value] : {std::pair("inner.a.x", 1),
                                    {"inner.b.x", 2},
                                    {"inner.c.x", 3},
                                    {"inner.d.x", 4},
                                    {"mapped.x", 2},
                                    {"unmapped.x", 0},
                                    {"prefixed.x", 6}}) {
    EXPECT_DOUBLE_EQ(trace_.last(name), value) << name;
  }
}

TEST_F(Ssp, MapsDiscreteValuesAndConnectsArraysInVersionTwo) {
  pack(echo(3));
  const std::string start = R"(<v:Parameter name="in.Int32"><v:Int32 value="5"/></v:Parameter>
      <v:Parameter name="in.Enumeration"><v:Enumeration value="low"/></v:Parameter>
      <v:Parameter name="u"><v:Float64 value="7 8"/><c:Dimension size="2"/></v:Parameter>)";
  const auto mapped = [](const std::string& type, const char* kind, const char* entry) {
    return wire("a:out." + type, "b:in." + type,
                tag(fmt::format("c:{}MappingTransformation", kind), tag("c:MapEntry", "", entry)));
  };
  run_file(write(
      "system.ssd",
      described(system("top",
                       component("a", values(start), "echo.fmu") + component("b", "", "echo.fmu") +
                           component("c", "", "echo.fmu"),
                       mapped("Int32", "Integer", "source='5' target='-1'") +
                           mapped("Boolean", "Boolean", "source='false' target='true'") +
                           mapped("Enumeration", "Enumeration", "source='low' target='top gear'") +
                           wire("a:y", "b:u") +
                           wire("b:y", "c:u", "", "startIndices='1' endIndices='0'")),
                "2.0")));
  EXPECT_EQ(trace_.last("b.out.Int32"), -1);
  EXPECT_EQ(trace_.last("b.out.Boolean"), 1);
  EXPECT_EQ(trace_.last("b.out.Enumeration"), 2);
  EXPECT_EQ(trace_.last("b.y[1]"), 7);
  EXPECT_EQ(trace_.last("c.y[1]"), 8);
}

TEST_F(Ssp, IncludesOtherPackagesAndSharesSignalDictionaries) {
  pack("inner.ssp",
       {{"SystemStructure.ssd", described(system("s", component("a"), wire("a:x", "out"),
                                                 tag("s:Connectors", connector("out", "output"))))},
        {"linear.fmu", base::read_bytes(pack(linear()))}});
  const auto reference = [](const std::string& name, const char* kind) {
    return tag("s:SignalDictionaryReference", tag("s:Connectors", connector("speed", kind)),
               "name='" + name + "' dictionary='bus'");
  };
  run_system(system(
      "top",
      tag("s:Component", values(real("a.x", "4")),
          "name='sub' source='inner.ssp' type='application/x-ssp-package'") +
          reference("writer", "input") +
          system("far", reference("reader", "output") + relay("b"), wire("reader:speed", "b:u")),
      wire("sub:out", "writer:speed"),
      "<s:SignalDictionaries><s:SignalDictionary name='bus'/></s:SignalDictionaries>"));
  EXPECT_EQ(trace_.last("far.b.y"), 4);
}

TEST_F(Ssp, SaysWhatIsWrongAndWhere) {
  const std::string two = relay("a", connector("y", "output", "m")) +
                          relay("b", connector("u", "input", "s") + connector("y", "output"));
  EXPECT_TRUE(says(system_error(system("top", two, wire("a:y", "bb:u"))), "unknown-part",
                   {"bb", "system.ssd:"}));
  EXPECT_TRUE(says(system_error(system("top", two, wire("a:y", "b:w"))), "unknown-port",
                   {"b has no input w"}));
  EXPECT_TRUE(says(system_error(system("top", two, wire("a:y", "b:u"))), "unit-mismatch"));
  EXPECT_TRUE(
      says(system_error(system("top", two, wire("a:y", "b:y"))), "invalid-ssp", {"both give"}));
  EXPECT_TRUE(says(system_error(system("top", two, wire("a:y", "b:u") + wire("a:x", "b:u"))),
                   "two-drivers"));
  EXPECT_TRUE(says(system_error(system("top", two + relay("a"))), "invalid-ssp", {"two elements"}));
  EXPECT_TRUE(says(system_error(system("top", component("a", "", "gone.fmu"))), "file-not-found",
                   {"gone.fmu"}));
  EXPECT_TRUE(says(system_error(system("top", component("a", "", "urn:a.fmu"))), "unsupported",
                   {"no local file"}));
  EXPECT_TRUE(says(system_error(system("top", component("a", values(real("x", "much"))))),
                   "invalid-value", {"much", "system.ssd:"}));
  EXPECT_TRUE(
      says(system_error(system(
               "top",
               "<s:Component name='me' source='system.ssd' type='application/x-ssp-definition'/>")),
           "invalid-ssp", {"contains itself"}));
  const std::string leaving =
      described(system("top", component("a", "", folder() + "/linear.fmu")));
  EXPECT_TRUE(says(error_of([&] {
                     run_file(pack("leaving.ssp", {{"SystemStructure.ssd", leaving}}));
                   }),
                   "unsafe-archive"));
  EXPECT_TRUE(says(error_of([&] {
                     run_file(pack("empty.ssp", {{"readme", "x"}}));
                   }),
                   "invalid-ssp", {"SystemStructure.ssd"}));
}

TEST_F(Ssp, AnExportedRigGivesTheSameResult) {
  TestFmu fmu = linear();
  fmu["x"].attributes += R"( unit="m")";
  fmu["u"].attributes += R"( unit="dm")";
  pack(fmu);
  const std::string first =
      "[run]\nstop = 2\n[coupling]\nscheme = \"jacobi\"\nstep = 0.01\nextrapolation = 1\n" +
      oscillator() + part("\"<slow & 'odd'>\"", "", R"(u = "p.y")", "step = 0.1");
  pack(echo(3));
  const std::string second =
      first +
      part("a",
           R"(n = 3, gains = [1, 2, 3], u = 5, in.Enumeration = "top gear", in.String = "<\"&>")",
           "", "", "echo") +
      part("b", "n = 3, gains = 2", R"(u = "a.y", in = "a.out")", "", "echo");
  for (const auto& [text, version] : {std::pair(first, "1.0"), {second, "2.0"}}) {
    const Trace direct = run_rig(text);
    EXPECT_EQ(rig::export_system({.run = options_, .out = folder() + "/rig.ssp"}).version, version);
    EXPECT_EQ(run_file(folder() + "/rig.ssp").names(), direct.names());
    EXPECT_TRUE(trace_.rows == direct.rows);
  }
}

}  // namespace
}  // namespace looprig::support
