#pragma once

#include <cmath>

#include "sim/part.hpp"

namespace looprig::sim {

/// The ticks nearest to start + k * interval, and then the stop.
class ResultGrid {
 public:
  ResultGrid(const RunContext& context, double interval)
      : start_(context.start), stop_(context.stop) {
    const auto span = static_cast<double>((stop_ - start_).ticks);
    spacing_ = std::fmax(1, std::fmin(span, interval * context.base.ticks_per_second()));
    // A whole number of ticks stays whole, so that rows coincide with samples of that period.
    if (std::abs(spacing_ - std::round(spacing_)) < 1e-14 * spacing_) {
      spacing_ = std::round(spacing_);
      whole_spacing_ = spacing();
    }
    last_before_stop_ = stop_ - Time{std::llrint(std::ceil(1e-6 * spacing_))};
  }

  Time spacing() const { return {std::llrint(spacing_)}; }

  Time point(std::int64_t index) const {
    const Time time = start_ + (whole_spacing_ > Time{0}
                                    ? whole_spacing_ * index
                                    : Time{std::llrint(static_cast<double>(index) * spacing_)});
    return time > last_before_stop_ ? stop_ : time;
  }

 private:
  Time start_;
  Time stop_;
  double spacing_;
  Time whole_spacing_ = {};  ///< Zero unless it is whole.
  Time last_before_stop_;    ///< A point that is any nearer to the stop gives way to it.
};

}  // namespace looprig::sim
