#pragma once

#include <memory>
#include <vector>

#include "equations/solve/initial_system.hpp"
#include "equations/structure/balance.hpp"

namespace looprig::equations {

/// The model's equations solved for each phase of a run: all that lowering needs.
class Plan {
 public:
  /// `dae` has its states selected.
  Plan(Dae& dae, const Balance& balance, const Options& options);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;

  Events events;
  Schedule initial;
  Schedule continuous;  ///< Between events, with the discrete variables known.
  Schedule instant;     ///< One microstep.
  std::vector<Equation> redundant_initial;

  std::vector<Action> initial_actions;
  std::vector<Action> event_actions;     ///< Within when-clauses, and `terminate`.
  std::vector<Action> standing_actions;  ///< Assertions and calls that hold at all times.

 private:
  void match_running(Dae& dae, Phases& phases, const Balance& balance);
  void sort_actions(Dae& dae, Phases& phases);

  MatchedSystem running_;
  InitialSystem starting_;
  std::unique_ptr<Scheduler> running_steps_;
  std::unique_ptr<Scheduler> starting_steps_;
};

}  // namespace looprig::equations
