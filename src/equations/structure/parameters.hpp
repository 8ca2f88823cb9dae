#pragma once

#include "equations/dae.hpp"

namespace looprig::equations {

/// Orders the parameters, finds those that the initial system determines, and replaces constants
/// and structural parameters by their values.
void resolve_parameters(Dae& dae);

/// Makes a parameter of a variable that is known to equal `value`, an expression of parameters.
void make_parameter(Dae& dae, VariableId id, Expr value);

}  // namespace looprig::equations
