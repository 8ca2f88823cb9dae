#pragma once

#include <map>

#include "chart/model.hpp"
#include "fixedpoint/kernel.hpp"
#include "rig/kinds/kind.hpp"

namespace looprig::rig {

/// `tapped` become outputs, and `columns` may name events.
chart::Chart read_chart(const PartDescription& part, const std::vector<std::string>& tapped,
                        std::vector<std::string> columns, const base::Reporter& warn);

struct ClockedChart {
  Translation translation;
  double step = 0;  ///< The seconds of the chart's time that pass in one clock cycle.
  std::map<std::string, fixedpoint::Bounds> bounds = {};  ///< Of data, by their integer types.
};

/// A chart for hardware, as a program without loops of its own in which each `react` is one step.
/// Without `step`, that is the chart's sample time.
ClockedChart translate_clocked(const PartDescription& part, const std::vector<std::string>& tapped,
                               std::optional<double> step, const base::Reporter& warn);

}  // namespace looprig::rig
