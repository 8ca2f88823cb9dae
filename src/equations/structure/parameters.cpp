#include "equations/structure/parameters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/diagnostic.hpp"
#include "equations/algebra/describe.hpp"
#include "equations/algebra/incidence.hpp"
#include "equations/structure/graph.hpp"

namespace looprig::equations {
namespace {

bool is_open(const Variable& variable) {
  return variable.variability == Variability::parameter && !variable.fixed;
}

/// For each variable, what its binding reads if it is a parameter.
Adjacency binding_graph(Dae& dae) {
  Incidence incidence(dae);
  Adjacency reads(dae.count());
  for (VariableId id = 0; id < dae.count(); ++id) {
    if (dae.facts[id].role != Role::parameter) continue;
    Variable& variable = dae.variables[id];
    if (!variable.binding && !is_open(variable)) variable.binding = dae.start_of(id);
    if (!variable.binding) continue;
    if (variable.type == Type::real) variable.binding = dae.pool.to_real(variable.binding);
    reads[id] = incidence.reads(std::array{variable.binding});
  }
  return reads;
}

}  // namespace

void resolve_parameters(Dae& dae) {
  const Adjacency reads = binding_graph(dae);
  for (const std::vector<VariableId>& group : strong_components(reads)) {
    const VariableId first = group.front();
    if (dae.facts[first].role != Role::parameter) continue;
    const bool is_free = std::ranges::any_of(group, [&](VariableId id) {
      return is_open(dae.variables[id]) || std::ranges::any_of(reads[id], [&](VariableId read) {
               return dae.facts[read].role != Role::parameter;
             });
    });
    if (!is_free && (group.size() > 1 || std::ranges::count(reads[first], first) > 0)) {
      throw base::Error("cyclic-binding",
                        fmt::format("the value of {} depends on itself", list_names(dae, group)),
                        dae.variables[first].span);
    }
    for (const VariableId id : group) {
      if (is_free) dae.facts[id].role = Role::free_parameter;
      dae.parameter_order.push_back(id);
    }
  }

  for (auto id = dae.parameter_order.rbegin(); id != dae.parameter_order.rend(); ++id) {
    if (!dae.variables[*id].structural || dae.facts[*id].role != Role::parameter) continue;
    for (const VariableId read : reads[*id]) dae.variables[read].structural = true;
  }
  ExprMap<Expr> folded;
  const auto substitute = [&](Expr expr) {
    return rewrite(dae.pool, expr, folded, std::identity{});
  };
  for (const VariableId id : dae.parameter_order) {
    if (dae.facts[id].role != Role::parameter) continue;
    const Variable& variable = dae.variables[id];
    const Expr value = substitute(variable.binding);
    // What is computed from folded values alone cannot be set either.
    if (dae.pool.is_constant(value) && (variable.structural || value != variable.binding ||
                                        variable.variability == Variability::constant)) {
      dae.variables[id].structural = true;
      folded.set(dae.reference(id), value);
    }
  }
  dae.transform_equations(substitute);
  dae.transform_attributes(substitute);
}

void make_parameter(Dae& dae, VariableId id, Expr value) {
  dae.variables[id].binding = value;
  dae.variables[id].structural = true;
  dae.facts[id].role = Role::parameter;
  dae.facts[id].level = Level::parameter;
  dae.parameter_order.push_back(id);
}

}  // namespace looprig::equations
