#pragma once

#include "ir/rewriter.hpp"
#include "solver/inline/fixed_step.hpp"

namespace looprig::solver {

/// The routine being built, and what the loop and the methods both need to know.
struct StepMaker {
  explicit StepMaker(ir::Program& target);

  ir::SlotId slot(std::string_view name) const;
  ir::RoutineId routine(std::string_view name) const;
  /// A new slot with a real for each state.
  ir::SlotId add_vector(std::string name, ir::Role role = ir::Role::scratch);

  /// Whether `run` writes the routine out, rather than call it.
  bool is_short(ir::RoutineId id) const;
  void run(ir::RoutineId id);
  /// Evaluates the derivatives, and returns the slot that holds them until the next evaluation.
  ir::SlotId evaluate();

  ir::Value is_finite(ir::Value value);

  ir::Program& program;
  ir::Builder out;
  ir::SlotId time;
  ir::SlotId states;
  std::uint32_t size;
  ir::SlotId start;

  // In seconds.
  ir::Value length = ir::absent;
  ir::Value begin_time = ir::absent;
  ir::Value end_time = ir::absent;
};

/// Emits one step: copies `states` to `start`, and advances them. `time` is that of the step's
/// start before, and any within the step after.
void emit_step(StepMaker& step, FixedMethod method);

}  // namespace looprig::solver
