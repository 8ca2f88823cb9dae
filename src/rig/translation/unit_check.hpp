#pragma once

#include "modelica/unit_check.hpp"
#include "rig/rig.hpp"

namespace looprig::rig {

/// Warns of units that do not fit within each Modelica part. Returns the units that follow for
/// variables that declare none, by their names in the result.
std::vector<modelica::InferredUnit> check_units(const Source& source, const base::Reporter& warn);

}  // namespace looprig::rig
