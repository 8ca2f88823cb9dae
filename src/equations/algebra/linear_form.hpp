#pragma once

#include <functional>
#include <vector>

#include "equations/dae.hpp"

namespace looprig::equations {

struct Term {
  VariableId variable = absent;
  Expr coefficient = {};
};

/// `sum(coefficient * variable) + rest`. No coefficient depends on a chosen variable.
struct LinearForm {
  std::vector<Term> terms;  ///< Ascending by variable.
  Expr rest = {};
  std::vector<VariableId> tangled = {};  ///< The chosen variables within `rest`, ascending.
};

/// Splits real expressions into the part that is linear in some chosen variables, and the rest.
class Splitter {
 public:
  explicit Splitter(Pool& pool) : pool_(pool) {}

  void choose(std::function<bool(VariableId)> is_chosen);
  LinearForm split(Expr expr);

 private:
  std::uint32_t compute(Expr expr);
  LinearForm form_of(Expr expr) const;
  LinearForm tangle(Expr expr) const;
  LinearForm split_long_sum(Expr expr);
  /// Applies an operation that is linear in `parts` to their coefficients, and to their rests.
  LinearForm combine(std::span<const Expr> parts,
                     const std::function<Expr(std::span<const Expr>)>& operation);

  Pool& pool_;
  std::function<bool(VariableId)> is_chosen_;
  ExprMap<std::uint32_t> positions_;  ///< In `forms_`; `absent` if free of the chosen variables.
  std::vector<LinearForm> forms_;
};

}  // namespace looprig::equations
