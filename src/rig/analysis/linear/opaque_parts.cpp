#include "rig/analysis/linear/opaque_parts.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/linear/black_box.hpp"
#include "analysis/linear/rows.hpp"
#include "sim/continuous.hpp"

namespace looprig::rig {
namespace {

using analysis::Matrix;
using linear::Cell;

/// Each needs runs of its own.
constexpr std::size_t most_identified_inputs = 32;

/// The wired reals of a part, and its continuous states, as things to disturb and to measure.
class ImpulseBench {
 public:
  ImpulseBench(OperatingPoint& point, sim::PartId id, bool continuous_only)
      : part(point.network().part(id)), side(part.continuous()) {
    const sim::Network& network = point.network();
    const sim::Interface& interface = part.interface();
    const auto suits = [&](const sim::Port& port) {
      return port.type == sim::ValueType::real && (port.continuous || !continuous_only);
    };
    for (std::uint32_t port = 0; port < interface.inputs.size(); ++port) {
      const std::optional<sim::WireId> wire = network.driver({id, port});
      if (!wire || !suits(interface.inputs[port])) continue;
      inputs.push_back(port);
      values.push_back(network.offered(*wire).real());
      scales.push_back(std::max(1.0, std::abs(values.back())));
    }
    for (const sim::WireId wire : network.wires_from(id)) {
      const std::uint32_t port = network.wires()[wire].from.port;
      if (suits(interface.outputs[port]) && std::ranges::count(outputs, port) == 0)
        outputs.push_back(port);
    }
    if (side == nullptr) return;
    const std::vector<double> nominal = side->shape().nominal;
    state_count = nominal.size();
    values.resize(inputs.size() + state_count);
    side->get_states(values.data() + inputs.size());
    for (std::size_t i = 0; i < state_count; ++i) {
      const double size = std::isnormal(nominal[i]) ? std::abs(nominal[i]) : 1;
      scales.push_back(std::max(size, std::abs(values[inputs.size() + i])));
    }
  }

  /// The inputs, and then the states.
  void put(const std::vector<double>& point, double seconds, bool continuous_only = false) const {
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      if (continuous_only && !part.interface().inputs[inputs[i]].continuous) continue;
      part.set_input(inputs[i], sim::Value::of(point[i]));
    }
    if (side != nullptr) side->set_point(seconds, point.data() + inputs.size());
  }

  /// The outputs, and then the rates.
  std::optional<std::vector<double>> measure() const {
    std::vector<double> results(outputs.size() + state_count);
    if (side != nullptr &&
        !(side->compute_outputs() && side->compute_rates(results.data() + outputs.size())))
      return std::nullopt;
    for (std::size_t i = 0; i < outputs.size(); ++i) results[i] = part.output(outputs[i]).real();
    return results;
  }

  bool has_states(const std::vector<double>& point) const {
    std::vector<double> states(state_count);
    if (side != nullptr) side->get_states(states.data());
    return std::ranges::equal(states, std::span(point).subspan(inputs.size()));
  }

  std::vector<Cell> disturbed_cells(const linear::Part& model) const {
    std::vector<Cell> cells;
    cells.reserve(values.size());
    for (const std::uint32_t port : inputs) cells.push_back(model.inputs[port]);
    for (const linear::Assignment& rate : model.rates) cells.push_back(rate.cell);
    return cells;
  }

  std::vector<Cell> output_cells(const linear::Part& model) const {
    std::vector<Cell> cells;
    cells.reserve(outputs.size());
    for (const std::uint32_t port : outputs) cells.push_back(model.outputs[port]);
    return cells;
  }

