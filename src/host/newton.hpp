#pragma once

#include "host/residuals.hpp"

namespace looprig::host {

/// Newton's method, damped so that each correction is shorter than the last (Deuflhard's natural
/// monotonicity), which no scaling of the equations affects.
class Newton {
 public:
  explicit Newton(Residuals& residuals);

  /// On success `point` is the solution, and was the last one evaluated. A point that is already a
  /// solution does not move, so that solving twice gives the same bits.
  bool solve(Vector& point, int most_iterations);

 private:
  enum class Progress : std::uint8_t { moved, converged, stuck };

  Progress iterate(Vector& point);
  Progress refine(Vector& point, double length);
  bool slope_holds(const Vector& point, double length);
  double try_step(const Vector& point, double fraction);
  void accept_trial(Vector& point);
  double norm(const Vector& step) const;
  bool is_negligible(const Vector& point, const Vector& step, double tolerance) const;
  bool residuals_are_noise(const Vector& point);
  Progress stay(const Vector& point);

  Residuals& residuals_;
  Factors factors_;
  Vector jacobian_;
  Vector values_;
  Vector step_;  ///< To be subtracted.
  Vector weights_;
  Vector trial_;
  Vector trial_values_;
  Vector trial_step_;
};

}  // namespace looprig::host
