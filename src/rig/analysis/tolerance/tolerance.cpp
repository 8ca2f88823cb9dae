#include "rig/analysis/tolerance/tolerance.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/tolerance/form.hpp"
#include "base/names.hpp"
#include "base/suggest.hpp"
#include "chart/lower/lower.hpp"
#include "ir/optimise.hpp"
#include "rig/analysis/tolerance/tolerance_model.hpp"
#include "rig/kinds/chart_kind.hpp"
#include "rig/kinds/kind.hpp"
#include "rig/preparation.hpp"
#include "rig/translation/flat_model.hpp"
#include "sim/continuous.hpp"

namespace looprig::rig {
namespace {

namespace tolerance = analysis::tolerance;
using AffineSystem = tolerance::System;

constexpr int highest_order = 16;
constexpr double most_terms = 20'000;

/// A part without inputs and states.
class PartFeed final : public tolerance::Feed {
 public:
  explicit PartFeed(sim::Part& part) : part_(part) {}

  void start(const base::TimeBase& base, base::Time start, base::Time stop) override {
    if (std::exchange(has_started_, true)) {
      base::StateArchive archive = base::StateArchive::restoring(saved_);
      return part_.archive(archive);
    }
    require(part_.configure({base, start, stop}) && part_.initialise() && part_.begin());
    base::StateArchive archive = base::StateArchive::saving(saved_);
    part_.archive(archive);
  }
  base::Time pass(base::Time now) override {
    require(part_.enter(now, false));
    for (sim::Commit commit = sim::Commit::unsettled; commit != sim::Commit::settled;)
      require(part_.fire() && (commit = part_.commit()) != sim::Commit::failed);
    part_.leave();
    return part_.next_event();
  }
  void move_to(double seconds) override {
    if (part_.continuous() == nullptr) return;
    part_.continuous()->set_point(seconds, nullptr);
    require(part_.continuous()->compute_outputs());
  }
  ir::Cell output(std::uint32_t port) const override { return {part_.output(port).bits}; }

 private:
  void require(bool has_succeeded) const {
    if (!has_succeeded) throw part_.failure();
  }

  sim::Part& part_;
  std::vector<std::byte> saved_;
  bool has_started_ = false;
};

void add_settings(const Option& table, const std::string& prefix, std::vector<Setting>& settings) {
  for (const Option& entry : table.as_table()) {
    if (entry.type == Option::Type::table) {
      add_settings(entry, prefix + entry.name + ".", settings);
    } else {
      settings.push_back(
          {prefix + entry.name, entry.as_text(), entry.name_place, entry.value_place});
    }
  }
}

std::vector<Setting> tolerances_of(const Description& description,
                                   const ToleranceOptions& options) {
  std::vector<Setting> settings;
  const Option* section = description.sections.find("analysis");
  if (const Option* table = section != nullptr ? section->find("tolerance") : nullptr)
    add_settings(*table, "", settings);
  for (const auto& [name, value] : options.tolerances) override_setting(settings, {name, value});
  if (!settings.empty()) return settings;
  throw base::Error("usage", "no parameter has a tolerance")
      .help("give --vary NAME=5%, or a table [analysis.tolerance] in the rig");
}

/// Translates the parts of a wired rig again, as programs that carry the tolerances.
class Builder {
 public:
  Builder(const Prepared& prepared, const std::vector<Setting>& settings,
          std::vector<std::shared_ptr<tolerance::Feed>>& feeds, bool drops_events)
      : description_(prepared.description),
        network_(prepared.assembly.network),
        settings_(settings),
        drops_events_(drops_events) {
    const sim::Experiment& experiment = prepared.experiment;
    system = {.acts_on_events = !drops_events,
              .start = experiment.start,
              .stop = experiment.stop,
              .interval = experiment.interval,
              .longest_step =
                  std::min(experiment.longest_step, (experiment.stop - experiment.start) / 500),
              .tolerance = experiment.tolerance};
    result = {.name = prepared.assembly.structure.name, .stop = experiment.stop};
    feeds.resize(network_.size());
    for (sim::PartId id = 0; id < network_.size(); ++id) add_member(id, feeds[id]);
    require_all_used();
    for (const sim::WireId id : network_.causal_order()) {
      const sim::Wire& wire = network_.wires()[id];
      system.wires.push_back(
          {signal_at(wire.from, network_.part(wire.from.part).interface().outputs),
           signal_at(wire.to, network_.part(wire.to.part).interface().inputs), wire.conversion,
           wire.from_integer});
    }
    if (!description_.run.record.empty() || !watch(true)) watch(false);
    if (system.watched.empty())
      throw base::Error("usage", "no real variable of a model or chart is recorded");
  }

