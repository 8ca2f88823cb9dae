#include "cli/analyses.hpp"
#include "rig/analysis/linear/step.hpp"

namespace looprig::cli {
namespace {

void declare_step(Flags& flags, rig::StepOptions& options) {
  flags.run(options.run);
  flags.time("--at", options.at, "Judge stability at this time rather than at the start");
  flags.number("--safety", options.safety, "Stay this far below the largest stable step (2)");
  flags.number("--fidelity", options.fidelity, "The least fidelity of the coupling (0.95)");
  flags.number("--samples", options.samples, "For each period of a signal (20)");
  flags.time("--exchange-cost", options.exchange_cost,
             "The wall time of one exchange, if it is not to be measured");
  flags.number("--load", options.load, "Likewise for all else, in wall seconds a simulated second");
}

}  // namespace

Analysis step_analysis() {
  return make_analysis("step", "Recommend an exchange step, and predict the speed", declare_step,
                       rig::analyse_step);
}

}  // namespace looprig::cli
