#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace looprig::results {

/// Keeps a bounded number of rows of a run of any length. While the rows fit they are all kept.
/// After that, time is cut into equal slices, and each keeps two rows: at its first and last time,
/// every signal's least and greatest value in the order in which they came. So no peak is lost, and
/// none moves by more than a slice. The first and the last row always stay as they are.
class Thinning {
 public:
  /// `capacity`, in rows, is at least 16. All memory is taken here.
  Thinning(std::size_t signals, std::size_t capacity);

  void add(double time, std::span<const double> values);

  std::size_t size() const { return size_; }
  double time(std::size_t row) const { return rows_[row * stride_]; }
  double value(std::size_t row, std::size_t signal) const {
    return rows_[row * stride_ + 1 + signal];
  }
  /// In seconds; 0 as long as nothing was dropped.
  double slice() const { return slice_; }

 private:
  /// Moves the row at `from` to the end of the first `kept`, or merges it into their last two.
  /// Returns how many are kept then.
  std::size_t keep(std::size_t from, std::size_t kept);
  void widen_slices();

  std::size_t stride_;
  std::size_t capacity_;
  std::vector<double> rows_;
  std::size_t size_ = 0;
  double slice_ = 0;
};

}  // namespace looprig::results
