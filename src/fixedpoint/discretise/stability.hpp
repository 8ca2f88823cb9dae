#pragma once

#include "fixedpoint/discretise/discretise.hpp"

namespace looprig::fixedpoint {

/// What the step does to small errors of the continuous states, at one point of a run.
struct Stability {
  /// The logarithm of their growth in a step, in the worst mode that the model itself would not
  /// let grow. Zero if there is none.
  double growth = 0;
  /// The share of the step at which no such mode would grow, or zero if one has no damping.
  double stable_share = 1;
  /// The states that act on themselves too strongly for such a step, directly or in pairs.
  std::vector<std::string> stiff = {};
};

/// `values` are those of all nodes in one step.
Stability stability_at(const Discretised& discretised, std::span<const double> values);

}  // namespace looprig::fixedpoint
