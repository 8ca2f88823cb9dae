#include "equations/solve/initial_system.hpp"

#include <algorithm>

#include "base/diagnostic.hpp"
#include "equations/structure/graph.hpp"

namespace looprig::equations {
namespace {

class InitialSystemBuilder {
 public:
  InitialSystemBuilder(Dae& dae, Phases& phases) : dae_(dae), phases_(phases), incidence_(dae) {}

  InitialSystem build(std::span<const VariableId> matched) && {
    add_model(matched);
    for (const Equation& equation : dae_.initial_equations) {
      const std::uint32_t position = add(equation);
      if (!matching_.augment(position)) result_.redundant.push_back(equations_[position]);
    }
    close_open_unknowns();
    for (std::uint32_t position = 0; position < equations_.size(); ++position) {
      if (matching_.variable_of(position) == absent) continue;
      result_.system.equations.push_back(equations_[position]);
      result_.system.variables.push_back(matching_.variable_of(position));
    }
    return std::move(result_);
  }

 private:
  std::uint32_t add(Equation equation) {
    equation = {phases_.while_initialising(equation.left),
                phases_.while_initialising(equation.right), false, equation.origin};
    std::vector<VariableId> variables = incidence_.solvable(equation);
    std::erase_if(variables, [&](VariableId id) { return !is_initial_unknown(dae_, id); });
    equations_.push_back(equation);
    pass_on_start(equation);
    return matching_.add_equation(std::move(variables));
  }

  /// In `off = s < 0`, the start value of `off` is the author's guess for the relation.
  void pass_on_start(const Equation& equation) {
    const VariableId named = dae_.pool.variable_of(equation.left);
    const VariableId relation = dae_.pool.variable_of(equation.right);
    if (named != absent && relation != absent && dae_.facts[relation].relation &&
        dae_.variables[named].start) {
      dae_.variables[relation].start = dae_.variables[named].start;
    }
  }

  void add_model(std::span<const VariableId> matched) {
    for (std::uint32_t position = 0; position < dae_.equations.size(); ++position) {
      add(dae_.equations[position]);
      if (std::ranges::count(matching_.variables_in(position), matched[position]) > 0)
        matching_.assign(position, matched[position]);
    }
    for (const VariableId id : dae_.parameter_order) {
      const Variable& variable = dae_.variables[id];
      if (dae_.facts[id].role != Role::free_parameter || !variable.binding) continue;
      matching_.assign(add({dae_.reference(id), variable.binding, false, {variable.span}}), id);
    }
    for (std::uint32_t position = 0; position < equations_.size(); ++position) {
      if (matching_.variable_of(position) != absent || matching_.augment(position)) continue;
      const Origin& origin = equations_[position].origin;
      throw base::Error("singular-model", "the initial equations of " + dae_.name + " are singular",
                        origin.span)
          .label("at the start, this equation" + dae_.within(origin) +
                 " has no unknown left to determine");
    }
  }

  /// Adds `variable = value` if that determines something that is open.
  void offer(VariableId id, Expr value) {
    equations_.push_back({dae_.reference(id), value, false, {dae_.variables[id].span}});
    matching_.augment(matching_.add_equation({id}));
  }

  void close_open_unknowns() {
    std::vector<bool> is_set_state(dae_.count());
    for (const StateSet& set : dae_.state_sets) {
      for (const VariableId id : set.states)
        is_set_state[id] = is_set_state[dae_.facts[id].derivative] = true;
    }
    for (VariableId id = 0; id < dae_.count(); ++id) {
      const VariableId current = dae_.facts[id].current;
      if (current == absent) continue;
      const bool is_continuous = dae_.variables[current].type == Type::real &&
                                 !dae_.facts[current].assigned &&
                                 dae_.variables[current].variability == Variability::continuous;
      offer(id, is_continuous ? dae_.reference(current) : dae_.start_of(current));
    }
    for (const VariableId id : dae_.default_states) offer(id, dae_.start_of(id));
    for (VariableId id = 0; id < dae_.count(); ++id) {
      if (is_initial_unknown(dae_, id) && !is_set_state[id] && matching_.equation_of(id) == absent)
        offer(id, dae_.start_of(id));
    }
  }

  Dae& dae_;
  Phases& phases_;
  Incidence incidence_;
  Matching matching_;
  std::vector<Equation> equations_;
  InitialSystem result_;
};

}  // namespace

bool is_initial_unknown(const Dae& dae, VariableId id) {
  const Facts& facts = dae.facts[id];
  return facts.role == Role::unknown || facts.role == Role::state ||
         facts.role == Role::free_parameter || facts.current != absent;
}

InitialSystem build_initial_system(Dae& dae, Phases& phases, std::span<const VariableId> matched) {
  return InitialSystemBuilder(dae, phases).build(matched);
}

}  // namespace looprig::equations
