#pragma once

#include <cstdint>
#include <span>

#include "ir/program.hpp"

namespace looprig::ir {

struct OptimiseOptions {
  /// Allows rewrites that change the last bits: reciprocals of parameters, regrouped products,
  /// shifted angles, fused multiply-adds. They apply only to `derivatives`, exported routines and
  /// what those run, and never to a value that is compared, rounded or stored as a guard.
  bool relax_rounding = true;
  /// Verifies after each pass, and names the guilty one.
  bool verify_each = false;
};

/// Runs all passes, in time linear in the program's size. Call it last: after
/// `restrict_observation`, `add_jacobian` and `solver::add_fixed_step_loop`.
///
/// Slots and routines keep their numbers (unused ones become empty), and signals their addresses.
/// Systems are renumbered and slots resized and added, so lay out the block afterwards.
void optimise(Program& program, const OptimiseOptions& options = {});

/// Lets `optimise` drop whatever computes `output` cells only for signals that are not in
/// `recorded` (positions in `Program::signals`). Port outputs stay. The address of a dropped
/// signal stays valid, but its cell is no longer updated.
void restrict_observation(Program& program, std::span<const std::uint32_t> recorded);

}  // namespace looprig::ir
