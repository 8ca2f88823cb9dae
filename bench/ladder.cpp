// How translation and a step scale with a network's size.

#include "measure.hpp"

namespace looprig::bench {
namespace {

constexpr std::array<long, 3> sections = {83, 833, 8333};
constexpr int rounds = 5;
constexpr double most_growth = 13;

struct Cost {
  double translation = unmeasured;  ///< From the source to the first row.
  double translation_memory = unmeasured;
  double step = unmeasured;
  double memory = unmeasured;  ///< The peak of the whole run, compiling included.
};

Cost measure(long size) {
  rig::Source source = bench_model("Ladder");
  source.parameters = {{"sections", std::to_string(size)}};
  const long steps = 2'000'000 / size;
  rig::RunOptions options = euler_run(source, steps, 150);
  options.record = {"capacitor[1].v"};
  LapTimer timer;
  const double start = processor_seconds();
  timer.run(options);
  return {timer.first_row - start, timer.first_row_memory,
          timer.best_lap / static_cast<double>(steps), peak_megabytes()};
}

bool run() {
  constexpr std::array<std::pair<const char*, double Cost::*>, 4> figures = {
      {{"time to translate", &Cost::translation},
       {"memory to translate", &Cost::translation_memory},
       {"time of a step", &Cost::step},
       {"memory of the run", &Cost::memory}}};
  std::array<Cost, sections.size()> costs;
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t i = 0; i < sections.size(); ++i) {
      const Cost cost = in_child([&] { return measure(sections.at(i)); });
      for (const auto& [name, figure] : figures) {
        costs.at(i).*figure = std::min(costs.at(i).*figure, cost.*figure);
      }
    }
  }
  bool kept = true;
  for (std::size_t i = 0; i < sections.size(); ++i) {
    const Cost& cost = costs.at(i);
    fmt::print(
        "Ladder of {} equations: translation {:.3f} s, {:.0f} MB; step {:.0f} ns, {:.0f} MB\n",
        12 * sections.at(i) + 8, cost.translation, cost.translation_memory, 1e9 * cost.step,
        cost.memory);
    for (const auto& [name, figure] : figures) {
      if (i == 0) break;
      kept &= judge(fmt::format("{}, against a tenth of the size", name),
                    cost.*figure / costs.at(i - 1).*figure, most_growth);
    }
  }
  return judge("megabytes of the largest", costs.back().memory, 2000) && kept;
}

}  // namespace
}  // namespace looprig::bench

int main() {
  setenv("LOOPRIG_CACHE", "", 1);
  return looprig::bench::run() ? 0 : 1;
}
