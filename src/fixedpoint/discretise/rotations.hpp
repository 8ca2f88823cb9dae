#pragma once

#include "fixedpoint/discretise/graph.hpp"

namespace looprig::fixedpoint::symbolic {

/// Multiplies `expr` out with sin^2 + cos^2 = 1, and factors it again. Models that turn vectors
/// into one frame and back shrink to a fraction by this. If it saves nothing, `expr` stays.
Expr cancel_rotations(Graph& graph, Expr expr);

}  // namespace looprig::fixedpoint::symbolic
