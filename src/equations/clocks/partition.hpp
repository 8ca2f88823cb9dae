#pragma once

#include "equations/model.hpp"

namespace looprig::equations {

/// Infers the clock of every clocked equation (Modelica 3.6, chapter 16), and rewrites it into
/// plain discrete equations that hold at that clock's ticks. No clock variable or clock expression
/// remains, and variables may be renumbered. A model without clocks is left as it is. Throws
/// `base::Error` if the clocks are ill-formed.
void partition_clocks(Model& model);

}  // namespace looprig::equations
