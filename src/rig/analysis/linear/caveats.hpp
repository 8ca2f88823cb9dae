#pragma once

#include <string>
#include <vector>

#include "rig/analysis/linear/step_limit.hpp"

namespace looprig::rig {

/// Where a linear model is not the whole truth about a rig, as sentences in the user's names.
struct Caveats {
  /// Feedback that the model lacks, so that its poles do not decide the rig's stability.
  std::vector<std::string> open_loops;
  std::vector<std::string> assumptions;
  bool has_switches = false;  ///< Within a loop.
  bool has_guards = false;    ///< Some of those raise state events.
};

/// Lets the run go on for a while, to see whether switches stay. Warns of open loops. Throws
/// `error[not-linearisable]` if no part has a linear model.
Caveats find_caveats(Linearisation& linearisation, const linear::System& system,
                     const Spectra& spectra, const base::Reporter& warn);

}  // namespace looprig::rig
