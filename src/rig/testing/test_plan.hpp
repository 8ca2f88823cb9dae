#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "rig/description.hpp"

/// The table [scenarios] of a rig file. All these functions throw `base::Error` for what is wrong
/// with it.
namespace looprig::rig {

/// In the order of the file.
std::vector<std::string> scenario_names(const Description& description);

/// Makes a scenario part of the description: its stop, its parameters and its random values at
/// once, and its stimuli, steps and faults when the rig is assembled. `describe_run` calls it
/// for `RunOptions::scenario`. `seed` replaces the scenario's own.
///
/// If an expectation is not met or a wait never ends, the run goes on, and fails as it finishes
/// with `error[scenario-failed]`.
void choose_scenario(Description& description, const std::string& name,
                     std::optional<std::uint64_t> seed = {});

/// Chooses a scenario only for its checks and random values, and leaves the parts alone.
void name_scenario(Description& description, const std::string& name,
                   std::optional<std::uint64_t> seed = {});

}  // namespace looprig::rig
