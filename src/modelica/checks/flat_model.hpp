#pragma once

#include "modelica/session.hpp"

namespace looprig::modelica {

/// The rules that need all equations: no parameter depends on itself, and what is discrete changes
/// only at events.
void check_flat_model(Session& session);

}  // namespace looprig::modelica
