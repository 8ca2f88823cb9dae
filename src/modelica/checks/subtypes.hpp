#pragma once

#include <string>

#include "modelica/instances/classes.hpp"

namespace looprig::modelica {

/// Why `candidate` cannot stand in for `required`; empty if it can.
std::string subtype_fault(Classes& classes, Class& candidate, Class& required);

}  // namespace looprig::modelica
