#include <algorithm>

#include "ir/passes/passes.hpp"
#include "ir/passes/traits.hpp"
#include "ir/rewriter.hpp"
#include "ir/usage.hpp"

namespace looprig::ir::passes {
namespace {

/// One call of the mathematics library is worth a branch.
constexpr int least_saved_work = 50;
/// Bounds the search for a common arm, and the recursion.
constexpr int deepest_arm = 16;

/// The arms of a routine's selects form a tree: each pure value belongs to the innermost arm that
/// holds all its uses. Arm 0 is the routine itself.
class Sinker {
 public:
  Sinker(const Program& program, const Routine& routine)
      : old_(routine),
        out_(program, routine),
        arm_of_(routine.body.size(), absent),
        first_arm_(routine.body.size(), absent) {
    assign_arms(variation(program, routine));
  }

  Routine run() && {
    // An arm of a select that stays a select gives its values to the arm around it.
    std::vector<std::uint32_t> home(arms_.size());
    for (std::uint32_t arm = 1; arm < arms_.size(); ++arm) {
      home[arm] = is_branch(arms_[arm].select) ? arm : home[arms_[arm].parent];
    }
    for (Value at = 0; at < old_.body.size(); ++at) arms_[home[arm_of_[at]]].values.push_back(at);
    emit_arm(0);
    return std::move(out_).finish();
  }

 private:
  struct Arm {
    Value select = absent;
    std::uint32_t parent = 0;
    int depth = 0;
    std::int64_t cost = 0;
    std::vector<Value> values = {};
  };

  std::uint32_t common_arm(std::uint32_t a, std::uint32_t b) const {
    while (a != b) {
      std::uint32_t& deeper = arms_[a].depth > arms_[b].depth ? a : b;
      deeper = arms_[deeper].parent;
    }
    return a;
  }

  void assign_arms(const std::vector<std::uint16_t>& level) {
    for (auto at = static_cast<Value>(old_.body.size()); at-- > 0;) {
      const Instruction& instruction = old_.body[at];
      if (!is_pure(instruction.op) || arm_of_[at] == absent) arm_of_[at] = 0;
      const std::uint32_t arm = arm_of_[at];
      arms_[arm].cost += latency(instruction.op);
      if (instruction.op == Op::select && arms_[arm].depth < deepest_arm) {
        first_arm_[at] = arms_.size();
        arms_.resize(arms_.size() + 2, {at, arm, arms_[arm].depth + 1});
      }
      for (std::uint32_t number = 0; number < instruction.count; ++number) {
        const Value operand = old_.operands[instruction.first + number];
        std::uint32_t user =
            first_arm_[at] != absent && number > 0 ? first_arm_[at] + number - 1 : arm;
        if (level[at] > 1 && level[operand] < level[at]) user = 0;  // It would enter a loop.
        arm_of_[operand] = arm_of_[operand] == absent ? user : common_arm(arm_of_[operand], user);
      }
    }
    for (std::size_t arm = arms_.size(); arm-- > 1;)
      arms_[arms_[arm].parent].cost += arms_[arm].cost;
  }

  bool is_branch(Value at) const {
    const std::uint32_t arm = first_arm_[at];
    return arm != absent && std::max(arms_[arm].cost, arms_[arm + 1].cost) >= least_saved_work;
  }

  void emit_arm(std::uint32_t arm) {
    for (const Value at : arms_[arm].values) is_branch(at) ? emit_branch(at) : void(out_.copy(at));
  }

  void emit_branch(Value at) {
    const std::span<const Value> operands = old_.operands_of(old_.body[at]);
    const std::uint32_t chosen = out_.add_local({old_.body[at].type});
    out_.emit(Op::begin_if, Type::none, {out_[operands[0]]});
    for (const int side : {0, 1}) {
      emit_arm(first_arm_[at] + side);
      out_.store_local(chosen, out_[operands[1 + side]]);
      out_.emit(side == 0 ? Op::begin_else : Op::end_if);
    }
    out_[at] = out_.load_local(chosen);
  }

  const Routine& old_;
  Rewriter out_;
  std::vector<Arm> arms_ = {{}};
  std::vector<std::uint32_t> arm_of_;
  std::vector<std::uint32_t> first_arm_;  ///< For a select, its true arm; the false one follows.
};

}  // namespace

void sink_costly_arms(Program& program) {
  const auto selects = [](const Instruction& item) { return item.op == Op::select; };
  for (Routine& routine : program.routines) {
    if (std::ranges::any_of(routine.body, selects)) routine = Sinker(program, routine).run();
  }
}

}  // namespace looprig::ir::passes
