#include <utility>

#include "chart/lower/flows.hpp"

namespace looprig::chart::lowering {
namespace {

/// The rules of `reference/stateflow.cpp`, with each test left out whose answer is known: a chart
/// without broadcasts needs no early return, and a state without exit actions is left by a store.
class Stateflow final : public Flows {
 public:
  Stateflow(const Chart& chart, const LowerOptions& options)
      : Flows(chart, options), has_exit_action_(chart.states.size()), leaks_(chart.states.size()) {
    for (StateId id = chart.states.size() - 1; id > 0; --id) {
      const State& own = state(id);
      if (own.has_history && !is_parallel(id)) last_child_[id] = target().add_state(1);
      if (!own.exit.empty()) has_exit_action_[id] = true;
      if (has_exit_action_[id]) has_exit_action_[own.parent] = true;
      exits_broadcast_ = exits_broadcast_ || may_broadcast(own.exit);
      broadcasts_ =
          broadcasts_ || exits_broadcast_ || may_broadcast(own.entry) || may_broadcast(own.during);
    }
    for (const Statement& clocked : chart.step) {
      if (clocked.kind != Statement::Kind::when_due) continue;
      for (const Statement& statement : clocked.body) periodic_wakes_.insert(&statement);
    }
    for (const Transition& segment : chart.transitions) {
      broadcasts_ = broadcasts_ || may_broadcast(segment.guard) || may_broadcast(segment.action) ||
                    may_broadcast(segment.condition_action);
      const StateId scope = segment.junction == none ? segment.scope : 0;
      for (StateId id = segment.source; id != none && !chart.contains(id, scope);) {
        leaks_[id] = true;
        id = state(id).parent;
      }
    }
  }

 private:
  Proviso while_active(Frame& frame, StateId id, Label end) {
    return [=, this, &frame] {
      frame.jump_if(frame.negation(configuration().is_active(frame, id)), end);
    };
  }
  Proviso while_vacant(Frame& frame, StateId id, Label end) {
    return [=, this, &frame] {
      frame.jump_if(frame.negation(configuration().is_vacant(frame, id)), end);
    };
  }
  Value is_active_or_known(Frame& frame, StateId id, bool is_known) {
    return is_known ? frame.boolean(true) : configuration().is_active(frame, id);
  }

  void perform(Frame& frame, const Statement& statement) override {
    const StateId id = statement.subject;
    const Value event = frame.integer(statement.event);
    if (statement.kind == Statement::Kind::broadcast) {
      return frame.when(configuration().is_active(frame, id),
                        [&] { target().call(frame, execute_, id, event); });
    }
    if (periodic_wakes_.contains(&statement)) {
      const Value outer = std::exchange(frame.event, event);
      wake(frame, id);
      frame.event = outer;
      return;
    }
    if (!wakes_.contains(id)) {
      wakes_[id] = target().add_routine("wake " + state(id).name, {}, {},
                                        [this, id](Frame& inner) { wake(inner, id); });
    }
    Target::call(frame, wakes_[id], event);
  }

  void wake(Frame& frame, StateId root) {
    frame.when(
        frame.is(frame.load(configuration().lane(root)), 0),
        [&] { target().invoke(frame, enter_, root); },
        [&] {
          configuration().count_wake(frame, root);
          if (state(root).children.empty()) return enter_inside(frame, root, root);
          execute(frame, root);
        });
  }

  void execute(Frame& frame, StateId id) {
    const State& own = state(id);
    configuration().count_event(frame, id);
    frame.block([&](Label end) {
      follow(frame, own.outer, id, end);
      run(frame, own.during, while_active(frame, id, end));
      follow(frame, own.inner, id, end);
      if (!frame.is_reachable() || own.children.empty()) return;
      if (!is_parallel(id)) return for_active_child(frame, execute_, id, true);
      bool is_known = !broadcasts_;
      for (const StateId region : own.children) {
        frame.when(is_active_or_known(frame, region, is_known), [&] {
          if (target().is_large()) return target().invoke(frame, execute_, region);
          execute(frame, region);
        });
        is_known = is_known && !leaks_[region];
      }
    });
  }

  /// Only a broadcast can find an exclusive state between two of its children.
  void for_active_child(Frame& frame, Procedure& procedure, StateId id, bool inlined) {
    const Value innermost = frame.load(configuration().lane(id));
    frame.when(
        broadcasts_ ? frame.is_within(innermost, id + 1, state(id).end - 1) : frame.boolean(true),
        [&] { target().invoke_for_child(frame, procedure, id, innermost, inlined); });
  }

  /// Jumps to `end` if anything came of it.
  void follow(Frame& frame, const std::vector<TransitionId>& flow, StateId origin, Label end) {
    const bool is_default = &flow == &state(origin).initial;
    search(frame, flow, while_active(frame, origin, end), [&](const Path& path) {
      const StateId goal = transition(path.back()).targets.front();
      StateId scope = chart().common_ancestor(origin, goal);
      for (const TransitionId id : path)
        scope = chart().common_ancestor(scope, transition(id).scope);
      if (!is_default || broadcasts_)
        exit_children(frame, scope, exits_broadcast_ ? scope : origin);
      const Proviso vacant = while_vacant(frame, scope, end);
      if (exits_broadcast_) vacant();
      for (const TransitionId id : path) run(frame, transition(id).action, vacant);
      enter_inside(frame, scope, goal);
      frame.jump(end);
    });
  }