  sim::Part& part;
  sim::Continuous* side;
  std::vector<std::uint32_t> inputs;
  std::vector<std::uint32_t> outputs;
  std::size_t state_count = 0;
  std::vector<double> values;
  std::vector<double> scales;
};

/// `advance` takes the part through its next instant or step with these inputs and states.
using Advance = std::function<bool(std::size_t count, const std::vector<double>& point)>;

std::optional<linear::Realisation> identify(const ImpulseBench& bench, const Advance& advance) {
  if (!bench.part.interface().can_restore || bench.values.empty() ||
      bench.values.size() > most_identified_inputs || bench.outputs.size() + bench.state_count == 0)
    return std::nullopt;
  std::vector<std::byte> saved;
  auto saving = base::StateArchive::saving(saved);
  bench.part.archive(saving);
  const auto restore = [&] {
    try {
      auto restoring = base::StateArchive::restoring(saved);
      bench.part.archive(restoring);
      return true;
    } catch (const base::Error&) {
      return false;
    }
  };
  const linear::Trial trial = [&](const Matrix& deviations) -> std::optional<Matrix> {
    if (!restore()) return std::nullopt;
    Matrix results(bench.outputs.size() + bench.state_count, deviations.columns());
    for (std::size_t k = 0; k < deviations.columns(); ++k) {
      std::vector<double> point = bench.values;
      for (std::size_t i = 0; i < point.size(); ++i) point[i] += deviations(i, k);
      const std::optional<std::vector<double>> measured =
          advance(k, point) ? bench.measure() : std::nullopt;
      if (!measured) return std::nullopt;
      for (std::size_t i = 0; i < measured->size(); ++i) results(i, k) = (*measured)[i];
    }
    return results;
  };
  std::optional<linear::Realisation> law = linear::identify(trial, bench.scales);
  restore();
  return law;
}

void note_law(const linear::Realisation& law, const char* noun, LinearPart& part) {
  part.model.precision = std::max({part.model.precision, law.error, 1e-12});
  part.method +=
      fmt::format("{}its response over {} {}, fitted to {:.0e} with {} state{}",
                  part.method.empty() ? "" : ", and ", law.instants, noun,
                  std::max(law.error, 1e-16), law.a.rows(), law.a.rows() == 1 ? "" : "s");
}

/// What instants add to a rate or a flowing output is held in a cell of its own.
std::vector<Cell> held_cells(const ImpulseBench& bench, linear::Part& model) {
  std::vector<Cell> cells = bench.output_cells(model);
  const auto hold = [&](linear::Assignment& assignment) {
    assignment.form.push_back({model.add_cell(model.cells[assignment.cell]), 1});
    return assignment.form.back().cell;
  };
  for (Cell& cell : cells) {
    const auto flow = std::ranges::find(model.flow, cell, &linear::Assignment::cell);
    if (flow != model.flow.end()) cell = hold(*flow);
  }
  for (linear::Assignment& rate : model.rates) cells.push_back(hold(rate));
  return cells;
}

/// A part without instants of its own is tried at successive ticks, and must have no memory.
bool add_instants(OperatingPoint& point, sim::PartId id, LinearPart& part) {
  const ImpulseBench bench(point, id, false);
  const bool has_clock = bench.part.next_event() != sim::Time::never();
  std::vector<sim::Time> times;
  const auto law = identify(bench, [&](std::size_t count, const std::vector<double>& values) {
    const sim::Time time = has_clock ? bench.part.next_event()
                                     : point.now + sim::Time{static_cast<std::int64_t>(count) + 1};
    if (count == times.size() && time != sim::Time::never()) times.push_back(time);
    if (count == times.size() || times[count] != time) return false;
    bench.put(values, point.context.base.seconds(time));
    if (!settle_alone(bench.part, time) || !bench.has_states(values)) return false;
    if (bench.side != nullptr) bench.put(bench.values, point.context.base.seconds(time), true);
    return true;
  });
  if (!law || (!has_clock && (law->phases > 1 || law->a.rows() > 0))) return false;
  linear::Part& model = part.model;
  const bool answers_late =
      bench.side == nullptr && std::ranges::all_of(bench.outputs, [&](auto port) {
        return bench.part.interface().outputs[port].feed_through.empty();
      });
  const std::vector<Cell> results = held_cells(bench, model);
  for (auto& phase : linear::embed(*law, bench.disturbed_cells(model), results, model)) {
    if (answers_late)
      std::ranges::move(std::exchange(phase.fire, {}), std::back_inserter(phase.commit));
    if (has_clock) {
      model.reactions.push_back({{}, {std::move(phase), {}}});
    } else {
      model.reactions[0] = {{}, {std::move(phase)}};
    }
  }
  for (std::size_t k = 0; has_clock && k < law->instants; ++k) {
    model.ticks.push_back(
        {point.context.base.seconds(times[k] - point.context.start), 1 + k % law->phases});
  }
  note_law(*law, "instants", part);
  return true;
}

bool add_differences(OperatingPoint& point, sim::PartId id, LinearPart& part) {
  const ImpulseBench bench(point, id, true);
  const std::optional<Matrix> slopes = linear::differences(
      [&](const std::vector<double>& values) {
        bench.put(values, point.seconds());
        return bench.measure();
      },
      bench.values, bench.scales);
  if (!slopes) return false;
  linear::Part& model = part.model;
  std::vector<Cell> rows = bench.output_cells(model);
  for (std::size_t i = 0; i < bench.state_count; ++i) {
    rows.push_back(model.add_cell(point.network().qualified(id, bench.side->state_name(i))));
    model.rates.push_back({rows.back()});
  }
  model.flow = linear::map_of(*slopes, rows, bench.disturbed_cells(model));
  model.rates.assign(model.flow.begin() + std::ssize(bench.outputs), model.flow.end());
  model.flow.resize(bench.outputs.size());
  model.precision = linear::precision_of_differences;
  part.method = "differences";
  return true;
}

/// Whether an FMU has reals that only its events change, and that may thus carry a loop.
bool has_discrete_reals(const fmi::ModelDescription& model) {
  return std::ranges::any_of(model.variables, [](const fmi::Variable& variable) {
    return (variable.type == fmi::Type::float64 || variable.type == fmi::Type::float32) &&
           variable.variability == fmi::Variability::discrete &&
           variable.causality != fmi::Causality::input;
  });
}

std::optional<LinearPart> try_fmu(OperatingPoint& point, sim::PartId id, const FmuFacts& facts) {
  LinearPart part = outline_of(point, id);
  const bool is_hybrid = has_discrete_reals(facts.part->model());
  if (sim::Stepped* side = facts.part->stepped()) {
    if (!is_hybrid && add_fmu_equations(point, id, part)) return part;
    const double own = side->traits().period;
    return identify_steps(point, id, own > 0 ? own : point.prepared.experiment.coupling.step);
  }
  if (facts.kind == fmi::Kind::model_exchange && !add_fmu_equations(point, id, part))
    return std::nullopt;
  const auto is_discrete = [](const sim::Port& port) {
    return port.type == sim::ValueType::real && !port.continuous;
  };
  if (facts.kind == fmi::Kind::model_exchange && !is_hybrid &&
      std::ranges::none_of(facts.part->interface().inputs, is_discrete))
    return part;
  const sim::Continuous* side = facts.part->continuous();
  const bool has_clock = facts.part->next_event() != sim::Time::never();
  if (add_instants(point, id, part) && has_clock) return part;
  if (part.method.empty()) return std::nullopt;
  if (!has_clock && (side == nullptr || side->shape().guard_count == 0)) return part;
  part.assumptions.push_back(
      fmt::format("the discrete variables of {} stay as they are", point.name_of(id)));
  part.hides_loops = true;
  return part;
}

std::optional<LinearPart> try_out(OperatingPoint& point, sim::PartId id) {
  const auto fmu = point.prepared.assembly.fmus.find(id);
  if (fmu != point.prepared.assembly.fmus.end()) return try_fmu(point, id, fmu->second);
  sim::Part& real = point.network().part(id);
  LinearPart part = outline_of(point, id);
  const std::vector<sim::Port>& outputs = real.interface().outputs;
  if (real.interface().inputs.empty()) {
    part.method = "a source";
    return part;
  }
  if (real.interface().advances_itself || real.stepped() != nullptr) return std::nullopt;
  const bool flows =
      real.continuous() != nullptr && std::ranges::any_of(outputs, &sim::Port::continuous);
  if (flows ? add_differences(point, id, part) : add_instants(point, id, part)) return part;
  return std::nullopt;
}

/// An input without any effect may still act on every output, by ways that show no slope, and any
/// input may act on an output that does not move.
void add_blind_spots(linear::Part& model) {
  std::vector<bool> is_used(model.cells.size());
  const auto note = [&](const linear::Map& map) {
    for (const linear::Assignment& assignment : map) {
      for (const linear::Term& term : assignment.form)
        is_used[assignment.cell] = is_used[term.cell] = true;
    }
  };
  note(model.rates);
  note(model.flow);
  std::ranges::for_each(model.steps, note);
  for (const linear::Reaction& reaction : model.reactions) {
    note(reaction.microsteps[0].fire);
    note(reaction.microsteps[0].commit);
  }
  for (const Cell input : model.inputs) {
    for (const Cell output : model.outputs) {
      if (!is_used[input] || !is_used[output]) model.influences.push_back({input, output});
    }
  }
}

}  // namespace

