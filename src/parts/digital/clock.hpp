#pragma once

#include <cstdint>

#include "base/time.hpp"

namespace looprig::digital {

using base::Time;

/// A square wave, and how far it has come. Edge n, counted from 1, lies at n half periods and rises
/// if n is even. Each edge is rounded to its own tick, so a period need not be whole.
class Clock {
 public:
  /// It has no edges.
  Clock() = default;
  /// Lengths are in ticks. With a `step`, the clock gives only `cycles` cycles from each multiple
  /// of it, and rests in between.
  explicit Clock(double period, double step = 0, int cycles = 0);

  /// Of the edge after `skipped` more.
  Time next(std::int64_t skipped = 0) const {
    return half_period_ > 0 ? time_of(passed_ + 1 + skipped) : Time::never();
  }
  /// Of the last edge that was passed.
  Time last() const { return time_of(passed_); }
  bool level() const { return passed_ > 0 && passed_ % 2 == 0; }
  /// Whether the next edge is a rising one. The first is not, although the clock starts low.
  bool rises_next() const { return passed_ % 2 == 1; }
  double half_period() const { return half_period_; }

  /// The edges still to come up to and including `time`.
  std::int64_t edges_until(Time time) const;
  void pass(std::int64_t edges = 1) { passed_ += edges; }

 private:
  Time time_of(std::int64_t edge) const;

  double half_period_ = 0;
  double step_ = 0;
  std::int64_t edges_in_step_ = 0;
  std::int64_t passed_ = 0;
};

/// The tick nearest to `count` times a length in ticks.
Time multiple(std::int64_t count, double ticks);

/// Converts between ticks and the unit of time of another simulator, both powers of ten.
class Timescale {
 public:
  Timescale() = default;
  Timescale(base::TimeBase base, double units_per_second);

  /// Rounds down.
  std::int64_t units(Time time) const { return time.ticks / ticks_in_unit_ * units_in_tick_; }
  /// Rounds up, and saturates.
  Time time(std::int64_t units) const;
  /// Whether `units` can express this time.
  bool reaches(Time time) const;

 private:
  std::int64_t units_in_tick_ = 1;
  std::int64_t ticks_in_unit_ = 1;
};

}  // namespace looprig::digital
