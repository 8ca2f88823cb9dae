#include <algorithm>

#include "ir/call_graph.hpp"
#include "ir/passes/passes.hpp"
#include "ir/rewriter.hpp"

namespace looprig::ir::passes {
namespace {

constexpr std::size_t longest_inlined_body = 80;

bool is_short(const Routine& routine) {
  return routine.body.size() <= longest_inlined_body && can_splice(routine) &&
         std::ranges::none_of(routine.body, [](const Instruction& instruction) {
           return instruction.op == Op::begin_loop;
         });
}

}  // namespace

void inline_calls(Program& program) {
  const CallGraph graph(program);
  // Set only once a routine is done, so that recursion ends.
  std::vector<bool> inlined(program.routines.size());
  const auto replaced = [&](const Instruction& instruction) {
    return instruction.op == Op::call && inlined[instruction.immediate];
  };
  for (const RoutineId id : graph.below(graph.entry_points())) {
    Routine& routine = program.routines[id];
    if (std::ranges::any_of(routine.body, replaced)) {
      Rewriter out(program, routine);
      std::vector<Value> results;  // A replaced call stands for its first position in here.
      for (Value at = 0; at < routine.body.size(); ++at) {
        const Instruction& instruction = routine.body[at];
        const Value call = instruction.op == Op::result ? routine.operands[instruction.first] : at;
        if (!replaced(routine.body[call])) {
          out.copy(at);
        } else if (call != at) {
          out[at] = results[out[call] + instruction.immediate];
        } else {
          out[at] = results.size();
          const Routine& callee = program.routines[instruction.immediate];
          for (const Value result : splice(out, callee, out.operands_for(at))) {
            results.push_back(result);
          }
        }
      }
      routine = std::move(out).finish();
    }
    inlined[id] = is_short(routine);
  }
}

}  // namespace looprig::ir::passes
