#include "modelica/checks/flat_model.hpp"

#include "modelica/evaluation/known.hpp"

namespace looprig::modelica {
namespace {

using equations::Model;
using equations::Variable;

void visit_binding(const Model& model, Expr expr, std::vector<Progress>& progress) {
  const equations::Node node = model.pool[expr];
  if (progress[expr.id] == Progress::done) return;
  if (node.kind != Kind::variable) {
    for (const Expr operand : node.operands()) visit_binding(model, operand, progress);
  } else if (const Variable& variable = model.variables[node.payload];
             variable.binding && variable.fixed) {
    if (progress[expr.id] == Progress::working) {
      fail(variable.span, "cyclic-binding", "the value of {} depends on itself", variable.name);
    }
    progress[expr.id] = Progress::working;
    visit_binding(model, variable.binding, progress);
  }
  progress[expr.id] = Progress::done;
}

void check_parameter_cycles(const Model& model) {
  std::vector<Progress> progress(model.pool.size(), Progress::waiting);
  for (const Variable& variable : model.variables) {
    if (variable.binding && variable.fixed) visit_binding(model, variable.binding, progress);
  }
}

bool has_clocks(const Pool& pool) {
  for (std::uint32_t id = 0; id < pool.size(); ++id) {
    if (pool[Expr{id}].kind >= Kind::inferred_clock) return true;
  }
  return false;
}

void check_discrete_reals(const Session& session) {
  const Model& model = session.model;
  std::vector<bool> assigned(model.variables.size());
  for (const equations::Equation& equation : model.equations) {
    if (equation.assignment) assigned[model.pool.variable_of(equation.left)] = true;
  }
  for (std::size_t id = 0; id < assigned.size(); ++id) {
    const Member& owner = *session.owners[id];
    const bool from_outside = owner.causality == syntax::Causality::input ||
                              owner.type->connector || owner.owner->in_connector;
    if (owner.variability != Variability::discrete || model.variables[id].type != ir::Type::real ||
        assigned[id] || from_outside) {
      continue;
    }
    fail(owner.span(), "variability", "{} is a discrete Real, but no when-clause assigns it",
         model.variables[id].name);
  }
}

/// The fields of records are exempt, since the functions that make them set their tags too.
void check_discrete_equations(Session& session) {
  const Model& model = session.model;
  session.known->forget_dependences();
  for (const equations::Equation& equation : model.equations) {
    const equations::VariableId id = model.pool.variable_of(equation.left);
    if (id == equations::absent || equation.assignment ||
        model.variables[id].type == ir::Type::real ||
        session.owners[id]->owner->type->is_record() ||
        (session.known->dependence(equation.right) & on_continuous) == 0) {
      continue;
    }
    session.warning(equation.origin.span, "variability",
                    fmt::format("{} changes only at events, but its value can change without one",
                                model.variables[id].name));
  }
}

}  // namespace

void check_flat_model(Session& session) {
  check_parameter_cycles(session.model);
  if (has_clocks(session.model.pool)) return;
  check_discrete_reals(session);
  check_discrete_equations(session);
}

}  // namespace looprig::modelica
