#include "equations/lower/routines.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "equations/algebra/describe.hpp"
#include "equations/lower/history.hpp"
#include "equations/lower/signals.hpp"
#include "equations/lower/state_sets.hpp"
#include "equations/lower/steps.hpp"
#include "ir/protocol.hpp"

namespace looprig::equations {
namespace {

namespace protocol = ir::protocol;

/// How far, relative to its terms, an initial equation that determines nothing may be off.
constexpr double initial_tolerance = 1e-6;
/// A delay's history has a point at each step, and interpolation needs several within the delay.
constexpr double steps_per_delay = 8;

class Lowering {
 public:
  Lowering(Dae& dae, const Plan& plan)
      : dae_(dae), pool_(dae.pool), plan_(plan), events_(plan.events), context_(dae, plan.events) {}

  ir::Program run() && {
    signals_ = add_signals(context_, plan_.instant);
    for (const Delay& delay : events_.delays)
      context_.histories.push_back(add_history(context_, delay));
    for (const StateSet& set : dae_.state_sets) sets_.emplace_back(context_, set);
    namespace name = protocol::routine;
    add(name::derivatives, &Lowering::derivatives);
    add(name::guards, &Lowering::guards);
    add(name::outputs, &Lowering::outputs);
    add(name::observe, &Lowering::observe);
    add(name::enter, &Lowering::enter);
    add(name::react, &Lowering::react);
    add(name::commit, &Lowering::commit);
    add(name::accept, &Lowering::accept);
    add(name::diagnose, &Lowering::diagnose);
    // After those, whose nonlinear systems it seeds.
    add(name::initialise, &Lowering::initialise);
    add(name::parameters, &Lowering::parameters);
    add(name::finish, &Lowering::finish);
    context_.add_routine({std::string(name::prepare)});
    context_.program.strings = pool_.strings();
    return std::move(context_.program);
  }

 private:
  void add(std::string_view name, void (Lowering::*body)(Emitter&)) {
    Emitter emitter(context_, {std::string(name)});
    (this->*body)(emitter);
    context_.add_routine(std::move(emitter).finish());
  }

  template <class Wanted>
  std::vector<Expr> variables_where(Wanted wanted) {
    std::vector<Expr> found;
    for (VariableId id = 0; id < dae_.count(); ++id) {
      if (wanted(dae_.facts[id], dae_.variables[id])) found.push_back(dae_.reference(id));
    }
    return found;
  }

  std::vector<Expr> continuous_unknowns(bool only_outputs) {
    return variables_where([&](const Facts& facts, const Variable& variable) {
      return facts.role == Role::unknown && facts.level == Level::continuous &&
             (!only_outputs || variable.causality == Causality::output);
    });
  }

  /// The standing actions whose conditions change at this level.
  std::vector<Action> standing(Level level) {
    std::vector<Action> found;
    std::ranges::copy_if(
        plan_.standing_actions, std::back_inserter(found), [&](const Action& action) {
          return dae_.level_of(action.kind == Action::Kind::evaluate ? action.value
                                                                     : action.condition) == level;
        });
    return found;
  }

  /// `pre(v) := v` for each variable that has a `pre`, or only for the continuous ones.
  std::vector<Definition> shifts(bool only_continuous) {
    std::vector<Definition> found;
    for (VariableId id = 0; id < dae_.count(); ++id) {
      const Facts& facts = dae_.facts[id];
      if (facts.previous != absent && (!only_continuous || facts.level == Level::continuous))
        found.push_back({facts.previous, dae_.reference(id)});
    }
    return found;
  }

  static void add_roots(std::vector<Expr>& roots, const std::vector<Action>& actions) {
    for (const Action& action : actions)
      roots.insert(roots.end(), {action.condition, action.value});
  }
  static void add_roots(std::vector<Expr>& roots, const std::vector<Definition>& definitions) {
    for (const Definition& definition : definitions) roots.push_back(definition.value);
  }

  void need(Emitter& emitter, const std::vector<Expr>& roots) {
    emit_needed(emitter, Mode::continuous, plan_.continuous, roots);
  }

