#pragma once

#include <algorithm>
#include <array>

#include "base/time.hpp"

namespace looprig::sim {

/// A polynomial of degree 2 by its value and derivatives at one time.
struct Expansion {
  double value = 0;
  double first = 0;
  double second = 0;

  double mean_over(double length) const {
    return value + length * (first / 2 + second * length / 6);
  }
};

/// The last three samples of a signal, the newest first.
class History {
 public:
  /// A new value for the newest time is a jump, beyond which the older samples say nothing.
  void add(base::Time time, double value) {
    if (count_ > 0 && time == times_[0]) {
      if (value != values_[0]) count_ = 1;
      values_[0] = value;
      return;
    }
    times_ = {time, times_[0], times_[1]};
    values_ = {value, values_[0], values_[1]};
    count_ = std::min(count_ + 1, 3);
  }

  /// Starts afresh, unless it has not yet gathered enough samples for this degree since it last
  /// did.
  void forget(int degree) {
    if (count_ > degree) count_ = 0;
  }

  /// The polynomial through the newest samples, of at most this degree, at `time`.
  Expansion expand(base::Time time, int degree, const base::TimeBase& base) const {
    const int used = std::min(degree, count_ - 1);
    const auto slope = [&](int i) {
      return (values_[i] - values_[i + 1]) / base.seconds(times_[i] - times_[i + 1]);
    };
    if (used < 1) return {values_[0]};
    const double bend = used < 2 ? 0 : (slope(0) - slope(1)) / base.seconds(times_[0] - times_[2]);
    const double near = base.seconds(time - times_[0]);
    const double far = base.seconds(time - times_[1]);
    return {values_[0] + near * (slope(0) + bend * far), slope(0) + bend * (near + far), 2 * bend};
  }

 private:
  std::array<base::Time, 3> times_ = {};
  std::array<double, 3> values_ = {};
  int count_ = 0;
};

}  // namespace looprig::sim
