#include "equations/structure/hidden_constraints.hpp"

#include <algorithm>
#include <cmath>

#include "equations/algebra/elimination.hpp"
#include "equations/structure/graph.hpp"

namespace looprig::equations {
namespace {

struct Rows {
  std::vector<LinearForm> forms;
  std::vector<std::size_t> equations;
};

/// Leaves out the rows that cannot be part of a dependency: those with a variable of their own.
Rows entangled(Rows rows, std::size_t variables) {
  Adjacency users(variables);
  for (std::uint32_t row = 0; row < rows.forms.size(); ++row) {
    for (const Term& term : rows.forms[row].terms) users[term.variable].push_back(row);
  }
  std::vector<std::size_t> uses(variables);
  std::vector<VariableId> lonely;
  for (VariableId id = 0; id < variables; ++id) {
    uses[id] = users[id].size();
    if (uses[id] == 1) lonely.push_back(id);
  }
  std::vector<bool> peeled(rows.forms.size());
  for (std::size_t next = 0; next < lonely.size(); ++next) {
    for (const std::uint32_t row : users[lonely[next]]) {
      if (peeled[row]) continue;
      peeled[row] = true;
      for (const Term& term : rows.forms[row].terms) {
        if (--uses[term.variable] == 1) lonely.push_back(term.variable);
      }
    }
  }
  Rows kept;
  for (std::size_t row = 0; row < peeled.size(); ++row) {
    if (peeled[row]) continue;
    kept.forms.push_back(std::move(rows.forms[row]));
    kept.equations.push_back(rows.equations[row]);
  }
  return kept;
}

/// The same sum without the terms that cancel, which would otherwise count as occurrences.
Expr collected(Dae& dae, Eliminator& eliminator, const LinearForm& form) {
  Pool& pool = dae.pool;
  const auto size_of = [&](const Term& term) {
    return std::fabs(eliminator.value_of(term.coefficient));
  };
  const Term* largest = nullptr;
  for (const Term& term : form.terms) {
    if (size_of(term) > (largest != nullptr ? size_of(*largest) : 0)) largest = &term;
  }
  Expr sum = form.rest;
  for (const Term& term : form.terms) {
    if (largest != nullptr && eliminator.cancels(term.coefficient, largest->coefficient)) continue;
    sum = pool.add(sum, pool.multiply(term.coefficient, dae.reference(term.variable)));
  }
  return sum;
}

}  // namespace

void expose_hidden_constraints(Dae& dae) {
  Eliminator eliminator(dae);
  Splitter splitter(dae.pool);
  splitter.choose([&](VariableId id) {
    return dae.is_continuous_unknown(id) && dae.facts[id].derivative == absent;
  });
  Rows rows;
  for (std::size_t position = 0; position < dae.equations.size(); ++position) {
    const Equation& equation = dae.equations[position];
    if (equation.assignment || !dae.is_real(equation)) continue;
    LinearForm form = splitter.split(dae.residual(equation));
    const auto is_constant = [&](const Term& term) {
      return std::isfinite(eliminator.value_of(term.coefficient));
    };
    if (form.terms.empty() || !form.tangled.empty() ||
        !std::ranges::all_of(form.terms, is_constant))
      continue;
    rows.forms.push_back(std::move(form));
    rows.equations.push_back(position);
  }
  rows = entangled(std::move(rows), dae.count());
  eliminator.eliminate(rows.forms);

  splitter.choose([&](VariableId id) { return dae.is_continuous_unknown(id); });
  for (std::size_t row = 0; row < rows.forms.size(); ++row) {
    if (!rows.forms[row].terms.empty()) continue;
    Equation& equation = dae.equations[rows.equations[row]];
    equation.left = collected(dae, eliminator, splitter.split(rows.forms[row].rest));
    equation.right = dae.pool.real(0);
  }
}

}  // namespace looprig::equations
