#include "equations/solve/linear_block.hpp"

#include <algorithm>

namespace looprig::equations {
namespace {

/// Blames the coefficients that are zero for the present parameters only, such as an inductance
/// of zero: the model then has another structure than its equations suggest.
void blame_zeros(Eliminator& eliminator, const std::vector<Expr>& coefficients) {
  for (const Expr coefficient : coefficients) {
    if (eliminator.value_of(coefficient) == 0) eliminator.blame(coefficient);
    eliminator.blame_if_vanishing(coefficient);
  }
}

}  // namespace

void solve_linear_block(Dae& dae, Eliminator& eliminator, std::vector<LinearForm> rows,
                        bool eliminate, Step& step) {
  std::vector<Expr> coefficients;
  for (const LinearForm& row : rows) {
    for (const Term& term : row.terms) coefficients.push_back(term.coefficient);
  }
  const std::vector<Pivot> pivots =
      eliminate && rows.size() > 1 ? eliminator.eliminate(rows) : std::vector<Pivot>{};
  std::vector<bool> is_used(rows.size());
  std::vector<VariableId> eliminated;
  for (const Pivot& pivot : pivots) {
    is_used[pivot.row] = true;
    eliminated.push_back(pivot.variable);
  }
  std::ranges::sort(eliminated);
  std::vector<VariableId> left;
  std::ranges::set_difference(step.defines, eliminated, std::back_inserter(left));
  if (!left.empty()) blame_zeros(eliminator, coefficients);

  for (std::uint32_t row = 0; row < rows.size(); ++row) {
    if (is_used[row]) continue;
    if (left.size() == 1 && !rows[row].terms.empty()) {
      step.definitions.push_back({left[0], solve_for(dae, rows[row], left[0])});
      eliminator.define(step.definitions.back());
      break;
    }
    step.kind = Step::Kind::linear;
    for (const Term& term : rows[row].terms) {
      const auto column =
          static_cast<std::uint32_t>(std::ranges::lower_bound(left, term.variable) - left.begin());
      step.matrix.push_back(
          {static_cast<std::uint32_t>(step.values.size()), column, term.coefficient});
    }
    step.values.push_back(dae.pool.negate(rows[row].rest));
  }
  if (step.kind == Step::Kind::linear) step.unknowns = left;
  for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
    step.definitions.push_back(
        {pivot->variable, solve_for(dae, rows[pivot->row], pivot->variable)});
  }
}

void unroll_pair(Dae& dae, Incidence& incidence, Step& step) {
  if (step.unknowns.size() != 2 || step.matrix.size() != 4) return;
  std::vector<Expr> entries;
  for (const MatrixEntry& entry : step.matrix) entries.push_back(entry.value);
  const auto switches = [&](VariableId id) { return dae.facts[id].level == Level::discrete; };
  if (std::ranges::any_of(incidence.reads(entries), switches)) return;
  Pool& pool = dae.pool;
  const auto determinant = [&](Expr a, Expr b, Expr c, Expr d) {
    return pool.subtract(pool.multiply(a, d), pool.multiply(b, c));
  };
  const Expr scale =
      pool.divide(pool.real(1), determinant(entries[0], entries[1], entries[2], entries[3]));
  const Expr first = determinant(step.values[0], entries[1], step.values[1], entries[3]);
  const Expr second = determinant(entries[0], step.values[0], entries[2], step.values[1]);
  step.definitions.insert(step.definitions.begin(),
                          {{step.unknowns[0], pool.multiply(first, scale)},
                           {step.unknowns[1], pool.multiply(second, scale)}});
  step.kind = Step::Kind::direct;
  step.unknowns.clear();
  step.matrix.clear();
  step.values.clear();
}

void key_constant_entries(Dae& dae, Step& step) {
  const auto varying = std::stable_partition(
      step.matrix.begin(), step.matrix.end(),
      [&](const MatrixEntry& entry) { return dae.level_of(entry.value) != Level::continuous; });
  step.keyed_entries = static_cast<std::uint32_t>(varying - step.matrix.begin());
}

}  // namespace looprig::equations
