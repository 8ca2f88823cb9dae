#pragma once

#include "modelica/syntax/ast.hpp"

namespace looprig::modelica {

/// Equations and statements stand only where they may, also in branches that are never taken.
void check_statements(const syntax::Class& definition);

}  // namespace looprig::modelica
