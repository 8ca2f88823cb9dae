#include "ir/derivative/differentiator.hpp"
#include "ir/rewriter.hpp"

namespace looprig::ir::derivative {
namespace {

void call(Builder& out, RoutineId routine) { out.emit(Op::call, Type::none, {}, routine); }

void clear(Builder& out, SlotId slot, std::uint32_t length) {
  emit_for_each(out, length, [&](Value at) { out.store({slot}, out.real(0), at); });
}

SlotId add_system_slot(Program& program, std::size_t length) {
  program.slots.push_back({"$implicit." + std::to_string(program.slots.size()), Type::real,
                           Role::state, static_cast<std::uint32_t>(length)});
  return program.slots.size() - 1;
}

/// Emits the dense Jacobian of a system that has no `fill`, a column at a time.
void fill_by_columns(Builder& out, Program& program, const System& system, System& linear) {
  linear.pattern.clear();
  for (std::uint32_t column = 0; column < system.size; ++column) {
    for (std::uint32_t row = 0; row < system.size; ++row) linear.pattern.push_back({row, column});
  }
  linear.matrix = add_system_slot(program, linear.pattern.size());
  Differentiator by_unknowns(program, {system.evaluate});
  const SlotId seeds = by_unknowns.activate(system.unknowns);
  const SlotId slopes = by_unknowns.activate(system.values);
  const RoutineId evaluate = by_unknowns.joint(system.evaluate);
  emit_for_each(out, system.size, [&](Value column) {
    out.store({seeds}, out.real(1), column);
    call(out, evaluate);
    out.store({seeds}, out.real(0), column);
    const Value first = out.apply(Op::multiply, column, out.integer(system.size));
    emit_for_each(out, system.size, [&](Value row) {
      const Value slope = out.load({slopes}, row);
      out.store({linear.matrix}, slope, out.apply(Op::add, first, row));
    });
  });
}

}  // namespace

void Differentiator::solve(Builder& out, std::uint32_t number) {
  out.emit(Op::solve, Type::none, {}, number);
  if (active_.empty()) return;
  const System system = program_.systems[number];
  switch (system.kind) {
    case System::Kind::linear: return solve_linear(out, system, number);
    case System::Kind::nonlinear: return solve_nonlinear(out, system, number);
    case System::Kind::switching: return call(out, joint(system.evaluate));
    case System::Kind::pivoting: return;
  }
}

// A u = b gives A du = db - dA u: the same matrix, and so the same factorisation.
void Differentiator::solve_linear(Builder& out, const System& system, std::uint32_t number) {
  std::vector<Value> solution;
  std::vector<Value> values;
  std::vector<Value> sides;
  for (std::uint32_t i = 0; i < system.size; ++i) {
    solution.push_back(out.load({system.unknowns, i}));
    values.push_back(out.load({system.values, i}));
    sides.push_back(out.load({shadow(system.values), i}));
  }
  for (std::uint32_t i = system.keyed_entries; i < system.pattern.size(); ++i) {
    if (shadow(system.matrix) == absent) break;
    const auto [row, column] = system.pattern[i];
    const Value change = out.load({shadow(system.matrix), i});
    sides[row] =
        out.apply(Op::subtract, sides[row], out.apply(Op::multiply, change, solution[column]));
  }
  for (std::uint32_t i = 0; i < system.size; ++i) out.store({system.values, i}, sides[i]);
  out.emit(Op::solve, Type::none, {}, number);
  for (std::uint32_t i = 0; i < system.size; ++i) {
    out.store({shadow(system.unknowns), i}, out.load({system.unknowns, i}));
    out.store({system.unknowns, i}, solution[i]);
    out.store({system.values, i}, values[i]);
  }
}

// F(u, x) = 0 gives (dF/du) du = -(dF/dx) dx.
void Differentiator::solve_nonlinear(Builder& out, const System& system, std::uint32_t number) {
  clear(out, shadow(system.unknowns), system.size);
  call(out, joint(system.evaluate));
  if (!implicit_steps_.contains(number)) implicit_steps_.emplace(number, implicit_step(system));
  call(out, implicit_steps_.at(number));
  call(out, joint(system.evaluate));
}

RoutineId Differentiator::implicit_step(const System& system) {
  Builder out(program_, {"$implicit"});
  System linear = {.size = system.size,
                   .unknowns = add_system_slot(program_, system.size),
                   .values = add_system_slot(program_, system.size),
                   .matrix = system.matrix,
                   .pattern = system.pattern,
                   .names = system.names,
                   .place = system.place};
  if (system.fill != absent) {
    call(out, system.fill);
  } else {
    fill_by_columns(out, program_, system, linear);
  }
  emit_for_each(out, system.size, [&](Value at) {
    out.store({linear.values}, out.apply(Op::negate, out.load({shadow(system.values)}, at)), at);
  });
  if (system.size == 1 && linear.pattern.size() == 1) {
    const Value side = out.load({linear.values});
    const Value slope = out.apply(Op::divide, side, out.load({linear.matrix}));
    const Value still = out.apply(Op::equal, side, out.real(0));
    out.store({shadow(system.unknowns)}, out.apply(Op::select, still, side, slope));
  } else {
    out.emit(Op::solve, Type::none, {}, std::ssize(program_.systems));
    emit_for_each(out, system.size, [&](Value at) {
      out.store({shadow(system.unknowns)}, out.load({linear.unknowns}, at), at);
    });
    program_.systems.push_back(std::move(linear));
  }
  return add_routine(program_, std::move(out).finish());
}

}  // namespace looprig::ir::derivative
