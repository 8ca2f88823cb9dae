#include "rig/experiment.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/names.hpp"
#include "base/suggest.hpp"

namespace looprig::rig {
namespace {

constexpr double default_tolerance = 1e-6;
constexpr int default_intervals = 500;

std::vector<SolverChoice> solvers() {
  using solver::FixedMethod;
  using solver::Method;
  return {{"auto", Method::automatic},
          {"bdf", Method::bdf},
          {"dopri", Method::dormand_prince},
          {"euler", FixedMethod::euler},
          {"heun", FixedMethod::heun},
          {"rk4", FixedMethod::rk4},
          {"rosenbrock", FixedMethod::rosenbrock}};
}

base::Error invalid(const std::string& message) { return {"invalid-experiment", message}; }

void require_duration(const char* name, double seconds, const sim::Experiment& experiment) {
  if (!(seconds > 0) || !std::isfinite(seconds)) {
    throw invalid(
        fmt::format("the {} must be above zero, not {}", name, base::format_seconds(seconds)));
  }
  const double tick = experiment.time_base().seconds({1});
  if (seconds < tick * 0.999) {
    throw invalid(fmt::format("the {} of {} is shorter than this run's tick of {}", name,
                              base::format_seconds(seconds), base::format_seconds(tick)));
  }
}

/// The least of a setting over the models that have it, or the greatest.
std::optional<double> extreme(const std::vector<equations::Experiment>& models,
                              std::optional<double> equations::Experiment::*setting,
                              bool greatest) {
  std::optional<double> best;
  for (const equations::Experiment& model : models) {
    const std::optional<double>& value = model.*setting;
    if (value && (!best || (*value > *best) == greatest)) best = value;
  }
  return best;
}

std::optional<double> if_positive(std::optional<double> value) {
  return value > 0.0 ? value : std::nullopt;
}

}  // namespace

std::vector<std::string> solver_names() { return base::names_of(solvers()); }

bool SolverChoice::needs_jacobian() const {
  if (const auto* fixed = std::get_if<solver::FixedMethod>(&method)) {
    return *fixed == solver::FixedMethod::rosenbrock;
  }
  return std::get<solver::Method>(method) != solver::Method::dormand_prince;
}

RunSettings overridden(RunSettings settings, const RunOptions& options) {
  if (!options.solver.empty()) {
    settings.solver = options.solver;
    settings.solver_place = {};
    if (!solver::fixed_method_named(options.solver)) settings.step.reset();
  }
  if (options.start) settings.start = options.start;
  if (options.stop) settings.stop = options.stop;
  if (options.interval) settings.interval = options.interval;
  if (options.tolerance) settings.tolerance = options.tolerance;
  if (options.step) settings.step = options.step;
  if (options.max_step) settings.max_step = options.max_step;
  if (!options.record.empty()) settings.record.clear();
  for (const std::string& pattern : options.record) settings.record.push_back({"", pattern});
  return settings;
}

SolverChoice choose_solver(const RunSettings& settings) {
  const std::string name = settings.solver.empty() ? "auto" : settings.solver;
  for (const SolverChoice& choice : solvers()) {
    if (choice.name != name) continue;
    const bool is_fixed = std::holds_alternative<solver::FixedMethod>(choice.method);
    if (is_fixed == settings.step.has_value()) return choice;
    if (is_fixed) {
      throw base::Error("usage", fmt::format("the solver {} needs a step", name),
                        settings.solver_place)
          .help("add --step, such as --step 100us");
    }
    throw base::Error("usage", fmt::format("the solver {} chooses its own steps", name),
                      settings.solver_place)
        .help(
            "a step goes with --solver euler, heun, rk4 or rosenbrock; --max-step bounds the "
            "others");
  }
  const base::Error error("unknown-solver", "there is no solver " + name, settings.solver_place);
  throw base::with_suggestion(error, name, solver_names())
      .help("the solvers are " + sim::list_names(solver_names()));
}

sim::Experiment make_experiment(const RunSettings& settings,
                                const std::vector<equations::Experiment>& models) {
  using Own = equations::Experiment;
  sim::Experiment experiment = {.method = choose_solver(settings).method};
  experiment.start = settings.start.value_or(extreme(models, &Own::start, false).value_or(0));
  experiment.stop =
      settings.stop.value_or(extreme(models, &Own::stop, true).value_or(experiment.start + 1));
  const double span = experiment.stop - experiment.start;
  if (!(span >= 0) || !std::isfinite(span)) {
    throw invalid(fmt::format("a run cannot start at {} and stop at {}",
                              base::format_seconds(experiment.start),
                              base::format_seconds(experiment.stop)));
  }
  const double tick = experiment.time_base().seconds({1});
  experiment.interval =
      settings.interval.value_or(if_positive(extreme(models, &Own::interval, false))
                                     .value_or(std::max(tick, span / default_intervals)));
  require_duration("interval", experiment.interval, experiment);
  experiment.tolerance = settings.tolerance.value_or(
      if_positive(extreme(models, &Own::tolerance, false)).value_or(default_tolerance));
  if (!(experiment.tolerance > 0 && experiment.tolerance < 1)) {
    throw invalid(
        fmt::format("the tolerance must be between 0 and 1, not {}", experiment.tolerance));
  }
  if (settings.step) {
    require_duration("step", *settings.step, experiment);
    experiment.step = *settings.step;
  }
  if (settings.max_step) {
    require_duration("longest step", *settings.max_step, experiment);
    experiment.longest_step = *settings.max_step;
  }
  return experiment;
}

}  // namespace looprig::rig
