#pragma once

#include "equations/lower/context.hpp"

namespace looprig::equations {

/// The routine for a function, which is made when it is first asked for.
ir::RoutineId lower_function(Context& context, FunctionId id);

}  // namespace looprig::equations
