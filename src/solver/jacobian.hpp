#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/state_archive.hpp"
#include "solver/ode.hpp"

namespace looprig::solver {

/// df/dx of an `Ode`: its own where it has one, and otherwise by finite differences, with one
/// evaluation for each group of columns that share no row.
class Jacobian {
 public:
  explicit Jacobian(Ode& ode);

  /// False if f cannot be evaluated here.
  bool update(double time, const double* states);
  bool update_by_differences(double time, const double* states);

  /// In the order of the pattern.
  std::span<const double> entries() const { return entries_; }

  /// An estimate of the largest magnitude of an eigenvalue, good to a small factor.
  double spectral_radius();

  void archive(base::StateArchive& archive) { archive(entries_); }

 private:
  void group_columns();
  bool difference(std::span<const std::uint32_t> group, double time, const double* states,
                  double direction);

  Ode* ode_;
  std::vector<double> entries_;
  std::vector<std::vector<std::uint32_t>> column_entries_;
  std::vector<std::vector<std::uint32_t>> groups_;
  std::vector<double> shifted_;
  std::vector<double> rates_;
  std::vector<double> shifted_rates_;
};

}  // namespace looprig::solver
