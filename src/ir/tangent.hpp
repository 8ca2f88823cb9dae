#pragma once

#include "ir/program.hpp"

namespace looprig::ir {

/// Adds the forward-mode derivative of a routine whose results depend on its arguments (slots that
/// it loads count as constants), and of the routines that it calls; asking again adds nothing.
///
/// The new routine takes the same arguments, then a tangent for each real argument. It returns
/// only a tangent for each real result. External functions are differenced centrally. Where a
/// slope is infinite (`sqrt` at zero), a zero tangent still gives zero.
RoutineId add_tangent_routine(Program& program, RoutineId routine);

}  // namespace looprig::ir
