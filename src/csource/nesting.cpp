#include "csource/nesting.hpp"

#include <algorithm>
#include <map>
#include <tuple>

#include "ir/usage.hpp"

namespace looprig::csource {
namespace {

using ir::Op;
using ir::Value;

constexpr int deepest_nesting = 4;

/// The next instruction that may change each cell, in a walk from the end of a routine.
class NextWrites {
 public:
  void note(const ir::Instruction& instruction, Value at) {
    const Op op = instruction.op;
    if (op == Op::call || op == Op::call_external || op == Op::solve || op == Op::begin_loop) {
      any_cell_ = at;
    }
    if (!ir::is_store(op)) return;
    next_[key(instruction, ir::is_indexed(instruction) ? unknown_element : instruction.element)] =
        at;
  }

  /// For a load without an index.
  Value of(const ir::Instruction& load) const {
    return std::min({any_cell_, find(load, unknown_element), find(load, load.element)});
  }

 private:
  using Key = std::tuple<bool, std::int64_t, std::uint32_t>;
  static constexpr std::uint32_t unknown_element = ir::absent;

  static Key key(const ir::Instruction& access, std::uint32_t element) {
    return {ir::is_local_access(access.op), access.immediate, element};
  }
  Value find(const ir::Instruction& access, std::uint32_t element) const {
    const auto found = next_.find(key(access, element));
    return found == next_.end() ? ir::absent : found->second;
  }

  Value any_cell_ = ir::absent;
  std::map<Key, Value> next_;
};

struct Uses {
  int count = 0;
  int depth = 0;        ///< Within the deepest expression that holds it.
  Value statement = 0;  ///< The last one that holds it.
};

bool is_name(Op op) {
  return op == Op::constant || op == Op::argument || op == Op::reference || op == Op::result;
}

}  // namespace

std::vector<Placement> place_values(const ir::Program& program, const ir::Routine& routine) {
  std::vector<Placement> placements(routine.body.size(), Placement::variable);
  std::vector<Uses> uses(routine.body.size());
  NextWrites writes;
  Value next_control = ir::absent;
  for (auto at = static_cast<Value>(routine.body.size()); at-- > 0;) {
    const ir::Instruction& instruction = routine.body[at];
    const Op op = instruction.op;
    const Uses own = uses[at];
    const bool is_simple = ir::is_pure(op) || ir::is_load(op) || is_name(op);
    if (own.count == 0 && (is_simple || op >= Op::concatenate)) {
      placements[at] = Placement::unused;
      continue;
    }
    bool nests = is_name(op);
    if (ir::is_pure(op)) {
      nests = own.count == 1 && own.statement <= next_control && own.depth < deepest_nesting;
    } else if (ir::is_load(op) && !ir::is_indexed(instruction)) {
      const ir::Role role =
          op == Op::load ? program.slots[instruction.immediate].role : ir::Role::state;
      nests = role == ir::Role::parameter || own.statement <= writes.of(instruction);
    }
    if (nests) placements[at] = Placement::nested;
    for (const Value operand : routine.operands_of(instruction)) {
      ++uses[operand].count;
      uses[operand].depth = std::max(uses[operand].depth, nests ? own.depth + 1 : 0);
      uses[operand].statement = std::max(uses[operand].statement, nests ? own.statement : at);
    }
    // An index is written twice: to check it, and to use it.
    if ((ir::is_load(op) || ir::is_store(op)) && ir::is_indexed(instruction)) {
      ++uses[routine.operands_of(instruction).back()].count;
    }
    writes.note(instruction, at);
    if (ir::is_control(op)) next_control = at;
  }
  return placements;
}

}  // namespace looprig::csource