  AffineSystem system;
  Tolerances result;

 private:
  void add_member(sim::PartId id, std::shared_ptr<tolerance::Feed>& feed) {
    AffineSystem::Member& member =
        system.members.emplace_back(AffineSystem::Member{network_.name(id)});
    const sim::Interface& interface = network_.part(id).interface();
    const PartDescription* part =
        id < description_.parts.size() ? &description_.parts[id] : nullptr;
    const std::string kind = part != nullptr ? kind_of(*part).name : "";
    if (kind == "modelica") return add_model(*part, base::names_of(interface.outputs));
    if (kind == "chart") {
      member.program = chart::lower(read_chart(*part, base::names_of(interface.outputs),
                                               base::names_of(interface.inputs), {}))
                           .program;
      member.is_automaton = system.acts_on_events = true;
      return;
    }
    if (kind != "table" && (part != nullptr || !interface.inputs.empty())) {
      throw base::Error("unsupported",
                        member.name + " is no step program, so tolerances cannot pass through it",
                        part != nullptr ? part->place : base::Place{})
          .help(
              "this analysis takes Modelica models, charts and tables on plain wires; `looprig "
              "sweep` takes any rig");
    }
    if (!feed) feed = std::make_shared<PartFeed>(network_.part(id));
    member.feed = feed;
  }

  /// Of the settings that fit, one with the very name counts, or else the last.
  const Setting* setting_for(const std::string& name) {
    const Setting* found = nullptr;
    for (const Setting& setting : settings_) {
      if (!base::is_within(name, setting.name) && !matches_wildcards(setting.name, name)) continue;
      used_.push_back(&setting);
      if (found == nullptr || found->name != name) found = &setting;
    }
    return found;
  }

  static base::Error structural(const std::string& name, const base::Place& place) {
    return base::Error("unsupported",
                       name + " cannot have a tolerance, since translation has used its value",
                       place)
        .help(
            "it decides a size or the equations, has Evaluate = true, or makes a coefficient zero");
  }

  void add_model(const PartDescription& part, const std::vector<std::string>& outputs) {
    const std::size_t member = system.members.size() - 1;
    equations::Model model = modelica::flatten(request_of(part, description_.libraries), {});
    std::vector<Carrier> carriers;
    for (equations::VariableId id = 0, count = model.variables.size(); id < count; ++id) {
      const equations::Variable& variable = model.variables[id];
      if (variable.variability != equations::Variability::parameter ||
          variable.type != ir::Type::real || !variable.fixed || !variable.binding)
        continue;
      const std::string name =
          parameter_names_.emplace_back(network_.qualified(member, variable.name));
      const Setting* setting = setting_for(name);
      if (setting == nullptr) continue;
      if (variable.structural) throw structural(name, variable.span.place());
      carriers.push_back(add_tolerance(model, id, *setting));
    }
    if (drops_events_) drop_events(model, carriers);
    system.acts_on_events = system.acts_on_events || acts_on_events(model);
    ir::Program& program = system.members.back().program;
    program = translate_flat(std::move(model), part, outputs).compiled.program;
    ir::optimise(program);
    for (const Carrier& carrier : carriers) {
      const std::string name = network_.qualified(member, carrier.parameter);
      const AffineSystem::Signal signal = find_signal(member, carrier.name);
      if (program.slots[program.signals[signal.number].address.slot].role != ir::Role::parameter)
        throw structural(name, {});
      system.parameters.push_back({signal, carrier.deviation});
      result.parameters.push_back({name, carrier.tolerance});
    }
  }

