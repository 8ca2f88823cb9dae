#include <algorithm>
#include <cmath>
#include <vector>

#include "solver/iteration_matrix.hpp"

namespace looprig::solver {
namespace {

/// Gaussian elimination by columns with partial pivoting. At these sizes LAPACK's call overhead
/// dominates, and its result may depend on the processor.
class DenseMatrix final : public IterationMatrix {
 public:
  DenseMatrix(std::size_t size, std::span<const Entry> pattern)
      : size_(size), pattern_(pattern), factors_(size * size), pivots_(size) {}

  bool factorise(double gamma, std::span<const double> jacobian) override {
    std::ranges::fill(factors_, 0.0);
    for (std::size_t k = 0; k < pattern_.size(); ++k) {
      column(pattern_[k].column)[pattern_[k].row] = -gamma * jacobian[k];
    }
    for (std::size_t k = 0; k < size_; ++k) column(k)[k] += 1;
    for (std::size_t k = 0; k < size_; ++k) {
      if (!eliminate(k)) return false;
    }
    return true;
  }

  void solve(double* values) override {
    for (std::size_t k = 0; k < size_; ++k) {
      std::swap(values[k], values[pivots_[k]]);
      subtract(values, values[k], column(k), k + 1, size_);
    }
    for (std::size_t k = size_; k-- > 0;) {
      values[k] *= column(k)[k];
      subtract(values, values[k], column(k), 0, k);
    }
  }

  void archive(base::StateArchive& archive) override { archive(factors_, pivots_); }

 private:
  double* column(std::size_t index) { return factors_.data() + index * size_; }

  static void subtract(double* target, double factor, const double* source, std::size_t first,
                       std::size_t last) {
    if (factor == 0) return;
    for (std::size_t i = first; i < last; ++i) target[i] -= factor * source[i];
  }

  /// Leaves the multipliers below the diagonal, and the pivot's reciprocal on it.
  bool eliminate(std::size_t k) {
    double* lead = column(k);
    std::size_t pivot = k;
    for (std::size_t i = k + 1; i < size_; ++i) {
      if (std::abs(lead[i]) > std::abs(lead[pivot])) pivot = i;
    }
    if (!(std::abs(lead[pivot]) > 0)) return false;
    pivots_[k] = pivot;
    std::swap(lead[k], lead[pivot]);
    lead[k] = 1 / lead[k];
    for (std::size_t i = k + 1; i < size_; ++i) lead[i] *= lead[k];
    for (std::size_t j = k + 1; j < size_; ++j) {
      double* other = column(j);
      std::swap(other[k], other[pivot]);
      subtract(other, other[k], lead, k + 1, size_);
    }
    return true;
  }

  std::size_t size_;
  std::span<const Entry> pattern_;
  std::vector<double> factors_;
  std::vector<std::size_t> pivots_;
};

}  // namespace

std::unique_ptr<IterationMatrix> make_dense_matrix(std::size_t size,
                                                   std::span<const Entry> pattern) {
  return std::make_unique<DenseMatrix>(size, pattern);
}

std::unique_ptr<IterationMatrix> make_iteration_matrix(std::size_t size,
                                                       std::span<const Entry> pattern) {
  const bool sparse = size > 48 && pattern.size() * 5 < size * size;
  return sparse ? make_sparse_matrix(size, pattern) : make_dense_matrix(size, pattern);
}

}  // namespace looprig::solver
