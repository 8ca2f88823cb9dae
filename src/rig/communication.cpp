#include "rig/communication.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/suggest.hpp"

namespace looprig::rig {
namespace {

using Scheme = sim::CouplingSettings::Scheme;

constexpr double most_default_rows = 100'000;

template <typename T>
void take(std::optional<T>& setting, const std::optional<T>& given) {
  if (given) setting = given;
}

std::vector<const FmuFacts*> stepped_fmus(const Assembly& assembly) {
  std::vector<const FmuFacts*> stepped;
  for (const auto& [id, facts] : assembly.fmus) {
    if (facts.kind == fmi::Kind::co_simulation) stepped.push_back(&facts);
  }
  return stepped;
}

/// The least whole number that is not below `ratio`, but for rounding.
double times(double ratio) { return std::max(1.0, std::ceil(ratio * (1 - 1e-9))); }

void require_step(double step, const sim::Experiment& experiment) {
  const double tick = experiment.time_base().seconds({1});
  if (step >= 0.999 * tick) return;
  throw base::Error(
      "invalid-experiment",
      fmt::format("a communication step must be at least this run's tick of {}, not {}",
                  base::format_seconds(tick), base::format_seconds(step)));
}

sim::CouplingSettings settings_of(const CouplingOptions& options) {
  const Scheme scheme = scheme_named(options);
  const sim::CouplingSettings settings = {
      .scheme = scheme,
      .extrapolation = options.extrapolation.value_or(options.tolerance ? 1 : 0),
      .tolerance = options.tolerance.value_or(0),
      .iterates = options.iterate.value_or(false),
      .locates_events = options.locate_events.value_or(scheme == Scheme::gauss_seidel),
      .solver_locates_events = options.locate_events.value_or(true)};
  if (settings.extrapolation < 0 || settings.extrapolation > 2) {
    throw base::Error(
        "invalid-experiment",
        fmt::format("the extrapolation must be 0, 1 or 2, not {}", settings.extrapolation));
  }
  if (settings.iterates && scheme == Scheme::jacobi) {
    throw base::Error("invalid-experiment", "only the scheme gauss-seidel can iterate");
  }
  return settings;
}

}  // namespace

Scheme scheme_named(const CouplingOptions& options, const base::Place& place) {
  if (options.scheme.empty() || options.scheme == "gauss-seidel") return Scheme::gauss_seidel;
  if (options.scheme == "jacobi") return Scheme::jacobi;
  throw base::with_suggestion({"usage", "there is no coupling scheme " + options.scheme, place},
                              options.scheme, {"gauss-seidel", "jacobi"})
      .help("the schemes are gauss-seidel and jacobi");
}

void override_coupling(Description& description, const RunOptions& options) {
  CouplingOptions& own = description.coupling;
  RunSettings& run = description.run;
  if (run.step && !solver::fixed_method_named(run.solver) &&
      std::ranges::any_of(description.parts, is_fmu)) {
    own.step = std::exchange(run.step, std::nullopt);
  }
  const CouplingOptions& given = options.coupling;
  if (!given.scheme.empty()) own.scheme = given.scheme;
  take(own.step, given.step);
  take(own.extrapolation, given.extrapolation);
  take(own.tolerance, given.tolerance);
  take(own.iterate, given.iterate);
  take(own.locate_events, given.locate_events);
}

sim::Experiment make_coupled_experiment(const Description& description, const Assembly& assembly) {
  sim::Experiment experiment = make_experiment(description.run, assembly.experiments);
  experiment.coupling = settings_of(description.coupling);
  const std::vector<const FmuFacts*> stepped = stepped_fmus(assembly);
  if (stepped.empty()) {
    CouplingOptions unused = description.coupling;
    if (solver::fixed_method_named(description.run.solver)) unused.locate_events.reset();
    if (!unused.is_given() || !description.system_file.empty()) return experiment;
    throw base::Error("usage", "no part takes communication steps")
        .help("the step of the solver goes with --solver euler, heun, rk4 or rosenbrock");
  }
  const std::optional<double> chosen =
      description.coupling.step ? description.coupling.step : description.run.step;
  double step = chosen.value_or(HUGE_VAL);
  for (const FmuFacts* facts : stepped) {
    if (facts->step) require_step(*facts->step, experiment);
    if (!chosen) step = std::min(step, facts->step.value_or(HUGE_VAL));
  }
  const bool has_interval =
      description.run.interval ||
      std::ranges::any_of(assembly.experiments,
                          [](const equations::Experiment& own) { return own.interval > 0.0; });
  experiment.coupling.is_step_guessed =
      std::isinf(step) && !has_interval && !description.coupling.tolerance;
  if (std::isinf(step)) step = experiment.interval;
  require_step(step, experiment);
  if (!has_interval) {
    experiment.interval =
        step * times((experiment.stop - experiment.start) / step / most_default_rows);
  } else if (!chosen && std::ranges::all_of(stepped, &FmuFacts::varies_step)) {
    step = experiment.interval / times(experiment.interval / step);
  }
  experiment.coupling.step = step;
  return experiment;
}

std::string method_name(const Description& description, const Assembly& assembly) {
  std::string solver = choose_solver(description.run).name;
  const std::size_t stepped = stepped_fmus(assembly).size();
  if (stepped == 0) return solver;
  const std::string scheme =
      description.coupling.scheme.empty() ? "gauss-seidel" : description.coupling.scheme;
  if (stepped < assembly.network.size()) return solver + " with " + scheme;
  return stepped == 1 ? "the FMU's own" : scheme;
}

}  // namespace looprig::rig
