#pragma once

#include "equations/dae.hpp"
#include "equations/structure/index_reduction.hpp"

namespace looprig::equations {

/// Chooses the states by the method of dummy derivatives (Mattsson and Söderlind). Where no one
/// choice keeps the constraints regular, it makes a `StateSet`, which chooses during the run.
void select_states(Dae& dae, const Antiderivatives& antiderivatives);

}  // namespace looprig::equations
