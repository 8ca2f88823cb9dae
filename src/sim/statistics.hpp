#pragma once

#include <cstdint>

namespace looprig::sim {

/// The work of a run so far. The same inputs give the same counts.
struct Statistics {
  std::uint64_t steps = 0;        ///< That the solver accepted.
  std::uint64_t evaluations = 0;  ///< Of the derivatives, by a variable-step solver.
  std::uint64_t jacobians = 0;
  std::uint64_t restarts = 0;  ///< Of the solver, after events.
  std::uint64_t time_events = 0;
  std::uint64_t state_events = 0;
  std::uint64_t rows = 0;
};

}  // namespace looprig::sim
