#pragma once

#include "rig/analysis/outcome.hpp"
#include "rig/rig.hpp"

namespace looprig::rig {

struct DelayOptions {
  RunOptions run = {};
  std::vector<Assignment> keys = {};  ///< They override those of the table [analysis.delay].
  std::string script = {};            ///< A CSV file for the sequence that is found.
  int jobs = 0;                       ///< Zero for all cores. The outcome does not depend on it.
};

/// Searches for the delays on one wire, within bounds, that make a measure of one signal worst.
/// Throws `base::Error`.
Outcome analyse_delay(const DelayOptions& options, const base::Reporter& warn);

}  // namespace looprig::rig
