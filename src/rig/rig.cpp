#include "rig/rig.hpp"

#include <fmt/core.h>

#include <chrono>

#include "base/suggest.hpp"
#include "fmi/guard.hpp"
#include "rig/assembly.hpp"
#include "rig/communication.hpp"

namespace looprig::rig {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

jit::Mode engine_named(const std::string& name) {
  if (const auto mode = jit::mode_named(name)) return *mode;
  throw base::with_suggestion({"usage", "there is no engine " + name}, name,
                              {"auto", "native", "interpreter"})
      .help("the engines are auto, native and interpreter");
}

void warn_of_short_tables(const Assembly& assembly, double stop, const base::Reporter& warn) {
  for (const Assembly::TableSpan& table : assembly.tables) {
    if (!warn || table.last_time >= stop - 1e-9 * std::abs(stop)) continue;
    warn({base::Severity::warning, "short-input",
          fmt::format("{} ends at {}, and its last values are held until {}", table.path,
                      base::format_seconds(table.last_time), base::format_seconds(stop))});
  }
}

void simulate(sim::Master& master, const sim::Experiment& experiment, const Hooks& hooks) {
  constexpr unsigned steps_between_looks_at_the_clock = 16;
  constexpr double seconds_between_reports = 0.1;
  Clock::time_point reported = {};
  for (unsigned steps = 0; master.step(); ++steps) {
    if (hooks.cancel != nullptr && hooks.cancel->load(std::memory_order_relaxed)) return;
    if (!hooks.progress || steps % steps_between_looks_at_the_clock != 0) continue;
    if (steps > 0 && seconds_since(reported) < seconds_between_reports) continue;
    reported = Clock::now();
    hooks.progress({experiment.start, experiment.stop, master.seconds()});
  }
}

}  // namespace

Summary run(const RunOptions& options, std::span<sim::Observer* const> observers,
            const Hooks& hooks) {
  const Clock::time_point began = Clock::now();
  Description description = describe(options.source);
  description.run = overridden(std::move(description.run), options);
  override_coupling(description, options);
  const SolverChoice solver = choose_solver(description.run);
  Assembly assembly = assemble(
      description, {options.source.inputs, solver, engine_named(options.engine)}, hooks.warn);
  sim::Experiment experiment = make_coupled_experiment(description, assembly);
  experiment.name = assembly.structure.name;
  warn_of_short_tables(assembly, experiment.stop, hooks.warn);

  Summary summary;
  summary.name = experiment.name;
  summary.solver = method_name(description, assembly);
  summary.start = experiment.start;
  summary.stop = experiment.stop;
  summary.translation_seconds = seconds_since(began);

  sim::Master master(assembly.network, experiment, observers, hooks.warn);
  simulate(master, experiment, hooks);
  summary.ending = master.finish();
  summary.termination = master.termination();
  summary.reached = master.seconds();
  summary.statistics = master.statistics();
  summary.simulation_seconds = seconds_since(began) - summary.translation_seconds;
  return summary;
}

void abandon_stuck_part() { fmi::interrupt_guarded_call(); }

Structure check(const CheckOptions& options, const base::Reporter& warn) {
  Description description = describe(options.source);
  override_coupling(description, {});
  choose_solver(description.run);
  return assemble(description,
                  {.input_files = options.source.inputs, .print_programs = options.program}, warn)
      .structure;
}

}  // namespace looprig::rig
