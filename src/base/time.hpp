#pragma once

#include <compare>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

namespace looprig::base {

/// A point in time, counted from time zero, or a duration. A `TimeBase` gives the tick's length.
struct Time {
  std::int64_t ticks = 0;

  /// Later than any run's end. It takes no part in arithmetic.
  static constexpr Time never() { return {std::numeric_limits<std::int64_t>::max()}; }

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the generated comparison.
  auto operator<=>(const Time&) const = default;
  constexpr Time operator+(Time other) const { return {ticks + other.ticks}; }
  constexpr Time operator-(Time other) const { return {ticks - other.ticks}; }
  constexpr Time operator*(std::int64_t factor) const { return {ticks * factor}; }
};

/// The length of a tick, which is a power of ten of a second.
class TimeBase {
 public:
  /// One picosecond.
  TimeBase() = default;

  /// One picosecond, but coarser if `start` or `stop` would pass 1e15 ticks, so that a double
  /// tells all ticks apart, and finer if both lie within a microsecond of zero. Both are finite.
  static TimeBase for_run(double start, double stop);

  double ticks_per_second() const { return ticks_per_second_; }

  /// Correctly rounded, so that the tick of 0.1 s gives the double 0.1.
  double seconds(Time time) const { return static_cast<double>(time.ticks) / ticks_per_second_; }

  /// The nearest tick. Saturates at `Time::never()` and its negative.
  Time nearest(double seconds) const;

  /// The last tick whose `seconds` is not after the given time.
  Time floor(double seconds) const;

 private:
  double ticks_per_second_ = 1e12;
};

/// The seconds in a number with an optional unit: "0.2", "200 ms", "50us". The units are fs, ps,
/// ns, us, µs, ms, s, min, h and d. Empty if the text is anything else or is not finite.
std::optional<double> parse_seconds(std::string_view text);

/// A time for messages, such as "0.25 s", with as many digits as tell it from its neighbours.
std::string format_seconds(double seconds);

}  // namespace looprig::base
