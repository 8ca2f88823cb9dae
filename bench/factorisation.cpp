// Networks whose matrix changes at every step: reusing what stays, against factorising it all.

#include <cmath>

#include "measure.hpp"

namespace looprig::bench {
namespace {

constexpr long steps = 5'000;

struct Contender {
  LapTimer timer;
  std::vector<double> results;

  void run(rig::RunOptions options, bool reuse) {
    options.source.translation.reuse_factorisations = reuse;
    results.clear();
    timer.between = [&](const std::vector<double>& row) { results.push_back(row.at(0)); };
    timer.run(options);
  }
};

std::size_t largest_loop(const rig::Source& source) {
  std::size_t size = 0;
  const rig::Structure structure = rig::check({source});
  for (const auto& loop : structure.parts.at(0).structure.loops) size = std::max(size, loop.size);
  return size;
}

bool compare(const std::string& model) {
  rig::RunOptions options = euler_run(bench_model(model), steps, 20);
  options.record = {"load.v"};
  Contender reusing;
  Contender baseline;
  for (int round = 0; round < 3; ++round) {
    reusing.run(options, true);
    baseline.run(options, false);
  }
  double difference = 0;
  for (std::size_t i = 0; i < baseline.results.size(); ++i) {
    difference = std::max(difference, std::abs(reusing.results.at(i) / baseline.results[i] - 1));
  }
  const double ratio = reusing.timer.best_lap / baseline.timer.best_lap;
  fmt::print(
      "{}, a loop of {} equations: {:.1f} ns a step, {:.0f} ns refactorising ({:.1f} times)\n",
      model, largest_loop(options.source), 1e9 * reusing.timer.best_lap / steps,
      1e9 * baseline.timer.best_lap / steps, 1 / ratio);
  const bool is_fast = judge("time, against refactorising at every step", ratio, 1 / 6.4);
  return judge("relative difference of the results", difference, 1e-10) && is_fast;
}

}  // namespace
}  // namespace looprig::bench

int main() {
  const bool varying = looprig::bench::compare("VaryingMesh");
  return looprig::bench::compare("SwitchedMesh") && varying ? 0 : 1;
}
