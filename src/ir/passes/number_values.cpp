#include "ir/call_graph.hpp"
#include "ir/host.hpp"
#include "ir/passes/fold.hpp"
#include "ir/passes/passes.hpp"
#include "ir/rewriter.hpp"
#include "ir/usage.hpp"

namespace looprig::ir::passes {
namespace {

/// A count that only rises, to tell which of two things came later.
using Moment = std::uint32_t;

/// What the cells of some arrays are known to hold.
struct Knowledge {
  struct Fact {
    Value value = absent;
    std::uint32_t region = 0;
    Moment learnt = 0;
  };
  std::vector<std::uint32_t> offsets = {0};
  std::vector<Fact> facts;
  std::vector<Moment> forgotten;  ///< For each array, when any of its cells last may have changed.

  void reset() {
    facts.assign(offsets.back(), {});
    forgotten.assign(offsets.size() - 1, 0);
  }
};

/// Lasts from one routine to the next, so that none pays for the size of the block.
struct Shared {
  explicit Shared(const Program& program) : changed_by_callees(program.slots.size()) {
    const CallGraph graph(program);
    writes = graph.containing({Op::store, Op::solve});
    for (RoutineId id = 0; id < program.routines.size(); ++id) {
      if (!graph.is_run_by_another(id)) continue;
      for (const Instruction& instruction : program.routines[id].body) {
        if (instruction.op == Op::store) changed_by_callees[instruction.immediate] = true;
      }
    }
    for (const System& system : program.systems) {
      for (const SlotId slot :
           {system.unknowns, system.values, system.matrix, system.key, system.nominal}) {
        if (slot != absent) changed_by_callees[slot] = true;
      }
    }
    block.offsets = slot_offsets(program);
    block.reset();
  }

  std::vector<bool> writes;
  std::vector<bool> changed_by_callees;
  Knowledge block;
  Moment now = 0;
};

class Numbering {
 public:
  Numbering(const Program& program, const Routine& routine, Shared& shared)
      : program_(program),
        old_(routine),
        shared_(shared),
        out_(program, routine),
        folder_(out_),
        partner_(partners(routine)),
        start_(++shared.now) {
    for (const Local& local : routine.locals) {
      locals_.offsets.push_back(locals_.offsets.back() + local.length);
    }
    locals_.reset();
  }

  Routine run() && {
    for (Value at = 0; at < old_.body.size(); ++at) {
      const Instruction& instruction = old_.body[at];
      if (is_pure(instruction.op)) {
        std::vector<Value>& operands = out_.operands_for(at);
        operands.resize(3, absent);
        out_[at] = folder_.apply(instruction.op, operands[0], operands[1], operands[2]);
      } else if (instruction.op == Op::constant) {
        out_[at] = folder_.constant(instruction.type, {instruction.immediate});
      } else if (is_load(instruction.op) || is_store(instruction.op)) {
        out_[at] = access(instruction, out_.operands_for(at));
      } else if (is_control(instruction.op)) {
        at = control(at);
      } else {
        out_.copy(at);
        forget_changes(instruction);
      }
    }
    return std::move(out_).finish();
  }

 private:
  Knowledge& knowledge(const Instruction& access) {
    return is_local_access(access.op) ? locals_ : shared_.block;
  }

  Knowledge::Fact& fact(const Instruction& access) {
    Knowledge& about = knowledge(access);
    return about.facts[about.offsets[access.immediate] + access.element];
  }

  void learn(const Instruction& access, Value value) {
    fact(access) = {value, folder_.region(), ++shared_.now};
  }

  Value content(const Instruction& access) {
    const Knowledge::Fact& held = fact(access);
    const Moment forgotten = knowledge(access).forgotten[access.immediate];
    if (!is_local_access(access.op)) {
      const bool clobbered = shared_.changed_by_callees[access.immediate] && held.learnt < call_;
      if (held.learnt < start_ || clobbered) return absent;
    } else if (held.learnt == 0 && forgotten == 0) {
      const Local& local = old_.locals[access.immediate];
      const bool given = access.element < local.initial.size();
      return folder_.constant(local.type, given ? local.initial[access.element] : Cell{});
    }
    return held.learnt > forgotten && folder_.is_open(held.region) ? held.value : absent;
  }

