#include <fmt/core.h>

#include <algorithm>

#include "hls/schedule/plan.hpp"
#include "hls/synthesis.hpp"

namespace looprig::hls {
namespace {

double step_time(const Tradeoff& point) { return point.cycles_per_step / point.options.clock; }

/// The shares of the device's LUTs, flip-flops, multipliers and block RAMs, added up.
double size_of(const Tradeoff& point) {
  const Area& all = device_of(point.options.target).capacity;
  const Area& area = point.estimate;
  return 1.0 * area.luts / all.luts + 1.0 * area.flip_flops / all.flip_flops +
         1.0 * area.multipliers / all.multipliers + 1.0 * area.block_rams / all.block_rams;
}

std::vector<Tradeoff> front_of(std::vector<Tradeoff> points) {
  std::stable_sort(points.begin(), points.end(), [](const Tradeoff& a, const Tradeoff& b) {
    return std::pair(step_time(a), size_of(a)) < std::pair(step_time(b), size_of(b));
  });
  std::vector<Tradeoff> front;
  for (const Tradeoff& point : points) {
    if (front.empty() || size_of(point) < size_of(front.back())) front.push_back(point);
  }
  return front;
}

}  // namespace

std::vector<Tradeoff> explore(const fixedpoint::Netlist& netlist, const Options& options) {
  const Design chosen = synthesise(netlist, options);
  std::vector<Tradeoff> points = {{options, chosen.cycles_per_step, chosen.estimate}};
  points[0].options.clock = chosen.options.clock;

  std::vector<int> limits = {options.multipliers};
  for (int limit = chosen.estimate.multipliers / 2; limit >= 1; limit /= 2) limits.push_back(limit);
  const std::vector<double> clocks =
      options.clock > 0 ? std::vector{options.clock} : usual_clocks(netlist.step);
  Options trial = options;
  trial.cycles = 0;
  for (const int limit : limits) {
    trial.multipliers = limit;
    for (const Scheduler scheduler :
         {Scheduler::list, Scheduler::alap, Scheduler::force_directed}) {
      trial.scheduler = scheduler;
      // Under a limit it has nothing left to save.
      if (scheduler == Scheduler::force_directed && limit != options.multipliers) continue;
      for (const double clock : clocks) {
        trial.clock = clock;
        const Design design = synthesise(netlist, trial);
        if (design.may_meet_clock)
          points.push_back({trial, design.cycles_per_step, design.estimate});
      }
    }
  }
  return front_of(std::move(points));
}

std::string to_text(const std::vector<Tradeoff>& front) {
  constexpr std::string_view row = "{:>10} {:>7} {:>7} {:>7} {:>4} {:>4}  {}\n";
  std::string text = "Planned for these clocks and estimated, not routed:\n";
  text += fmt::format(row, "step in ns", "cycles", "LUTs", "FFs", "DSPs", "RAMs", "options");
  for (const Tradeoff& point : front) {
    const Options& options = point.options;
    std::string flags = fmt::format("--clock {:g}MHz --scheduler {}", options.clock / 1e6,
                                    name_of(options.scheduler));
    if (options.multipliers > 0) flags += fmt::format(" --multipliers {}", options.multipliers);
    text += fmt::format(row, fmt::format("{:.1f}", step_time(point) * 1e9), point.cycles_per_step,
                        point.estimate.luts, point.estimate.flip_flops, point.estimate.multipliers,
                        point.estimate.block_rams, flags);
  }
  return text;
}

}  // namespace looprig::hls
