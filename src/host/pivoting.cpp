#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "host/solver.hpp"

namespace looprig::host {
namespace {

using ir::Cell;

/// Picks columns greedily by the volume that they span (QR with column pivoting), each divided by
/// its weight.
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
        entries_(rows_ * columns_),
        row_norms_(rows_),
        open_(columns_) {}

  bool solve(const Call& call) override {
    const std::span<const Cell> free_now = key_.cells(call.block);
    const bool has_choice = std::ranges::all_of(free_now, [&](Cell column) {
      return column.bits >= 0 && static_cast<std::size_t>(column.bits) < columns_;
    });
    double now = -std::numeric_limits<double>::infinity();
    if (has_choice) {
      load(call.block);
      for (const Cell column : free_now) open_[column.bits] = false;
      now = take_columns();
    }
    load(call.block);
    const double best = take_columns();

    const std::span<Cell> free_best = unknowns_.cells(call.block);
    double& ratio = *values_.reals(call.block);
    if (has_choice && !(now < best)) {
      std::ranges::copy(free_now, free_best.begin());
      ratio = 1;
      return true;
    }
    std::size_t count = 0;
    for (std::size_t j = 0; j < columns_; ++j) {
      if (open_[j]) free_best[count++].bits = static_cast<std::int64_t>(j);
    }
    ratio = has_choice ? std::exp(now - best) : 0;
    return true;
  }

 private:
  double* column(std::size_t j) { return &entries_[j * rows_]; }
  double product(std::size_t a, std::size_t b) {
    return std::inner_product(column(a), column(a) + rows_, column(b), 0.0);
  }

  void load(Cell* block) {
    std::ranges::fill(entries_, 0.0);
    std::ranges::fill(row_norms_, std::numeric_limits<double>::min());
    std::fill(open_.begin(), open_.end(), true);
    const double* given = matrix_.reals(block);
    for (std::size_t k = 0; k < system_.pattern.size(); ++k) {
      double& norm = row_norms_[system_.pattern[k].row];
      norm = std::max(norm, std::abs(given[k]));
    }
    for (std::size_t k = 0; k < system_.pattern.size(); ++k) {
      const auto [i, j] = system_.pattern[k];
      const double weight = j < weights_.size() ? weights_.reals(block)[j] : 1;
      column(j)[i] += given[k] / row_norms_[i] / (weight > 0 ? weight : 1);
    }
  }

  /// Closes one open column for each row, and returns the logarithm of their determinant's size.
  double take_columns() {
    double volume = 0;
    for (std::size_t step = 0; step < rows_; ++step) {
      std::size_t taken = columns_;
      double largest = 0;
      for (std::size_t j = 0; j < columns_; ++j) {
        if (!open_[j]) continue;
        const double square = product(j, j);
        if (taken < columns_ && !(square > largest)) continue;
        taken = j;
        largest = square;
      }
      open_[taken] = false;
      volume += std::log(largest) / 2;
      for (std::size_t j = 0; j < columns_ && largest > 0; ++j) {
        if (!open_[j]) continue;
        const double along = product(j, taken) / largest;
        for (std::size_t i = 0; i < rows_; ++i) column(j)[i] -= along * column(taken)[i];
      }
    }
    return volume;
  }

  const ir::System& system_;
  std::size_t rows_;
  SlotView unknowns_;
  SlotView values_;
  SlotView matrix_;
  SlotView key_;
  SlotView weights_;
  std::size_t columns_;
  std::vector<double> entries_;  ///< By columns.
  std::vector<double> row_norms_;
  std::vector<bool> open_;
};

}  // namespace

std::unique_ptr<Solver> make_pivoting_solver(const Shared& shared, std::uint32_t system) {
  return std::make_unique<PivotingSolver>(shared, system);
}

}  // namespace looprig::host
