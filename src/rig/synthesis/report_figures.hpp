#pragma once

#include <string>

#include "fixedpoint/sizing/sizing.hpp"
#include "hls/synthesis.hpp"

/// Inline SVG for the synthesis report, whose style sheet gives the colours.
namespace looprig::rig {

/// An output above its error, which is drawn against the tolerance. `step` is zero for a clocked
/// design, whose axis counts steps.
std::string error_figure(const fixedpoint::Deviation& deviation, double tolerance,
                         std::int64_t steps, double step);

/// A bar for each operation, on as few lines for each kind as keep the bars apart.
std::string schedule_figure(const hls::Design& design);

}  // namespace looprig::rig
