#include "equations/structure/operators.hpp"

#include "equations/algebra/differentiate.hpp"
#include "equations/algebra/inlining.hpp"

namespace looprig::equations {
namespace {

void expand_previous(Dae& dae) {
  Pool& pool = dae.pool;
  ExprMap<Expr> shifted;
  const auto shift = [&](Expr part) {
    const VariableId id = pool.variable_of(part);
    if (id == absent || dae.facts[id].level == Level::parameter ||
        dae.facts[id].role == Role::memory)
      return part;
    return dae.reference(dae.previous_of(id));
  };
  ExprMap<Expr> expanded;
  dae.transform_equations([&](Expr expr) {
    return rewrite(pool, expr, expanded, [&](Expr part) {
      const Node node = pool[part];
      if (node.kind == Kind::der && pool.variable_of(node.first[0]) != absent) {
        dae.facts[pool.variable_of(node.first[0])].differentiated = true;
      }
      return node.kind == Kind::pre ? rewrite(pool, node.first[0], shifted, shift) : part;
    });
  });
}

}  // namespace

void expand_attributes(Dae& dae) {
  expand_previous(dae);
  for (VariableId id = 0; id < dae.count(); ++id) {
    const Facts& facts = dae.facts[id];
    const Variable& variable = dae.variables[id];
    if (facts.role != Role::unknown || !variable.fixed) continue;
    const bool is_discrete =
        facts.level == Level::discrete || variable.variability == Variability::discrete;
    const VariableId target = is_discrete ? facts.previous : id;
    if (target == absent) continue;
    dae.initial_equations.push_back(
        {dae.reference(target), dae.start_of(id), false, {variable.span}});
  }
  for (const Action& action : dae.actions) {
    const VariableId target =
        action.kind == Action::Kind::reinit ? dae.pool.variable_of(action.target) : absent;
    if (target != absent) dae.variables[target].state_select = StateSelect::always;
  }
}

void inline_late_functions(Dae& dae) {
  if (dae.functions.empty()) return;
  ExprMap<Expr> inlined;
  dae.transform_equations([&](Expr expr) {
    return rewrite(dae.pool, expr, inlined, [&](Expr part) { return inline_result(dae, part); });
  });
}

void expand_derivatives(Dae& dae, StateSelect wanted) {
  TimeDerivative differentiate(dae);
  ExprMap<Expr> expanded;
  const auto expand = [&](Expr& expr, const Origin& origin) {
    if (!expr) return;
    expr = rewrite(dae.pool, expr, expanded, [&](Expr part) {
      const Node node = dae.pool[part];
      return node.kind == Kind::der ? differentiate(node.first[0], origin.span) : part;
    });
  };
  for (auto* list : {&dae.equations, &dae.initial_equations}) {
    for (Equation& equation : *list) {
      expand(equation.left, equation.origin);
      expand(equation.right, equation.origin);
    }
  }
  for (Action& action : dae.actions) {
    expand(action.condition, action.origin);
    expand(action.value, action.origin);
  }
  for (VariableId id = 0; id < dae.count(); ++id) {
    if (!dae.is_continuous_unknown(id)) continue;
    if (dae.facts[id].derivative != absent) dae.facts[id].differentiated = true;
    if (dae.variables[id].state_select >= wanted) dae.derivative_of(id);
  }
}

}  // namespace looprig::equations
