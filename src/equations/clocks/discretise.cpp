#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "base/diagnostic.hpp"
#include "equations/algebra/incidence.hpp"
#include "equations/clocks/helpers.hpp"
#include "equations/clocks/system.hpp"
#include "equations/structure/balance.hpp"
#include "equations/structure/index_reduction.hpp"
#include "equations/structure/operators.hpp"
#include "equations/structure/state_selection.hpp"

namespace looprig::equations::clocks {
namespace {

using Vector = std::vector<Expr>;

/// Brings a partition to the form x' = f(x, u, t), and evaluates f elsewhere than at the tick
/// through copies of its equations.
class Discretiser {
 public:
  Discretiser(Dae& dae, Partition& partition, const std::vector<VariableId>& inputs)
      : dae_(dae),
        pool_(dae.pool),
        partition_(partition),
        ticks_(partition.ticks),
        inputs_(inputs) {}

  std::vector<Task> run() && {
    const std::string& method = chosen_method();
    find_states();
    const Vector first = first_values();
    const Vector next = step(method);
    const bool is_explicit = !method.starts_with("Implicit");
    for (std::size_t i = 0; i < states_.size(); ++i) {
      partition_.equations.push_back({states_[i],
                                      pool_.select(ticks_.first, first[i], next[i]),
                                      is_explicit,
                                      {partition_.place}});
    }
    return std::move(tasks_);
  }

 private:
  const std::string& chosen_method() const {
    const std::vector<std::string>& methods = partition_.methods;
    if (methods.size() == 1) return methods.front();
    if (methods.empty()) {
      throw base::Error(
          "clock-solver",
          fmt::format("the clocked equations of {} have derivatives, but no solver method",
                      partition_.name),
          partition_.place)
          .help(
              "is a `sample` or `hold` missing? If not, write Clock(c, solverMethod = "
              "\"ImplicitEuler\")");
    }
    throw base::Error("clock-solver",
                      fmt::format("both \"{}\" and \"{}\" apply to the clocked equations of {}",
                                  methods[0], methods[1], partition_.name),
                      partition_.place);
  }

  void swap_equations() {
    dae_.equations.swap(partition_.equations);
    dae_.initial_equations.swap(partition_.initial_equations);
    dae_.actions.swap(partition_.actions);
  }

  /// Shows the partition to the back end as if it were the whole model.
  void find_states() {
    const std::vector<Facts> all = dae_.facts;
    for (Facts& facts : dae_.facts) {
      if (facts.level != Level::parameter) facts = {Role::memory, Level::discrete};
    }
    for (const VariableId id : partition_.variables) dae_.facts[id] = all[id];
    for (const VariableId id : inputs_) dae_.facts[id] = {Role::input, all[id].level};
    dae_.forget_levels();
    swap_equations();
    const std::string name = std::exchange(dae_.name, "the clocked part with " + partition_.name);
    expand_derivatives(dae_);
    check_regular(dae_, count_balance(dae_));
    select_states(dae_, reduce_index(dae_));
    dae_.name = name;
    swap_equations();
    if (!dae_.state_sets.empty()) {
      throw base::Error("unsupported", "a clocked part cannot change its states during the run",
                        partition_.place)
          .help("choose them with stateSelect = StateSelect.always");
    }

    for (auto id = static_cast<VariableId>(all.size()); id < dae_.count(); ++id) {
      dae_.variables[id].hidden = true;
      partition_.variables.push_back(id);
    }
    for (const VariableId id : partition_.variables) {
      if (dae_.facts[id].role == Role::state) {
        states_.push_back(dae_.reference(id));
        rates_.push_back(dae_.reference(dae_.facts[id].derivative));
      } else {
        (dae_.is_continuous_unknown(id) ? algebraic_ : discrete_).push_back(id);
      }
    }
    std::ranges::copy(all, dae_.facts.begin());
    dae_.forget_levels();
  }