  void require_all_used() const {
    for (const Setting& setting : settings_) {
      if (std::ranges::count(used_, &setting) > 0) continue;
      throw base::with_suggestion(
          {"unknown-variable", "no real parameter of a Modelica model is named " + setting.name,
           setting.name_place},
          setting.name, parameter_names_);
    }
  }

  AffineSystem::Signal find_signal(std::size_t member, const std::string& name) const {
    const std::vector<ir::Signal>& signals = system.members[member].program.signals;
    const auto found = std::ranges::find(signals, name, &ir::Signal::name);
    if (found == signals.end())
      throw base::Error("unsupported",
                        "this analysis cannot follow the port " + network_.qualified(member, name));
    return {member, static_cast<std::uint32_t>(found - signals.begin())};
  }

  AffineSystem::Signal signal_at(sim::Terminal terminal,
                                 const std::vector<sim::Port>& ports) const {
    if (system.members[terminal.part].feed) return {terminal.part, terminal.port};
    return find_signal(terminal.part, ports[terminal.port].name);
  }

  /// Whether it has found any.
  bool watch(bool only_outputs) {
    Selection selection(description_.run.record);
    for (std::size_t member = 0; member < system.members.size(); ++member) {
      const std::vector<ir::Signal>& signals = system.members[member].program.signals;
      for (std::uint32_t i = 0; i < signals.size(); ++i) {
        const ir::Signal& signal = signals[i];
        const std::string name = network_.qualified(member, signal.name);
        if (signal.type != ir::Type::real ||
            signal.variability == ir::Signal::Variability::parameter ||
            (only_outputs ? signal.causality != ir::Signal::Causality::output
                          : !selection.includes(name, signal.hidden))) {
          continue;
        }
        system.watched.push_back({member, i});
        result.signals.push_back({name, signal.unit});
      }
    }
    return !system.watched.empty();
  }

  const Description& description_;
  const sim::Network& network_;
  const std::vector<Setting>& settings_;
  bool drops_events_;
  std::vector<const Setting*> used_;
  std::vector<std::string> parameter_names_;
};

Tolerances enclose(Builder builder, int order, const base::Reporter& warn) {
  const std::size_t count = builder.system.parameters.size();
  if (order < 0 || order > highest_order ||
      tolerance::Algebra::size_for(count, order) > most_terms) {
    throw base::Error("usage",
                      fmt::format("--order must be from 1 to {}, and give at most {} terms",
                                  highest_order, most_terms));
  }
  builder.result.order = builder.system.order =
      order > 0 ? order : tolerance::Algebra::fitting_order(count);
  builder.result.enclosure = tolerance::enclose(builder.system, warn);
  return std::move(builder.result);
}

}  // namespace

Tolerances enclose(const ToleranceOptions& options, const base::Reporter& warn) {
  const base::Reporter silent = [](const base::Diagnostic&) {};
  Description description = describe_run(options.run);
  const std::vector<Setting> settings = tolerances_of(description, options);
  const Prepared prepared = prepare(std::move(description), "interpreter", warn);
  std::vector<std::shared_ptr<tolerance::Feed>> feeds;
  Tolerances with_events =
      enclose(Builder(prepared, settings, feeds, false), options.order, warn ? warn : silent);
  if (with_events.enclosure.ending != tolerance::Enclosure::Ending::undecided) return with_events;
  // Events are located exactly, so they are given up only where the tolerances move them.
  try {
    Tolerances without = enclose(Builder(prepared, settings, feeds, true), options.order, silent);
    return without.enclosure.reached > with_events.enclosure.reached ? without : with_events;
  } catch (const base::Error&) {
    return with_events;  // Some equations cannot be solved without their events.
  }
}

}  // namespace looprig::rig
