#pragma once

#include "equations/dae.hpp"

namespace looprig::equations {

/// Finds the varying coefficients of derivatives that the parameters' values make zero at all
/// times, as a junction capacitance is when its area is zero, and blames those parameters.
void blame_vanishing_coefficients(Dae& dae);

}  // namespace looprig::equations
