#pragma once

#include "fixedpoint/sizing/plan.hpp"

/// The user's word on a kernel. Each function throws `base::Error` for a name or a value that does
/// not fit it.
namespace looprig::fixedpoint {

void check(const SizingOptions& options);

/// The kernel, with the ranges as the bounds of all inputs, registers and outputs of their names.
Kernel with_ranges(Kernel kernel, const SizingOptions& options);

/// A name means a port or parameter if there is one, else a register, else a node. `state:NAME`
/// always means a register.
Pins pins_of(const Kernel& kernel, const SizingOptions& options);

/// For each output the user's tolerance, or zero.
std::vector<double> stated_tolerances(const Kernel& kernel, const SizingOptions& options);

}  // namespace looprig::fixedpoint
