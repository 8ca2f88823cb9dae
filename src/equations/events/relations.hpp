#pragma once

#include <vector>

#include "equations/events/events.hpp"

namespace looprig::equations {

/// Gives each `event` expression, and the condition of each `trigger`, a variable and an equation.
/// Assertions and initial equations raise no events of their own.
Events name_relations(Dae& dae);

/// Decides how each relation's next change is found, once the variables' levels are known: not at
/// all if its operands are discrete, at a computed tick if they are linear in time (its equation
/// is then rewritten to compare ticks), and otherwise by a guard.
void watch_relations(Dae& dae, std::vector<Equation>& equations, Events& events);

/// The comparison, except that it keeps the value `held` where its sides differ by mere noise.
Expr with_hysteresis(Dae& dae, Expr comparison, Expr held);

}  // namespace looprig::equations
