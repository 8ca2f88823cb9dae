#pragma once

#include "fixedpoint/discretise/graph.hpp"

namespace looprig::fixedpoint::symbolic {

/// Rows of entries, each with its right-hand side as a last one.
using Equations = std::vector<std::vector<Expr>>;

/// The solution as straight-line expressions. A matrix that only switches is inverted here, once
/// for each switch state. Any other is eliminated on pivots that can never vanish, and what
/// remains by Cramer's rule or, beyond three unknowns, with pivots chosen in each step.
std::vector<Expr> solve_linear(Graph& graph, Equations equations);

}  // namespace looprig::fixedpoint::symbolic