bool settle_alone(sim::Part& part, sim::Time now) {
  constexpr int most_microsteps = 100;
  if (!part.enter(now, false)) return false;
  for (int count = 0; count < most_microsteps && part.fire(); ++count) {
    const sim::Commit outcome = part.commit();
    if (outcome == sim::Commit::unsettled) continue;
    part.leave();
    return outcome == sim::Commit::settled && part.termination() == nullptr;
  }
  return false;
}

LinearPart outline_of(OperatingPoint& point, sim::PartId id) {
  const sim::Network& network = point.network();
  LinearPart part = {{.name = point.name_of(id)}, ""};
  linear::Part& model = part.model;
  for (const sim::Port& port : network.part(id).interface().inputs)
    model.inputs.push_back(model.add_cell(network.qualified(id, port.name)));
  for (const sim::Port& port : network.part(id).interface().outputs)
    model.outputs.push_back(model.add_cell(network.qualified(id, port.name)));
  return part;
}

LinearPart linearise_opaque(OperatingPoint& point, sim::PartId id) {
  std::optional<LinearPart> part = try_out(point, id);
  if (!part) {
    part = outline_of(point, id);
    part->method = "not linearised: its outputs stay as they are";
    part->is_held = true;
    part->hides_loops = point.prepared.assembly.fmus.contains(id);
  }
  if (part->model.steps.empty()) add_blind_spots(part->model);
  return std::move(*part);
}

