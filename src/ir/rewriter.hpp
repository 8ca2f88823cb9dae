#pragma once

#include <vector>

#include "ir/builder.hpp"

namespace looprig::ir {

/// Builds a routine's successor, with the same heading and locals, while walking the old one.
class Rewriter : public Builder {
 public:
  Rewriter(const Program& program, const Routine& old)
      : Builder(program, successor(old)), old_(&old), renamed_(old.body.size(), absent) {}

  /// The new value that stands for an old one.
  Value& operator[](Value old) { return renamed_[old]; }

  /// The new operands of an old instruction. Valid until the next call.
  std::vector<Value>& operands_for(Value old) {
    operands_.clear();
    for (const Value operand : old_->operands_of(old_->body[old])) {
      operands_.push_back(renamed_[operand]);
    }
    return operands_;
  }

  Value copy(Value old) {
    const Instruction& instruction = old_->body[old];
    return renamed_[old] = emit(instruction.op, instruction.type, operands_for(old),
                                instruction.immediate, instruction.element);
  }

 private:
  static Routine successor(const Routine& old) {
    Routine routine = {old.name, old.arguments, old.results, old.locals, {}, {}, old.exported};
    routine.body.reserve(old.body.size());
    routine.operands.reserve(old.operands.size());
    return routine;
  }

  const Routine* old_;
  std::vector<Value> renamed_;
  std::vector<Value> operands_;
};

/// Whether `splice` can take the routine: it leaves only at its end, and its locals are short.
bool can_splice(const Routine& routine);

/// Emits a routine's body in place of a call, and returns its results.
std::vector<Value> splice(Builder& out, const Routine& routine, std::span<const Value> arguments);

/// Emits `for (i = begin; i < end; ++i) body(i)`.
template <class Body>
void emit_counted_loop(Builder& out, Value begin, Value end, Body body) {
  const std::uint32_t counter = out.add_local({Type::integer});
  out.store_local(counter, begin);
  out.emit(Op::begin_loop);
  const Value index = out.load_local(counter);
  out.emit(Op::break_if, Type::none, {out.apply(Op::less_equal, end, index)});
  body(index);
  out.store_local(counter, out.apply(Op::add, index, out.integer(1)));
  out.emit(Op::end_loop);
}

constexpr std::int64_t most_written_out = 32;

/// Emits `body(i)` for each i below `count`: written out if they are few, or else as a loop.
template <class Body>
void emit_for_each(Builder& out, std::int64_t count, Body body) {
  if (count > most_written_out) {
    const Value begin = out.integer(0);
    return emit_counted_loop(out, begin, out.integer(count), body);
  }
  for (std::int64_t index = 0; index < count; ++index) body(out.integer(index));
}

/// Adds a local that holds the given integers, and returns it.
std::uint32_t add_table(Builder& out, std::span<const std::uint32_t> entries);

inline Value load_local(Builder& out, std::uint32_t local, Value index) {
  return out.emit(Op::load_local, out.routine().locals[local].type, {index}, local);
}
inline void store_local(Builder& out, std::uint32_t local, Value value, Value index) {
  out.emit(Op::store_local, Type::none, {value, index}, local);
}

/// Adds to the program, under a name that gets a number if it is taken.
SlotId add_slot(Program& program, Slot slot);
RoutineId add_routine(Program& program, Routine routine);

}  // namespace looprig::ir
