#pragma once

#include <optional>
#include <string>

#include "rig/analysis/outcome.hpp"
#include "rig/rig.hpp"

namespace looprig::rig {

struct StabilityOptions {
  RunOptions run = {};
  std::optional<double> at = {};  ///< --at; the start if not given.
  std::string cut = {};           ///< --cut: a wire, by its input or its output.
  /// --from and --to: an input and an output, between which the margins are those of a loop that
  /// unit negative feedback would close.
  std::string from = {};
  std::string to = {};
};

/// Poles, margins and the largest stable step. Throws `base::Error`.
Outcome analyse_stability(const StabilityOptions& options, const base::Reporter& warn);

}  // namespace looprig::rig
