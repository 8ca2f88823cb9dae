#pragma once

#include "fixedpoint/kernel.hpp"

namespace looprig::fixedpoint {

/// A rough delay of a node in hardware, in additions, before its word length is known.
int delay_of(const Node& node, const std::vector<Node>& nodes);

/// The longest chain of such delays in a step.
int depth_of(const Kernel& kernel);

/// Shortens that chain by computing ahead: a value that depends on registers alone, such as the
/// sine of an angle, is found from their next values while the rest of the step is still at work,
/// and kept in a register of its own. The outputs stay the same, bit for bit.
void compute_ahead(Kernel& kernel);

}  // namespace looprig::fixedpoint
