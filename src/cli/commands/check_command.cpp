#include <fmt/core.h>

#include <array>

#include "cli/commands.hpp"
#include "cli/text.hpp"
#include "rig/translation/unit_check.hpp"
#include "rig/wires/feature.hpp"

namespace looprig::cli {
namespace {

using Rows = std::vector<std::vector<std::string>>;

struct Options : rig::CheckOptions {
  bool lists_units = false;
};

void add_ports(Rows& rows, const char* heading,
               const std::vector<rig::PartStructure::Port>& ports) {
  std::vector<std::string> names;
  names.reserve(ports.size());
  for (const auto& [name, unit] : ports)
    names.push_back(unit.empty() ? name : fmt::format("{} [{}]", name, unit));
  if (!names.empty()) rows.push_back({heading, listed(names)});
}

void add_loops(Rows& rows, const std::vector<equations::Structure::Loop>& loops) {
  constexpr std::array kinds = {"linear", "nonlinear", "switching"};
  for (const auto& loop : loops) {
    rows.push_back(
        {"loop", fmt::format("{}, {}, {}", kinds.at(static_cast<std::size_t>(loop.kind)),
                             counted(loop.size, "equation"),
                             loop.unknowns.empty() ? "solved symbolically"
                                                   : "solved for " + listed(loop.unknowns))});
  }
}

void print_part(const rig::PartStructure& part) {
  const equations::Structure& structure = part.structure;
  Rows rows = {{"equations",
                fmt::format("{} ({} removed as aliases, {} differentiated)", structure.equations,
                            structure.aliases, structure.differentiated_equations)},
               {"parameters", std::to_string(structure.parameters)},
               {"states", structure.states.empty() ? "0"
                                                   : fmt::format("{}: {}", structure.states.size(),
                                                                 listed(structure.states))},
               {"discrete", counted(structure.discrete_variables, "variable")},
               {"events", fmt::format("{} in time, {} on the state", structure.time_events,
                                      structure.state_events)}};
  add_loops(rows, structure.loops);
  if (!part.facts.empty()) rows.clear();
  for (const auto& [heading, text] : part.facts) rows.push_back({heading, text});
  add_ports(rows, "inputs", part.inputs);
  add_ports(rows, "outputs", part.outputs);
  fmt::print("{}{}{}\n{}", part.name, part.name.empty() ? "" : ": ", part.model, tabulated(rows));
  if (!part.program.empty()) fmt::print("\n{}\n", part.program);
}

std::vector<std::string> describe(const rig::WireStructure& wire,
                                  const rig::Description& description) {
  std::string conversion;
  if (wire.factor != 1) conversion = fmt::format("times {:g} ", wire.factor);
  if (wire.offset != 0) conversion += fmt::format("plus {:g} ", wire.offset);
  const std::string features = rig::written_features(description, wire.to);
  if (!conversion.empty())
    conversion.replace(conversion.size() - 1, 1, features.empty() ? "" : ", ");
  return {wire.from, "->", wire.to, conversion + features};
}

int execute_check(const Options& command) {
  const rig::Structure structure = rig::check(command, print_diagnostic);
  for (const rig::PartStructure& part : structure.parts) print_part(part);
  const rig::Description description = rig::describe(command.source);
  Rows wires;
  for (const rig::WireStructure& wire : structure.wires)
    wires.push_back(describe(wire, description));
  if (!wires.empty()) fmt::print("wires\n{}", tabulated(wires));
  Rows units;
  for (const auto& [variable, unit] : rig::check_units(command.source, print_diagnostic))
    units.push_back({variable, unit});
  if (command.lists_units) fmt::print("inferred units\n{}", tabulated(units));
  return success;
}

void declare_check(Flags& flags, Options& check) {
  flags.source(check.source);
  flags.flag("--program", check.program, "Also print each part's step program");
  flags.flag("--units", check.lists_units, "Also list the units that follow from the equations");
}

}  // namespace

Command check_command() {
  return make_command("check", "Translate without running, and print the structure", declare_check,
                      execute_check);
}

}  // namespace looprig::cli
