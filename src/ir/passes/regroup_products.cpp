#include <algorithm>

#include "ir/passes/passes.hpp"
#include "ir/passes/traits.hpp"
#include "ir/rewriter.hpp"
#include "ir/usage.hpp"

namespace looprig::ir::passes {
namespace {

class Regrouper {
 public:
  Regrouper(const Program& program, const Routine& routine)
      : old_(routine),
        out_(program, routine),
        level_(variation(program, routine)),
        uses_(use_counts(routine)),
        decisive_(decisive_values(program, routine)),
        products_(routine.body.size()) {}

  Routine run() && {
    for (Value at = 0; at < old_.body.size(); ++at) {
      const bool free = old_.body[at].type == Type::real && !decisive_[at] && level_[at] > 0;
      if (!free || !regroup(at)) out_.copy(at);
    }
    return std::move(out_).finish();
  }

 private:
  /// A value as `steady * varying`, both new values, of which `steady` changes less often.
  struct Product {
    Value steady = absent;
    Value varying = absent;
  };

  bool is(Value value, double number) const {
    return old_.body[value].op == Op::constant && Cell{old_.body[value].immediate}.real() == number;
  }

  bool has_own_product(Value value) const {
    return products_[value].steady != absent && uses_[value] == 1;
  }

  bool define(Value at, Value steady, Value varying) {
    products_[at] = {steady, varying};
    out_[at] = out_.apply(Op::multiply, steady, varying);
    return true;
  }

  bool scale(Value at, Value steady, Value old) {
    if (!has_own_product(old) && old_.body[old].op == Op::negate) {
      return define(at, out_.apply(Op::negate, steady), out_[old_.operands[old_.body[old].first]]);
    }
    if (!has_own_product(old)) return define(at, steady, out_[old]);
    return define(at, out_.apply(Op::multiply, steady, products_[old].steady),
                  products_[old].varying);
  }

  bool regroup(Value at) {
    const Instruction& instruction = old_.body[at];
    if (!is_pure(instruction.op)) return false;
    Value a = old_.operands_of(instruction).front();
    Value b = old_.operands_of(instruction).back();
    switch (instruction.op) {
      case Op::negate:
        return has_own_product(a) &&
               define(at, out_.apply(Op::negate, products_[a].steady), products_[a].varying);
      case Op::multiply:
        if (level_[a] > level_[b]) std::swap(a, b);
        return level_[a] < level_[b] && scale(at, out_[a], b);
      case Op::divide:
        // A count over a rate, such as ticks into seconds, is often exact.
        if (level_[b] >= level_[a] || old_.body[a].op == Op::to_real) return false;
        return scale(at, out_.apply(Op::divide, out_.real(1), out_[b]), a);
      case Op::power:
        if (is(b, 2)) out_[at] = out_.apply(Op::multiply, out_[a], out_[a]);
        return is(b, 2);
      default: return false;
    }
  }

  const Routine& old_;
  Rewriter out_;
  std::vector<std::uint16_t> level_;
  std::vector<std::uint32_t> uses_;
  std::vector<bool> decisive_;
  std::vector<Product> products_;
};

}  // namespace

void regroup_products(Program& program) {
  for (const RoutineId id : relaxable_routines(program)) {
    program.routines[id] = Regrouper(program, program.routines[id]).run();
  }
}

}  // namespace looprig::ir::passes
