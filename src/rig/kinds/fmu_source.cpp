#include "rig/kinds/fmu_source.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "rig/kinds/fmu_values.hpp"

namespace looprig::rig {
namespace {

constexpr std::array kinds = {fmi::Kind::co_simulation, fmi::Kind::model_exchange,
                              fmi::Kind::scheduled_execution};
constexpr double most_internal_steps = 1e9;

std::string interfaces_of(const fmi::ModelDescription& model) {
  std::vector<std::string> names;
  for (const fmi::Kind kind : kinds) {
    if (model.interface(kind)) names.emplace_back(name_of(kind));
  }
  return sim::list_names(names);
}

bool declares_dependencies(const fmi::ModelDescription& model) {
  return std::ranges::all_of(model.variables, [](const fmi::Variable& variable) {
    return variable.causality != fmi::Causality::output || variable.dependencies ||
           variable.is_alias;
  });
}

/// For an FMU that has both interfaces.
bool prefers_model_exchange(const PartDescription& part, const Description& description,
                            const fmi::ModelDescription& model) {
  CouplingOptions coupling = description.coupling;
  coupling.locate_events.reset();  // A solver heeds it too.
  if (part.fmu.step || coupling.is_given()) return false;
  const auto is_modelica = [](const PartDescription& other) {
    const std::string extension = extension_of(other.source);
    return !is_fmu(other) && (extension.empty() || extension == ".mo");
  };
  const double internal_step = model.interface(fmi::Kind::co_simulation)
                                   .value_or(fmi::Capabilities{})
                                   .internal_step.value_or(0);
  const double span = description.run.stop.value_or(model.stop.value_or(1)) -
                      description.run.start.value_or(model.start.value_or(0));
  return !description.run.solver.empty() ||
         (internal_step > 0 && span > most_internal_steps * internal_step) ||
         (std::ranges::any_of(description.parts, is_modelica) && declares_dependencies(model));
}

fmi::Kind choose_interface(const PartDescription& part, const Description& description,
                           const fmi::Package& package) {
  const fmi::ModelDescription& model = package.model;
  const std::string& wanted = part.fmu.interface;
  if (wanted.empty() && model.interface(fmi::Kind::model_exchange) &&
      prefers_model_exchange(part, description, model)) {
    return fmi::Kind::model_exchange;
  }
  for (const fmi::Kind kind : kinds) {
    if (model.interface(kind) && (wanted.empty() || wanted == name_of(kind))) return kind;
  }
  const base::Error error("unknown-interface",
                          fmt::format("{} has no interface {}", package.shown, wanted), part.place);
  throw base::with_suggestion(error, wanted,
                              {name_of(kinds[0]), name_of(kinds[1]), name_of(kinds[2])})
      .help("it has " + interfaces_of(model));
}

std::optional<double> if_between(std::optional<double> value, double low, double high) {
  return value > low && value < high ? value : std::nullopt;
}

/// Exporters fill these in carelessly, and what cannot be run is left out.
void note_defaults(const fmi::ModelDescription& model, const Description& description,
                   FmuFacts& facts) {
  facts.experiment.start = if_between(model.start, -HUGE_VAL, HUGE_VAL);
  facts.experiment.stop =
      if_between(model.stop, description.run.start.value_or(model.start.value_or(0)), 1e100);
  facts.experiment.tolerance = if_between(model.tolerance, 0, 1);
  if (facts.kind != fmi::Kind::co_simulation) {
    facts.experiment.interval = if_between(model.step, 0, HUGE_VAL);
    return;
  }
  const fmi::Capabilities can = model.interface(facts.kind).value_or(fmi::Capabilities{});
  facts.step = if_between(model.step ? model.step : can.internal_step, 0, HUGE_VAL);
  facts.varies_step = can.varies_step;
}

std::vector<std::pair<std::string, std::string>> summarise(const fmi::ModelDescription& model,
                                                           fmi::Kind kind) {
  const fmi::Capabilities can = model.interface(kind).value_or(fmi::Capabilities{});
  std::vector<std::string> abilities;
  for (const auto& [has, words] : {std::pair(can.can_restore, "restore"),
                                   {can.varies_step, "vary its step"},
                                   {can.interpolates_inputs, "interpolate inputs"},
                                   {can.has_event_mode, "use event mode"},
                                   {can.may_return_early, "return early"}}) {
    if (has) abilities.emplace_back(words);
  }
  std::vector<std::pair<std::string, std::string>> rows = {
      {"FMI", fmt::format("{}.0, with {}", model.version, interfaces_of(model))},
      {"runs as", name_of(kind)},
      {"variables", std::to_string(model.variables.size())}};
  if (!abilities.empty()) rows.emplace_back("can", sim::list_names(abilities));
  return rows;
}

/// An error that has no place of its own gets that of the part.
template <typename Action>
auto placed(const PartDescription& part, Action action) {
  try {
    return action();
  } catch (const base::Error& error) {
    base::Diagnostic diagnostic = error.diagnostic();
    if (diagnostic.place.line == 0) diagnostic.place = part.source_place;
    throw base::Error(std::move(diagnostic), error.kind());
  }
}

}  // namespace

const char* name_of(fmi::Kind kind) {
  constexpr std::array names = {"co-simulation", "model-exchange", "scheduled-execution"};
  return names[static_cast<std::size_t>(kind)];
}

bool is_fmu(const PartDescription& part) {
  return part.fmu.is_certain || extension_of(part.source) == ".fmu" ||
         (!part.source.empty() && fmi::is_unpacked_fmu(part.source));
}

const fmi::Variable& FmuFacts::variable_of(const std::string& port) const {
  return part->model().variables[find_variable(part->model(), port).value_or(0)];
}

Route::End FmuFacts::end_of(const std::string& port, std::string shown) const {
  return end_at(part->model(), variable_of(port), std::move(shown));
}

FmuSource load_fmu(const PartDescription& part, const Description& description,
                   const std::vector<std::string>& tapped, Selection& selection,
                   const base::Reporter& warn) {
  if (!part.model.empty())
    throw base::Error("usage", part.source + " is an FMU, and has no model to choose", part.place);
  const std::string shown = part.fmu.shown.empty() ? part.source : part.fmu.shown;
  fmi::Package package = placed(
      part, [&] { return fmi::open_package(part.source, shown, description.session->scratch); });
  FmuSource source;
  FmuFacts& facts = source.facts;
  facts.kind = choose_interface(part, description, package);
  if (part.fmu.step && facts.kind != fmi::Kind::co_simulation) {
    throw base::Error(
        "invalid-rig",
        fmt::format("{} runs as {}, and takes no step of its own", part.name, name_of(facts.kind)),
        part.place);
  }
  facts.starts = starts_of(part, package.model, warn);
  note_defaults(package.model, description, facts);
  if (part.fmu.step) facts.step = part.fmu.step;
  source.summary = summarise(package.model, facts.kind);

  const auto overlaps = [](const std::string& name, const std::string& other) {
    return base::is_within(name, other) || other.starts_with(name + "[");
  };
  fmu::Options options = {
      .name = part.name,
      .kind = facts.kind,
      .starts = facts.starts,
      .is_tapped =
          [&](const std::string& name) {
            return std::ranges::any_of(
                tapped, [&](const std::string& signal) { return overlaps(name, signal); });
          },
      .is_driven =
          [&](const std::string& name) {
            return std::ranges::any_of(part.inputs, [&](const Setting& input) {
              return name == input.name || input.name.starts_with(name + "[");
            });
          },
      .is_recorded =
          [&](const std::string& name, bool hidden) {
            return selection.includes(base::qualified(part.name, name), hidden);
          },
      .period = part.fmu.step.value_or(0),
      .timeout = part.fmu.timeout.value_or(fmu::default_timeout),
      .isolate = part.fmu.isolate,
      .logs_everything = part.fmu.logs_everything,
      .uses_event_mode = part.fmu.uses_event_mode,
      .passes_tolerance = description.run.tolerance ||
                          (facts.kind == fmi::Kind::co_simulation && facts.experiment.tolerance)};
  source.part = placed(part, [&] {
    return fmu::make_part(std::move(package), std::move(options), description.session, warn);
  });
  facts.part = source.part.get();
  return source;
}

}  // namespace looprig::rig
