#include "rig/analysis/linear/linearisation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/linear/program.hpp"
#include "base/suggest.hpp"
#include "parts/native/inspectable.hpp"
#include "parts/wire/delaying.hpp"
#include "rig/analysis/linear/opaque_parts.hpp"
#include "rig/communication.hpp"
#include "sim/continuum.hpp"
#include "sim/coupling/plan.hpp"

namespace looprig::rig {
namespace {

/// A rig without FMUs refuses coupling options, which here say what to suppose. An FMU by itself
/// has no coupling, so its equations are asked for if it offers them.
Prepared prepare_for_analysis(const RunOptions& options, CouplingOptions& coupling,
                              const base::Reporter& warn) {
  Description description = describe_run(options);
  coupling = description.coupling;
  if (std::ranges::none_of(description.parts, is_fmu))
    description.coupling = {.locate_events = coupling.locate_events};
  const bool is_lone_fmu = description.parts.size() == 1 && is_fmu(description.parts[0]);
  if (is_lone_fmu && description.run.solver.empty() && !description.run.step)
    description.run.solver = "auto";
  return prepare(std::move(description), options.engine, warn);
}

/// The master halts at rows, and the run must not end there. Parts are then tried out beyond it.
void run_to(OperatingPoint& point, std::optional<double> at) {
  constexpr double rows = 500;
  const double further = point.prepared.assembly.fmus.empty() ? 10 : 1000;
  sim::Experiment experiment = point.prepared.experiment;
  const double span = at.value_or(experiment.start) - experiment.start;
  if (span < 0) {
    throw base::Error("usage", fmt::format("--at lies before the start, which is at {}",
                                           base::format_seconds(experiment.start)));
  }
  const double length = std::max(experiment.stop - experiment.start, 2 * span);
  experiment.stop = experiment.start + (length > 0 ? length : 1) * further;
  if (span > 0) {
    experiment.interval = span / rows;
    experiment.longest_step = std::min(experiment.longest_step, span / rows);
  }
  const base::TimeBase base = experiment.time_base();
  point.context = {base, base.nearest(experiment.start), base.nearest(experiment.stop),
                   experiment.tolerance};
  point.stop = base.nearest(point.prepared.experiment.stop);
  point.master =
      std::make_unique<sim::Master>(point.network(), experiment, std::span<sim::Observer* const>());
  sim::Master& master = *point.master;
  const sim::Time goal = base.nearest(experiment.start + span);
  do {
    if (master.step()) continue;
    throw base::Error("not-linearisable",
                      fmt::format("the run ends at {}: {}", base::format_seconds(master.seconds()),
                                  master.termination()))
        .during_run();
  } while (base.nearest(master.seconds()) + sim::Time{span > 0 ? 1 : 0} < goal);
  point.now = base.nearest(master.seconds());
  sim::Continuum continuum(point.network(), master.seconds());
  if (!continuum.propagate()) throw continuum.explain_failure();
}

LinearPart differentiated(OperatingPoint& point, sim::PartId id, const native::Machine& machine) {
  std::vector<ir::Cell> block(ir::slot_offsets(machine.program()).back());
  for (std::uint32_t at = 0; at < block.size(); ++at) block[at] = machine[at];
  const auto slopes = std::make_shared<linear::ProgramSlopes>(
      machine.program(), block, machine.host(),
      linear::Position{point.context.base, point.context.start, point.now, point.stop});
  try {
    LinearPart part = {slopes->linearise(), "its step program, differentiated", false, {}, slopes};
    for (std::string& name : part.model.cells) {
      if (!name.empty()) name = point.network().qualified(id, name);
    }
    return part;
  } catch (const base::Error& error) {
    throw point.network().blame(id, error, point.seconds());
  }
}

LinearPart delaying(OperatingPoint& point, sim::PartId id, const wire::Delaying& delay) {
  LinearPart part = outline_of(point, id);
  linear::Part& model = part.model;
  const double seconds = delay.greatest_delay();
  part.method = "a delay of " + base::format_seconds(seconds);
  if (delay.least_delay() != seconds) {
    part.assumptions.push_back(fmt::format("{} varies, and is taken to be {} throughout",
                                           point.name_of(id), base::format_seconds(seconds)));
  }
  const sim::Port& port = point.network().part(id).interface().outputs[0];
  if (port.type != sim::ValueType::real) {
    model.influences.push_back({model.inputs[0], model.outputs[0]});
    return part;
  }
  linear::Cell sent = model.inputs[0];
  const double period = delay.sample_period();
  if (period > 0 || (seconds == 0 && !port.continuous)) {
    sent = model.add_cell(model.cells[sent]);
    const linear::Reaction taking = {{}, {{{}, {{sent, {{model.inputs[0], 1}}}}}}};
    (period > 0 ? model.reactions.emplace_back() : model.reactions[0]) = taking;
  }
  for (int k = 1; period > 0 && k <= 4; ++k) model.ticks.push_back({k * period, 1});
  if (period > 0) part.method += ", sampled every " + base::format_seconds(period);
  model.delays.push_back({sent, model.outputs[0], seconds});
  return part;
}

LinearPart linearised(OperatingPoint& point, sim::PartId id) {
  sim::Part& part = point.network().part(id);
  if (const auto* native = dynamic_cast<const native::Inspectable*>(&part))
    return differentiated(point, id, native->machine());
  if (const auto* delay = dynamic_cast<const wire::Delaying*>(&part))
    return delaying(point, id, *delay);
  return linearise_opaque(point, id);
}

/// All that the planner of a coupling looks at.
class StandIn final : public sim::Part, sim::Stepped {
 public:
  StandIn(const sim::Interface& interface, bool steps) : interface_(interface), steps_(steps) {
    traits_.varies_step = traits_.can_rewind = true;
    for (sim::Port& port : interface_.outputs) {
      if (!steps) break;
      traits_.outputs.push_back({port.continuous, std::exchange(port.feed_through, {})});
      port.continuous = false;
    }
  }

