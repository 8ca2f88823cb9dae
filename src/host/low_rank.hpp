#pragma once

#include <vector>

#include "host/factors.hpp"

namespace looprig::host {

/// Solves with A = B + D through the factors of B, where D has entries only in a few rows R or a
/// few columns C (Woodbury). With Z the columns R of B's inverse and y = B^-1 b, the solution is
/// x = y - Z c, where c = D x is found from a system of min(|R|, |C|) equations.
class LowRank {
 public:
  /// `varying` is the pattern of D.
  LowRank(std::size_t size, Pattern varying);

  /// Whether this is cheaper than factorising A.
  bool pays() const;
  std::size_t response_size() const { return size_ * rows_.size(); }

  /// Computes Z, once for each B.
  void respond(Factors& baseline, double* response) const;
  /// Takes the entries of D. Returns false if A seems singular.
  bool update(const double* response, const double* entries, const double* baseline_entries);
  /// Turns y into x.
  void correct(const double* response, double* solution);

 private:
  bool by_rows() const { return rows_.size() <= columns_.size(); }
  std::size_t rank() const { return std::min(rows_.size(), columns_.size()); }

  std::size_t size_;
  std::vector<std::uint32_t> rows_;
  std::vector<std::uint32_t> columns_;
  std::vector<ir::System::Entry> places_;  ///< Of D's entries, in `rows_` and `columns_`.
  std::vector<double> changes_;
  std::vector<ir::System::Entry> small_pattern_;
  std::vector<double> small_entries_;
  std::optional<DenseLu> small_;
  std::vector<double> column_values_;
  std::vector<double> row_values_;
};

}  // namespace looprig::host
