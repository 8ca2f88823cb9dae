#include "solver/inline/methods.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <numbers>

#include "ir/call_graph.hpp"
#include "ir/jacobian.hpp"
#include "ir/protocol.hpp"

namespace looprig::solver {
namespace {

using ir::Op;
using ir::SlotId;
using ir::Value;

/// Beyond this a call costs nothing that matters, while each copy costs compile time.
constexpr std::size_t longest_written_out = 600;

/// A stage of a method in which each stage starts from the one before alone.
struct Stage {
  double node;    ///< Where it lies in the step, from 0 to 1.
  double weight;  ///< Relative to the other stages'.
};

Value scaled(StepMaker& step, double factor, Value value) {
  return step.out.apply(Op::multiply, step.out.real(factor), value);
}

/// Stores `start + span * slope` into a state.
void move_state(StepMaker& step, Value at, Value start, Value span, Value slope) {
  ir::Builder& out = step.out;
  out.store({step.states}, out.apply(Op::add, start, out.apply(Op::multiply, span, slope)), at);
}

Value save_start(StepMaker& step, Value at) {
  const Value state = step.out.load({step.states}, at);
  step.out.store({step.start}, state, at);
  return state;
}

void set_time(StepMaker& step, double node) {
  const Value within = step.out.apply(Op::add, step.begin_time, scaled(step, node, step.length));
  step.out.store({step.time}, node == 1 ? step.end_time : within);
}

void emit_explicit(StepMaker& step, std::span<const Stage> stages) {
  ir::Builder& out = step.out;
  const SlotId sums = step.add_vector("$fixed.sum");
  double total = 0;
  for (std::size_t number = 0; number < stages.size(); ++number) {
    const bool last = number + 1 == stages.size();
    total += stages[number].weight;
    if (number > 0) set_time(step, stages[number].node);
    const SlotId rates = step.evaluate();
    const Value span = scaled(step, last ? 1 / total : stages[number + 1].node, step.length);
    ir::emit_for_each(out, step.size, [&](Value at) {
      const Value start = number == 0 ? save_start(step, at) : out.load({step.start}, at);
      const Value rate = out.load({rates}, at);
      Value sum = stages[number].weight == 1 ? rate : scaled(step, stages[number].weight, rate);
      if (number > 0) sum = out.apply(Op::add, out.load({sums}, at), sum);
      if (!last) out.store({sums}, sum, at);
      move_state(step, at, start, span, last ? sum : rate);
    });
  }
}

/// The method of Shampine and Reichelt, with W = I - d h J:
///
///     W k1 = f(t, x) + d h df/dt,  W (k2 - k1) = f(t + h/2, x + h k1/2) - k1,  x' = x + h k2.
///
/// It keeps its order with any J, so an entry that is not finite is taken as zero.
class Rosenbrock {
 public:
  explicit Rosenbrock(StepMaker& step)
      : step_(step),
        out_(step.out),
        jacobian_(ir::add_jacobian(step.program, std::array{ir::Address{step.time}})),
        entries_(jacobian_.sparsity.column_starts[step.size]),
        system_{.size = step.size,
                .unknowns = step.add_vector("$fixed.unknowns", ir::Role::state),
                .values = step.add_vector("$fixed.values", ir::Role::state),
                .matrix = ir::add_slot(
                    step.program, {"$fixed.matrix", ir::Type::real, ir::Role::state, entries_}),
                .names = step.program.state_names},
        damping_(scaled(step, 1 - std::numbers::sqrt2 / 2, step.length)) {}

  void emit() && {
    const SlotId first = step_.add_vector("$fixed.first");
    step_.run(jacobian_.routine);
    store_matrix();
    store_first_side();
    solve();
    const Value half = scaled(step_, 0.5, step_.length);
    ir::emit_for_each(out_, step_.size, [&](Value at) {
      const Value slope = out_.load({system_.unknowns}, at);
      out_.store({first}, slope, at);
      move_state(step_, at, save_start(step_, at), half, slope);
    });
    set_time(step_, 0.5);
    const SlotId rates = step_.evaluate();
    ir::emit_for_each(out_, step_.size, [&](Value at) {
      const Value rate = out_.load({rates}, at);
      out_.store({system_.values}, out_.apply(Op::subtract, rate, out_.load({first}, at)), at);
    });
    solve();
    ir::emit_for_each(out_, step_.size, [&](Value at) {
      const Value change = out_.load({system_.unknowns}, at);
      const Value slope = out_.apply(Op::add, out_.load({first}, at), change);
      move_state(step_, at, out_.load({step_.start}, at), step_.length, slope);
    });
    step_.program.systems.push_back(std::move(system_));
  }

 private:
  void solve() { out_.emit(Op::solve, ir::Type::none, {}, std::ssize(step_.program.systems)); }

  Value damped_entry(std::uint32_t first, Value at) {
    const Value entry = out_.load({jacobian_.entries, first}, at);
    const Value finite = step_.is_finite(entry);
    return out_.apply(Op::multiply, damping_, out_.apply(Op::select, finite, entry, out_.real(0)));
  }

