#include "rig/rig.hpp"

#include "base/stopwatch.hpp"
#include "fmi/guard.hpp"
#include "rig/communication.hpp"
#include "rig/preparation.hpp"

namespace looprig::rig {

Summary run(const RunOptions& options, std::span<sim::Observer* const> observers,
            const Hooks& hooks) {
  const base::Stopwatch watch;
  Prepared prepared = prepare(describe_run(options), options.engine, hooks.warn);
  prepared.translation_seconds = watch.seconds();
  return simulate(prepared, observers, hooks);
}

void abandon_stuck_part() { fmi::interrupt_guarded_call(); }

Structure check(const CheckOptions& options, const base::Reporter& warn) {
  Description description = describe(options.source);
  override_coupling(description, {});
  choose_solver(description.run);
  return assemble(description, {.print_programs = options.program}, warn).structure;
}

}  // namespace looprig::rig
