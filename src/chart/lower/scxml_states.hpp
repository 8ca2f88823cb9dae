#pragma once

#include "chart/lower/actions.hpp"
#include "chart/lower/queues.hpp"

namespace looprig::chart::lowering {

/// Lowers how the states of an SCXML chart are left and entered. The recommendation computes sets
/// and sorts them; a walk down the tree gives the same order, and only history is left to run time.
class ScxmlStates : public Actions {
 public:
  ScxmlStates(const Chart& chart, const LowerOptions& options);

 protected:
  static constexpr StateId root = 1;

  void exit_source(Frame& frame, const Transition& taken);
  void enter_targets(Frame& frame, const Transition& taken);
  void enter_chart(Frame& frame) { target().invoke(frame, enter_, root); }
  Value is_complete(Frame& frame, StateId id);
  InternalQueue& raised() { return raised_; }

 private:
  struct Goals {
    std::vector<StateId> states = {};
    std::vector<std::uint32_t> histories = {};
  };

  void exit(Frame& frame, StateId id, StateId known);
  void exit_children(Frame& frame, StateId id, StateId known);
  void enter_alone(Frame& frame, StateId id);
  void enter(Frame& frame, StateId id, const Goals& goals);
  void enter_inside(Frame& frame, StateId id, const Goals& goals, bool was_entered);
  void enter_history(Frame& frame, std::uint32_t history, bool was_entered);
  void restore_inside(Frame& frame, std::uint32_t history, StateId id);
  Goals goals_within(StateId id, const Goals& goals) const;
  Cells recorded_lane(std::uint32_t history, StateId id);

  InternalQueue raised_;
  std::vector<bool> has_exit_work_;  ///< For each state: an action or a history, also within it.
  /// For each history: its parent's lane as it was left, and if it is deep the lanes within.
  std::vector<Cells> recorded_;
  Procedure enter_ = {"enter", [this](Frame& frame, StateId id) { enter(frame, id, {}); }};
  Procedure exit_ = {"exit", [this](Frame& frame, StateId id) { exit(frame, id, id); }};
  std::vector<ir::RoutineId> restorers_;
};

}  // namespace looprig::chart::lowering
