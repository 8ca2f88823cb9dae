#pragma once

#include <string>
#include <vector>

#include "modelica/flatten.hpp"
#include "modelica/session.hpp"

namespace looprig::modelica {

/// Loads the source, if there is one, and finds the class that is to be simulated.
Class& select_model(Classes& classes, syntax::Loader& loader, const Request& request);

}  // namespace looprig::modelica
