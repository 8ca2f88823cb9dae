#pragma once

#include <optional>

#include "host/dense_lu.hpp"
#include "host/sparse_lu.hpp"

namespace looprig::host {

/// The factors of a square matrix: dense or sparse, as suits its pattern.
class Factors {
 public:
  enum class Status : std::uint8_t {
    regular,
    singular,    ///< `solve` gives the solution of least norm, if there is a solution.
    unsolvable,  ///< Singular, and too large to find its rank.
    not_finite,
  };

  /// `pattern` must outlive it.
  Factors(std::size_t size, Pattern pattern);

  /// Roughly how many numbers the factors of such a matrix take.
  static std::size_t footprint(std::size_t size, Pattern pattern);

  Status factorise(const double* entries);
  Status status() const { return status_; }

  /// `right` and `solution` may be the same.
  void solve(const double* right, double* solution) {
    if (is_sparse_) {
      sparse_->solve(right, solution);
    } else {
      dense_->solve(right, solution);
    }
  }

 private:
  Status factorise_finite(const double* entries);

  std::size_t size_;
  Pattern pattern_;
  Status status_ = Status::not_finite;
  bool is_sparse_ = false;  ///< Only the dense method can find the rank of a singular matrix.
  std::optional<DenseLu> dense_;
  std::optional<SparseLu> sparse_;
};

std::vector<ir::System::Entry> full_pattern(std::size_t size);

bool all_finite(std::span<const double> values);

}  // namespace looprig::host
