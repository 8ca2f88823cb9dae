#pragma once

#include "fixedpoint/discretise/step.hpp"

namespace looprig::fixedpoint::symbolic {

/// A pure operation of the step program in the graph's own forms; `type` is that of its last
/// operand. Functions that have no operator become tables of `accuracy` bits.
Expr apply_operation(Graph& graph, ir::Op op, ir::Type type, std::span<const Expr> operands,
                     int accuracy);

/// Replaces each foreign function by a table over the range that the drives show, with a margin.
/// One that consists of a few straight pieces is kept exactly. Beyond the table the step fails.
void tabulate_functions(Step& step, const Discretisation& settings);

}  // namespace looprig::fixedpoint::symbolic
