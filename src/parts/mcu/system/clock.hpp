#pragma once

#include <cstdint>
#include <limits>

#include "base/time.hpp"

namespace looprig::mcu {

/// Time within the chip, in periods of its system clock. All other clocks are whole multiples.
using Cycle = std::int64_t;
constexpr Cycle never = std::numeric_limits<Cycle>::max();

/// In Hz, and exact.
struct Frequency {
  std::int64_t numerator = 1;
  std::int64_t denominator = 1;

  bool operator==(const Frequency&) const = default;
  double hertz() const { return static_cast<double>(numerator) / static_cast<double>(denominator); }
};

/// Between cycles and the rig's ticks. Each conversion starts from the last change of frequency,
/// so rounding never accumulates.
class Clock {
 public:
  Clock() = default;
  /// A tick is no longer than a cycle.
  Clock(base::TimeBase base, base::Time start, Frequency frequency)
      : ticks_per_second_(base.ticks_per_second()), epoch_time_(start) {
    set_frequency(0, frequency);
  }

  void set_frequency(Cycle now, Frequency frequency) {
    epoch_time_ = time_of(now);
    epoch_ = now;
    frequency_ = frequency;
    ticks_ = static_cast<Wide>(ticks_per_second_) * frequency.denominator;
  }

  const Frequency& frequency() const { return frequency_; }

  /// The first tick that is not before the cycle.
  base::Time time_of(Cycle cycle) const {
    const Wide ticks =
        ((cycle - epoch_) * ticks_ + frequency_.numerator - 1) / frequency_.numerator;
    return epoch_time_ + base::Time{static_cast<std::int64_t>(ticks)};
  }

  /// The last cycle whose `time_of` is not after `time`.
  Cycle cycle_at(base::Time time) const {
    return epoch_ +
           static_cast<Cycle>(Wide{(time - epoch_time_).ticks} * frequency_.numerator / ticks_);
  }

  double seconds_at(Cycle cycle) const {
    return static_cast<double>(epoch_time_.ticks) / ticks_per_second_ +
           static_cast<double>(cycle - epoch_) / frequency_.hertz();
  }

  /// The nearest number of cycles at the present frequency, and at least one.
  Cycle cycles_in(double seconds) const {
    const double cycles = seconds * frequency_.hertz() + 0.5;
    return cycles < 1 ? 1 : cycles > 1e18 ? Cycle{1} << 60 : static_cast<Cycle>(cycles);
  }

 private:
  using Wide = __int128;

  double ticks_per_second_ = 1e12;
  base::Time epoch_time_ = {};
  Cycle epoch_ = 0;
  Frequency frequency_ = {};
  Wide ticks_ = 0;  ///< In `frequency_.numerator` cycles.
};

}  // namespace looprig::mcu
