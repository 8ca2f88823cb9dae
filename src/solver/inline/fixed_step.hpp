#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "ir/program.hpp"

namespace looprig::solver {

enum class FixedMethod : std::uint8_t {
  euler,       ///< Order 1.
  heun,        ///< Order 2.
  rk4,         ///< Order 4.
  rosenbrock,  ///< Order 2, L-stable: one Jacobian, one factorisation and two stages a step.
};

std::optional<FixedMethod> fixed_method_named(std::string_view name);

/// Why the loop returned.
enum class FixedStop : std::uint8_t {
  done,        ///< All steps were taken.
  guard,       ///< A guard is negative at the end of the last step; `$guards` holds them.
  not_finite,  ///< A state is not finite at the end of the last step.
};

/// A routine that advances `$states` by `count` steps of `step` ticks from the tick `tick`, with
/// inputs held. A time is always `double(ticks) / $ticks_per_second`, so nothing drifts.
///
/// After each step it checks the guards, and then, unless it stops there, runs `accept`. On return
/// `tick`, `$time` and `$states` are those at the end of the last step taken, and `start` holds the
/// states at that step's start. To locate a crossing, copy `start` to `$states`, set `tick` back,
/// and take one shorter step with `trial` set. If the routine is abandoned, `$time` says when.
struct FixedStepLoop {
  ir::RoutineId routine = ir::absent;
  ir::SlotId tick = ir::absent;   ///< integer; in and out
  ir::SlotId step = ir::absent;   ///< integer, positive; in
  ir::SlotId count = ir::absent;  ///< integer, positive; in
  ir::SlotId trial = ir::absent;  ///< boolean; in: leaves `accept` out, and always stores `$guards`
  ir::SlotId stop = ir::absent;   ///< integer, a `FixedStop`; out
  ir::SlotId start = ir::absent;  ///< real[]; out
  /// A `count` that takes some milliseconds at most. Staying within it keeps Ctrl-C prompt, and
  /// lets the `auto` engine change to native code between calls.
  std::int64_t batch = 1;
};

/// Adds the loop to a program that follows `ir/protocol.hpp`. Call `ir::optimise` afterwards.
FixedStepLoop add_fixed_step_loop(ir::Program& program, FixedMethod method);

}  // namespace looprig::solver
