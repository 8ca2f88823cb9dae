#include <algorithm>
#include <array>

#include "ir/passes/fold.hpp"
#include "ir/passes/passes.hpp"
#include "ir/passes/traits.hpp"
#include "ir/protocol.hpp"
#include "ir/rewriter.hpp"
#include "ir/usage.hpp"

namespace looprig::ir::passes {
namespace {

/// Collects the terms of all routines in one new routine, each term once.
class Hoister {
 public:
  explicit Hoister(Program& program)
      : program_(program), terms_(program, {"$prepare"}), folder_(terms_) {
    slots_.fill(absent);
  }

  Routine hoist_from(const Routine& routine) {
    const std::vector<std::uint16_t> level = variation(program_, routine);
    // 1: part of a hoisted term. 2: a hoisted term that the routine uses.
    std::vector<std::uint8_t> need(routine.body.size());
    for (std::size_t at = routine.body.size(); at-- > 0;) {
      if (level[at] == 0 && need[at] == 0) continue;
      for (const Value operand : routine.operands_of(routine.body[at])) {
        const bool computed = level[operand] == 0 && routine.body[operand].count > 0;
        const std::uint8_t wanted = level[at] == 0 ? 1 : computed ? 2 : 0;
        need[operand] = std::max(need[operand], wanted);
      }
    }
    Rewriter out(program_, routine);
    std::vector<Value> moved(routine.body.size(), absent);
    for (Value at = 0; at < routine.body.size(); ++at) {
      if (need[at] != 0) moved[at] = compute(routine, routine.body[at], moved);
      if (need[at] == 2) {
        out[at] = out.load(cell_of(moved[at]));
      } else if (level[at] != 0 || routine.body[at].count == 0) {
        out.copy(at);
      }
    }
    return std::move(out).finish();
  }

  Routine finish() && { return std::move(terms_).finish(); }

 private:
  Value compute(const Routine& routine, const Instruction& instruction,
                const std::vector<Value>& moved) {
    std::array operands = {absent, absent, absent};
    std::ranges::transform(routine.operands_of(instruction), operands.begin(),
                           [&](Value operand) { return moved[operand]; });
    if (instruction.op == Op::load) return folder_.fixed_load(instruction, operands[0]);
    if (instruction.op == Op::constant) {
      return folder_.constant(instruction.type, {instruction.immediate});
    }
    return folder_.apply(instruction.op, operands[0], operands[1], operands[2]);
  }

  Address cell_of(Value term) {
    cells_.resize(terms_.routine().body.size());
    if (cells_[term].slot != absent) return cells_[term];
    const Type type = terms_.type_of(term);
    SlotId& slot = slots_.at(static_cast<std::size_t>(type));
    if (slot == absent) {
      slot = add_slot(program_, {"$hoisted." + std::string(name_of(type)), type, Role::derived, 0});
    }
    cells_[term] = {slot, program_.slots[slot].length++};
    terms_.store(cells_[term], term);
    return cells_[term];
  }

  Program& program_;
  Builder terms_;
  Folder folder_;
  std::array<SlotId, static_cast<std::size_t>(Type::object) + 1> slots_{};
  std::vector<Address> cells_;
};

}  // namespace

void hoist_parameter_terms(Program& program) {
  if (!program.find_routine(protocol::routine::prepare)) return;
  const std::vector<bool> prepared = prepared_routines(program);
  Hoister hoister(program);
  for (RoutineId id = 0; id < program.routines.size(); ++id) {
    if (prepared[id]) program.routines[id] = hoister.hoist_from(program.routines[id]);
  }
  extend_prepare(program, std::move(hoister).finish());
}

}  // namespace looprig::ir::passes
