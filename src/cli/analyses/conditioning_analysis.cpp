#include "cli/analyses.hpp"
#include "rig/analysis/conditioning/conditioning.hpp"

namespace looprig::cli {
namespace {

void declare_conditioning(Flags& flags, rig::ConditioningOptions& options) {
  flags.source(options.run.source);
  flags.text("--part", options.part, "NAME", "The part of a rig to analyse");
  flags.assignments("--range", options.ranges, "NAME=LEAST:MOST",
                    "Sample an input or a state, in the place of a run");
  flags.integer("--samples", options.samples, "How many samples of the ranges (2000)");
  flags.texts("--function", options.functions, "NAME", "The C function that is one step");
  flags.text("--init", options.init, "NAME", "A C function that runs once before");
  flags.texts("--output", options.outputs, "PATTERN", "A variable to report on");
  flags.span(options.run);
}

}  // namespace

Analysis conditioning_analysis() {
  return make_analysis("conditioning",
                       "How much the arithmetic of a model, a chart or C code amplifies errors",
                       declare_conditioning, rig::analyse_conditioning);
}

}  // namespace looprig::cli
