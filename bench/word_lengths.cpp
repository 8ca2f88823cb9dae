// Sizing the stick/slip motor over its whole run-up, 1e8 steps, against plain native runs of it.

#include <cmath>
#include <filesystem>

#include "measure.hpp"
#include "rig/synthesis/synthesis.hpp"

namespace looprig::bench {
namespace {

constexpr double run_up = 100;

rig::Source motor() {
  const std::filesystem::path folder =
      std::filesystem::path(LOOPRIG_BENCH_MODELS).parent_path() / "../../examples/fpga";
  rig::Source source = {.path = folder / "plants.mo", .model = "Plants.StickSlipMotor"};
  source.inputs = {folder / "run_up.csv"};
  return source;
}

/// The whole run-up at the pace of the fastest of its laps, without translation.
double plain_run() {
  constexpr long laps = 100;
  LapTimer timer;
  timer.run(euler_run(motor(), std::lround(run_up * 1e6) / laps, laps));
  return timer.best_lap * laps;
}

bool measure_sizing() {
  const rig::Prepared prepared = rig::prepare({.source = motor()}, [](const base::Diagnostic&) {});
  const double start = processor_seconds();
  const fixedpoint::Sized sized = fixedpoint::size(prepared.kernel, prepared.scenarios);
  const double sizing = processor_seconds() - start;
  const double plain = plain_run();
  fmt::print(
      "StickSlipMotor: sizing {} steps takes {:.1f} s in {} round(s), a plain run {:.2f} s\n",
      prepared.scenarios.front().steps, sizing, sized.rounds, plain);
  bool holds = sized.holds;
  for (std::size_t at = 0; at < sized.outputs.size(); ++at) {
    const fixedpoint::Accuracy& accuracy = sized.outputs[at];
    holds &= judge("error of " + prepared.kernel.outputs[at].name + " against its tolerance",
                   accuracy.error / accuracy.tolerance, 1);
  }
  return judge("sizing, in plain native runs", sizing / plain, 200) && holds;
}

}  // namespace
}  // namespace looprig::bench

int main() { return looprig::bench::measure_sizing() ? 0 : 1; }
