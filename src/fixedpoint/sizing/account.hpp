#pragma once

#include "fixedpoint/sizing/lowering.hpp"

/// What the user is told about a design.
namespace looprig::fixedpoint {

/// Ports, parameters and registers, then the terms that are not Boolean.
std::vector<SizedValue> values_of(const Study& study, const Lowered& lowered);

std::string name_of(const Kernel& kernel, Site site);

/// Throws `base::Error` if a pinned format cannot hold what was seen.
void check_pins(const std::vector<SizedValue>& values);

/// Where the evidence is weak, or the design falls short.
std::vector<base::Diagnostic> warnings_about(const Study& study, const Sized& sized);

}  // namespace looprig::fixedpoint
