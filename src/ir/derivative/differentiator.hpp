#pragma once

#include <unordered_map>
#include <vector>

#include "ir/builder.hpp"

namespace looprig::ir::derivative {

/// Forward mode: emits routines that compute a tangent beside each real value. The tangents of a
/// slot's cells are kept in its shadow slot. An absent tangent is zero by structure.
class Differentiator {
 public:
  /// For routines whose tangents come through their arguments alone.
  explicit Differentiator(Program& program);
  /// For `roots` and what they run, whose tangents also pass through the slots that they write.
  Differentiator(Program& program, const std::vector<RoutineId>& roots);

  Program& program() const { return program_; }

  /// Gives the slot a shadow: the one named, or else a new one.
  SlotId activate(SlotId slot, SlotId shadow = absent);
  /// Absent if the slot is constant.
  SlotId shadow(SlotId slot);

  /// A routine that takes the arguments and then the real ones' tangents, and returns the results
  /// and then the real ones' tangents.
  RoutineId joint(RoutineId routine);
  /// Whether a call has tangents to compute even if its arguments have none.
  bool uses_block(RoutineId routine) const;

  /// The tangents of one slot, where they are known to be 0 or 1.
  struct Seeds {
    SlotId slot = absent;
    std::vector<bool> ones = {};
  };
  /// Emits the body of a routine without arguments and results, that leaves only at its end.
  void splice(Builder& out, RoutineId routine, const Seeds& seeds);

  /// Emits a solve, and the tangents of its unknowns and of what its `evaluate` stores.
  void solve(Builder& out, std::uint32_t system);

 private:
  void solve_linear(Builder& out, const System& system, std::uint32_t number);
  void solve_nonlinear(Builder& out, const System& system, std::uint32_t number);
  /// A routine that solves for the tangents of a nonlinear system's unknowns, given those of its
  /// values for fixed unknowns.
  RoutineId implicit_step(const System& system);

  Program& program_;
  std::vector<bool> active_;
  std::vector<SlotId> shadows_;
  std::vector<bool> uses_block_;
  std::unordered_map<RoutineId, RoutineId> joints_;
  std::unordered_map<std::uint32_t, RoutineId> implicit_steps_;
};

/// An argument of an external function: a value and its tangent, or a local and its shadow.
struct ExternalArgument {
  bool by_reference = false;
  std::uint32_t primal = absent;
  std::uint32_t tangent = absent;
};

/// Emits central differences, before the call itself. Stores the shadows of written locals, and
/// returns the result's tangent.
Value difference_external(Builder& out, const Program& program, std::uint32_t external,
                          const std::vector<ExternalArgument>& arguments);

}  // namespace looprig::ir::derivative
