#pragma once

#include "fixedpoint/discretise/graph.hpp"

namespace looprig::fixedpoint::symbolic {

/// Of each of `exprs` by a leaf, with every choice held as it is. A foreign function counts as
/// level.
std::vector<Expr> derivatives(Graph& graph, const std::vector<Expr>& exprs, Expr leaf);

}  // namespace looprig::fixedpoint::symbolic
