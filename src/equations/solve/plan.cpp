#include "equations/solve/plan.hpp"

#include <algorithm>

#include "base/diagnostic.hpp"
#include "equations/events/relations.hpp"

namespace looprig::equations {
namespace {

template <class Phase>
Action in_phase(Action action, Phase phase) {
  for (Expr* part : {&action.condition, &action.value}) {
    if (*part) *part = phase(*part);
  }
  return action;
}

/// Makes the target of a `reinit` the state itself, where it was an alias with a sign.
void aim_at_state(Dae& dae, Action& action) {
  if (dae.pool[action.target].is(Op::negate)) {
    action.target = dae.pool.negate(action.target);
    action.value = dae.pool.negate(action.value);
  }
  const VariableId id = dae.pool.variable_of(action.target);
  if (id == absent || dae.facts[id].role != Role::state) {
    throw base::Error("state-selection", "reinit needs a state", action.origin.span)
        .label("other equations determine this variable");
  }
  action.value = dae.pool.to_real(action.value);
}

}  // namespace

Plan::Plan(Dae& dae, const Balance& balance, const Options& options) : events(name_relations(dae)) {
  Phases phases(dae, events);
  match_running(dae, phases, balance);
  sort_actions(dae, phases);
  starting_ = build_initial_system(dae, phases, running_.variables);
  redundant_initial = starting_.redundant;

  running_steps_ = std::make_unique<Scheduler>(dae, running_, options, false);
  continuous = running_steps_->sort_continuous();
  watch_relations(dae, running_.equations, events);
  instant = running_steps_->sort_all();
  phases.find_changes(running_.equations);

  starting_steps_ = std::make_unique<Scheduler>(dae, starting_.system, options, true);
  initial = starting_steps_->sort_all();
}

void Plan::match_running(Dae& dae, Phases& phases, const Balance& balance) {
  running_.equations = dae.equations;
  for (const StateSet& set : dae.state_sets) {
    running_.equations.insert(running_.equations.end(), set.equations.begin(), set.equations.end());
  }
  Incidence incidence(dae);
  Matching matching;
  for (Equation& equation : running_.equations) {
    equation.left = phases.while_running(equation.left, equation.origin);
    equation.right = phases.while_running(equation.right, equation.origin);
    matching.add_equation(unknowns_for(dae, equation, incidence.solvable(equation)));
  }
  std::vector<VariableId> unknowns;
  for (VariableId id = 0; id < dae.count(); ++id) {
    if (dae.facts[id].role == Role::unknown) unknowns.push_back(id);
  }
  require_perfect(dae, balance, running_.equations, unknowns, matching);
  for (std::uint32_t position = 0; position < running_.equations.size(); ++position) {
    running_.variables.push_back(matching.variable_of(position));
  }
}

void Plan::sort_actions(Dae& dae, Phases& phases) {
  Pool& pool = dae.pool;
  const auto is_live = [&](const Action& action) {
    if (action.kind != Action::Kind::evaluate) return !pool.is_zero(action.condition);
    return pool[action.value].kind == Kind::call ? !pool.is_zero(pool[action.value].first[0])
                                                 : !pool.is_constant(action.value);
  };
  for (Action action : dae.actions) {
    if (!action.condition) action.condition = pool.boolean(true);
    if (action.kind == Action::Kind::reinit) aim_at_state(dae, action);
    const bool is_standing =
        is_live(in_phase(action, [&](Expr part) { return phases.while_idle(part); }));
    const Action starting =
        in_phase(action, [&](Expr part) { return phases.while_initialising(part); });
    // A standing assertion is first checked when the first instant has settled.
    const bool waits = is_standing && !action.initial && action.kind <= Action::Kind::warning;
    if (is_live(starting) && !waits) initial_actions.push_back(starting);
    if (action.initial) continue;
    const Action running =
        in_phase(action, [&](Expr part) { return phases.while_running(part, action.origin); });
    if (!is_live(running)) continue;
    const bool at_events = !is_standing || action.kind == Action::Kind::terminate ||
                           action.kind == Action::Kind::reinit;
    (at_events ? event_actions : standing_actions).push_back(running);
  }
  std::ranges::copy_if(phases.checks(), std::back_inserter(standing_actions), is_live);
}

}  // namespace looprig::equations
