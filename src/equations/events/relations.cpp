#include "equations/events/relations.hpp"

#include <limits>
#include <unordered_map>
#include <utility>

#include "equations/algebra/describe.hpp"
#include "equations/algebra/linear_form.hpp"

namespace looprig::equations {
namespace {

/// The width of a guard's hysteresis, relative to the solver's tolerance.
constexpr double hysteresis = 1e-5;

/// The width of the hysteresis of a relation or rounding.
Expr width_of(Dae& dae, const Node& relation) {
  Pool& pool = dae.pool;
  Expr scale = pool.real(1);
  for (const Expr side : relation.operands()) {
    if (dae.level_of(side) != Level::parameter) continue;
    // A tiny threshold tells of a tiny signal, unless it is so tiny that it stands for zero.
    const Expr size = pool.apply(Op::abs, side);
    scale = pool.select(pool.apply(Op::less, pool.real(1e-14), size),
                        pool.apply(Op::min, scale, pool.multiply(size, pool.real(1e6))), scale);
  }
  for (const Expr side : relation.operands()) {
    const VariableId id = pool.variable_of(side);
    if (id != absent && dae.variables[id].nominal) scale = dae.nominal_of(id);
  }
  for (const Expr side : relation.operands()) scale = pool.add(scale, pool.apply(Op::abs, side));
  return pool.multiply(pool.multiply(pool.real(hysteresis), dae.host.tolerance), scale);
}

class RelationNamer {
 public:
  explicit RelationNamer(Dae& dae) : dae_(dae), pool_(dae.pool), first_new_(dae.equations.size()) {}

  Events run() && {
    for (Equation& equation : dae_.equations) {
      origin_ = equation.origin;
      equation.left = name(equation.left);
      equation.right = name(equation.right);
    }
    ExprMap<bool> searched;
    for (const Action& action : dae_.actions) {
      origin_ = action.origin;
      const bool is_assertion = action.kind <= Action::Kind::warning;
      for (const Expr part : {action.condition, action.value}) {
        if (!part || action.initial) continue;
        if (!is_assertion) name(part);
        fold(pool_, part, searched,
             [&](Expr inner) { return pool_[inner].kind == Kind::trigger && name(inner); });
      }
    }
    raises_events_ = false;
    std::vector<Equation> named = std::exchange(dae_.equations, {});
    dae_.transform_equations([&](Expr expr) { return name(expr); });
    named.insert(named.end(), added_.begin(), added_.end());
    dae_.equations = std::move(named);
    return std::move(events_);
  }

 private:
  Expr name(Expr expr) {
    return rewrite(pool_, expr, done_, [&](Expr part) {
      const Node node = pool_[part];
      if (node.kind == Kind::terminal) return dae_.host.terminal;
      if (node.kind == Kind::event) return name_relation(node.first[0]);
      return node.kind == Kind::trigger ? name_trigger(part) : part;
    });
  }

  Expr define(Expr value) {
    const auto [entry, is_new] = variables_.try_emplace(value.id, dae_.count());
    if (is_new) {
      dae_.create(describe(dae_, value), pool_.type_of(value), Role::unknown, Level::discrete,
                  origin_.span);
      dae_.facts.back().assigned = true;
      added_.push_back({dae_.reference(entry->second), value, true, origin_});
    }
    return dae_.reference(entry->second);
  }

  Expr name_relation(Expr relation) {
    if (!raises_events_ || dae_.level_of(relation) != Level::continuous) return relation;
    const Expr variable = define(relation);
    const VariableId id = pool_.variable_of(variable);
    if (!std::exchange(dae_.facts[id].relation, true)) {
      events_.relations.push_back({id, static_cast<std::uint32_t>(first_new_ + added_.size() - 1)});
    }
    return variable;
  }

  Expr name_trigger(Expr trigger) {
    const Expr condition = pool_[trigger].first[0];
    if (dae_.level_of(condition) == Level::parameter) return pool_.boolean(false);
    if (pool_[condition].kind == Kind::sample) return condition;
    const VariableId id = pool_.variable_of(condition);
    if (id != absent && dae_.facts[id].role != Role::memory) return trigger;
    return pool_.make(Kind::trigger, Type::boolean, {define(condition)});
  }

  Dae& dae_;
  Pool& pool_;
  std::size_t first_new_;
  Events events_;
  std::vector<Equation> added_;
  std::unordered_map<std::uint32_t, VariableId> variables_;
  ExprMap<Expr> done_;
  Origin origin_;
  bool raises_events_ = true;
};

class RelationWatcher {
 public:
  RelationWatcher(Dae& dae, Events& events)
      : dae_(dae),
        pool_(dae.pool),
        events_(events),
        splitter_(dae.pool),
        zero_(pool_.real(0)),
        one_(pool_.real(1)) {
    const VariableId time = dae.create("time", Type::real, Role::memory, Level::continuous);
    with_time_variable_.set(pool_.time(), dae.reference(time));
    splitter_.choose([time](VariableId id) { return id == time; });
  }

