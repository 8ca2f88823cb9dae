#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rig/analysis/outcome.hpp"
#include "rig/option.hpp"
#include "rig/rig.hpp"

namespace looprig::rig {

struct FidelityOptions {
  RunOptions run = {};  ///< Without a source if a channel is given.
  std::optional<double> at = {};
  std::vector<std::string> parts = {};  ///< --part: filters that belong to the coupling.
  /// --rank: a part for its levels, `NAME=A,B` for values of a parameter, or `coupling`.
  std::vector<std::string> ranks = {};
  /// Keys as in a file: `weights`, and `numerator`, `denominator`, `delay` and `hold` of a channel.
  Option keys = {.name = "the command line"};
};

/// The transparency and fidelity of each alternative, the best first. Throws `base::Error`.
Outcome analyse_fidelity(const FidelityOptions& options, const base::Reporter& warn);

}  // namespace looprig::rig
