#pragma once

#include <initializer_list>
#include <span>

#include "ir/program.hpp"

namespace looprig::ir {

/// Appends instructions to a routine of its own, exactly as asked.
class Builder {
 public:
  Builder(const Program& program, Routine routine)
      : program_(&program), routine_(std::move(routine)) {}

  Value emit(Op op, Type type, std::span<const Value> operands, std::int64_t immediate = 0,
             std::uint32_t element = 0) {
    routine_.body.push_back({op, type, element,
                             static_cast<std::uint32_t>(routine_.operands.size()),
                             static_cast<std::uint32_t>(operands.size()), immediate});
    routine_.operands.insert(routine_.operands.end(), operands.begin(), operands.end());
    return static_cast<Value>(routine_.body.size() - 1);
  }
  Value emit(Op op, Type type = Type::none, std::initializer_list<Value> operands = {},
             std::int64_t immediate = 0, std::uint32_t element = 0) {
    return emit(op, type, std::span(operands.begin(), operands.size()), immediate, element);
  }

  Value constant(Type type, Cell value) { return emit(Op::constant, type, {}, value.bits); }
  Value real(double value) { return constant(Type::real, Cell::of(value)); }
  Value integer(std::int64_t value) { return constant(Type::integer, {value}); }
  Value boolean(bool value) { return constant(Type::boolean, {value ? 1 : 0}); }

  /// A pure operation.
  Value apply(Op op, Value a) { return emit(op, result_type(op, type_of(a)), {a}); }
  Value apply(Op op, Value a, Value b) { return emit(op, result_type(op, type_of(b)), {a, b}); }
  Value apply(Op op, Value a, Value b, Value c) { return emit(op, type_of(c), {a, b, c}); }

  Value load(Address at) {
    return emit(Op::load, program_->slots[at.slot].type, {}, at.slot, at.element);
  }
  Value load(Address at, Value index) {
    return emit(Op::load, program_->slots[at.slot].type, {index}, at.slot, at.element);
  }
  void store(Address at, Value value) { emit(Op::store, Type::none, {value}, at.slot, at.element); }
  void store(Address at, Value value, Value index) {
    emit(Op::store, Type::none, {value, index}, at.slot, at.element);
  }

  std::uint32_t add_local(Local local) {
    routine_.locals.push_back(std::move(local));
    return static_cast<std::uint32_t>(routine_.locals.size() - 1);
  }
  Value load_local(std::uint32_t local, std::uint32_t element = 0) {
    return emit(Op::load_local, routine_.locals[local].type, {}, local, element);
  }
  void store_local(std::uint32_t local, Value value, std::uint32_t element = 0) {
    emit(Op::store_local, Type::none, {value}, local, element);
  }

  Type type_of(Value value) const { return routine_.body[value].type; }
  const Routine& routine() const { return routine_; }
  Routine finish() && { return std::move(routine_); }

 private:
  const Program* program_;
  Routine routine_;
};

}  // namespace looprig::ir
