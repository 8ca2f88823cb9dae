#pragma once

#include <span>
#include <string>

#include "equations/model.hpp"

namespace looprig::equations {

/// An expression in the user's names, shortened to fit into a message.
std::string describe(const Model& model, Expr expr);

/// "a, b and c", or "a, b, c, d, e and 7 more".
std::string list_names(const Model& model, std::span<const VariableId> variables);

}  // namespace looprig::equations
