#include "sim/crossing.hpp"

#include <cmath>

namespace looprig::sim {

CrossingSearch::CrossingSearch(std::size_t guard_count)
    : spare_{{}, false, std::vector<double>(guard_count)} {}

void CrossingSearch::narrow(GuardProbe& source, Sample& early, Sample& late) {
  constexpr int trusted_estimates = 7;
  spare_.valid = false;
  bool moved_late = true;
  for (int count = 0; late.time.ticks - early.time.ticks > 1; ++count) {
    const std::int64_t width = late.time.ticks - early.time.ticks;
    std::int64_t offset = width / 2;
    if (late.valid && (count < trusted_estimates || count % 2 == 0)) {
      // Rounding towards the end that did not move lets a good estimate close the bracket.
      offset = static_cast<std::int64_t>(estimate(early, late)) + (moved_late ? 0 : 1);
    }
    spare_.time = early.time + base::Time{std::clamp<std::int64_t>(offset, 1, width - 1)};
    spare_.valid = source.probe(spare_.time, spare_.guards);
    moved_late = !spare_.valid || any_negative(spare_.guards);
    std::swap(spare_, moved_late ? late : early);
  }
}

/// The earliest zero among the guards that cross, in ticks after `early`.
double CrossingSearch::estimate(const Sample& early, const Sample& late) const {
  const auto width = static_cast<double>((late.time - early.time).ticks);
  const auto third = static_cast<double>((spare_.time - early.time).ticks);
  double earliest = width;
  for (std::size_t i = 0; i < late.guards.size(); ++i) {
    const double a = early.guards[i];
    const double b = late.guards[i];
    if (!(b < 0)) continue;
    double zero = width * a / (a - b);
    if (spare_.valid) {
      const double c = spare_.guards[i];
      const double curved =
          width * a * c / ((b - a) * (b - c)) + third * a * b / ((c - a) * (c - b));
      if (curved >= 0 && curved <= width) zero = curved;
    }
    if (a <= 0) zero = 0;
    earliest = std::min(earliest, std::isfinite(zero) ? zero : width / 2);
  }
  return earliest;
}

}  // namespace looprig::sim
