#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "ir/program.hpp"

namespace looprig::host {

/// Where a matrix's entries lie. Entries at one position add up.
using Pattern = std::span<const ir::System::Entry>;

/// Gaussian elimination of a small square matrix, after scaling its rows and columns by powers of
/// two. A difference that is only rounding noise counts as zero, which tells a singular matrix from
/// one whose entries merely span many decades.
class DenseLu {
 public:
  explicit DenseLu(std::size_t size);

  /// Returns whether the matrix is regular. The entries must be finite.
  bool factorise(Pattern pattern, const double* entries);

  /// For a singular matrix this gives the solution of least norm, if there is a solution.
  void solve(const double* right, double* solution);

 private:
  double* row(std::size_t i) { return &factors_[i * size_]; }
  void load(Pattern pattern, const double* entries);
  bool is_noise(std::size_t step, std::size_t i, std::size_t j);
  bool pivot(std::size_t step, std::size_t last_column);
  void eliminate(std::size_t step);
  template <std::size_t size>
  void solve_regular(const double* right, double* solution) const;
  void substitute_back(double* values);
  void find_null_space();
  void remove_null_components(double* vector, std::size_t end);

  std::size_t size_;
  std::size_t rank_ = 0;
  /// L and U by rows, with the reciprocals of the pivots. The rows from `rank_` on hold an
  /// orthonormal basis of the null space instead.
  std::vector<double> factors_;
  std::vector<double> row_scale_;
  std::vector<double> column_scale_;
  std::vector<std::uint32_t> row_order_;
  std::vector<std::uint32_t> column_order_;
  std::vector<double> work_;
};

}  // namespace looprig::host