std::optional<LinearPart> identify_steps(OperatingPoint& point, sim::PartId id, double step) {
  const ImpulseBench bench(point, id, false);
  sim::Stepped& side = *bench.part.stepped();
  const base::TimeBase base = point.context.base;
  const double own = side.traits().period;
  const double usual = own > 0 ? own : point.prepared.experiment.coupling.step;
  const double taken = std::floor(base.seconds(point.now - point.context.start) / usual + 1e-9);
  const auto law = identify(bench, [&](std::size_t count, const std::vector<double>& values) {
    const sim::Time end =
        point.context.start + base.nearest(taken * usual + static_cast<double>(count + 1) * step);
    if (end >= point.context.stop) return false;
    bench.put(values, 0);
    // Discrete inputs wait for an instant.
    if (side.traits().has_events &&
        !settle_alone(
            bench.part,
            point.context.start + base.nearest(taken * usual + static_cast<double>(count) * step)))
      return false;
    const sim::Stepped::Arrival arrival = side.step(end, false);
    return !arrival.failed && (!arrival.needs_instant || settle_alone(bench.part, end));
  });
  if (!law) return std::nullopt;
  LinearPart part = outline_of(point, id);
  linear::Part& model = part.model;
  for (auto& phase :
       linear::embed(*law, bench.disturbed_cells(model), bench.output_cells(model), model)) {
    std::ranges::move(phase.commit, std::back_inserter(phase.fire));
    model.steps.push_back(std::move(phase.fire));
  }
  const auto first =
      static_cast<std::ptrdiff_t>(std::llround(taken * usual / step)) % std::ssize(model.steps);
  std::rotate(model.steps.begin(), model.steps.end() - first, model.steps.end());
  model.step = step;
  note_law(*law, "steps", part);
  add_blind_spots(model);
  return part;
}

}  // namespace looprig::rig
