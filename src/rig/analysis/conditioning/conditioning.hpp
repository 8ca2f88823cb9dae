#pragma once

#include "rig/analysis/outcome.hpp"
#include "rig/rig.hpp"

namespace looprig::rig {

struct ConditioningOptions {
  RunOptions run = {};
  std::string part = {};                    ///< May be empty if there is only one.
  std::vector<Assignment> ranges = {};      ///< Each value is `LEAST:MOST`, or one number.
  std::vector<std::string> functions = {};  ///< Of a C source, called in this order.
  std::string init = {};
  std::vector<std::string> outputs = {};  ///< Patterns.
  int samples = 2000;                     ///< Of the ranges.
};

/// How much a part's arithmetic amplifies errors, over the ranges; or else over the recorded run of
/// `--input`; or else over a run of its rig. Sums that often cancel are reported to `warn` too.
Outcome analyse_conditioning(const ConditioningOptions& options, const base::Reporter& warn);

}  // namespace looprig::rig
