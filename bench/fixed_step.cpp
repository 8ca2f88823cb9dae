// A fixed step from Modelica against hand-written C, and memory against the run's length.

#include <cmath>

#include "base/process.hpp"
#include "by_hand.h"
#include "measure.hpp"
#include "results/writers.hpp"

namespace looprig::bench {
namespace {

constexpr long steps = 100'000;
constexpr long laps = 400;

/// `advance` takes one lap by hand, and returns the values of the `recorded` variables.
bool compare(const std::string& model, const std::vector<std::string>& recorded,
             const std::function<std::vector<double>()>& advance) {
  rig::RunOptions options = euler_run(bench_model(model), steps, laps);
  options.record = recorded;
  double by_hand = unmeasured;
  double difference = 0;
  LapTimer timer;
  timer.between = [&](const std::vector<double>& values) {
    const double start = processor_seconds();
    const std::vector<double> expected = advance();
    by_hand = std::min(by_hand, processor_seconds() - start);
    for (std::size_t i = 0; i < expected.size(); ++i) {
      const double error = std::abs(values.at(i) - expected[i]) / (1 + std::abs(expected[i]));
      if (!(error <= difference)) difference = error;
    }
  };
  timer.run(options);
  fmt::print("{}: an Euler step takes {:.2f} ns, and {:.2f} ns in hand-written C\n", model,
             1e9 * timer.best_lap / steps, 1e9 * by_hand / steps);
  const bool same = judge("largest relative difference of the results", difference, 1e-7);
  return judge("time against C", timer.best_lap / by_hand, 1.2) && same;
}

bool compare_dc_motor() {
  DcMotor motor = {12, 0.15, 140e-6, 0.02, 1e-3, 1e-5, 2e-7, 0, 0, 0};
  return compare("DCMotor", {"motor.w", "motor.i"}, [&] {
    step_dc_motor(&motor, 1e-6, steps);
    return std::vector{motor.speed, motor.current};
  });
}

bool compare_pmsm() {
  Pmsm motor = {4, 10, 4, 0.35, 0.8e-3, 1e-3, 0.025, 4e-4, 2e-4, 1e-4, 0, 0, 0, 0, 0};
  return compare("PMSM", {"motor.w", "motor.id", "motor.iq"}, [&] {
    step_pmsm(&motor, 1e-6, steps);
    return std::vector{motor.speed, motor.id, motor.iq};
  });
}

/// Of a run that writes all its variables to a CSV file and to a report.
double peak_memory(long rows) {
  return in_child([&] {
    const base::TemporaryFolder folder;
    const auto table = results::make_writer(folder.path() + "/result.csv");
    const auto report = results::make_writer(folder.path() + "/result.html");
    rig::RunOptions options = euler_run(bench_model("PMSM"), 100, rows);
    options.engine = "native";
    rig::run(options, std::array<sim::Observer*, 2>{table.get(), report.get()});
    return peak_megabytes();
  });
}

bool check_memory() {
  const double brief = peak_memory(30'000);
  const double lasting = peak_memory(300'000);
  fmt::print("PMSM: {:.1f} MB for 30,000 rows, and {:.1f} MB for 300,000\n", brief, lasting);
  return judge("memory of a run ten times as long", lasting / brief, 1.02);
}

}  // namespace
}  // namespace looprig::bench

int main() {
  using namespace looprig::bench;
  setenv("LOOPRIG_CACHE", "", 1);
  const std::array kept = {check_memory(), compare_dc_motor(), compare_pmsm()};
  return std::ranges::count(kept, false) == 0 ? 0 : 1;
}