  void forget_changes(const Instruction& instruction) {
    if (is_store(instruction.op)) {
      if (!is_indexed(instruction)) return learn(instruction, absent);
      knowledge(instruction).forgotten[instruction.immediate] = ++shared_.now;
    } else if (instruction.op == Op::call_external) {
      for (const Value operand : old_.operands_of(instruction)) {
        if (old_.body[operand].op != Op::reference) continue;
        locals_.forgotten[old_.body[operand].immediate] = ++shared_.now;
      }
    } else if (instruction.op == Op::solve ||
               (instruction.op == Op::call && shared_.writes[instruction.immediate])) {
      call_ = ++shared_.now;
    }
  }

  Value emit(const Instruction& access, const std::vector<Value>& operands) {
    return out_.emit(access.op, access.type, operands, access.immediate, access.element);
  }

  Value access(Instruction access, std::vector<Value>& operands) {
    const bool store = is_store(access.op);
    if (is_indexed(access)) {
      const std::optional<Cell> index = folder_.known(operands.back());
      if (!index) {
        forget_changes(access);
        const bool fixed =
            access.op == Op::load && program_.slots[access.immediate].role == Role::parameter;
        return fixed ? folder_.fixed_load(access, operands.back()) : emit(access, operands);
      }
      const std::vector<std::uint32_t>& offsets = knowledge(access).offsets;
      const std::uint64_t element = static_cast<std::uint64_t>(index->bits) + access.element;
      if (element >= offsets[access.immediate + 1] - offsets[access.immediate]) {
        return store ? absent : folder_.constant(access.type, {});
      }
      access.element = element;
      operands.pop_back();
    }
    const Value held = content(access);
    if (held != absent && (!store || held == operands[0])) return held;
    const Value made = emit(access, operands);
    learn(access, store ? operands[0] : made);
    return made;
  }

  /// Returns the last instruction that it has dealt with.
  Value control(Value at) {
    const Op op = old_.body[at].op;
    if (op == Op::begin_if) {
      const std::optional<Cell> condition = folder_.known(out_.operands_for(at)[0]);
      decided_.push_back(condition.has_value());
      if (condition == Cell{1}) return at;
      if (condition)
        return old_.body[partner_[at]].op == Op::end_if ? partner_[at] - 1 : partner_[at];
    } else if (op == Op::begin_else && decided_.back()) {
      return partner_[at] - 1;
    } else if (op == Op::end_if) {
      const bool decided = decided_.back();
      decided_.pop_back();
      if (decided) return at;
    } else if (op == Op::break_if && folder_.known(out_.operands_for(at)[0]) == Cell{0}) {
      return at;
    }
    out_.copy(at);
    if (op == Op::begin_else || closes_region(op)) folder_.close_region();
    if (op == Op::begin_else || opens_region(op)) folder_.open_region();
    if (op == Op::begin_loop) {
      for (Value inner = at; inner < partner_[at]; ++inner) forget_changes(old_.body[inner]);
    }
    return at;
  }

  const Program& program_;
  const Routine& old_;
  Shared& shared_;
  Rewriter out_;
  Folder folder_;
  std::vector<Value> partner_;
  Moment start_;
  Moment call_ = 0;  ///< The last call or solve that may have changed the block.
  Knowledge locals_;
  std::vector<bool> decided_;  ///< For each open `if`, whether its condition is a constant.
};

}  // namespace

void number_values(Program& program) {
  Shared shared(program);
  for (Routine& routine : program.routines) routine = Numbering(program, routine, shared).run();
}

}  // namespace looprig::ir::passes
