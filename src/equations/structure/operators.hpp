#pragma once

#include "equations/dae.hpp"

namespace looprig::equations {

/// Gives each `pre` a variable, turns `fixed` into initial equations, and notes what is
/// differentiated or reinitialised. To be run while the user's variables are all still there.
void expand_attributes(Dae& dae);

/// Gives each derivative a variable. `der` of an expression is differentiated.
/// Variables whose `stateSelect` is at least `wanted` get one too, which makes them candidates.
void expand_derivatives(Dae& dae, StateSelect wanted = StateSelect::always);

/// Inlines the functions that stayed calls only until all derivatives had been taken.
void inline_late_functions(Dae& dae);

}  // namespace looprig::equations