  Expr before(Expr value) { return previous_value(pool_, value); }
  Expr scaled(double factor, Expr value) { return pool_.multiply(pool_.real(factor), value); }

  Expr copy_variable(VariableId id, Task& task) {
    const Variable original = dae_.variables[id];
    const Expr copy = add_hidden(dae_, original.name, original.type, original.span);
    dae_.variables.back().start = original.start;
    dae_.variables.back().nominal = original.nominal;
    task.unknowns.push_back(pool_.variable_of(copy));
    images_.set(dae_.reference(id), copy);
    return copy;
  }

  /// Previous values stay those of the partition itself.
  Expr image_of(Expr expr) {
    const auto enters = [&](Expr part) { return pool_[part].kind != Kind::pre; };
    return fold(pool_, expr, images_, enters, [&](Expr part) {
      return enters(part) ? rebuild_from(pool_, part, images_) : part;
    });
  }

  void copy_equation(Equation equation, Task& task) {
    transform(equation, [&](Expr expr) { return image_of(expr); });
    task.equations.push_back(equation);
  }

  /// Copies the real equations, for what `images_` holds and these states, and returns the rates.
  Vector copy_dynamics(const Vector& states, Task& task) {
    for (std::size_t i = 0; i < states.size(); ++i) images_.set(states_[i], states[i]);
    for (const VariableId id : algebraic_) copy_variable(id, task);
    for (const Equation& equation : partition_.equations) {
      if (!equation.assignment && dae_.is_real(equation)) copy_equation(equation, task);
    }
    Vector rates = rates_;
    for (Expr& rate : rates) rate = image_of(rate);
    return rates;
  }

  /// The previous states, moved along `rates` for this fraction of the interval.
  Vector advanced(const Vector& rates, double fraction) {
    Vector states;
    for (std::size_t i = 0; i < rates.size(); ++i) {
      states.push_back(pool_.add(before(states_[i]),
                                 pool_.multiply(scaled(fraction, ticks_.interval), rates[i])));
    }
    return states;
  }

  /// The rates after this fraction of the interval, over which real inputs are interpolated.
  Vector stage(const Vector& slopes, double fraction) {
    images_.clear();
    images_.set(pool_.time(), pool_.subtract(pool_.time(), scaled(1 - fraction, ticks_.interval)));
    for (const VariableId id : discrete_)
      images_.set(dae_.reference(id), before(dae_.reference(id)));
    for (const VariableId id : inputs_) {
      const Expr input = dae_.reference(id);
      if (pool_.type_of(input) != Type::real) continue;
      images_.set(input, pool_.add(scaled(1 - fraction, before(input)), scaled(fraction, input)));
    }
    Task task = {.active = pool_.logical_and(ticks_.active, pool_.logical_not(ticks_.first)),
                 .name = partition_.name};
    Vector rates = copy_dynamics(advanced(slopes, fraction), task);
    tasks_.push_back(std::move(task));
    return rates;
  }

  Vector weighted(std::initializer_list<std::pair<double, Vector>> terms) {
    Vector sum(states_.size(), pool_.real(0));
    for (const auto& [weight, rates] : terms) {
      for (std::size_t i = 0; i < sum.size(); ++i)
        sum[i] = pool_.add(sum[i], scaled(weight, rates[i]));
    }
    return sum;
  }

  Vector step(const std::string& method) {
    Vector last = rates_;
    for (Expr& rate : last) rate = before(rate);
    if (method == "ExplicitEuler") return advanced(last, 1);
    if (method == "ExplicitMidPoint2") return advanced(stage(last, 0.5), 1);
    if (method == "ExplicitRungeKutta4") {
      const Vector second = stage(last, 0.5);
      const Vector third = stage(second, 0.5);
      return advanced(weighted({{1, last}, {2, second}, {2, third}, {1, stage(third, 1)}}),
                      1.0 / 6);
    }
    if (method == "ImplicitEuler") return advanced(rates_, 1);
    if (method == "ImplicitTrapezoid") return advanced(weighted({{1, last}, {1, rates_}}), 0.5);
    if (method == "External") return integrate_continuously();
    throw base::Error("clock-solver", fmt::format("\"{}\" is not a solver method", method),
                      partition_.place)
        .help(
            "the methods are ExplicitEuler, ExplicitMidPoint2, ExplicitRungeKutta4, ImplicitEuler, "
            "ImplicitTrapezoid and External");
  }