  void store_home(Emitter& emitter, const std::vector<Expr>& variables) {
    for (const Expr variable : variables)
      emitter.code.store(context_.home(pool_.variable_of(variable)), emitter.value(variable));
  }

  void perform(Emitter& emitter, const Action& action) {
    using Message = ir::Message::Kind;
    const auto report = [&](Message kind, std::string_view code) {
      const std::string where = kind == Message::terminate ? "" : dae_.within(action.origin);
      const Expr text = where.empty() ? action.value
                                      : pool_.apply(Op::concatenate, action.value,
                                                    pool_.string(" (" + where.substr(1) + ")"));
      emitter.report(action.condition, context_.message(kind, code, action.origin.span), text);
    };
    switch (action.kind) {
      case Action::Kind::error: return report(Message::error, "assertion");
      case Action::Kind::warning: return report(Message::warning, "assertion");
      case Action::Kind::terminate: return report(Message::terminate, "terminate");
      case Action::Kind::evaluate: emitter.value(action.value); break;
      case Action::Kind::reinit: {
        const ir::Value value = emitter.value(action.value);
        emitter.code.emit(Op::begin_if, Type::none, {emitter.value(action.condition)});
        emitter.code.store(context_.home(pool_.variable_of(action.target)), value);
        emitter.code.emit(Op::end_if);
      }
    }
  }

  void perform(Emitter& emitter, const std::vector<Action>& actions) {
    for (const Action& action : actions) perform(emitter, action);
  }

  void record_histories(Emitter& emitter) {
    for (std::size_t position = 0; position < events_.delays.size(); ++position) {
      emitter.code.emit(
          Op::call, Type::none,
          {emitter.value(pool_.time()), emitter.value(events_.delays[position].value)},
          context_.histories[position].record);
    }
  }

  void derivatives(Emitter& emitter) {
    std::vector<Expr> rates;
    for (const VariableId id : context_.states)
      rates.push_back(dae_.reference(dae_.facts[id].derivative));
    need(emitter, rates);
    const ir::SlotId slot = context_.at(protocol::rates).slot;
    for (std::uint32_t position = 0; position < rates.size(); ++position)
      emitter.code.store({slot, position}, emitter.value(rates[position]));
  }

  void guards(Emitter& emitter) {
    std::vector<Expr> roots;
    for (const Guard& guard : events_.guards) roots.push_back(guard.value);
    for (const StateSetCode& set : sets_) set.add_roots(dae_, roots);
    need(emitter, roots);
    ir::Address cell = context_.at(protocol::guards);
    for (const Guard& guard : events_.guards)
      emitter.code.store({cell.slot, cell.element++}, emitter.value(guard.value));
    for (const StateSetCode& set : sets_)
      emitter.code.store({cell.slot, cell.element++}, set.guard(emitter));
  }

  void publish(Emitter& emitter, const std::vector<Expr>& variables) {
    need(emitter, variables);
    store_home(emitter, variables);
  }
  void outputs(Emitter& emitter) { publish(emitter, continuous_unknowns(true)); }
  void observe(Emitter& emitter) { publish(emitter, continuous_unknowns(false)); }

  void enter(Emitter& emitter) {
    std::vector<Definition> stores = shifts(true);
    stores.insert(stores.end(), events_.at_enter.begin(), events_.at_enter.end());
    std::vector<Expr> roots;
    add_roots(roots, stores);
    for (const Delay& delay : events_.delays) roots.push_back(delay.value);
    need(emitter, roots);
    record_histories(emitter);
    emitter.store_together(stores);
  }

  /// Calls are made here, with the equations, so that one whose results they use is made once.
  void react(Emitter& emitter) {
    std::vector<Action> calls = plan_.event_actions;
    std::erase_if(calls,
                  [](const Action& action) { return action.kind != Action::Kind::evaluate; });
    std::vector<Expr> roots = variables_where([](const Facts& facts, const Variable& variable) {
      return facts.role == Role::unknown &&
             (facts.level != Level::continuous || variable.causality == Causality::output);
    });
    add_roots(roots, calls);
    emit_needed(emitter, Mode::instant, plan_.instant, roots);
    store_home(emitter, continuous_unknowns(true));
    perform(emitter, calls);
  }