  const sim::Interface& interface() const override { return interface_; }
  sim::Stepped* stepped() override { return steps_ ? this : nullptr; }
  const Traits& traits() const override { return traits_; }

  void set_input(std::uint32_t /*port*/, sim::Value /*value*/) override {}
  sim::Value output(std::uint32_t /*port*/) const override { return {}; }
  bool configure(const sim::RunContext& /*context*/) override { return false; }
  bool initialise() override { return false; }
  bool enter(sim::Time /*now*/, bool /*terminal*/) override { return false; }
  bool fire() override { return false; }
  sim::Commit commit() override { return sim::Commit::failed; }
  base::Error failure() const override { return {"internal", "a stand-in does not run"}; }
  void set_slopes(std::uint32_t /*port*/, double /*first*/, double /*second*/) override {}
  Arrival step(sim::Time target, bool /*may_stop*/) override { return {target, true}; }
  bool refresh() override { return false; }
  bool mark() override { return false; }
  bool rewind() override { return false; }
  bool suits_threads() const override { return false; }

 private:
  sim::Interface interface_;
  bool steps_;
  Traits traits_;
};

linear::Coupling coupling_of(const sim::Network& network, const sim::CouplingSettings& settings) {
  using Timing = sim::CouplingPlan::Link::Timing;
  linear::Coupling coupling = {.step = settings.step, .extrapolation = settings.extrapolation};
  sim::PartId id = 0;
  while (id < network.size() && network.part(id).stepped() == nullptr) ++id;
  if (id == network.size()) return coupling;
  const sim::CouplingPlan plan = sim::plan_coupling(network, settings);
  coupling.rewinds_loops = plan.rewinds_loops;
  for (const sim::CouplingPlan::Member& member : plan.members) {
    const sim::Stepped::Traits& traits = member.side->traits();
    coupling.members.push_back({member.id, traits.period, member.splits, traits.takes_slopes});
  }
  for (const sim::CouplingPlan::Link& link : plan.links) {
    linear::Coupling::Member& member = coupling.members[link.target];
    member.links.push_back({link.wire,
                            link.timing == Timing::latest,
                            link.is_smooth,
                            link.is_direct,
                            link.is_unknown,
                            {link.relay.begin(), link.relay.end()}});
    coupling.splits_at_instants |= !link.source && !link.is_smooth && member.splits;
  }
  return coupling;
}

}  // namespace

std::string OperatingPoint::name_of(sim::PartId id) const {
  const std::string& name = prepared.assembly.network.name(id);
  return name.empty() ? prepared.experiment.name : name;
}

Linearisation::Linearisation(const RunOptions& options, std::optional<double> at,
                             const base::Reporter& warn)
    : point_{prepare_for_analysis(options, coupling_, warn), {}, {}, {}, {}} {
  run_to(point_, at);
  rig_.tick = point_.context.base.seconds({1});
  rig_.coupling = coupling_of(point_.network(), point_.prepared.experiment.coupling);
  add_wires();
  for (sim::PartId id = 0; id < point_.network().size(); ++id) {
    LinearPart& part = parts_.emplace_back(linearised(point_, id));
    part.model.name = point_.name_of(id);
    rig_.parts.push_back(part.model);
  }
}

void Linearisation::add_wires() {
  const sim::Network& network = point_.network();
  for (const sim::Wire& wire : network.wires()) {
    const sim::Port& port = network.part(wire.from.part).interface().outputs[wire.from.port];
    rig_.wires.push_back({network.input_name(wire.to), wire.from.part, wire.from.port, wire.to.part,
                          wire.to.port, wire.conversion.factor, port.type == sim::ValueType::real});
  }
}

linear::Coupling Linearisation::supposed_coupling() {
  const sim::Network& real = point_.network();
  sim::Network network;
  for (sim::PartId id = 0; id < real.size(); ++id) {
    const sim::Interface& interface = real.part(id).interface();
    const bool steps = id < point_.prepared.description.parts.size() && !interface.inputs.empty();
    network.add(real.name(id), std::make_unique<StandIn>(interface, steps));
  }
  for (const sim::Wire& wire : real.wires())
    network.connect(wire.from, wire.to, {}, sim::Transformation{wire.conversion});
  const int degree = coupling_.extrapolation.value_or(0);
  if (degree < 0 || degree > 2) {
    throw base::Error("invalid-experiment",
                      fmt::format("the extrapolation must be 0, 1 or 2, not {}", degree));
  }
  return coupling_of(network, {.scheme = scheme_named(coupling_),
                               .step = coupling_.step.value_or(0),
                               .extrapolation = degree,
                               .iterates = coupling_.iterate.value_or(false)});
}

sim::Terminal Linearisation::find_port(const std::string& name, bool is_input) {
  const sim::Network& network = point_.network();
  std::vector<std::string> names;
  for (sim::PartId id = 0; id < network.size(); ++id) {
    const sim::Interface& interface = network.part(id).interface();
    const std::vector<sim::Port>& ports = is_input ? interface.inputs : interface.outputs;
    for (std::uint32_t port = 0; port < ports.size(); ++port) {
      if (ports[port].type != sim::ValueType::real) continue;
      if (names.emplace_back(network.qualified(id, ports[port].name)) == name) return {id, port};
    }
  }
  const char* kind = is_input ? "input" : "output";
  throw base::with_suggestion({"unknown-port", fmt::format("there is no Real {} {}", kind, name)},
                              name, names)
      .help(fmt::format("the Real {}s are: {}", kind,
                        names.empty() ? "none" : sim::list_names(names)));
}

}  // namespace looprig::rig
