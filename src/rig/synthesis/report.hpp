#pragma once

#include <optional>
#include <string>
#include <vector>

#include "fixedpoint/discretise/validation.hpp"
#include "fixedpoint/sizing/sizing.hpp"
#include "hls/place.hpp"

namespace looprig::rig {

struct SynthesisReport {
  const fixedpoint::Kernel& kernel;
  const fixedpoint::Sized& sized;
  const hls::Design& design;
  std::vector<fixedpoint::Fidelity> fidelity = {};
  /// From `fixedpoint::compare`, for stimuli that sizing did not see.
  std::vector<fixedpoint::Comparison> unseen = {};
  std::vector<hls::Tradeoff> front = {};
  std::optional<hls::Mapped> mapped = {};
  /// The only source of a time: without it the report gives cycles alone.
  std::optional<hls::Routed> routed = {};
};

/// `report.json`. docs/hardware.md lists its keys.
std::string report_json(const SynthesisReport& report);

/// One page that needs no other file and no script.
std::string report_html(const SynthesisReport& report);

}  // namespace looprig::rig
