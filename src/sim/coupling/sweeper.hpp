#pragma once

#include <optional>
#include <utility>

#include "sim/coupling/crew.hpp"
#include "sim/coupling/exchange.hpp"
#include "sim/coupling/loop_solver.hpp"

namespace looprig::sim {

/// Takes the members through one step, wave by wave, and back again. Its methods throw
/// `base::Error` if a part fails or a loop has no solution.
class Sweeper final : LoopSolver::Loop {
 public:
  /// Where a step ends, and who takes it: those that are due then, and if `splits`, all who can.
  struct Goal {
    Time end;
    bool splits = false;
    bool may_stop = false;
  };

  /// `due` is where each member's step is to end. It and the plan must outlive the sweeper.
  Sweeper(Network& network, const CouplingPlan& plan, const CouplingSettings& settings,
          const RunContext& context, std::span<const Time> due);

  Exchange& exchange() { return exchange_; }
  Time time_of(std::size_t member) const { return times_[member]; }

  /// Steps the leading waves, from the mark if there is one, and solves their loops. Returns where
  /// they then stand, which is before the goal only if one has stopped early.
  Time lead(Goal goal);
  /// Steps the other waves, and solves the loops that are left.
  void follow(Goal goal);

  void mark();
  void rewind();

  /// Whether a member has asked for an instant since the last call.
  bool take_request() { return std::exchange(is_requested_, false); }

  void archive(base::StateArchive& archive);

 private:
  Time sweep(std::size_t first_wave, std::size_t end_wave, Goal goal);
  Time step_together(std::size_t wave, Goal goal);
  Time note(std::size_t member, const Stepped::Arrival& arrival);
  bool takes(std::size_t member, Goal goal) const {
    return due_[member] == goal.end ||
           (goal.splits && plan_.members[member].splits && times_[member] < goal.end);
  }
  Time solve(Goal goal);
  bool respond(std::span<const double> guess, std::span<double> response) override;
  void require(bool done, std::size_t member) const;

  Network& network_;
  const CouplingPlan& plan_;
  base::TimeBase base_;
  std::span<const Time> due_;
  std::vector<Time> times_;
  std::vector<Time> marked_times_;
  Exchange exchange_;
  Crew crew_;
  std::vector<Crew::Job> jobs_;
  std::optional<LoopSolver> loop_solver_;
  std::vector<double> guess_;
  Goal loop_goal_;
  Time loop_reached_;
  bool is_requested_ = false;
};

}  // namespace looprig::sim
