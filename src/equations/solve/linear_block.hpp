#pragma once

#include <vector>

#include "equations/algebra/elimination.hpp"
#include "equations/algebra/incidence.hpp"
#include "equations/solve/step.hpp"

namespace looprig::equations {

/// Solves `rows = 0` for `step.defines`, leaving to the host only what cannot be eliminated.
void solve_linear_block(Dae& dae, Eliminator& eliminator, std::vector<LinearForm> rows,
                        bool eliminate, Step& step);

/// Turns a remainder of two equations that does not switch into formulas, by Cramer's rule.
void unroll_pair(Dae& dae, Incidence& incidence, Step& step);

/// Moves the entries that change only at events to the front, for the host to cache their factors.
void key_constant_entries(Dae& dae, Step& step);

}  // namespace looprig::equations
