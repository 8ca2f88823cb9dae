#pragma once

#include "sim/network.hpp"

namespace looprig::sim {

/// Configures, initialises and begins every part, so that each input holds its driver's initial
/// output. Parts whose initial equations depend on each other in a circle are solved together.
/// Throws `base::Error` on failure.
void initialise(Network& network, const RunContext& context);

}  // namespace looprig::sim
