#include <algorithm>
#include <array>
#include <filesystem>
#include "harness/harness.hpp"
#include "rig/assembly.hpp"
#include "rig/kinds/kind.hpp"
#include "rig/sweep/study.hpp"
#include "rig/testing/check_reader.hpp"
#include "rig/testing/test_plan.hpp"

namespace looprig::fuzz {
namespace {

/// The sources that a rig may name. None of their kinds compiles or starts anything as it loads.
constexpr std::array<std::pair<const char*, const char*>, 7> sources = {{
    {"plant.mo",
     R"(model Plant parameter Real k(unit = "1/s") = 1; input Real u(unit = "V") = 0;
        input Boolean on = true; input Integer n = 0; input Real v[2] = {0, 0};
        output Real y(unit = "V", start = 0, fixed = true); output Boolean high = y > 1;
        equation der(y) = k * (u - y); end Plant;)"},
    {"bus.dbc", R"(BO_ 16 State: 8 Plant
        SG_ Level : 0|16@1- (0.01,0) [0|0] "V" Control
        SG_ Mode : 16|4@1+ (1,0) [0|0] "" Control
        BA_ "GenMsgCycleTime" BO_ 16 10;)"},
    {"bus.log", "(1.000000) can0 010#0100000000000000\n"},
    {"ecu.oil", R"(CPU ecu { APPMODE run; RESOURCE lock { RESOURCEPROPERTY = STANDARD; };
        COUNTER ticks { MAXALLOWEDVALUE = 1000; TICKSPERBASE = 1; MINCYCLE = 1; };
        TASK fast { PRIORITY = 2; SCHEDULE = FULL; ACTIVATION = 1; RESOURCE = lock;
          AUTOSTART = FALSE; };
        ALARM wake { COUNTER = ticks; ACTION = ACTIVATETASK { TASK = fast; };
          AUTOSTART = TRUE { APPMODE = run; ALARMTIME = 1; CYCLETIME = 5; }; }; };)"},
    {"table.csv", "time,u\n0,0\n1,0.002\n2,0.001\n"},
    {"gates.bench", "INPUT(a)\nOUTPUT(q)\nd = NOT(a)\nq = DFF(d)\n"},
    {"chart.scxml", R"(<scxml version="1.0"><datamodel><data id="x" expr="0"/></datamodel>
        <state id="a"><transition event="go" target="b"/></state><state id="b"/></scxml>)"},
}};

bool stays_in_folder(const rig::Option& option) {
  return !option.text.starts_with('/') && option.text.find("..") == std::string::npos &&
         std::ranges::all_of(option.members, stays_in_folder);
}

bool is_harmless(const rig::PartDescription& part) {
  constexpr std::array<std::string_view, 8> kinds = {"modelica", "can",   "tasks", "table",
                                                     "netlist",  "chart", "udp",   "serial"};
  if (part.source.empty() ? !part.model.empty() : !std::filesystem::is_regular_file(part.source))
    return false;
  const rig::Kind* kind = rig::find_kind(part);
  return kind != nullptr && std::ranges::count(kinds, kind->name) > 0 &&
         stays_in_folder({.members = {part.options}});
}

void read_case(const rig::Description& description, bool is_assembled) {
  rig::read_check_list(description);
  if (is_assembled) rig::assemble(description, {}, examine);
}

}  // namespace

void fuzz_rig(std::string_view input) {
  for (static bool is_written = false; !is_written; is_written = true) {
    for (const auto& [name, text] : sources) scratch_file(name, text);
  }
  const rig::Source source = {.path = scratch_file("in.toml", input)};
  const rig::Description description = rig::read_rig_file(source);
  if (!stays_in_folder(description.sections)) return;
  const std::string folder = std::filesystem::path(source.path).parent_path();
  const auto is_ours = [&](const rig::PartDescription& part) {
    return (part.source.empty() || std::filesystem::path(part.source).parent_path() == folder) &&
           is_harmless(part);
  };
  // Its one external function is all the outside code that a parameter's expression could call.
  const bool is_assembled = input.find("ModelicaServices") == std::string_view::npos &&
                            description.libraries.empty() &&
                            std::ranges::all_of(description.parts, is_ours);
  const std::vector<std::string> scenarios = rig::scenario_names(description);
  if (scenarios.empty()) read_case(description, is_assembled);
  for (const std::string& name : scenarios) {
    rig::Description staged = description;
    (is_assembled ? rig::choose_scenario : rig::name_scenario)(staged, name, {});
    read_case(staged, is_assembled);
  }
  if (!is_assembled || description.sections.find("sweep") == nullptr) return;
  for (const rig::Option& metric : rig::sweep::read_study({.run = {source}}).metrics)
    rig::read_metric(description, metric);
}

}  // namespace looprig::fuzz
