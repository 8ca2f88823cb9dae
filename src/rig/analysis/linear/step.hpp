#pragma once

#include <optional>

#include "rig/analysis/outcome.hpp"
#include "rig/rig.hpp"

namespace looprig::rig {

struct StepOptions {
  RunOptions run = {};
  std::optional<double> at = {};
  double safety = 2;       ///< --safety: the largest stable step over the one recommended.
  double fidelity = 0.95;  ///< --fidelity: the least that will do.
  double samples = 20;     ///< --samples: for each period of a signal.
  /// --exchange-cost and --load: the wall time of one exchange, and that of all else for each
  /// simulated second. What is not given is measured.
  std::optional<double> exchange_cost = {};
  std::optional<double> load = {};
};

/// Recommends a step, and predicts the speed. Runs the rig. Throws `base::Error`.
Outcome analyse_step(const StepOptions& options, const base::Reporter& warn);

}  // namespace looprig::rig