  Expr code_for(VariableId id) {
    return pool_.integer(signals_[id] == absent ? -1 : std::int64_t{signals_[id]} + 1);
  }

  void commit(Emitter& emitter) {
    ir::Builder& code = emitter.code;
    std::vector<Action> actions = plan_.event_actions;
    std::erase_if(actions,
                  [](const Action& action) { return action.kind == Action::Kind::evaluate; });
    std::vector<Definition> stores = shifts(false);
    stores.insert(stores.end(), events_.at_commit.begin(), events_.at_commit.end());
    Expr unsettled = pool_.integer(0);
    std::vector<Change> changes = events_.changes;
    std::stable_partition(changes.begin(), changes.end(), [&](const Change& change) {
      return signals_[change.variable] == absent;
    });
    for (const Change& change : changes)
      unsettled = pool_.select(change.condition, code_for(change.variable), unsettled);
    for (const Action& action : actions) {
      if (action.kind != Action::Kind::reinit) continue;
      const VariableId state = pool_.variable_of(action.target);
      unsettled = pool_.select(action.condition, code_for(state), unsettled);
      const auto shift =
          std::ranges::find(stores, dae_.facts[state].previous, &Definition::variable);
      if (shift != stores.end())
        shift->value = pool_.select(action.condition, action.value, shift->value);
    }
    std::vector<Expr> roots = {unsettled};
    add_roots(roots, actions);
    add_roots(roots, stores);
    for (const StateSetCode& set : sets_) set.add_roots(dae_, roots);
    need(emitter, roots);
    // Everything is read before the first jump is stored.
    for (const Expr root : roots) {
      if (pool_.type_of(root) != Type::string) emitter.value(root);
    }
    perform(emitter, actions);
    for (const StateSetCode& set : sets_) set.choose(emitter, false);
    emitter.store_together(stores);
    const ir::Value is_settled = emitter.value(pool_.apply(Op::equal, unsettled, pool_.integer(0)));
    code.store(context_.at(protocol::unsettled), emitter.value(unsettled));

    emitter.forget();
    code.store(context_.at(protocol::next_tick), emitter.value(next_tick()));
    code.emit(Op::begin_if, Type::none, {is_settled});
    check(emitter, standing(Level::discrete), {});
    code.emit(Op::end_if);
  }

  Expr next_tick() {
    const Expr never = pool_.integer(std::numeric_limits<std::int64_t>::max());
    Expr next = never;
    for (const Expr due : events_.due_ticks) {
      next = pool_.apply(Op::min, next,
                         pool_.select(pool_.apply(Op::less, dae_.host.tick, due), due, never));
    }
    return next;
  }

  void check(Emitter& emitter, const std::vector<Action>& actions, std::vector<Expr> roots) {
    add_roots(roots, actions);
    need(emitter, roots);
    perform(emitter, actions);
  }

  void accept(Emitter& emitter) {
    std::vector<Expr> roots;
    for (const Delay& delay : events_.delays) roots.push_back(delay.value);
    check(emitter, standing(Level::continuous), roots);
    record_histories(emitter);
  }

  void diagnose(Emitter& emitter) {
    for (const VariableId id : context_.states)
      emitter.require_finite(id, {}, {dae_.variables[id].span});
    emit_needed(emitter, Mode::diagnosing, plan_.continuous, continuous_unknowns(false));
    for (const VariableId id : context_.states)
      emitter.require_finite(dae_.facts[id].derivative, {}, {dae_.variables[id].span});
  }

  void check_redundant(Emitter& emitter, const Equation& equation) {
    const auto size = [&](Expr value) { return pool_.apply(Op::abs, value); };
    Expr differs;
    if (dae_.is_real(equation)) {
      const Expr scale =
          pool_.add(pool_.real(1), pool_.add(size(equation.left), size(equation.right)));
      differs = pool_.apply(Op::less, pool_.multiply(pool_.real(initial_tolerance), scale),
                            size(dae_.residual(equation)));
    } else if (pool_.type_of(equation.left) == Type::string) {
      differs =
          pool_.apply(Op::not_equal, pool_.apply(Op::compare_text, equation.left, equation.right),
                      pool_.integer(0));
    } else {
      differs = pool_.apply(Op::not_equal, equation.left, equation.right);
    }
    const std::string text = "the initial condition " + describe(dae_, equation.left) + " = " +
                             describe(dae_, equation.right) + dae_.within(equation.origin) +
                             " contradicts the other equations";
    emitter.report(
        differs,
        context_.message(ir::Message::Kind::error, "initial-conflict", equation.origin.span),
        pool_.string(text));
  }

