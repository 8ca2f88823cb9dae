#include <algorithm>
#include <cmath>
#include <vector>

#include "solver/iteration_matrix.hpp"

namespace looprig::solver {
namespace {

/// Gaussian elimination with partial pivoting. Even small Jacobians are mostly zeros, so the
/// factors are kept as the list of the row operations that are needed.
class DenseMatrix final : public IterationMatrix {
 public:
  DenseMatrix(std::size_t size, std::span<const Entry> pattern)
      : size_(size),
        pattern_(pattern),
        matrix_(size * size),
        rows_(size),
        targets_(size),
        reciprocals_(size),
        operations_(size * size),
        solution_(size) {}

  bool factorise(double gamma, std::span<const double> jacobian) override {
    std::ranges::fill(matrix_, 0.0);
    for (std::size_t k = 0; k < pattern_.size(); ++k) {
      row(pattern_[k].row)[pattern_[k].column] = -gamma * jacobian[k];
    }
    for (std::uint32_t k = 0; k < size_; ++k) {
      row(k)[k] += 1;
      rows_[k] = k;
    }
    count_ = 0;
    for (std::uint32_t k = 0; k < size_; ++k) {
      if (!eliminate(k)) return false;
    }
    for (std::uint32_t k = size_; k-- > 0;) list_substitutions(k);
    return true;
  }

  void solve(double* values) override {
    for (const Operation& operation : std::span(operations_).first(count_)) {
      values[operation.target] -= operation.factor * values[operation.source];
    }
    for (std::size_t k = 0; k < size_; ++k) solution_[k] = values[rows_[k]] * reciprocals_[k];
    std::ranges::copy(solution_, values);
  }

  void archive(base::StateArchive& archive) override {
    archive(rows_, reciprocals_, count_);
    archive.bytes(operations_.data(), count_ * sizeof(Operation));
  }

 private:
  struct Operation {
    std::uint32_t target = 0;
    std::uint32_t source = 0;
    double factor = 0;
  };

  double* row(std::size_t index) { return matrix_.data() + index * size_; }

  /// Lists the rows left that have an entry in column `k`, and moves the largest to place `k`.
  /// Returns the others.
  std::span<const std::uint32_t> choose_pivot(std::uint32_t k) {
    std::size_t count = 0;
    for (std::uint32_t i = k; i < size_; ++i) {
      targets_[count] = i;
      count += row(rows_[i])[k] != 0 ? 1 : 0;
    }
    if (count == 0) return {};
    const std::span places = std::span(targets_).first(count);
    std::swap(places[0], *std::ranges::max_element(places, {}, [&](std::uint32_t i) {
                return std::abs(row(rows_[i])[k]);
              }));
    const std::uint32_t pivot = places[0];
    for (std::uint32_t& place : places) place = rows_[place];
    std::swap(rows_[k], rows_[pivot]);
    return places.subspan(1);
  }

  bool eliminate(std::uint32_t k) {
    const std::span<const std::uint32_t> targets = choose_pivot(k);
    const double* lead = row(rows_[k]);
    if (!(std::abs(lead[k]) > 0)) return false;
    reciprocals_[k] = 1 / lead[k];
    for (const std::uint32_t target : targets) {
      double* other = row(target);
      const double factor = other[k] * reciprocals_[k];
      operations_[count_++] = {target, rows_[k], factor};
      for (std::size_t j = k + 1; j < size_; ++j) other[j] -= factor * lead[j];
    }
    return true;
  }

  /// The operations that clear column `k` above its pivot.
  void list_substitutions(std::uint32_t k) {
    for (std::size_t i = 0; i < k; ++i) {
      const double entry = row(rows_[i])[k];
      if (entry != 0) operations_[count_++] = {rows_[i], rows_[k], entry * reciprocals_[k]};
    }
  }

  std::size_t size_;
  std::span<const Entry> pattern_;
  std::vector<double> matrix_;
  std::vector<std::uint32_t> rows_;  ///< The pivot row of each column.
  std::vector<std::uint32_t> targets_;
  std::vector<double> reciprocals_;
  std::vector<Operation> operations_;
  std::size_t count_ = 0;
  std::vector<double> solution_;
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
