#include "host/bracketing.hpp"

#include <array>
#include <cmath>
#include <limits>
#include <numeric>

namespace looprig::host {
namespace {

constexpr int most_bisections = 160;

bool differ_in_sign(double a, double b) { return (a <= 0 && b >= 0) || (a >= 0 && b <= 0); }

}  // namespace

Bracketing::Sample Bracketing::sample(double at) {
  point_[0] = at;
  const bool evaluated = residuals_.evaluate(point_, value_);
  return {at, evaluated ? value_[0] : std::numeric_limits<double>::quiet_NaN()};
}

bool Bracketing::solve(Vector& point) {
  const double start = point[0];
  const double scale = residuals_.scale(point, 0);
  const Sample centre = sample(start);
  std::array<Sample, 2> reached = {centre, centre};
  for (int doubling = -20; doubling <= 50; ++doubling) {
    for (std::size_t side = 0; side < reached.size(); ++side) {
      const Sample next = sample(start + std::ldexp(side == 0 ? scale : -scale, doubling));
      if (search_between(reached[side], next)) {
        point[0] = point_[0];
        return true;
      }
      reached[side] = next;
    }
  }
  return false;
}

/// Where only one end has a value, a root may lie between it and the edge of the domain.
bool Bracketing::search_between(Sample a, Sample b) {
  if (std::isnan(a.value)) std::swap(a, b);
  if (std::isnan(a.value)) return false;
  for (int i = 0; i < most_bisections / 2 && std::isnan(b.value); ++i) {
    const Sample middle = sample(std::midpoint(a.at, b.at));
    const bool as_before = !std::isnan(middle.value) && !differ_in_sign(a.value, middle.value);
    (as_before ? a : b) = middle;
  }
  return differ_in_sign(a.value, b.value) && bisect(a, b);
}

bool Bracketing::bisect(Sample a, Sample b) {
  for (int i = 0; i < most_bisections && a.value != 0 && b.value != 0; ++i) {
    const double at = std::midpoint(a.at, b.at);
    if (at == a.at || at == b.at) break;
    const Sample middle = sample(at);
    if (std::isnan(middle.value)) return false;
    (differ_in_sign(a.value, middle.value) ? b : a) = middle;
  }
  const Sample best = std::abs(a.value) <= std::abs(b.value) ? a : b;
  point_[0] = best.at;
  const double aside = 1e-6 * residuals_.scale(point_, 0);
  const double around =
      std::fmin(std::abs(sample(best.at - aside).value), std::abs(sample(best.at + aside).value));
  const bool is_root = best.value == 0 || std::abs(best.value) <= 1e-3 * around;
  return is_root && !std::isnan(sample(best.at).value);
}

}  // namespace looprig::host
