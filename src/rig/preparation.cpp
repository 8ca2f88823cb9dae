#include "rig/preparation.hpp"

#include <fmt/core.h>

#include "base/stopwatch.hpp"
#include "base/suggest.hpp"
#include "rig/communication.hpp"
#include "rig/supervisor.hpp"
#include "rig/testing/test_plan.hpp"

namespace looprig::rig {
namespace {

jit::Mode engine_named(const std::string& name) {
  if (const auto mode = jit::mode_named(name)) return *mode;
  throw base::with_suggestion({"usage", "there is no engine " + name}, name,
                              {"auto", "native", "interpreter"})
      .help("the engines are auto, native and interpreter");
}

void warn_of_short_tables(const Assembly& assembly, double stop, const base::Reporter& warn) {
  for (const Assembly::TableSpan& table : assembly.tables) {
    if (warn && table.first_time >= stop && table.first_time < table.last_time) {
      warn({base::Severity::warning, "short-input",
            fmt::format("{} begins at {}, so its first values are held for the whole run",
                        table.path, base::format_seconds(table.first_time))});
    }
    if (!warn || table.last_time >= stop - 1e-9 * std::abs(stop)) continue;
    warn({base::Severity::warning, "short-input",
          fmt::format("{} ends at {}, and its last values are held until {}", table.path,
                      base::format_seconds(table.last_time), base::format_seconds(stop))});
  }
}

void step_to_the_end(sim::Master& master, const sim::Experiment& experiment, const Hooks& hooks,
                     Supervisor* supervisor) {
  constexpr unsigned steps_between_looks_at_the_clock = 16;
  constexpr double seconds_between_reports = 0.1;
  base::Stopwatch since_report;
  for (unsigned steps = 0; master.step(); ++steps) {
    if (hooks.cancel != nullptr && hooks.cancel->load(std::memory_order_relaxed)) return;
    if (supervisor != nullptr && !supervisor->goes_on(master)) return;
    if (!hooks.progress || steps % steps_between_looks_at_the_clock != 0) continue;
    if (steps > 0 && since_report.seconds() < seconds_between_reports) continue;
    since_report = {};
    hooks.progress({experiment.start, experiment.stop, master.seconds()});
  }
}

}  // namespace

Description describe_run(const RunOptions& options) {
  Description description = describe(options.source);
  if (!options.scenario.empty()) choose_scenario(description, options.scenario, options.seed);
  description.run = overridden(std::move(description.run), options);
  override_coupling(description, options);
  return description;
}

Summary Prepared::summary() const {
  Summary summary;
  summary.name = experiment.name;
  summary.solver = method_name(description, assembly);
  summary.start = experiment.start;
  summary.stop = experiment.stop;
  summary.translation_seconds = translation_seconds;
  return summary;
}

Prepared prepare(Description description, const std::string& engine, const base::Reporter& warn,
                 Translations* kept) {
  const base::Stopwatch watch;
  const AssemblyOptions options = {
      .solver = choose_solver(description.run), .engine = engine_named(engine), .kept = kept};
  Assembly assembly = assemble(description, options, warn);
  sim::Experiment experiment = make_coupled_experiment(description, assembly);
  experiment.name = assembly.structure.name;
  warn_of_short_tables(assembly, experiment.stop, warn);
  return {std::move(description), std::move(assembly), std::move(experiment), watch.seconds()};
}

Summary simulate(Prepared& prepared, std::span<sim::Observer* const> observers, const Hooks& hooks,
                 Supervisor* supervisor) {
  const base::Stopwatch watch;
  Summary summary = prepared.summary();
  sim::Master master(prepared.assembly.network, prepared.experiment, observers, hooks.warn);
  if (supervisor != nullptr) supervisor->before_steps(master);
  step_to_the_end(master, prepared.experiment, hooks, supervisor);
  if (supervisor != nullptr) supervisor->after_steps(master);
  summary.ending = master.finish();
  summary.termination = master.termination();
  summary.reached = master.seconds();
  summary.statistics = master.statistics();
  summary.simulation_seconds = watch.seconds();
  return summary;
}

}  // namespace looprig::rig
