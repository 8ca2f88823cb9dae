#include "sim/probe_spacing.hpp"

#include <cmath>

namespace looprig::sim {
namespace {

/// Not two, lest the spacing lock onto multiples of a period.
constexpr double growth = 1.9;
constexpr double tolerable_bend = 0.2;
/// A sine is straight at its inflection, so a curvature counts for some samples more.
constexpr double memory = 0.7;
/// Bends below this share of a guard's peak are taken for noise.
constexpr double noise = 1e-7;

}  // namespace

ProbeSpacing::ProbeSpacing(std::size_t guard_count, base::Time shortest, base::Time longest)
    : shortest_(static_cast<double>(guard_count == 0 ? longest.ticks : shortest.ticks)),
      longest_(static_cast<double>(longest.ticks)),
      previous_(guard_count),
      bends_(guard_count),
      peaks_(guard_count, 0.01) {
  track_.spacing = shortest_;
  track_.next = shortest_;
}

void ProbeSpacing::restart(base::Time now, bool crossed) {
  const auto gap = static_cast<double>((now - track_.restarted).ticks);
  // A lone event may start a fast source; among dense events, starting afresh would cost too much.
  if (gap > longest_ / 4) track_.spacing = shortest_;
  // A guard that has just crossed is next to zero, and may dip below it and return at any speed.
  track_.next = crossed ? std::min(shortest_, std::max(gap / 32, 16.0)) : track_.spacing;
  track_.restarted = now;
  std::ranges::fill(bends_, 0.0);
  track_.has_previous = false;
}

std::optional<base::Time> ProbeSpacing::review(const Sample& early, const Sample& late) {
  if (!track_.has_previous) return std::nullopt;
  const auto before = static_cast<double>((early.time - track_.previous_time).ticks);
  const auto width = static_cast<double>((late.time - early.time).ticks);
  const double per_before = 1 / before;
  const double per_width = 1 / width;
  const double per_both = 1 / (before + width);
  const double longest = std::min(longest_, growth * track_.spacing);
  double square = longest * longest;
  double dip = width;
  for (std::size_t i = 0; i < previous_.size(); ++i) {
    const double a = early.guards[i];
    const double b = late.guards[i];
    const double slope = (b - a) * per_width;
    const double curvature = (slope - (a - previous_[i]) * per_before) * per_both;
    if (!std::isfinite(curvature)) continue;
    peaks_[i] = std::max(peaks_[i], b);
    const double allowed = tolerable_bend * b + noise * peaks_[i];
    bends_[i] = std::max(std::abs(curvature), memory * bends_[i]);
    if (bends_[i] * square > allowed) square = allowed / bends_[i];
    if (curvature * width <= std::abs(slope)) continue;  // No minimum lies between the samples.
    const double vertex = (width - slope / curvature) / 2;
    const double lowest = a - curvature * vertex * vertex;
    if (lowest < std::min(a, b) / 2 - noise * peaks_[i]) dip = std::min(dip, vertex);
  }
  track_.spacing = std::max(shortest_, std::sqrt(square));
  if (dip < 1 || dip >= width) return std::nullopt;
  return early.time + base::Time{static_cast<std::int64_t>(dip)};
}

void ProbeSpacing::advance(const Sample& early) {
  previous_ = early.guards;
  track_.previous_time = early.time;
  track_.has_previous = true;
  track_.next = track_.spacing;
}

}  // namespace looprig::sim
