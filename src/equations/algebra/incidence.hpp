#pragma once

#include <span>
#include <vector>

#include "equations/dae.hpp"

namespace looprig::equations {

/// Finds the variables in expressions. Each list names a variable once.
class Incidence {
 public:
  explicit Incidence(const Dae& dae) : dae_(dae) {}

  /// Every variable that evaluating the expressions reads.
  std::vector<VariableId> reads(std::span<const Expr> roots);
  std::vector<VariableId> reads(const Equation& equation);
  /// Whether the last `reads` met something that changes between events without being a variable.
  bool met_time() const { return met_time_; }

  /// The variables that the equation could determine: its target, if it is an assignment; those
  /// that a real equation depends on smoothly; those that a discrete one can be turned around for.
  std::vector<VariableId> solvable(const Equation& equation) { return solvable(equation, false); }
  /// Only those of them whose derivatives the equation's derivative has.
  std::vector<VariableId> differentiable(const Equation& equation) {
    return solvable(equation, true);
  }

 private:
  std::vector<VariableId> solvable(const Equation& equation, bool by_derivative);
  template <class Descend>
  std::vector<VariableId> collect(std::span<const Expr> roots, Descend descend);

  const Dae& dae_;
  ExprMap<bool> seen_;
  std::vector<Expr> pending_;
  bool met_time_ = false;
};

/// The value of `target` by a discrete equation, of which it is `solvable`.
Expr isolate(Pool& pool, const Equation& equation, Expr target);

}  // namespace looprig::equations
