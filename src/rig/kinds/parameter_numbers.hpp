#pragma once

#include <vector>

#include "rig/description.hpp"
#include "sim/part.hpp"

namespace looprig::rig {

/// A parameter's value for each of these ports: a number, a Boolean, a quantity such as "20 ms", or
/// a list of them. Throws `base::Error` at the value if it does not suit the ports.
std::vector<sim::Value> parameter_values(const Setting& setting,
                                         const std::vector<sim::Port>& ports);

}  // namespace looprig::rig
