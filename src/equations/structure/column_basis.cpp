#include "equations/structure/column_basis.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace looprig::equations {
namespace {

constexpr double rounding_noise = 1e-10;

using SparseVector = std::map<std::uint32_t, double>;

int sign_of_permutation(std::vector<std::uint32_t> images) {
  int sign = 1;
  for (std::uint32_t at = 0; at < images.size(); ++at) {
    for (; images[at] != at; sign = -sign) std::swap(images[at], images[images[at]]);
  }
  return sign;
}

/// A left-looking LU factorisation that grows by a column at a time.
class Factors {
 public:
  explicit Factors(std::uint32_t rows) : step_of_row_(rows, absent) {}

  /// Returns the pivot, or zero if the column depends on the earlier ones and was not added.
  double add(SparseVector column) {
    reduce(column);
    if (column.empty()) return 0;
    const auto [row, pivot] = *std::ranges::max_element(
        column, {}, [](const auto& entry) { return std::fabs(entry.second); });
    column.erase(row);
    for (auto& entry : column) entry.second /= pivot;
    step_of_row_[row] = static_cast<std::uint32_t>(pivot_rows_.size());
    pivot_rows_.push_back(row);
    multipliers_.push_back(std::move(column));
    return pivot;
  }

  const std::vector<std::uint32_t>& pivot_rows() const { return pivot_rows_; }

 private:
  void reduce(SparseVector& column) const {
    std::set<std::uint32_t> steps;
    const auto note = [&](std::uint32_t row) {
      if (step_of_row_[row] != absent) steps.insert(step_of_row_[row]);
    };
    for (const auto& entry : column) note(entry.first);
    while (!steps.empty()) {
      const std::uint32_t step = steps.extract(steps.begin()).value();
      const auto taken = column.extract(pivot_rows_[step]);
      if (!taken) continue;
      for (const auto& [row, multiplier] : multipliers_[step]) {
        const double change = multiplier * taken.mapped();
        if (std::fabs(column[row] -= change) <= rounding_noise * std::fabs(change))
          column.erase(row);
        note(row);
      }
    }
  }

  std::vector<std::uint32_t> step_of_row_;
  std::vector<std::uint32_t> pivot_rows_;
  std::vector<SparseVector> multipliers_;
};

}  // namespace

ColumnBasis choose_basis(const ColumnMatrix& matrix, std::span<const std::uint32_t> order,
                         Estimator& value) {
  // A coefficient such as cos(pi/2) is zero, but for rounding.
  std::vector<double> row_sizes(matrix.rows);
  for (const auto& column : matrix.columns) {
    for (const MatrixEntry& entry : column)
      row_sizes[entry.row] = std::max(row_sizes[entry.row], std::fabs(value(entry.value)));
  }
  ColumnBasis basis;
  Factors factors(matrix.rows);
  for (const std::uint32_t position : order) {
    if (basis.columns.size() == matrix.rows) break;
    SparseVector column;
    for (const MatrixEntry& entry : matrix.columns[position]) {
      const double scaled = value(entry.value) / row_sizes[entry.row];
      if (std::fabs(scaled) > 1e-15) column[entry.row] = scaled;
    }
    const double pivot = factors.add(std::move(column));
    if (pivot == 0) continue;
    basis.columns.push_back(position);
    basis.log_size += std::log(std::fabs(pivot) * row_sizes[factors.pivot_rows().back()]);
    if (pivot < 0) basis.sign = -basis.sign;
  }
  basis.is_complete = basis.columns.size() == matrix.rows;
  if (basis.is_complete) basis.sign *= sign_of_permutation(factors.pivot_rows());
  return basis;
}

}  // namespace looprig::equations