  void store_matrix() {
    const ir::Sparsity& sparsity = jacobian_.sparsity;
    ir::Local identity = {ir::Type::real, entries_};
    for (std::uint32_t column = 0; column < step_.size; ++column) {
      for (auto at = sparsity.column_starts[column]; at < sparsity.column_starts[column + 1];
           ++at) {
        system_.pattern.push_back({sparsity.rows[at], column});
        identity.initial.push_back(ir::Cell::of(sparsity.rows[at] == column ? 1 : 0));
      }
    }
    const std::uint32_t ones = out_.add_local(std::move(identity));
    ir::emit_for_each(out_, entries_, [&](Value at) {
      const Value one = ir::load_local(out_, ones, at);
      out_.store({system_.matrix}, out_.apply(Op::subtract, one, damped_entry(0, at)), at);
    });
  }

  void store_first_side() {
    const SlotId rates = step_.slot(ir::protocol::rates);
    ir::emit_for_each(out_, step_.size,
                      [&](Value at) { out_.store({system_.values}, out_.load({rates}, at), at); });
    const std::span timed_rows = std::span(jacobian_.sparsity.rows).subspan(entries_);
    const std::uint32_t rows = ir::add_table(out_, timed_rows);
    ir::emit_for_each(out_, std::ssize(timed_rows), [&](Value at) {
      const Value row = ir::load_local(out_, rows, at);
      const Value rate = out_.load({system_.values}, row);
      out_.store({system_.values}, out_.apply(Op::add, rate, damped_entry(entries_, at)), row);
    });
  }

  StepMaker& step_;
  ir::Builder& out_;
  ir::Jacobian jacobian_;
  std::uint32_t entries_;  ///< Of the states' columns; those of the time's follow.
  ir::System system_;
  Value damping_;
};

}  // namespace

StepMaker::StepMaker(ir::Program& target)
    : program(target),
      out(target, {.name = "$fixed_step", .exported = true}),
      time(slot(ir::protocol::time)),
      states(slot(ir::protocol::states)),
      size(target.slots.at(states).length),
      start(add_vector("$fixed.start", ir::Role::state)) {
  program.slots.at(time).role = ir::Role::state;
}

SlotId StepMaker::slot(std::string_view name) const {
  return program.find_slot(name).value_or(ir::absent);
}

ir::RoutineId StepMaker::routine(std::string_view name) const {
  return program.find_routine(name).value_or(ir::absent);
}

SlotId StepMaker::add_vector(std::string name, ir::Role role) {
  return ir::add_slot(program, {std::move(name), ir::Type::real, role, size});
}

bool StepMaker::is_short(ir::RoutineId id) const {
  const ir::Routine& callee = program.routines.at(id);
  return callee.body.size() <= longest_written_out && ir::can_splice(callee);
}

void StepMaker::run(ir::RoutineId id) {
  if (is_short(id)) {
    ir::splice(out, program.routines[id], {});
  } else {
    out.emit(Op::call, ir::Type::none, {}, id);
  }
}

SlotId StepMaker::evaluate() {
  const ir::RoutineId derivatives = routine(ir::protocol::routine::derivatives);
  const SlotId rates = slot(ir::protocol::rates);
  const auto on_rates = [&](const ir::Instruction& access) {
    return (access.op == Op::load || access.op == Op::store) && access.immediate == rates;
  };
  const auto shares_rates = [&](ir::RoutineId id) {
    return id != derivatives && std::ranges::any_of(program.routines[id].body, on_rates);
  };
  if (!is_short(derivatives) ||
      std::ranges::any_of(ir::CallGraph(program).below({derivatives}), shares_rates)) {
    run(derivatives);
    return rates;
  }
  // In a scratch slot the rates need not exist at all, and the step can fold into their factors.
  const SlotId scratch = add_vector("$fixed.rates");
  ir::Routine copy = program.routines[derivatives];
  for (ir::Instruction& access : copy.body) {
    if (on_rates(access)) access.immediate = scratch;
  }
  ir::splice(out, copy, {});
  return scratch;
}

Value StepMaker::is_finite(Value value) {
  const Value size_of_value = out.apply(Op::abs, value);
  return out.apply(Op::less_equal, size_of_value, out.real(std::numeric_limits<double>::max()));
}

void emit_step(StepMaker& step, FixedMethod method) {
  switch (method) {
    case FixedMethod::euler: return emit_explicit(step, std::array{Stage{0, 1}});
    case FixedMethod::heun: return emit_explicit(step, std::array{Stage{0, 1}, Stage{1, 1}});
    case FixedMethod::rk4:
      return emit_explicit(step,
                           std::array{Stage{0, 1}, Stage{0.5, 2}, Stage{0.5, 2}, Stage{1, 1}});
    case FixedMethod::rosenbrock: return Rosenbrock(step).emit();
  }
}

}  // namespace looprig::solver
