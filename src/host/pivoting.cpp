#include <algorithm>
#include <cmath>
#include <limits>

#include "host/solver.hpp"

namespace looprig::host {
namespace {

using ir::Cell;

/// Gauss-Jordan elimination on the present choice leaves, in each free column, the factors by which
/// the determinant would grow if that column took the place of another. Such exchanges are made
/// until none gains. Each column is divided by its weight first.
class PivotingSolver final : public Solver {
 public:
  PivotingSolver(const Shared& shared, std::uint32_t index)
      : system_(shared.program.systems[index]),
        rows_(system_.size),
        unknowns_(shared, system_.unknowns),
        values_(shared, system_.values),
        matrix_(shared, system_.matrix),
        key_(shared, system_.key),
        weights_(shared, system_.nominal),
        columns_(rows_ + unknowns_.size()),
        tableau_(rows_ * columns_),
        row_norms_(rows_),
        column_of_row_(rows_),
        is_free_(columns_) {
    filled_.reserve(columns_);
  }

  bool solve(const Call& call) override {
    const std::span<const Cell> free_now = key_.cells(call.block);
    const std::span<Cell> free_best = unknowns_.cells(call.block);
    double& ratio = *values_.reals(call.block);
    load(call.block);
    const bool has_choice = std::ranges::all_of(free_now, [&](Cell column) {
      return column.bits >= 0 && static_cast<std::size_t>(column.bits) < columns_;
    });
    std::size_t rank = has_choice ? eliminate_all_but(free_now) : 0;
    ratio = rank == rows_ ? 1 : 0;
    for (; rank < rows_; ++rank) {
      const Pivot pivot = largest([&](std::size_t i) { return column_of_row_[i] == none; });
      if (pivot.size == 0) break;
      eliminate(pivot);
    }
    if (rank < rows_ && has_choice) {
      // No choice is regular, which the solve of the constraints themselves will report.
      std::ranges::copy(free_now, free_best.begin());
      ratio = 1;
      return true;
    }
    if (rank == rows_) ratio /= exchange_columns();
    auto next = free_best.begin();
    for (std::size_t j = 0; j < columns_ && next != free_best.end(); ++j) {
      if (is_free_[j] != 0) (next++)->bits = static_cast<std::int64_t>(j);
    }
    return true;
  }

 private:
  static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();

  struct Pivot {
    std::size_t row = 0;
    std::size_t column = 0;
    double size = 0;
  };

  double* row(std::size_t i) { return &tableau_[i * columns_]; }

  void load(Cell* block) {
    std::ranges::fill(tableau_, 0.0);
    std::ranges::fill(row_norms_, std::numeric_limits<double>::min());
    std::ranges::fill(column_of_row_, none);
    std::ranges::fill(is_free_, 1);
    const double* given = matrix_.reals(block);
    for (std::size_t k = 0; k < system_.pattern.size(); ++k) {
      double& norm = row_norms_[system_.pattern[k].row];
      norm = std::max(norm, std::abs(given[k]));
    }
    for (std::size_t k = 0; k < system_.pattern.size(); ++k) {
      const auto [i, j] = system_.pattern[k];
      const double weight = j < weights_.size() ? weights_.reals(block)[j] : 1;
      row(i)[j] += given[k] / (row_norms_[i] * (weight > 0 ? weight : 1));
    }
  }

  /// Returns the rank of the other columns.
  std::size_t eliminate_all_but(std::span<const Cell> free) {
    std::size_t rank = 0;
    for (std::size_t j = 0; j < columns_; ++j) {
      if (!free.empty() && static_cast<std::size_t>(free.front().bits) == j) {
        free = free.subspan(1);
        continue;
      }
      Pivot best = {0, j};
      for (std::size_t i = 0; i < rows_; ++i) {
        const double size = std::abs(row(i)[j]);
        if (size > best.size && column_of_row_[i] == none) best = {i, j, size};
      }
      if (best.size == 0) continue;
      eliminate(best);
      ++rank;
    }
    return rank;
  }

  /// Among the free columns.
  template <class Allowed>
  Pivot largest(Allowed&& allows_row) {
    Pivot best;
    for (std::size_t j = 0; j < columns_; ++j) {
      for (std::size_t i = 0; is_free_[j] != 0 && i < rows_; ++i) {
        if (std::abs(row(i)[j]) > best.size && allows_row(i)) best = {i, j, std::abs(row(i)[j])};
      }
    }
    return best;
  }

  void eliminate(const Pivot& pivot) {
    double* top = row(pivot.row);
    const double value = top[pivot.column];
    filled_.clear();
    for (std::size_t j = 0; j < columns_; ++j) {
      if (top[j] == 0) continue;
      top[j] /= value;
      filled_.push_back(j);
    }
    for (std::size_t i = 0; i < rows_; ++i) {
      const double factor = row(i)[pivot.column];
      if (factor == 0 || i == pivot.row) continue;
      for (const std::size_t j : filled_) row(i)[j] -= factor * top[j];
    }
    if (column_of_row_[pivot.row] != none) is_free_[column_of_row_[pivot.row]] = 1;
    column_of_row_[pivot.row] = pivot.column;
    is_free_[pivot.column] = 0;
  }

  /// Returns by how much the determinant has grown.
  double exchange_columns() {
    double growth = 1;
    for (std::size_t round = 0; round < 4 * columns_; ++round) {
      const Pivot pivot = largest([](std::size_t) { return true; });
      if (pivot.size < 1 + 1e-9) break;
      growth *= pivot.size;
      eliminate(pivot);
    }
    return growth;
  }

  const ir::System& system_;
  std::size_t rows_;
  SlotView unknowns_;
  SlotView values_;
  SlotView matrix_;
  SlotView key_;
  SlotView weights_;
  std::size_t columns_;
  std::vector<double> tableau_;  ///< By rows.
  std::vector<double> row_norms_;
  std::vector<std::size_t> column_of_row_;
  std::vector<char> is_free_;
  std::vector<std::size_t> filled_;  ///< Where the pivot's row is not zero.
};

}  // namespace

std::unique_ptr<Solver> make_pivoting_solver(const Shared& shared, std::uint32_t system) {
  return std::make_unique<PivotingSolver>(shared, system);
}

}  // namespace looprig::host
