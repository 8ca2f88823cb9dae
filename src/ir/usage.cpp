#include "ir/usage.hpp"

#include <algorithm>
#include <unordered_map>

namespace looprig::ir {
namespace {

std::vector<Value> last_uses(const Routine& routine) {
  const std::vector<Value> partner = partners(routine);
  std::vector<Value> last(routine.body.size());
  std::vector<Value> loops;
  for (Value at = 0; at < routine.body.size(); ++at) {
    last[at] = at;
    if (routine.body[at].op == Op::begin_loop) loops.push_back(at);
    if (routine.body[at].op == Op::end_loop) loops.pop_back();
    for (const Value operand : routine.operands_of(routine.body[at])) {
      const auto outermost = std::ranges::upper_bound(loops, operand);
      last[operand] = std::max(last[operand], outermost == loops.end() ? at : partner[*outermost]);
    }
  }
  return last;
}

}  // namespace

std::vector<std::uint32_t> use_counts(const Routine& routine) {
  std::vector<std::uint32_t> counts(routine.body.size());
  for (const Instruction& instruction : routine.body) {
    for (const Value operand : routine.operands_of(instruction)) ++counts[operand];
  }
  return counts;
}

std::vector<Value> partners(const Routine& routine) {
  std::vector<Value> partner(routine.body.size(), absent);
  std::vector<Value> branches;
  std::vector<Value> loops;
  for (Value at = 0; at < routine.body.size(); ++at) {
    switch (routine.body[at].op) {
      case Op::begin_if: branches.push_back(at); break;
      case Op::begin_else:
        partner[branches.back()] = at;
        branches.back() = at;
        break;
      case Op::end_if:
        partner[branches.back()] = at;
        branches.pop_back();
        break;
      case Op::begin_loop: loops.push_back(at); break;
      case Op::break_if: partner[at] = loops.back(); break;
      case Op::end_loop:
        partner[at] = loops.back();
        partner[loops.back()] = at;
        loops.pop_back();
        break;
      default: break;
    }
  }
  return partner;
}

std::vector<bool> written_locals(const Routine& routine) {
  std::vector<bool> written(routine.locals.size());
  for (const Instruction& instruction : routine.body) {
    if (instruction.op == Op::store_local || instruction.op == Op::reference) {
      written[instruction.immediate] = true;
    }
  }
  return written;
}

Lifetimes lifetimes(const Program& program, const Routine& routine) {
  Lifetimes result = {last_uses(routine), std::vector<bool>(routine.body.size())};
  std::unordered_map<std::int64_t, Value> next_store;
  std::vector<Value> next_local_store(routine.locals.size(), absent);
  Value next_call = absent;
  Value next_external = absent;
  for (auto at = static_cast<Value>(routine.body.size()); at-- > 0;) {
    const Instruction& instruction = routine.body[at];
    const std::int64_t id = instruction.immediate;
    if (instruction.op == Op::store) next_store[id] = at;
    if (instruction.op == Op::store_local) next_local_store[id] = at;
    if (instruction.op == Op::call || instruction.op == Op::solve) next_call = at;
    if (instruction.op == Op::call_external) next_external = at;
    if (!is_load(instruction.op) || is_indexed(instruction)) continue;

    Value next_write = absent;
    if (instruction.op == Op::load_local) {
      next_write = std::min(next_local_store[id], next_external);
    } else if (const Role role = program.slots[id].role;
               role != Role::parameter && role != Role::input) {
      const auto store = next_store.find(id);
      next_write = std::min(store == next_store.end() ? absent : store->second, next_call);
    }
    result.stable[at] = next_write >= result.last_use[at];
  }
  return result;
}

}  // namespace looprig::ir
