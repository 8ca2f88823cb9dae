#pragma once

#include <vector>

#include "equations/algebra/estimate.hpp"
#include "equations/events/events.hpp"

namespace looprig::equations {

/// Gives `initial`, `trigger`, `sample`, `delay` and `homotopy` their meaning in each phase.
class Phases {
 public:
  Phases(Dae& dae, Events& events)
      : dae_(dae), events_(events), value_(dae, Estimator::Point::parameters) {}

  /// `homotopy` stays, for the solver of a nonlinear loop to use.
  Expr while_initialising(Expr expr);
  /// Adds the memory that samples, triggers and delays need. `origin` is blamed for their faults.
  Expr while_running(Expr expr, const Origin& origin);
  /// In a microstep in which no when-clause fires.
  Expr while_idle(Expr expr);

  /// Finds the changes that call for another microstep. A when-clause that has fired holds its
  /// values by itself, so only what other equations read counts, which saves most second passes.
  void find_changes(const std::vector<Equation>& running);

  /// Checks of the operators' arguments.
  const std::vector<Action>& checks() const { return checks_; }

 private:
  Expr start_sample(const Node& node, const Origin& origin);
  Expr start_delay(const Node& node, const Origin& origin);

  Dae& dae_;
  Events& events_;
  Estimator value_;
  ExprMap<Expr> initialising_;
  ExprMap<Expr> running_;
  ExprMap<Expr> idle_;
  std::vector<VariableId> sample_flags_;
  std::vector<Action> checks_;
};

}  // namespace looprig::equations
