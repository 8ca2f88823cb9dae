#pragma once

#include "equations/dae.hpp"

namespace looprig::equations {

/// Removes equations of the forms `a = b`, `a = -b` and `a = parameter expression`, with one of
/// their variables each. Ports, and variables with a `pre`, stay.
void remove_aliases(Dae& dae);

}  // namespace looprig::equations
