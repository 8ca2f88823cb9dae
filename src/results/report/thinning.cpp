#include "results/report/thinning.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace looprig::results {

Thinning::Thinning(std::size_t signals, std::size_t capacity)
    : stride_(signals + 1), capacity_(capacity), rows_(stride_ * capacity) {}

void Thinning::add(double time, std::span<const double> values) {
  if (size_ > 0) size_ = keep(size_ - 1, size_ - 1);
  if (size_ == capacity_) widen_slices();
  double* row = &rows_[size_++ * stride_];
  row[0] = time;
  std::ranges::copy(values, row + 1);
}

std::size_t Thinning::keep(std::size_t from, std::size_t kept) {
  const auto slice_of = [&](std::size_t row) { return std::floor((time(row) - time(0)) / slice_); };
  const double* next = &rows_[from * stride_];
  if (slice_ == 0 || kept < 3 || slice_of(kept - 2) != slice_of(from)) {
    if (from != kept) std::copy_n(next, stride_, &rows_[kept * stride_]);
    return kept + 1;
  }
  double* first = &rows_[(kept - 2) * stride_];
  double* second = first + stride_;
  second[0] = next[0];
  for (std::size_t i = 1; i < stride_; ++i) {
    const double low = std::min(first[i], second[i]);
    const double high = std::max(first[i], second[i]);
    if (next[i] > high || next[i] < low) {
      first[i] = next[i] > high ? low : high;
      second[i] = next[i];
    }
  }
  return kept;
}

void Thinning::widen_slices() {
  const double elapsed = time(size_ - 1) - time(0);
  // Doubling keeps each old slice within one new slice.
  slice_ = slice_ > 0 ? 2 * slice_
                      : std::max(4 * elapsed / static_cast<double>(capacity_),
                                 std::numeric_limits<double>::min());
  std::size_t kept = 0;
  for (std::size_t row = 0; row < size_; ++row) kept = keep(row, kept);
  size_ = kept;
  if (size_ == capacity_) widen_slices();
}

}  // namespace looprig::results
