#pragma once

#include "equations/model.hpp"

namespace looprig::equations {

/// For the result of a call whose function is a single assignment, the assigned expression on the
/// call's inputs. Anything else is returned as it is. Such a function was kept as a call only for
/// the sake of its declared derivative.
Expr inline_result(Model& model, Expr expr);

}  // namespace looprig::equations
