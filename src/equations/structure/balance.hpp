#pragma once

#include <span>

#include "equations/dae.hpp"
#include "equations/structure/graph.hpp"

namespace looprig::equations {

/// The size of the model as the user wrote it.
struct Balance {
  std::size_t equations = 0;
  std::size_t unknowns = 0;
};

Balance count_balance(const Dae& dae);

/// Throws unless each unknown can be given an equation of its own, counting a variable and its
/// derivatives as one. This is what makes index reduction end.
void check_regular(Dae& dae, const Balance& balance);

/// Those of `variables` that the equation may determine during the run.
std::vector<VariableId> unknowns_for(const Dae& dae, const Equation& equation,
                                     std::vector<VariableId> variables);

/// Completes the matching, and throws if it leaves any of the equations or unknowns over.
void require_perfect(const Dae& dae, const Balance& balance, std::span<const Equation> equations,
                     std::span<const VariableId> unknowns, Matching& matching);

}  // namespace looprig::equations
