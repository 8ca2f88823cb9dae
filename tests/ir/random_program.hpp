#pragma once

#include <array>
#include <cmath>
#include <random>
#include <vector>

#include "ir/builder.hpp"
#include "ir/text.hpp"

namespace looprig::ir::testing {

/// Makes a valid program that always ends, with every operation and kind of control in it.
class RandomProgram {
 public:
  /// `derivatives` gets about `size` statements.
  static Program make(std::uint32_t seed, int size) { return RandomProgram(seed).fill(size); }

 private:
  static constexpr std::string_view skeleton = R"(
    slot x: state real[6] = 0.5, -1.25, 3.0, 0.0, 1e-3, 7.0
    slot n: state integer[3] = 2, -1, 5
    slot b: state boolean[2] = true
    slot y: output real[4]
    slot s: scratch real[3]
    slot t: scratch real
    slot p: parameter real[3] = 2.5, -0.75, 4.0
    slot k: parameter integer = 3
    slot u: input real = 0.3
    strings "a", "g"
    message warning "note"
    message error "stop"
    external "f"(real, real[2] written) -> real
    system nonlinear size=1 unknowns=x values=x evaluate=residual
    routine leaf(real, integer) -> (real, boolean) { leave 0.0, true }
    routine middle(real) -> (real) { leave 0.0 }
    routine residual {}
    routine derivatives {}
    routine prepare {}
  )";
  static constexpr SlotId writable_slots = 6;
  static constexpr RoutineId residual = 2;
  static constexpr RoutineId derivatives = 3;
  static constexpr std::array types = {Type::real, Type::real, Type::real, Type::integer,
                                       Type::boolean};

  explicit RandomProgram(std::uint32_t seed) : random_(seed) {}

  Program fill(int size) {
    for (routine_ = 0; routine_ <= derivatives; ++routine_) {
      const Routine& old = program_.routines[routine_];
      out_ = Builder(program_, {old.name, old.arguments, old.results});
      out_.add_local({Type::real, 2, {Cell::of(1.5)}});
      out_.add_local({Type::real});
      out_.add_local({Type::integer, 1, {Cell{1}}});
      out_.add_local({Type::boolean});
      visible_.clear();
      for (std::size_t i = 0; i < old.arguments.size(); ++i) {
        visible_.push_back(out_.emit(Op::argument, old.arguments[i], {}, std::int64_t(i)));
      }
      statements(routine_ == derivatives ? size : pick(12), 0, false);
      leave();
      program_.routines[routine_] = out_.routine();
    }
    return program_;
  }

  int pick(std::size_t choices) { return static_cast<int>(random_() % choices); }

  Value constant(Type type) {
    constexpr std::array reals = {0.0, 1.0, -1.0, 2.0, 0.5, -0.0, 0.1, -2.5, 3.75, 1e300};
    constexpr std::array<std::int64_t, 7> integers = {0, 1, -1, 2, 3, 7, INT64_MIN};
    if (type == Type::real) return out_.real(reals.at(pick(reals.size())));
    if (type == Type::integer) return out_.integer(integers.at(pick(integers.size())));
    return out_.boolean(pick(2) == 0);
  }

  Value access(Type type, bool store) {
    const bool local = pick(3) == 0;
    std::uint32_t id = 0;
    do id = pick(local ? 4 : store ? writable_slots : program_.slots.size());
    while ((local ? out_.routine().locals[id].type : program_.slots[id].type) != type);
    const auto element = pick(local ? out_.routine().locals[id].length : program_.slots[id].length);
    std::vector<Value> operands;
    if (store) operands.push_back(value(type, 3));
    if (pick(7) == 0) operands.push_back(value(Type::integer, 1));
    if (store) return out_.emit(local ? Op::store_local : Op::store, {}, operands, id, element);
    return out_.emit(local ? Op::load_local : Op::load, type, operands, id, element);
  }

  Value apply(Op first, Op last, Type type, int depth) {
    const auto op = static_cast<Op>(static_cast<int>(first) +
                                    pick(static_cast<int>(last) - static_cast<int>(first) + 1));
    std::vector<Value> operands(arity(op));
    for (std::size_t i = 0; i < operands.size(); ++i) {
      operands[i] = value(op == Op::select && i == 0 ? Type::boolean : type, depth - 1);
    }
    return out_.emit(op, result_type(op, type), operands);
  }

