#include "solver/inline/fixed_step.hpp"

#include <algorithm>
#include <array>

#include "ir/call_graph.hpp"
#include "ir/protocol.hpp"
#include "solver/inline/methods.hpp"

namespace looprig::solver {
namespace {

using ir::Op;
using ir::Role;
using ir::Type;
using ir::Value;
namespace names = ir::protocol::routine;

/// Instructions that the interpreter runs in a few milliseconds.
constexpr std::int64_t batch_work = 2'000'000;

class LoopMaker {
 public:
  LoopMaker(ir::Program& program, FixedMethod method)
      : program_(program), method_(method), step_(program), out_(step_.out) {
    loop_.tick = ir::add_slot(program, {"$fixed.tick", Type::integer, Role::state});
    loop_.step = ir::add_slot(program, {"$fixed.step", Type::integer, Role::input});
    loop_.count = ir::add_slot(program, {"$fixed.count", Type::integer, Role::input});
    loop_.trial = ir::add_slot(program, {"$fixed.trial", Type::boolean, Role::input});
    loop_.stop = ir::add_slot(program, {"$fixed.stop", Type::integer, Role::state});
    loop_.start = step_.start;
  }

  // The checks of one step open the next round, where they share terms with its first stage.
  FixedStepLoop run() && {
    const std::uint32_t taken = out_.add_local({Type::integer});
    const Value ticks = out_.load({loop_.step});
    const Value count = out_.load({loop_.count});
    const Value trial = out_.load({loop_.trial});
    step_.length = seconds(ticks);
    out_.store({step_.time}, seconds(out_.load({loop_.tick})));

    out_.emit(Op::begin_loop);
    const Value round = out_.load_local(taken);
    check(out_.apply(Op::less, out_.integer(0), round), trial);
    out_.emit(Op::break_if, Type::none, {out_.apply(Op::less_equal, count, round)});
    const Value end = out_.apply(Op::add, out_.load({loop_.tick}), ticks);
    step_.begin_time = out_.load({step_.time});
    step_.end_time = seconds(end);
    if (step_.size > 0) emit_step(step_, method_);
    out_.store({loop_.tick}, end);
    out_.store({step_.time}, step_.end_time);
    out_.store_local(taken, out_.apply(Op::add, round, out_.integer(1)));
    out_.emit(Op::end_loop);
    out_.store({loop_.stop}, out_.integer(static_cast<std::int64_t>(FixedStop::done)));

    loop_.routine = ir::add_routine(program_, std::move(out_).finish());
    loop_.batch = std::max<std::int64_t>(1, batch_work / work_of_a_step());
    return loop_;
  }

 private:
  Value seconds(Value ticks) {
    const Value rate = out_.load({step_.slot(ir::protocol::ticks_per_second)});
    return out_.apply(Op::divide, out_.apply(Op::to_real, ticks), rate);
  }

  /// Whether `test` holds for any cell of the slot.
  template <class Test>
  Value any_cell(ir::SlotId slot, Test test) {
    const std::uint32_t found = out_.add_local({Type::integer});
    out_.store_local(found, out_.integer(0));
    ir::emit_for_each(out_, program_.slots[slot].length, [&](Value at) {
      const Value holds = out_.apply(Op::to_integer, test(out_.load({slot}, at)));
      out_.store_local(found, out_.apply(Op::add, out_.load_local(found), holds));
    });
    return out_.apply(Op::not_equal, out_.load_local(found), out_.integer(0));
  }

  Value any_state_broken() {
    if (step_.size > ir::most_written_out) {
      return any_cell(step_.states, [&](Value state) {
        return out_.apply(Op::logical_not, step_.is_finite(state));
      });
    }
    // Zero times a state is a NaN just if the state is not finite. A loop could not vectorise this.
    const Value zero = out_.real(0);
    Value sum = zero;
    for (std::uint32_t i = 0; i < step_.size; ++i) {
      sum = out_.apply(Op::multiply_add, zero, out_.load({step_.states, i}), sum);
    }
    return out_.apply(Op::not_equal, sum, sum);
  }

  void stop_if(Value condition, FixedStop why) {
    out_.emit(Op::begin_if, Type::none, {condition});
    out_.store({loop_.stop}, out_.integer(static_cast<std::int64_t>(why)));
    out_.emit(Op::leave);
    out_.emit(Op::end_if);
  }

  void check(Value after_a_step, Value trial) {
    stop_if(out_.apply(Op::logical_and, after_a_step, any_state_broken()), FixedStop::not_finite);

    const ir::RoutineId guards = step_.routine(names::guards);
    const bool harmless = step_.is_short(guards) &&
                          !ir::CallGraph(program_).containing(
                              {Op::solve, Op::call_external, Op::report, Op::begin_loop})[guards];
    if (!harmless) out_.emit(Op::begin_if, Type::none, {after_a_step});
    step_.run(guards);
    const Value crossed = any_cell(step_.slot(ir::protocol::guards), [&](Value guard) {
      return out_.apply(Op::less, guard, out_.real(0));
    });
    stop_if(out_.apply(Op::logical_and, after_a_step, crossed), FixedStop::guard);
    if (!harmless) out_.emit(Op::end_if);

    const Value kept =
        out_.apply(Op::logical_and, after_a_step, out_.apply(Op::logical_not, trial));
    out_.emit(Op::begin_if, Type::none, {kept});
    step_.run(step_.routine(names::accept));
    out_.emit(Op::end_if);
  }

  std::int64_t work_of_a_step() const {
    constexpr int stages = 4;
    std::int64_t work = step_.size;
    for (const ir::RoutineId id : ir::CallGraph(program_).below({loop_.routine})) {
      work += std::ssize(program_.routines[id].body) * (id == loop_.routine ? 1 : stages);
    }
    return work;
  }

  ir::Program& program_;
  FixedMethod method_;
  StepMaker step_;
  ir::Builder& out_;
  FixedStepLoop loop_;
};

}  // namespace

std::optional<FixedMethod> fixed_method_named(std::string_view name) {
  constexpr std::array<std::string_view, 4> methods = {"euler", "heun", "rk4", "rosenbrock"};
  const auto* found = std::ranges::find(methods, name);
  if (found == methods.end()) return std::nullopt;
  return static_cast<FixedMethod>(found - methods.begin());
}

FixedStepLoop add_fixed_step_loop(ir::Program& program, FixedMethod method) {
  return LoopMaker(program, method).run();
}

}  // namespace looprig::solver
