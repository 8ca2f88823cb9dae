#include <algorithm>

#include "ir/passes/passes.hpp"
#include "ir/passes/traits.hpp"
#include "ir/rewriter.hpp"
#include "ir/usage.hpp"

namespace looprig::ir::passes {
namespace {

/// About what a mispredicted branch costs, in the units of `latency`.
constexpr int most_wasted_work = 32;

/// Whether the `if` at `start` holds only cheap work that may be done in vain.
bool is_convertible(const Routine& routine, Value start) {
  int cost = 0;
  int depth = 0;
  for (Value at = start; cost <= most_wasted_work; ++at) {
    const Instruction& instruction = routine.body[at];
    const Op op = instruction.op;
    if (op == Op::begin_if) ++depth;
    if (op == Op::end_if && --depth == 0) return true;
    const bool harmless = is_pure(op) || op == Op::constant || op == Op::argument || is_load(op) ||
                          (is_store(op) && !is_indexed(instruction)) ||
                          (op >= Op::begin_if && op <= Op::end_if);
    if (!harmless) return false;
    cost += latency(op);
  }
  return false;
}

Routine convert(const Program& program, const Routine& routine) {
  struct Arm {
    Value condition;
    bool taken_if;
  };
  Rewriter out(program, routine);
  std::vector<Arm> arms;
  for (Value at = 0; at < routine.body.size(); ++at) {
    const Instruction& instruction = routine.body[at];
    const Op op = instruction.op;
    if (op == Op::begin_if && (!arms.empty() || is_convertible(routine, at))) {
      arms.push_back({out.operands_for(at)[0], true});
    } else if (arms.empty() || (!is_control(op) && !is_store(op))) {
      out.copy(at);
    } else if (op == Op::begin_else) {
      arms.back().taken_if = false;
    } else if (op == Op::end_if) {
      arms.pop_back();
    } else {
      Value value = out.operands_for(at)[0];
      const Value old = out.emit(op == Op::store ? Op::load : Op::load_local, out.type_of(value),
                                 {}, instruction.immediate, instruction.element);
      for (auto arm = arms.rbegin(); arm != arms.rend(); ++arm) {
        value = arm->taken_if ? out.apply(Op::select, arm->condition, value, old)
                              : out.apply(Op::select, arm->condition, old, value);
      }
      out.emit(op, Type::none, {value}, instruction.immediate, instruction.element);
    }
  }
  return std::move(out).finish();
}

}  // namespace

void convert_branches(Program& program) {
  const auto branches = [](const Instruction& item) { return item.op == Op::begin_if; };
  for (Routine& routine : program.routines) {
    if (std::ranges::any_of(routine.body, branches)) routine = convert(program, routine);
  }
}

}  // namespace looprig::ir::passes
