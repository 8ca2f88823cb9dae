#pragma once

#include "fixedpoint/kernel.hpp"

namespace looprig::fixedpoint {

/// The scenarios, followed by copies of those that set no tunables at corners of the tunables'
/// bounds: at all of them for up to three tunables, and else at enough that each pair of tunables
/// meets in all four ways.
std::vector<Scenario> with_corners(const Kernel& kernel, std::span<const Scenario> scenarios);

/// What each parameter comes to within the tunables' bounds, by sampling. Without tunables, a
/// parameter may grow by `margin`.
std::vector<Bounds> parameter_bounds(const Kernel& kernel, std::span<const Scenario> scenarios,
                                     double margin);

}  // namespace looprig::fixedpoint
