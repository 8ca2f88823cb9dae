#pragma once

#include <span>

#include "equations/algebra/differentiate.hpp"
#include "equations/algebra/elimination.hpp"
#include "equations/solve/step.hpp"

namespace looprig::equations {

/// Chooses few of `step.defines` for Newton's method to iterate on, such that the others follow
/// explicitly, and adds the residuals with their symbolic Jacobian. `forms` are the `residuals`,
/// split by those variables. Only a coefficient that is a parameter and not zero is divided by.
/// `from_starts` says that the iteration begins at the start values, not at an earlier solution.
void tear_nonlinear_block(Dae& dae, Eliminator& values, Gradient& gradient,
                          std::span<const Expr> residuals, std::span<const LinearForm> forms,
                          bool from_starts, Step& step);

}  // namespace looprig::equations
