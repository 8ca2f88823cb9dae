#pragma once

#include <vector>

#include "modelica/evaluation/context.hpp"

/// Turns alternative sets of equations into single equations with choices in them.
namespace looprig::modelica {

using Equations = std::vector<equations::Equation>;

/// Equations for the same variable are paired, and the others in their order.
void merge_branches(const Context& context, Expr condition, const Equations& then,
                    const Equations& otherwise, const Span& span, Equations& result);

struct WhenBranch {
  Expr active;
  Equations equations;
};

/// Makes an assignment for each variable of a when-clause, and marks it as discrete.
void merge_when(const Context& context, const std::vector<WhenBranch>& branches, const Span& span,
                Equations& result);

}  // namespace looprig::modelica
