#include "fixedpoint/sizing/corners.hpp"

#include <fmt/core.h>

#include <bit>
#include <cmath>
#include <random>

#include "base/diagnostic.hpp"
#include "fixedpoint/sizing/probes.hpp"

namespace looprig::fixedpoint {
namespace {

/// Tunable k is at its upper end where the corner's number shares an odd count of bits with k's
/// code. Distinct codes give an orthogonal array.
std::vector<std::vector<double>> corners_of(const std::vector<Tunable>& tunables) {
  const bool is_few = tunables.size() <= 3;
  const std::size_t count =
      is_few ? std::size_t{1} << tunables.size() : std::bit_ceil(tunables.size() + 1);
  std::vector<std::vector<double>> corners(tunables.empty() ? 0 : count);
  for (std::size_t corner = 0; corner < corners.size(); ++corner) {
    for (std::size_t at = 0; at < tunables.size(); ++at) {
      const std::size_t code = is_few ? std::size_t{1} << at : at + 1;
      const Bounds bounds = tunables[at].bounds;
      corners[corner].push_back(std::popcount(corner & code) % 2 == 1 ? bounds.max : bounds.min);
    }
  }
  return corners;
}

/// Mostly at an end, where monotone terms have their extremes.
double drawn(const Tunable& tunable, std::mt19937_64& random) {
  const auto [least, greatest] = tunable.bounds;
  if (random() % 4 != 0) return random() % 2 == 0 ? least : greatest;
  const double value = least + (greatest - least) * std::ldexp(static_cast<double>(random()), -64);
  return tunable.kind == Kind::real ? value : std::round(value);
}

}  // namespace

std::vector<Scenario> with_corners(const Kernel& kernel, std::span<const Scenario> scenarios) {
  std::vector<Scenario> all(scenarios.begin(), scenarios.end());
  for (const Scenario& scenario : scenarios) {
    if (!scenario.tunables.empty()) continue;
    for (const std::vector<double>& corner : corners_of(kernel.tunables)) {
      Scenario& copy = all.emplace_back(scenario);
      copy.tunables = corner;
      for (std::size_t at = 0; at < corner.size(); ++at) {
        copy.name += fmt::format(", {} = {}", kernel.tunables[at].name, corner[at]);
      }
    }
  }
  return all;
}

std::vector<Bounds> parameter_bounds(const Kernel& kernel, std::span<const Scenario> scenarios,
                                     double margin) {
  std::vector<Bounds> bounds;
  for (const Parameter& parameter : kernel.parameters) {
    const double value = parameter.value;
    const double size = margin * (value == 0 ? 1 : std::abs(value));
    bounds.push_back(kernel.tunables.empty() ? Bounds{-size, size} : Bounds{value, value});
  }
  const auto include = [&](const std::vector<double>& tunables) {
    const std::vector<double> values = parameter_values(kernel, tunables);
    for (std::size_t at = 0; at < values.size(); ++at) {
      if (!std::isfinite(values[at])) {
        throw base::Error(
            "invalid-sizing",
            fmt::format("{} is not finite within the ranges of the run-time parameters",
                        kernel.parameters[at].name));
      }
      bounds[at] = hull(bounds[at], {values[at], values[at]});
    }
  };
  for (const Scenario& scenario : scenarios) include(scenario.tunables);
  constexpr int draws = 1024;
  std::mt19937_64 random(1);
  for (int draw = 0; draw < draws && !kernel.tunables.empty(); ++draw) {
    std::vector<double> tunables;
    tunables.reserve(kernel.tunables.size());
    for (const Tunable& tunable : kernel.tunables) tunables.push_back(drawn(tunable, random));
    include(tunables);
  }
  return bounds;
}

}  // namespace looprig::fixedpoint
