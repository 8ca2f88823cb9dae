#pragma once

#include <string>
#include <vector>

#include "rig/rig.hpp"

namespace looprig::rig {

/// Throws `base::Error` if an output is named twice, or is a file that the run reads: its source,
/// an input table, or one that a part, a wire or the scenario of its rig names.
void refuse_overwriting(const std::vector<std::string>& outputs, const RunOptions& run);

}  // namespace looprig::rig