  void initialise(Emitter& emitter) {
    ir::Builder& code = emitter.code;
    std::vector<std::pair<std::uint32_t, const Step*>> seeded;
    for (const auto& [step, lowered] : context_.systems) {
      if (step->kind == Step::Kind::nonlinear) seeded.emplace_back(lowered.system, step);
    }
    std::ranges::sort(seeded);
    for (const Step* step : plan_.initial) emit_step(emitter, Mode::initial, *step);
    for (const Equation& equation : plan_.redundant_initial) check_redundant(emitter, equation);
    store_home(emitter, variables_where([](const Facts& facts, const Variable& variable) {
                 return facts.role == Role::state || facts.role == Role::free_parameter ||
                        (facts.role == Role::unknown && (facts.level != Level::continuous ||
                                                         variable.causality == Causality::output));
               }));
    perform(emitter, plan_.initial_actions);
    perform(emitter, standing(Level::parameter));
    emitter.store_together(shifts(false));
    emitter.store_together(events_.at_start);
    for (const auto& entry : seeded) seed_guesses(emitter, *entry.second);
    for (const StateSetCode& set : sets_) set.choose(emitter, true);

    const ir::SlotId nominal = context_.at(protocol::nominal).slot;
    for (std::uint32_t position = 0; position < context_.states.size(); ++position) {
      code.store({nominal, position}, emitter.value(dae_.nominal_of(context_.states[position])));
    }
    start_histories(emitter);
  }

  void start_histories(Emitter& emitter) {
    const Expr unbounded = pool_.real(std::numeric_limits<double>::infinity());
    Expr longest_step = unbounded;
    for (std::size_t position = 0; position < events_.delays.size(); ++position) {
      const Delay& delay = events_.delays[position];
      const History& history = context_.histories[position];
      emitter.code.store(history.count, emitter.code.integer(0));
      emitter.code.emit(Op::call, Type::none,
                        {emitter.value(pool_.time()), emitter.value(delay.value)}, history.record);
      const Expr step = pool_.divide(delay.longest, pool_.real(steps_per_delay));
      longest_step =
          pool_.apply(Op::min, longest_step,
                      pool_.select(pool_.apply(Op::less, pool_.real(0), step), step, unbounded));
    }
    emitter.code.store(context_.at(protocol::longest_step), emitter.value(longest_step));
  }

  void parameters(Emitter& emitter) {
    for (const VariableId id : dae_.parameter_order) {
      const Variable& variable = dae_.variables[id];
      if (dae_.facts[id].role != Role::parameter) continue;
      if (!pool_.is_constant(variable.binding)) {
        emitter.define(id, emitter.value(variable.binding));
        emitter.code.store(context_.home(id), emitter.value(id));
      }
      // A parameter may be infinite, as the reciprocal of a zero that stands for "none".
      if (variable.variability > Variability::parameter ||
          std::isnan(pool_.number(variable.binding).value_or(0))) {
        emitter.require_finite(id, variable.binding, {variable.span});
      }
    }
  }

  void finish(Emitter& emitter) {
    for (auto id = dae_.parameter_order.rbegin(); id != dae_.parameter_order.rend(); ++id) {
      const FunctionId destructor = dae_.variables[*id].destructor;
      if (destructor != absent)
        emitter.value(pool_.call(destructor, pool_.boolean(true), std::array{dae_.reference(*id)}));
    }
  }

  Dae& dae_;
  Pool& pool_;
  const Plan& plan_;
  const Events& events_;
  Context context_;
  std::vector<std::uint32_t> signals_;
  std::vector<StateSetCode> sets_;
};

}  // namespace

ir::Program lower(Dae& dae, const Plan& plan) { return Lowering(dae, plan).run(); }

}  // namespace looprig::equations
