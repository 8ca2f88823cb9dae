#pragma once

#include "host/residuals.hpp"

namespace looprig::host {

/// The method of Levenberg and Marquardt, which makes progress where the Jacobian is singular.
class LeastSquares {
 public:
  explicit LeastSquares(Residuals& residuals);

  /// Moves `point` to a minimum of the squared residuals, which need not be a solution. Returns
  /// false if it did not move.
  bool descend(Vector& point);

 private:
  bool step(Vector& point, double& damping);
  double cost(const Vector& values) const;

  Residuals& residuals_;
  /// Of [I -J; J' damping*I], which keeps the sparsity and the condition that J'J would lose.
  std::vector<ir::System::Entry> pattern_;
  Factors factors_;
  Vector entries_;
  Vector solution_;
  Vector jacobian_;
  Vector values_;
  Vector row_scales_;
  Vector trial_;
  Vector trial_values_;
};

}  // namespace looprig::host
