#pragma once

#include <vector>

#include "equations/model.hpp"
#include "rig/description.hpp"
#include "sim/master.hpp"

namespace looprig::rig {

/// The rig's settings, with those that the options give in their place.
RunSettings overridden(RunSettings settings, const RunOptions& options);

struct SolverChoice {
  std::string name;
  std::variant<solver::Method, solver::FixedMethod> method;

  bool needs_jacobian() const;
};

/// Throws `base::Error` if the solver is unknown, or does not go with the step.
SolverChoice choose_solver(const RunSettings& settings);

/// What the settings leave open comes from the models' own experiments: the widest span and the
/// finest interval and tolerance. Throws `base::Error` if the result cannot be run.
sim::Experiment make_experiment(const RunSettings& settings,
                                const std::vector<equations::Experiment>& models);

}  // namespace looprig::rig
