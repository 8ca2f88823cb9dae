#pragma once

#include "equations/lower/context.hpp"

namespace looprig::equations {

/// Adds a ring buffer for a delayed signal. It lies in the block, so that a checkpoint holds it.
///
/// Points closer than a thousandth of the delay replace each other, so the buffer spans the delay
/// whatever the step. The two sides of a jump are both kept. A look-up interpolates with a cubic,
/// or with a line next to a jump. A history that has been overwritten too soon is an error.
History add_history(Context& context, const Delay& delay);

}  // namespace looprig::equations