  Value operation(Type type, int depth) {
    const int choice = pick(10);
    if (choice == 0) return apply(Op::select, Op::select, type, depth);
    if (type == Type::boolean) {
      if (choice < 4) return apply(Op::logical_not, Op::logical_or, type, depth);
      return apply(Op::less, Op::not_equal, types.at(pick(types.size())), depth);
    }
    if (choice == 1) {
      const Op op = type == Type::real ? Op::to_real : Op::to_integer;
      const Type other = type == Type::real ? Type::integer : Type::real;
      return apply(op, op, pick(3) == 0 ? Type::boolean : other, depth);
    }
    if (choice < 4) return apply(Op::negate, type == Type::real ? Op::ceil : Op::max, type, depth);
    return apply(Op::negate, Op::divide, type, depth);
  }

  Value value(Type type, int depth) {
    if (!visible_.empty() && pick(3) == 0) {
      const Value old = visible_[pick(visible_.size())];
      if (out_.type_of(old) == type) return old;
    }
    const Value made = depth > 0 && pick(4) != 0 ? operation(type, depth)
                       : pick(4) == 0            ? constant(type)
                                                 : access(type, false);
    visible_.push_back(made);
    return made;
  }

  void leave() {
    std::vector<Value> results;
    for (const Type type : program_.routines[routine_].results) results.push_back(value(type, 2));
    out_.emit(Op::leave, Type::none, results);
  }

  void call() {
    const RoutineId callee = pick(std::min(routine_, residual));
    std::vector<Value> arguments;
    for (const Type type : program_.routines[callee].arguments) arguments.push_back(value(type, 2));
    const Value call = out_.emit(Op::call, Type::none, arguments, callee);
    std::int64_t number = 0;
    for (const Type type : program_.routines[callee].results) {
      visible_.push_back(out_.emit(Op::result, type, {call}, number++));
    }
  }

  void report() {
    const Value number = value(pick(2) == 0 ? Type::real : Type::integer, 1);
    const Value suffix = out_.constant(Type::string, {1 + pick(2)});
    const Value text = out_.emit(Op::format, Type::string, {number, suffix});
    visible_.push_back(out_.emit(Op::compare_text, Type::integer, {text, suffix}));
    out_.emit(Op::report, Type::none, {out_.emit(Op::concatenate, Type::string, {text, suffix})},
              pick(30) == 0 ? 1 : 0);
  }

  void region(int size, int depth, bool in_loop) {
    const std::size_t outer = visible_.size();
    statements(size, depth + 1, in_loop);
    if (pick(40) == 0) leave();
    visible_.resize(outer);
  }

  void branch(int size, int depth, bool in_loop) {
    out_.emit(Op::begin_if, Type::none, {value(Type::boolean, 2)});
    region(size, depth, in_loop);
    if (pick(2) == 0) {
      out_.emit(Op::begin_else);
      region(pick(3), depth, in_loop);
    }
    out_.emit(Op::end_if);
  }

  void loop(int size, int depth) {
    const std::uint32_t counter = out_.add_local({Type::integer});
    out_.store_local(counter, out_.integer(0));
    out_.emit(Op::begin_loop);
    const Value round = out_.load_local(counter);
    out_.emit(Op::break_if, Type::none, {out_.apply(Op::less, out_.integer(pick(3)), round)});
    out_.store_local(counter, out_.apply(Op::add, round, out_.integer(1)));
    visible_.push_back(round);
    region(size, depth, true);
    visible_.pop_back();
    out_.emit(Op::end_loop);
  }

  void statements(int size, int depth, bool in_loop) {
    while (size-- > 0) {
      const int choice = pick(24);
      if (choice < 5 && depth < 3) {
        const int inner = pick(5) == 0 ? pick(size + 1) : std::min(size, 1 + pick(3));
        size -= inner;
        choice < 3 ? branch(inner, depth, in_loop) : loop(inner, depth);
      } else if (choice == 5 && in_loop) {
        out_.emit(Op::break_if, Type::none, {value(Type::boolean, 2)});
      } else if (choice == 6 && routine_ > 0) {
        call();
      } else if (choice == 7 && routine_ == derivatives) {
        out_.emit(Op::solve);
      } else if (choice == 8) {
        visible_.push_back(
            out_.emit(Op::call_external, Type::real,
                      {value(Type::real, 1), out_.emit(Op::reference, Type::object)}));
      } else if (choice < 11) {
        report();
      } else {
        access(types.at(pick(types.size())), true);
      }
    }
  }

  std::mt19937 random_;
  Program program_ = parse(skeleton);
  RoutineId routine_ = 0;
  Builder out_{program_, {}};
  std::vector<Value> visible_;
};

}  // namespace looprig::ir::testing