  /// `known` is `id`, or a state in it that is certainly active.
  void exit_children(Frame& frame, StateId id, StateId known) {
    const std::vector<StateId>& children = state(id).children;
    if (children.empty()) return;
    if (!is_parallel(id)) {
      if (known != id) return exit(frame, chart().child_towards(id, known), known);
      if (has_exit_action_[id]) return for_active_child(frame, exit_, id, false);
      configuration().clear_inner_lanes(frame, id);
      return configuration().deactivate(frame, children.front());
    }
    for (auto region = children.rbegin(); region != children.rend(); ++region) {
      frame.when(is_active_or_known(frame, *region, !broadcasts_), [&] {
        const bool holds_known = known != *region && chart().contains(*region, known);
        if (holds_known || !has_exit_action_[*region]) {
          return exit(frame, *region, holds_known ? known : *region);
        }
        target().invoke(frame, exit_, *region);
      });
    }
  }

  void exit(Frame& frame, StateId id, StateId known) {
    if (!has_exit_action_[id]) {
      configuration().clear_inner_lanes(frame, id);
      return configuration().deactivate(frame, id);
    }
    exit_children(frame, id, known);
    frame.block([&](Label end) {
      const Proviso vacant = while_vacant(frame, id, end);
      if (exits_broadcast_ && !state(id).children.empty()) vacant();
      run(frame, state(id).exit, vacant);
      configuration().deactivate(frame, id);
    });
  }

  /// Enters a state, and within it the way to `goal`.
  void enter(Frame& frame, StateId id, StateId goal) {
    configuration().activate(frame, id);
    const auto history = last_child_.find(state(id).parent);
    if (history != last_child_.end()) target().store(frame, history->second, frame.integer(id));
    frame.block([&](Label end) {
      run(frame, state(id).entry, while_active(frame, id, end));
      if (may_broadcast(state(id).entry)) while_vacant(frame, id, end)();
      enter_inside(frame, id, goal);
    });
  }

  void enter_child(Frame& frame, StateId child, StateId goal) {
    const bool leads_on = goal != child && chart().contains(child, goal);
    if (leads_on) return enter(frame, child, goal);
    target().invoke(frame, enter_, child);
  }

  void enter_inside(Frame& frame, StateId id, StateId goal) {
    const State& own = state(id);
    if (!frame.is_reachable()) return;
    if (!is_parallel(id) && goal != id)
      return enter_child(frame, chart().child_towards(id, goal), goal);
    frame.block([&](Label end) {
      if (last_child_.contains(id) && !own.children.empty()) {
        const Value last = frame.load(last_child_[id]);
        frame.when(frame.negation(frame.is(last, 0)), [&] {
          target().invoke_for_child(frame, enter_, id, last, false);
          frame.jump(end);
        });
      }
      if (goal == id) follow(frame, own.initial, id, end);
      if (!frame.is_reachable() || own.children.empty()) return;
      if (broadcasts_ && goal == id && !own.initial.empty()) while_vacant(frame, id, end)();
      if (is_parallel(id)) return enter_regions(frame, id, goal, end);
      if (own.children.size() == 1 && own.initial.empty())
        return enter_child(frame, id + 1, id + 1);
      target().fail(frame, inconsistency_fault(chart(), id));
    });
  }

  void enter_regions(Frame& frame, StateId id, StateId goal, Label end) {
    for (const StateId region : state(id).children) {
      if (broadcasts_) while_active(frame, id, end)();
      const Value is_due = broadcasts_ ? frame.negation(configuration().is_active(frame, region))
                                       : frame.boolean(true);
      frame.when(is_due, [&] { enter_child(frame, region, goal); });
    }
  }

  bool broadcasts_ = false;
  bool exits_broadcast_ = false;
  std::vector<bool> has_exit_action_;  ///< For each state: itself or within it.
  std::vector<bool> leaks_;            ///< For each state: a transition from within may leave it.
  std::map<StateId, Cells> last_child_;
  std::set<const Statement*> periodic_wakes_;  ///< Written out in place; all others are calls.
  std::map<StateId, ir::RoutineId> wakes_;
  Procedure execute_ = {"execute", [this](Frame& frame, StateId id) { execute(frame, id); }};
  Procedure enter_ = {"enter", [this](Frame& frame, StateId id) { enter(frame, id, id); }};
  Procedure exit_ = {"exit", [this](Frame& frame, StateId id) { exit(frame, id, id); }};
};

}  // namespace

Lowered lower_stateflow(const Chart& chart, const LowerOptions& options) {
  return Stateflow(chart, options).finish();
}

}  // namespace looprig::chart::lowering