  /// A copy of the equations joins the continuous-time ones, with the inputs held between ticks.
  Vector integrate_continuously() {
    images_.clear();
    Task twin;
    Vector states;
    for (const Expr state : states_) {
      states.push_back(copy_variable(pool_.variable_of(state), twin));
      dae_.variables.back().fixed = true;
    }
    const Vector rates = copy_dynamics(states, twin);
    dae_.equations.insert(dae_.equations.end(), twin.equations.begin(), twin.equations.end());
    for (std::size_t i = 0; i < states.size(); ++i) {
      dae_.equations.push_back(
          {pool_.make(Kind::der, Type::real, {states[i]}), rates[i], false, {partition_.place}});
      dae_.actions.push_back({.kind = Action::Kind::reinit,
                              .condition = pool_.logical_and(ticks_.active, ticks_.first),
                              .value = states_[i],
                              .target = states[i],
                              .origin = {partition_.place}});
      states[i] = before(states[i]);
    }
    return states;
  }

  /// The states at the first tick: their start values, or the solution of an initial system.
  Vector first_values() {
    const auto is_fixed = [&](VariableId id) { return dae_.variables[id].fixed; };
    Vector values = states_;
    if (partition_.initial_equations.empty() && std::ranges::none_of(algebraic_, is_fixed)) {
      for (Expr& value : values) value = before(value);
      return values;
    }
    images_.clear();
    Task task = {.active = pool_.logical_and(ticks_.active, ticks_.first), .name = partition_.name};
    std::vector<Equation> optional;
    for (const VariableId id : partition_.variables) {
      if (std::ranges::count(inputs_, id) > 0) continue;
      const Equation at_start = {
          copy_variable(id, task), dae_.start_of(id), false, {dae_.variables[id].span}};
      if (is_fixed(id) && std::ranges::count(discrete_, id) == 0) {
        task.equations.push_back(at_start);
      } else if (std::ranges::count(states_, dae_.reference(id)) > 0) {
        optional.push_back(at_start);
      }
    }
    for (const Equation& equation : partition_.equations) copy_equation(equation, task);
    for (const Equation& equation : std::exchange(partition_.initial_equations, {}))
      copy_equation(equation, task);
    complete(task, optional);
    tasks_.push_back(std::move(task));
    for (Expr& value : values) value = image_of(value);
    return values;
  }

  /// Adds those of `optional` that determine something still open.
  void complete(Task& task, const std::vector<Equation>& optional) {
    Incidence incidence(dae_);
    Matching matching;
    const auto add = [&](const Equation& equation) {
      std::vector<VariableId> variables = incidence.solvable(equation);
      std::erase_if(variables, [&](VariableId id) { return id < task.unknowns.front(); });
      return matching.augment(matching.add_equation(std::move(variables)));
    };
    std::ranges::for_each(task.equations, add);
    std::ranges::copy_if(optional, std::back_inserter(task.equations), add);
  }

  Dae& dae_;
  Pool& pool_;
  Partition& partition_;
  Ticks ticks_;
  const std::vector<VariableId>& inputs_;
  Vector states_;
  Vector rates_;
  std::vector<VariableId> algebraic_;
  std::vector<VariableId> discrete_;  ///< With the inputs.
  ExprMap<Expr> images_;              ///< In the copy that is being made.
  std::vector<Task> tasks_;
};

}  // namespace

std::vector<Task> discretise(Dae& dae, Partition& partition,
                             const std::vector<VariableId>& inputs) {
  return Discretiser(dae, partition, inputs).run();
}

}  // namespace looprig::equations::clocks
