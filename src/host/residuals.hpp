#pragma once

#include <vector>

#include "host/factors.hpp"
#include "host/solver.hpp"

namespace looprig::host {

using Vector = std::vector<double>;

/// A nonlinear system as a function of its unknowns.
class Residuals {
 public:
  Residuals(const Shared& shared, const ir::System& system);

  /// Begins a solve, to which all other methods then refer.
  void attach(const Call& call) {
    call_ = &call;
    first_failure_ = {};
  }
  Counters& counters() const { return call_->shared.counters; }
  /// Why the first evaluation that was abandoned was.
  const Failure& first_failure() const { return first_failure_; }

  std::size_t size() const { return system_.size; }
  Pattern pattern() const { return pattern_; }
  double* unknowns() const { return unknowns_.reals(call_->block); }
  double nominal(std::size_t unknown) const;
  /// The larger of an unknown's value and its nominal one.
  double scale(const Vector& point, std::size_t unknown) const;

  /// Returns false if the routine was abandoned or a residual is not finite.
  bool evaluate(const Vector& point, Vector& values);

  /// The Jacobian at `point`, which must be the last one evaluated, giving `values`. Differences
  /// stand in if the program has no Jacobian, or one that is not finite here.
  bool differentiate(const Vector& point, const Vector& values, Vector& entries);

  /// For each equation, by how much it changes when all unknowns change by their scale.
  void sensitivities(const Vector& point, const Vector& entries, Vector& rows) const;

 private:
  void group_columns();
  bool difference(std::size_t group, double direction, const Vector& point, const Vector& values,
                  Vector& entries);

  const ir::System& system_;
  std::vector<ir::System::Entry> pattern_;
  SlotView unknowns_;
  SlotView values_;
  SlotView matrix_;
  SlotView nominal_;
  /// The columns of one group share no row, so one evaluation gives all their differences.
  std::vector<std::vector<std::uint32_t>> groups_;
  std::vector<std::vector<std::uint32_t>> column_entries_;
  Vector shifted_;
  Vector shifted_values_;
  const Call* call_ = nullptr;
  Failure first_failure_;
};

}  // namespace looprig::host
