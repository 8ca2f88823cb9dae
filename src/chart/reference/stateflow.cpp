#include <algorithm>

#include "chart/reference/evaluator.hpp"

namespace looprig::chart::reference {
namespace {

/// The rules of Stateflow's user's guide. Any action may broadcast an event, which is handled at
/// once and may change the active states; each rule says what must still hold for it to go on.
class Stateflow final : public Evaluator {
 public:
  using Evaluator::Evaluator;

 private:
  enum class Outcome : std::uint8_t { no_path, path, interrupted };
  using Path = std::vector<TransitionId>;

  const State& state(StateId id) const { return chart().states[id]; }
  bool is_parallel(StateId id) const { return state(id).kind == State::Kind::parallel; }
  bool is_vacant(StateId id) const { return is_active(id) && !has_active_child(id); }

  void perform(const Statement& statement) override {
    const StateId target = statement.subject;
    with_event(statement.event, [&] {
      if (statement.kind == Statement::Kind::wake) return wake(target);
      if (is_active(target)) execute(target);
    });
  }

  void run_flow(const std::vector<TransitionId>& flow) override {
    Path path;
    search(flow, {}, path);
  }

  void wake(StateId root) {
    if (!is_active(root)) return enter(root, root);
    for (std::uint32_t id = 0; id < chart().counters.size(); ++id) {
      const Counter& counter = chart().counters[id];
      if (counter.kind == Counter::Kind::wakes && chart().contains(root, counter.state)) {
        ++memory().counts[id];
      }
    }
    if (state(root).children.empty()) return enter_inside(root, root);
    execute(root);
  }

  void execute(StateId id) {
    const State& own = state(id);
    for (const std::uint32_t counter : own.counters) {
      const Counter& counted = chart().counters[counter];
      if (counted.kind == Counter::Kind::event && counted.event == event()) {
        ++memory().counts[counter];
      }
    }
    if (follow(own.outer, id) || !run(own.during, [&] { return is_active(id); }) ||
        follow(own.inner, id)) {
      return;
    }
    for (const StateId child : own.children) {
      if (!is_active(child)) continue;
      execute(child);
      if (!is_parallel(id)) return;
    }
  }

  /// Depth first, with backtracking. A junction without exits ends the search.
  Outcome search(const std::vector<TransitionId>& flow, const Proviso& proviso, Path& path) {
    struct Choice {
      const std::vector<TransitionId>* segments;
      std::size_t next = 0;
    };
    std::vector<Choice> choices = {{&flow}};
    for (std::int64_t round = 0; !choices.empty(); ++round) {
      if (round == most_rounds) throw endless_fault(chart()).error();
      Choice& choice = choices.back();
      if (choice.next == choice.segments->size()) {
        choices.pop_back();
        continue;
      }
      const TransitionId id = (*choice.segments)[choice.next++];
      const Transition& segment = chart().transitions[id];
      const bool passes = holds(segment.guard);
      if (proviso && !proviso()) return Outcome::interrupted;
      if (!passes) continue;
      watcher().passed(id);
      if (!run(segment.condition_action, proviso)) return Outcome::interrupted;
      if (segment.junction == none) {
        for (const Choice& made : choices) path.push_back((*made.segments)[made.next - 1]);
        return Outcome::path;
      }
      const Junction& junction = chart().junctions[segment.junction];
      if (junction.outgoing.empty()) break;
      choices.push_back({&junction.outgoing});
    }
    return Outcome::no_path;
  }

  /// Takes the first path of a flow that starts at or in `origin`. False if nothing came of it.
  bool follow(const std::vector<TransitionId>& flow, StateId origin) {
    Path path;
    const Outcome outcome = search(
        flow, [&] { return is_active(origin); }, path);
    if (outcome == Outcome::path) take(path, origin);
    return outcome != Outcome::no_path;
  }

  void take(const Path& path, StateId origin) {
    const StateId target = chart().transitions[path.back()].targets.front();
    StateId scope = chart().common_ancestor(origin, target);
    for (const TransitionId id : path) {
      scope = chart().common_ancestor(scope, chart().transitions[id].scope);
    }
    exit_children(scope);
    const Proviso vacant = [&] { return is_vacant(scope); };
    if (!vacant()) return;
    for (const TransitionId id : path) {
      if (!run(chart().transitions[id].action, vacant)) return;
    }
    enter_inside(scope, target);
  }

  void exit_children(StateId id) {
    const std::vector<StateId>& children = state(id).children;
    for (auto child = children.rbegin(); child != children.rend(); ++child) {
      if (!is_active(*child)) continue;
      exit(*child);
      if (!is_parallel(id)) return;
    }
  }

  void exit(StateId id) {
    exit_children(id);
    const Proviso vacant = [&] { return is_vacant(id); };
    if (vacant() && run(state(id).exit, vacant)) memory().active[id] = 0;
  }

  /// Enters a state, and within it the way to `target`.
  void enter(StateId id, StateId target) {
    activate(id);
    memory().last_child[state(id).parent] = id;
    if (run(state(id).entry, [&] { return is_active(id); }) && !has_active_child(id)) {
      enter_inside(id, target);
    }
  }

  void enter_inside(StateId id, StateId target) {
    const State& own = state(id);
    if (!is_parallel(id) && target != id) return enter(chart().child_towards(id, target), target);
    const StateId last = memory().last_child[id];
    if (own.has_history && !is_parallel(id) && last != none) return enter(last, last);
    if (target == id && (follow(own.initial, id) || has_active_child(id))) return;
    if (is_parallel(id)) return enter_regions(id, target);
    if (own.children.size() == 1 && own.initial.empty()) return enter(id + 1, id + 1);
    if (!own.children.empty()) throw inconsistency_fault(chart(), id).error();
  }

  void enter_regions(StateId id, StateId target) {
    for (const StateId child : state(id).children) {
      if (!is_active(id)) return;
      if (!is_active(child)) enter(child, chart().contains(child, target) ? target : child);
    }
  }
};

}  // namespace

std::unique_ptr<Runner> make_stateflow(const Chart& chart) {
  return std::make_unique<Stateflow>(chart);
}

}  // namespace looprig::chart::reference
