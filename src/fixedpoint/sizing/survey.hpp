#pragma once

#include <span>
#include <vector>

#include "fixedpoint/native/loop.hpp"
#include "fixedpoint/sizing/probes.hpp"

namespace looprig::fixedpoint {

/// What one pass over the scenarios, in double precision, shows.
struct Survey {
  /// For each own node: over all scenarios, and over the user's own.
  std::vector<Bounds> seen;
  std::vector<Bounds> seen_nominally;
  /// The values of all probed nodes at some steps: evenly spread ones, and where a node peaked.
  std::vector<std::vector<double>> samples;

  /// `amplification[r][w]` is how far the watched value w ever moves, to first order, if each step
  /// adds an error of size 1 to register r. The watched values are the outputs, then the margins
  /// of the decisions, then the registers. The error either keeps its sign, which finds drift, or
  /// takes that of the register's deviation, which finds resonance.
  std::vector<std::vector<double>> amplification;
};

/// The first `nominal` scenarios are the user's own. Throws `base::Error` if a value is not finite.
Survey survey(native::Compiler& compiler, const Probed& probed, std::span<const Scenario> scenarios,
              std::size_t nominal);

/// The user's name for a node, or else its operation and number.
std::string name_of(const Kernel& kernel, NodeId id);

}  // namespace looprig::fixedpoint
