#include <algorithm>

#include "ir/passes/passes.hpp"
#include "ir/passes/traits.hpp"
#include "ir/rewriter.hpp"
#include "ir/usage.hpp"

namespace looprig::ir::passes {
namespace {

Routine fuse(const Program& program, const Routine& routine) {
  const std::vector<std::uint16_t> level = variation(program, routine);
  const std::vector<std::uint32_t> uses = use_counts(routine);
  const std::vector<bool> decisive = decisive_values(program, routine);
  std::vector<std::int64_t> ready(routine.body.size());
  Rewriter out(program, routine);
  for (Value at = 0; at < routine.body.size(); ++at) {
    const Instruction& sum = routine.body[at];
    const std::span<const Value> terms = routine.operands_of(sum);
    for (const Value term : terms) {
      if (level[term] == level[at]) ready[at] = std::max(ready[at], ready[term]);
    }
    ready[at] += latency(sum.op);

    // A product that changes less often than the sum is better left to be hoisted.
    const auto fusible = [&](Value term) {
      return routine.body[term].op == Op::multiply && uses[term] == 1 && level[term] == level[at];
    };
    if ((sum.op != Op::add && sum.op != Op::subtract) || sum.type != Type::real || decisive[at] ||
        level[at] == 0 || (!fusible(terms[0]) && !fusible(terms[1]))) {
      out.copy(at);
      continue;
    }
    // Of two products, the later one lies on the critical path.
    const bool second =
        fusible(terms[1]) && (!fusible(terms[0]) || ready[terms[1]] >= ready[terms[0]]);
    const std::span<const Value> factors = routine.operands_of(routine.body[terms[second ? 1 : 0]]);
    const bool swapped = level[factors[0]] > level[factors[1]];
    Value steady = out[factors[swapped ? 1 : 0]];
    Value rest = out[terms[second ? 0 : 1]];
    if (sum.op == Op::subtract) {
      Value& negated = second ? steady : rest;
      negated = out.apply(Op::negate, negated);
    }
    out[at] = out.apply(Op::multiply_add, steady, out[factors[swapped ? 0 : 1]], rest);
  }
  return std::move(out).finish();
}

}  // namespace

void fuse_multiply_adds(Program& program) {
  for (const RoutineId id : relaxable_routines(program)) {
    program.routines[id] = fuse(program, program.routines[id]);
  }
}

}  // namespace looprig::ir::passes
