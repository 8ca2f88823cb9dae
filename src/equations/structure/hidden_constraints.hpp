#pragma once

#include "equations/dae.hpp"

namespace looprig::equations {

/// Finds linear equations from which all highest-order unknowns cancel, as where two inductors
/// meet across parallel resistors, and replaces one of them by the constraint that remains.
/// Structural index reduction cannot see such a constraint by itself.
void expose_hidden_constraints(Dae& dae);

}  // namespace looprig::equations
