#include "sim/coupling/sweeper.hpp"

#include <fmt/core.h>

namespace looprig::sim {

Sweeper::Sweeper(Network& network, const CouplingPlan& plan, const CouplingSettings& settings,
                 const RunContext& context, std::span<const Time> due)
    : network_(network),
      plan_(plan),
      base_(context.base),
      due_(due),
      times_(plan.members.size(), context.start),
      marked_times_(times_),
      exchange_(network, plan, settings, context.base, times_),
      crew_(plan.members.size()),
      guess_(plan.unknowns.size()) {
  jobs_.reserve(plan.members.size());
  if (!guess_.empty()) loop_solver_.emplace(guess_.size(), context.tolerance);
}

Time Sweeper::lead(Goal goal) {
  if (plan_.marked_waves == 0) return sweep(0, plan_.leading_waves, goal);
  rewind();
  const Time reached = plan_.rewinds_loops ? solve(goal) : sweep(0, plan_.leading_waves, goal);
  return reached < goal.end ? lead({reached, true, false}) : reached;
}

void Sweeper::follow(Goal goal) {
  goal.may_stop = false;
  sweep(plan_.leading_waves, plan_.wave_count(), goal);
  if (loop_solver_ && !plan_.rewinds_loops) solve(goal);
}

Time Sweeper::sweep(std::size_t first_wave, std::size_t end_wave, Goal goal) {
  for (std::size_t wave = first_wave; wave < end_wave; ++wave) {
    const std::size_t index = plan_.waves[wave];
    Time reached = goal.end;
    if (plan_.waves[wave + 1] > index + 1) {
      reached = step_together(wave, goal);
    } else if (takes(index, goal)) {
      const CouplingPlan::Member& member = plan_.members[index];
      exchange_.feed(member, goal.end);
      reached = note(index, member.side->step(goal.end, goal.may_stop && member.splits));
    }
    if (reached < goal.end) return reached;
  }
  return goal.end;
}

[[gnu::noinline]] Time Sweeper::step_together(std::size_t wave, Goal goal) {
  jobs_.clear();
  for (std::size_t index = plan_.waves[wave]; index < plan_.waves[wave + 1]; ++index) {
    if (!takes(index, goal)) continue;
    const CouplingPlan::Member& member = plan_.members[index];
    exchange_.feed(member, goal.end);
    jobs_.push_back({member.side, index, goal.may_stop && member.splits});
  }
  crew_.step(jobs_, goal.end);
  Time reached = goal.end;
  for (const Crew::Job& job : jobs_) reached = std::min(reached, note(job.member, job.arrival));
  return reached;
}

Time Sweeper::note(std::size_t member, const Stepped::Arrival& arrival) {
  if (arrival.failed) [[unlikely]]
    require(false, member);
  is_requested_ |= arrival.needs_instant;
  return times_[member] = arrival.time;
}

void Sweeper::require(bool done, std::size_t member) const {
  if (!done) throw network_.failure(plan_.members[member].id, base_.seconds(times_[member]));
}

void Sweeper::mark() {
  for (std::size_t index = 0; index < plan_.waves[plan_.marked_waves]; ++index) {
    require(plan_.members[index].side->mark(), index);
  }
  marked_times_ = times_;
}

void Sweeper::rewind() {
  for (std::size_t index = 0; index < plan_.waves[plan_.marked_waves]; ++index) {
    if (times_[index] == marked_times_[index]) continue;
    require(plan_.members[index].side->rewind(), index);
    times_[index] = marked_times_[index];
  }
  is_requested_ = false;
}

Time Sweeper::solve(Goal goal) {
  for (std::size_t i = 0; i < guess_.size(); ++i)
    guess_[i] = exchange_.present(plan_.links[plan_.unknowns[i]]).real();
  loop_goal_ = goal;
  loop_reached_ = goal.end;
  if (!loop_solver_ || loop_solver_->solve(*this, guess_) != LoopSolver::Result::diverged)
    return loop_reached_;
  std::vector<std::string> names;
  for (const std::size_t link : plan_.unknowns) {
    names.push_back(network_.input_name(network_.wires()[plan_.links[link].wire].to));
  }
  throw base::Error("loop-diverged",
                    fmt::format("at {}: no values of {} are found that satisfy their loop",
                                base::format_seconds(base_.seconds(goal.end)), list_names(names)))
      .help("the loop may have no solution; a state or a delay in it would break it")
      .during_run();
}

bool Sweeper::respond(std::span<const double> guess, std::span<double> response) {
  for (std::size_t i = 0; i < guess.size(); ++i) exchange_.guess(plan_.unknowns[i], guess[i]);
  if (plan_.rewinds_loops) {
    rewind();
    loop_reached_ = sweep(0, plan_.leading_waves, loop_goal_);
    if (loop_reached_ < loop_goal_.end) return false;
  }
  for (std::size_t index = 0; !plan_.rewinds_loops && index < times_.size(); ++index) {
    const CouplingPlan::Member& member = plan_.members[index];
    if (times_[index] != loop_goal_.end || member.first_link == member.end_link) continue;
    exchange_.feed_present(member);
    require(member.side->refresh(), index);
  }
  for (std::size_t i = 0; i < guess.size(); ++i)
    response[i] = exchange_.present(plan_.links[plan_.unknowns[i]]).real();
  return true;
}

void Sweeper::archive(base::StateArchive& archive) {
  archive(times_);
  exchange_.archive(archive);
  if (loop_solver_) loop_solver_->archive(archive);
}

}  // namespace looprig::sim
