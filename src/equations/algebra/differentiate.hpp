#pragma once

#include <span>
#include <vector>

#include "equations/algebra/linear_form.hpp"
#include "equations/dae.hpp"

namespace looprig::equations {

/// Differentiates by time, making the derivatives of variables as it needs them.
class TimeDerivative {
 public:
  explicit TimeDerivative(Dae& dae) : dae_(dae) {}

  /// `place` is blamed if the derivative does not exist.
  Expr operator()(Expr expr, const base::Span& place);

 private:
  Expr compute(Expr expr);
  Expr of_variable(VariableId id);
  Expr of_result(const Node& result);

  Dae& dae_;
  ExprMap<Expr> done_;
  base::Span place_;
};

/// Sparse partial derivatives.
class Gradient {
 public:
  explicit Gradient(Dae& dae) : dae_(dae) {}

  /// Starts anew, to differentiate by these variables.
  void choose(std::span<const VariableId> variables);
  /// From now on the variable stands for its value.
  void define(const Definition& definition);
  /// The derivatives that are not identically zero, ascending by variable.
  std::vector<Term> operator()(Expr expr);

 private:
  std::uint32_t position_of(Expr expr);
  std::uint32_t compute(Expr expr);

  Dae& dae_;
  ExprMap<std::uint32_t> positions_;  ///< In `gradients_`, whose first entry is empty.
  std::vector<std::vector<Term>> gradients_;
};

}  // namespace looprig::equations
