#include "cli/analyses.hpp"
#include "rig/analysis/tolerance/tolerance.hpp"

namespace looprig::cli {
namespace {

void declare_tolerance(Flags& flags, rig::ToleranceOptions& options) {
  rig::RunOptions& run = options.run;
  flags.source(run.source);
  flags.assignments("--vary", options.tolerances, "PATTERN=TOLERANCE",
                    "Such as R=5%, offset=+-0.1 or gain=9:11");
  flags.texts("--record", run.record, "PATTERN", "A signal to enclose; by default the outputs");
  flags.span(run);
  flags.variable_step(run);
  flags.integer("--order", options.order,
                "Of the products that are kept; 1 is plain affine arithmetic");
}

}  // namespace

Analysis tolerance_analysis() {
  return make_analysis("tolerance", "Enclose the signals for all parameters within tolerances",
                       declare_tolerance, rig::analyse_tolerance);
}

}  // namespace looprig::cli
