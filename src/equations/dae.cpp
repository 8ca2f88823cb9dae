#include "equations/dae.hpp"

#include <algorithm>

#include "ir/protocol.hpp"

namespace looprig::equations {

Dae::Dae(Model model) : Model(std::move(model)), facts(variables.size()) {
  for (VariableId id = 0; id < count(); ++id) {
    const Variable& variable = variables[id];
    const bool is_discrete = variable.type != Type::real;
    if (variable.variability <= Variability::parameter) {
      facts[id] = {Role::parameter, Level::parameter};
    } else if (variable.causality == Causality::input) {
      const bool held = is_discrete || variable.variability == Variability::discrete;
      facts[id] = {Role::input, held ? Level::discrete : Level::continuous};
    } else if (is_discrete) {
      facts[id].level = Level::discrete;
    }
  }
  for (const Equation& equation : equations) {
    if (!equation.assignment) continue;
    Facts& target = facts[pool.variable_of(equation.left)];
    target.assigned = true;
    target.level = std::min(target.level, Level::discrete);
  }
  const auto from_host = [&](std::string_view slot, Type type, Level level) {
    return reference(create(std::string(slot), type, Role::memory, level));
  };
  host = {from_host(ir::protocol::tick, Type::integer, Level::discrete),
          from_host(ir::protocol::ticks_per_second, Type::real, Level::parameter),
          from_host(ir::protocol::tolerance, Type::real, Level::parameter),
          from_host(ir::protocol::terminal, Type::boolean, Level::discrete),
          from_host(ir::protocol::homotopy, Type::real, Level::continuous)};
}

VariableId Dae::create(std::string name, Type type, Role role, Level level, base::Span place) {
  variables.push_back({.name = std::move(name), .type = type, .span = place});
  facts.push_back({.role = role, .level = level, .internal = true});
  return count() - 1;
}

VariableId Dae::derivative_of(VariableId id) {
  if (facts[id].derivative == absent) {
    const VariableId rate = create("der(" + variables[id].name + ")", Type::real, Role::unknown,
                                   Level::continuous, variables[id].span);
    facts[id].derivative = rate;
    facts[rate].integral = id;
  }
  return facts[id].derivative;
}

VariableId Dae::previous_of(VariableId id) {
  if (facts[id].previous == absent) {
    const VariableId before = create("pre(" + variables[id].name + ")", variables[id].type,
                                     Role::memory, Level::discrete, variables[id].span);
    variables[before].start = variables[id].start;
    facts[id].previous = before;
    facts[before].current = id;
  }
  return facts[id].previous;
}

bool Dae::is_continuous_unknown(VariableId id) const {
  return facts[id].role == Role::unknown && variables[id].type == Type::real && !facts[id].assigned;
}

Expr Dae::start_of(VariableId id) {
  const Variable& variable = variables[id];
  if (variable.start)
    return variable.type == Type::real ? pool.to_real(variable.start) : variable.start;
  Expr start = pool.constant(variable.type, {});
  if (variable.type != Type::real && variable.type != Type::integer) return start;
  if (variable.min) start = pool.apply(Op::max, start, variable.min);
  return variable.max ? pool.apply(Op::min, start, variable.max) : start;
}

Expr Dae::nominal_of(VariableId id) {
  if (!variables[id].nominal) return pool.real(1);
  const Expr size = pool.apply(Op::abs, pool.to_real(variables[id].nominal));
  return pool.select(pool.apply(Op::less, pool.real(0), size), size, pool.real(1));
}

bool Dae::varies_by_itself(const Node& node) const {
  return node.kind == Kind::time || node.kind == Kind::delay ||
         (node.kind == Kind::call && functions[static_cast<FunctionId>(node.payload)].impure);
}

Level Dae::level_of(Expr expr) {
  return fold(pool, expr, levels_, [&](Expr part) {
    const Node node = pool[part];
    if (node.kind == Kind::variable) return facts[node.payload].level;
    if (varies_by_itself(node)) return Level::continuous;
    Level level = Level::parameter;
    for (const Expr operand : node.operands()) level = std::max(level, levels_[operand]);
    switch (node.kind) {
      case Kind::event:
      case Kind::pre: return std::min(level, Level::discrete);
      case Kind::trigger:
      case Kind::initial:
      case Kind::terminal:
      case Kind::sample: return Level::discrete;
      default: return level;
    }
  });
}

void Dae::transform_equations(const std::function<Expr(Expr)>& change) {
  for (auto* list : {&equations, &initial_equations}) {
    for (Equation& equation : *list) {
      equation.left = change(equation.left);
      equation.right = change(equation.right);
    }
  }
  for (Action& action : actions) {
    for (Expr* part : {&action.condition, &action.value, &action.target}) {
      if (*part) *part = change(*part);
    }
  }
}

void Dae::transform_attributes(const std::function<Expr(Expr)>& change) {
  for (VariableId id = 0; id < count(); ++id) {
    for (const auto member : {&Variable::binding, &Variable::start, &Variable::nominal,
                              &Variable::min, &Variable::max}) {
      if (!(variables[id].*member)) continue;
      const Expr changed = change(variables[id].*member);
      variables[id].*member = changed;
    }
  }
}

base::Span Dae::owner_of(VariableId id) const {
  while (facts[id].integral != absent) id = facts[id].integral;
  const Component* owner = nullptr;
  for (const Component& component : components) {
    const bool holds = variables[id].name.starts_with(component.name + ".");
    if (holds && (owner == nullptr || component.name.size() < owner->name.size()))
      owner = &component;
  }
  return owner != nullptr ? owner->span : variables[id].span;
}

std::string Dae::within(const Origin& origin) const {
  if (origin.component == absent || components[origin.component].name.empty()) return "";
  return " in " + components[origin.component].name;
}

}  // namespace looprig::equations
