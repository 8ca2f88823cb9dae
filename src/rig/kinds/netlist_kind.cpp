#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "base/text_file.hpp"
#include "chart/simulink/file.hpp"
#include "logic/readers.hpp"
#include "parts/logic/simulators.hpp"
#include "rig/kinds/digital_keys.hpp"

namespace looprig::rig {
namespace {

using logic::Netlist;

constexpr double default_period = 1e-6;

Netlist read_bench(const Loading& loading) {
  const PartDescription& part = loading.part;
  logic::Delays delays;
  if (const Option* unit = part.options.find("delay_unit"))
    delays.unit = unit->as_positive_seconds();
  if (const Option* delay = part.options.find("delay"))
    delays.otherwise = delay->as_positive_seconds();
  return logic::parse_bench({part.source, base::read_text(part.source)}, delays, loading.warn);
}

Netlist read_simulink(const PartDescription& part, equations::Experiment& experiment) {
  for (const char* key : {"delay", "delay_unit"}) {
    if (const Option* option = part.options.find(key))
      throw option->invalid("left out for Simulink");
  }
  const chart::simulink::File file(part.source);
  Netlist netlist = logic::read_blocks(file);
  if (netlist.name.empty()) netlist.name = std::filesystem::path(part.source).stem();
  experiment.stop = logic::solver_number(file, "StopTime");
  if (netlist.sample_time > 0) experiment.interval = netlist.sample_time;
  return netlist;
}

/// The rig makes the flip-flops' common clock, unless something drives it.
std::optional<digital::Harness::Clocking> clocking(const Loading& loading, const Netlist& netlist,
                                                   const digital::Pins& pins) {
  if (!netlist.clock || loading.part.options.find("clock_port") != nullptr ||
      is_driven(loading, netlist.gates[*netlist.clock].name)) {
    return clocking_of(loading, pins);
  }
  const std::uint32_t pin =
      std::ranges::find(netlist.inputs, *netlist.clock) - netlist.inputs.begin();
  const double given = clock_period(loading.part);
  const double own = netlist.sample_time > 0 ? netlist.sample_time : default_period;
  return {{pin, given > 0 ? given : own}};
}

std::string census(const Netlist& netlist) {
  return fmt::format(
      "{} gates and {} flip-flops",
      std::ranges::count_if(netlist.gates, &logic::Gate::is_combinational),
      std::ranges::count(netlist.gates, logic::Function::flip_flop, &logic::Gate::function));
}

Loaded load(const Loading& loading) {
  const PartDescription& part = loading.part;
  if (!part.parameters.empty() || !part.model.empty()) {
    throw base::Error("invalid-rig", "a netlist has no model to choose, and no parameters",
                      part.place);
  }
  equations::Experiment experiment;
  const bool is_bench = extension_of(part.source) != ".mdl" && extension_of(part.source) != ".slx";
  const Netlist netlist = is_bench ? read_bench(loading) : read_simulink(part, experiment);
  std::unique_ptr<digital::Simulator> simulator = logic::make_event_driven(netlist);

  digital::Harness harness = {.clock = clocking(loading, netlist, simulator->pins())};
  const bool has_own_clock = !harness.clock || netlist.inputs[harness.clock->pin] == netlist.clock;
  const bool is_levelised = has_own_clock && logic::is_synchronous(netlist);
  if (is_levelised) simulator = logic::make_levelised(netlist, {.mode = loading.engine});
  if (!is_bench) {
    harness.sample = harness.clock ? 0 : netlist.sample_time;
    harness.samples_all = harness.sample > 0 || (harness.clock && has_own_clock);
  }
  add_signals(loading, simulator->pins(), harness);

  Loaded loaded = loaded_digital(loading, simulator->pins(), harness);
  loaded.model = netlist.name;
  loaded.facts.insert(
      loaded.facts.begin(),
      {{"netlist", census(netlist)}, {"simulator", is_levelised ? "levelised" : "event-driven"}});
  if (part.name.empty() && experiment.stop) loaded.experiment = experiment;
  adopt(loaded, std::make_unique<digital::DigitalPart>(std::move(simulator), std::move(harness),
                                                       loading.warn));
  return loaded;
}

}  // namespace

Kind netlist_kind() {
  return {.name = "netlist",
          .extensions = {".bench", ".mdl", ".slx"},
          .keys = {"clock", "clock_port", "delay", "delay_unit", "ports"},
          .load = load};
}

}  // namespace looprig::rig
