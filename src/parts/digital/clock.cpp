#include "parts/digital/clock.hpp"

#include <algorithm>
#include <cmath>

namespace looprig::digital {

Time multiple(std::int64_t count, double ticks) {
  const double product = static_cast<double>(count) * ticks;
  return product < 0x1p61 ? Time{std::llrint(product)} : Time{std::int64_t{1} << 61};
}

Clock::Clock(double period, double step, int cycles)
    : half_period_(period / 2), step_(step), edges_in_step_(2 * std::int64_t{cycles}) {}

Time Clock::time_of(std::int64_t edge) const {
  if (step_ == 0 || edge == 0) return multiple(edge, half_period_);
  const std::int64_t step = (edge - 1) / edges_in_step_;
  const Time time = multiple(step, step_) + multiple(edge - step * edges_in_step_, half_period_);
  return std::min(time, multiple(step + 1, step_));
}

std::int64_t Clock::edges_until(Time time) const {
  if (next() > time) return 0;
  const auto ticks = static_cast<double>(time.ticks);
  const double steps = step_ > 0 ? std::floor(ticks / step_) : 0;
  auto edge = static_cast<std::int64_t>((ticks - steps * step_) / half_period_);
  if (step_ > 0) {
    edge = std::min(edge, edges_in_step_) + static_cast<std::int64_t>(steps) * edges_in_step_;
  }
  while (time_of(edge + 1) <= time) ++edge;
  while (time_of(edge) > time) --edge;
  return edge - passed_;
}

Timescale::Timescale(base::TimeBase base, double units_per_second) {
  const double ratio = units_per_second / base.ticks_per_second();
  const auto whole = [](double factor) { return std::llrint(std::clamp(factor, 1.0, 1e18)); };
  units_in_tick_ = whole(ratio);
  ticks_in_unit_ = whole(1 / ratio);
}

Time Timescale::time(std::int64_t units) const {
  const std::int64_t whole = units / units_in_tick_ + (units % units_in_tick_ != 0 ? 1 : 0);
  if (whole >= Time::never().ticks / 2 / ticks_in_unit_) return Time::never();
  return {whole * ticks_in_unit_};
}

bool Timescale::reaches(Time time) const {
  return time.ticks / ticks_in_unit_ < Time::never().ticks / units_in_tick_ / 10 * 9;
}

}  // namespace looprig::digital
