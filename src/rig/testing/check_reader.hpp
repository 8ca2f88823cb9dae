#pragma once

#include <vector>

#include "checks/checker.hpp"
#include "rig/description.hpp"

/// The table [checks] of a rig file. These functions throw `base::Error` for what is wrong with it.
namespace looprig::rig {

struct CheckList {
  std::vector<checks::Check> checks;
  std::vector<checks::Verdict> skipped;  ///< For those that leave out a part's present level.
};

/// Those that apply to the chosen scenario, or to a run without one, at the parts' present levels.
/// A tube around another level has no reference yet.
CheckList read_check_list(const Description& description);

/// From the keys `signal`, `metric`, `from`, `to`, `target` and `band` of a table. Other keys are
/// left to the caller.
checks::Metric read_metric(const Description& description, const Option& table);
std::vector<std::string> metric_keys();

/// Adds the signals that formulas read to those that the run records. `checks::formulas_of` gives
/// the formulas of a check or a metric.
void record_signals(Description& description, const std::vector<const checks::Formula*>& formulas);

}  // namespace looprig::rig
