#include "chart/lower/scxml_states.hpp"

namespace looprig::chart::lowering {

using ir::Op;

ScxmlStates::ScxmlStates(const Chart& chart, const LowerOptions& options)
    : Actions(chart, options),
      raised_(target()),
      has_exit_work_(chart.states.size()),
      restorers_(chart.histories.size(), ir::absent) {
  for (StateId id = chart.states.size() - 1; id > 0; --id) {
    if (!state(id).exit.empty() || !state(id).histories.empty()) has_exit_work_[id] = true;
    if (has_exit_work_[id]) has_exit_work_[state(id).parent] = true;
  }
  for (const History& history : chart.histories) {
    const std::uint32_t inner = configuration().inner_lanes(history.parent).length;
    recorded_.push_back(target().add_state(1 + (history.deep ? inner : 0)));
  }
}

void ScxmlStates::exit_source(Frame& frame, const Transition& taken) {
  if (taken.scope != none) exit_children(frame, taken.scope, taken.source);
}

/// `known` is `id`, or a state in it that is certainly active.
void ScxmlStates::exit_children(Frame& frame, StateId id, StateId known) {
  const std::vector<StateId>& children = state(id).children;
  if (is_parallel(id)) {
    for (auto region = children.rbegin(); region != children.rend(); ++region) {
      target().invoke(frame, exit_, *region);
    }
  } else if (known != id) {
    exit(frame, chart().child_towards(id, known), known);
  } else if (!children.empty()) {
    target().invoke_for_child(frame, exit_, id, frame.load(configuration().lane(id)), false);
  }
}

void ScxmlStates::exit(Frame& frame, StateId id, StateId known) {
  const Cells inner = configuration().inner_lanes(id);
  for (const std::uint32_t history : state(id).histories) {
    const Cells record = recorded_[history];
    target().store(frame, record.at(0), frame.load(configuration().lane(id)));
    for (std::uint32_t i = 1; i < record.length; ++i) {
      target().store(frame, record.at(i), frame.load(inner.at(i - 1)));
    }
  }
  if (has_exit_work_[id]) {
    exit_children(frame, id, known);
    run(frame, state(id).exit);
  } else {
    configuration().clear_inner_lanes(frame, id);
  }
  configuration().deactivate(frame, id);
}

void ScxmlStates::enter_targets(Frame& frame, const Transition& taken) {
  if (taken.scope != none)
    enter_inside(frame, taken.scope, {taken.targets, taken.histories}, false);
}

Value ScxmlStates::is_complete(Frame& frame, StateId id) {
  Value result = frame.boolean(is_parallel(id));
  for (const StateId child : state(id).children) {
    if (is_parallel(id)) {
      result = frame.apply(Op::logical_and, result, is_complete(frame, child));
    } else if (state(child).kind == State::Kind::final) {
      result = frame.apply(Op::logical_or, result, configuration().is_active(frame, child));
    }
  }
  return result;
}

void ScxmlStates::enter_alone(Frame& frame, StateId id) {
  configuration().activate(frame, id);
  run(frame, state(id).entry);
  if (state(id).kind != State::Kind::final) return;
  const StateId parent = state(id).parent;
  if (parent == root) return run(frame, state(id).exit);
  raised_.push(frame, state(parent).done);
  const StateId above = state(parent).parent;
  if (!is_parallel(above)) return;
  frame.when(is_complete(frame, above), [&] { raised_.push(frame, state(above).done); });
}

ScxmlStates::Goals ScxmlStates::goals_within(StateId id, const Goals& goals) const {
  Goals within;
  for (const StateId goal : goals.states) {
    if (chart().contains(id, goal)) within.states.push_back(goal);
  }
  for (const std::uint32_t goal : goals.histories) {
    if (chart().contains(id, chart().histories[goal].parent)) within.histories.push_back(goal);
  }
  return within;
}

void ScxmlStates::enter(Frame& frame, StateId id, const Goals& goals) {
  enter_alone(frame, id);
  const bool by_default = goals.states.empty() && goals.histories.empty();
  if (!by_default || state(id).initial.empty()) return enter_inside(frame, id, goals, true);
  const Transition& initial = transition(state(id).initial.front());
  run(frame, initial.action);
  enter_inside(frame, id, {initial.targets, initial.histories}, true);
}

void ScxmlStates::enter_inside(Frame& frame, StateId id, const Goals& goals, bool was_entered) {
  for (const std::uint32_t history : goals.histories) {
    if (chart().histories[history].parent == id) return enter_history(frame, history, was_entered);
  }
  const auto enter_child = [&](StateId child) {
    Goals within = goals_within(child, goals);
    std::erase(within.states, child);
    if (!within.states.empty() || !within.histories.empty()) return enter(frame, child, within);
    target().invoke(frame, enter_, child);
  };
  if (is_parallel(id)) {
    for (const StateId region : state(id).children) enter_child(region);
  } else if (!goals.states.empty()) {
    enter_child(chart().child_towards(id, goals.states.front()));
  } else if (!goals.histories.empty()) {
    enter_child(chart().child_towards(id, chart().histories[goals.histories.front()].parent));
  }
}

void ScxmlStates::enter_history(Frame& frame, std::uint32_t history, bool was_entered) {
  const History& own = chart().histories[history];
  const Transition& initial = transition(own.initial);
  if (restorers_[history] == ir::absent) {
    restorers_[history] = target().add_routine("restore", {}, {}, [this, history](Frame& inner) {
      restore_inside(inner, history, chart().histories[history].parent);
    });
  }
  frame.when(
      frame.is(frame.load(recorded_[history].at(0)), 0),
      [&] {
        if (was_entered) run(frame, initial.action);
        enter_inside(frame, own.parent, {initial.targets, initial.histories}, was_entered);
      },
      [&] { Target::call(frame, restorers_[history], frame.event); });
}

Cells ScxmlStates::recorded_lane(std::uint32_t history, StateId id) {
  const StateId parent = chart().histories[history].parent;
  const std::uint32_t lane = configuration().lane(id).first;
  if (lane == configuration().lane(parent).first) return recorded_[history].at(0);
  return recorded_[history].at(1 + lane - configuration().inner_lanes(parent).first);
}

void ScxmlStates::restore_inside(Frame& frame, std::uint32_t history, StateId id) {
  const auto restore = [&](StateId child) {
    if (!chart().histories[history].deep) return target().invoke(frame, enter_, child);
    enter_alone(frame, child);
    restore_inside(frame, history, child);
  };
  if (is_parallel(id)) {
    for (const StateId region : state(id).children) restore(region);
  } else if (!state(id).children.empty()) {
    target().dispatch_children(frame, frame.load(recorded_lane(history, id)), id, restore);
  }
}

}  // namespace looprig::chart::lowering
