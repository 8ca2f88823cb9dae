#pragma once

#include <string>

#include "hls/synthesis.hpp"

namespace looprig::hls {

/// What Yosys made of a design.
struct Mapped {
  std::string device;
  Area area;
  std::string tools;  ///< Their names and versions.
};

struct Routed {
  Mapped mapped;
  double clock = 0;        ///< The highest rate that the routed design allows, in hertz.
  double ns_per_step = 0;  ///< Cycles per step over that rate.
  bool meets_clock = false;
};

/// Runs Yosys and nextpnr on the `files` that were written to `folder`, and leaves their logs
/// there. It takes minutes. Throws `base::Error` if a tool is missing or the design does not fit.
Routed place_ecp5(const Design& design, const std::string& folder, int seed = 1);

/// Runs Yosys for the 7 series likewise.
Mapped map_xilinx(const Design& design, const std::string& folder);

}  // namespace looprig::hls
