#pragma once

#include <vector>

#include "equations/events/phases.hpp"
#include "equations/solve/scheduler.hpp"

namespace looprig::equations {

struct InitialSystem {
  MatchedSystem system;
  /// Initial equations that determine nothing, and must merely hold.
  std::vector<Equation> redundant;
};

/// Joins the model's equations and the initial ones, and fixes start values where they leave
/// something open. `matched` has the variable that each of the model's equations has in the run.
InitialSystem build_initial_system(Dae& dae, Phases& phases, std::span<const VariableId> matched);

/// Whether the initial system determines the variable.
bool is_initial_unknown(const Dae& dae, VariableId id);

}  // namespace looprig::equations