  void watch(Equation& equation) {
    const Node node = pool_[equation.right];
    if (node.kind != Kind::operation || dae_.level_of(equation.right) != Level::continuous) return;
    const bool compares = node.type == Type::boolean;
    const Expr signal = compares ? pool_.subtract(node.first[0], node.first[1]) : node.first[0];
    const LinearForm form =
        splitter_.split(rewrite(pool_, signal, with_time_variable_, std::identity{}));
    const bool is_scheduled = form.terms.size() == 1 &&
                              dae_.level_of(form.rest) != Level::continuous &&
                              dae_.level_of(form.terms[0].coefficient) != Level::continuous;
    if (is_scheduled && compares) {
      equation.right = schedule_comparison(node.op, form.terms[0].coefficient, form.rest);
    } else if (is_scheduled) {
      equation.right =
          schedule_rounding(node.op, equation.left, form.terms[0].coefficient, form.rest);
    } else if (compares) {
      add_guard(equation, pool_.select(equation.left, pool_.negate(signal), signal));
    } else {
      const Expr above = pool_.subtract(signal, lower_edge(node.op, equation.left));
      add_guard(equation, above);
      add_guard(equation, pool_.subtract(one_, above));
    }
  }

  /// A model that sets its own next event time expects `time` to have reached it at the event,
  /// though the nearest tick may lie a fraction before.
  void keep_least_time() {
    if (computed_times_.empty()) return;
    events_.least_time = dae_.create("least time", Type::real, Role::memory, Level::discrete);
    Expr least = dae_.reference(events_.least_time);
    for (const Expr time : computed_times_) {
      const Expr is_due = pool_.apply(Op::equal, ticks_of(time), dae_.host.tick);
      least = pool_.select(is_due, pool_.apply(Op::max, least, time), least);
    }
    events_.at_enter.push_back({events_.least_time, least});
  }

 private:
  Expr less(Expr a, Expr b) { return pool_.apply(Op::less, a, b); }
  Expr size_of(Expr value) { return pool_.apply(Op::abs, value); }
  Expr ticks_of(Expr time) {
    return pool_.apply(Op::to_integer, pool_.multiply(time, dae_.host.ticks_per_second));
  }
  Expr lower_edge(Op rounding, Expr value) {
    return rounding == Op::floor ? value : pool_.subtract(value, one_);
  }

  void add_guard(const Equation& equation, Expr distance) {
    const Expr guard = pool_.add(distance, width_of(dae_, pool_[equation.right]));
    // A relation in a branch that is not taken may have no value at all.
    const Expr is_finite =
        less(size_of(guard), pool_.real(std::numeric_limits<double>::infinity()));
    events_.guards.push_back({pool_.select(is_finite, guard, one_),
                              dae_.variables[pool_.variable_of(equation.left)].name});
  }

  /// `slope * time + offset < 0`, as it is just after the present tick.
  Expr schedule_comparison(Op op, Expr slope, Expr offset) {
    const Expr crossing = pool_.divide(pool_.negate(offset), slope);
    const Expr due = ticks_of(crossing);
    const Expr is_level = pool_.apply(Op::equal, slope, zero_);
    events_.due_ticks.push_back(pool_.select(is_level, dae_.host.tick, due));
    if (dae_.level_of(crossing) == Level::discrete) computed_times_.push_back(crossing);
    const Expr is_ahead = less(dae_.host.tick, due);
    return pool_.select(is_level, pool_.apply(op, offset, zero_),
                        pool_.select(less(zero_, slope), is_ahead, pool_.logical_not(is_ahead)));
  }

  /// `floor(slope * time + offset)`, half a tick on, so that it steps at the nearest tick.
  Expr schedule_rounding(Op op, Expr value, Expr slope, Expr offset) {
    const Expr edge =
        pool_.add(lower_edge(op, value), pool_.select(less(zero_, slope), one_, zero_));
    const Expr due =
        pool_.apply(Op::max, ticks_of(pool_.divide(pool_.subtract(edge, offset), slope)),
                    pool_.add(dae_.host.tick, pool_.integer(1)));
    events_.due_ticks.push_back(
        pool_.select(pool_.apply(Op::equal, slope, zero_), dae_.host.tick, due));
    const Expr time =
        pool_.divide(pool_.add(dae_.host.tick, pool_.real(0.5)), dae_.host.ticks_per_second);
    return pool_.apply(op, pool_.add(pool_.multiply(slope, time), offset));
  }

  Dae& dae_;
  Pool& pool_;
  Events& events_;
  Splitter splitter_;
  Expr zero_;
  Expr one_;
  ExprMap<Expr> with_time_variable_;
  std::vector<Expr> computed_times_;
};

}  // namespace

Expr with_hysteresis(Dae& dae, Expr comparison, Expr held) {
  Pool& pool = dae.pool;
  const Node node = pool[comparison];
  const bool compares = node.is(Op::less) || node.is(Op::less_equal);
  if (!compares || pool.type_of(node.first[0]) != Type::real) return comparison;
  // Half the guard's width, so that the guard is positive afterwards.
  const Expr gap = pool.apply(Op::abs, pool.subtract(node.first[0], node.first[1]));
  const Expr is_noise =
      pool.logical_and(pool.apply(Op::less, pool.real(0), gap),
                       pool.apply(Op::less, pool.add(gap, gap), width_of(dae, node)));
  return pool.select(is_noise, held, comparison);
}

Events name_relations(Dae& dae) { return RelationNamer(dae).run(); }

void watch_relations(Dae& dae, std::vector<Equation>& equations, Events& events) {
  RelationWatcher watcher(dae, events);
  for (const Relation& relation : events.relations) watcher.watch(equations[relation.equation]);
  watcher.keep_least_time();
}

}  // namespace looprig::equations
