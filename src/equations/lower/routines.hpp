#pragma once

#include "equations/solve/plan.hpp"
#include "ir/program.hpp"

namespace looprig::equations {

/// Writes the routines of `ir/protocol.hpp`.
ir::Program lower(Dae& dae, const Plan& plan);

}  // namespace looprig::equations
