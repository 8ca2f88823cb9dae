#include "cli/analyses.hpp"
#include "rig/analysis/linear/stability.hpp"

namespace looprig::cli {
namespace {

void declare_stability(Flags& flags, rig::StabilityOptions& options) {
  flags.run(options.run);
  flags.time("--at", options.at, "Run to this time, and linearise there rather than at the start");
  flags.text("--cut", options.cut, "PART.INPUT", "The wire at which to take the margins");
  flags.text("--from", options.from, "INPUT", "With --to: take the margins of an open loop");
  flags.text("--to", options.to, "OUTPUT", "The end of that open loop");
}

}  // namespace

Analysis stability_analysis() {
  return make_analysis("stability", "Poles, margins, a Bode plot and the largest stable step",
                       declare_stability, rig::analyse_stability);
}

}  // namespace looprig::cli
