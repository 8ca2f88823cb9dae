#include "hls/schedule/plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/diagnostic.hpp"

namespace looprig::hls {
namespace {

/// The share of a period that is planned for. The rest is for wires that come out long.
constexpr double usable = 0.88;

Picoseconds period_of(double clock) {
  constexpr double longest = 1e9;
  return static_cast<Picoseconds>(std::min(usable * 1e12 / clock, longest));
}

/// Lowers the budget as far as the length allows, which evens out the cycles and so raises the
/// clock rate that the routed design reaches.
Schedule balanced(Scheduler scheduler, const Graph& graph, Constraints constraints) {
  // The force-directed schedule is as long as the list schedule, and far slower to find.
  const Scheduler probe = scheduler == Scheduler::force_directed ? Scheduler::list : scheduler;
  const Schedule first = schedule(probe, graph, constraints);
  const int cycles = std::max(first.cycles, constraints.cycles);
  constexpr Picoseconds resolution = 100;
  Picoseconds enough = std::min(constraints.budget, longest_chain(graph, first));
  // A schedule that was asked to be longer spends its slack on fewer units instead.
  Picoseconds too_little = constraints.cycles > 0 ? enough : 0;
  while (enough - too_little > resolution) {
    constraints.budget = (enough + too_little) / 2;
    (schedule(probe, graph, constraints).cycles <= cycles ? enough : too_little) =
        constraints.budget;
  }
  constraints.budget = enough;
  return schedule(scheduler, graph, constraints);
}

Plan plan_at(const Allocation& allocation, const Options& options, double clock,
             bool block_rams = true) {
  const fixedpoint::Netlist& netlist = allocation.netlist;
  const Device& device = device_of(options.target);
  const Picoseconds overhead =
      device.register_overhead + (options.pack_registers ? multiplexer_delay(device, 4) : 0);
  const Picoseconds budget = std::max(1, period_of(clock) - overhead);
  const auto entry = [&](int pool) {
    // A binder that weighs its cost loads some units more than the average.
    return multiplexer_delay(device, 1 + allocation.tasks[pool] / allocation.units[pool]);
  };

  Plan plan;
  plan.clock = clock;
  Mapping mapping{block_rams};
  Picoseconds longest = 0;
  for (int pool = 0; pool < allocation.multiplier_pool(); ++pool) {
    Timed& pipeline = plan.pipelines.emplace_back();
    pipeline.graph = graph_of(netlist.units[pool].cells, netlist.roms, device, {block_rams});
    pipeline.graph.entry = entry(pool);
    pipeline.schedule = schedule_asap(pipeline.graph, {budget});
    Moment end{0, pipeline.graph.entry};
    for (const Moment& moment : pipeline.schedule.end) end = std::max(end, moment);
    mapping.calls.push_back({.delay = end.time, .latency = end.cycle, .pool = pool});
    longest = std::max(longest, longest_chain(pipeline.graph, pipeline.schedule));
  }
  if (const int pool = allocation.multiplier_pool(); allocation.units[pool] > 0) {
    mapping.multiplier = {.delay = entry(pool) + device.multiplier, .pool = pool};
  }
  plan.graph = graph_of(netlist.cells, netlist.roms, device, mapping);
  plan.schedule =
      balanced(options.scheduler, plan.graph, {budget, allocation.units, options.cycles});
  plan.schedule.cycles = std::max(plan.schedule.cycles, options.cycles);
  plan.shortest_period = overhead + std::max(longest, longest_chain(plan.graph, plan.schedule));
  return plan;
}

/// A slower clock wastes less on registers, so this is the fastest that comes close to the best.
double choose_clock(const Allocation& allocation, Options options) {
  if (options.scheduler == Scheduler::force_directed) options.scheduler = Scheduler::list;
  const int cycles = options.cycles;
  options.cycles = 0;
  struct Candidate {
    double clock;
    double step_time;
  };
  std::vector<Candidate> candidates;
  const std::vector<double> clocks = usual_clocks(allocation.netlist.step);
  for (const double clock : clocks) {
    const Plan trial = plan_at(allocation, options, clock);
    if (trial.shortest_period > period_of(clock)) continue;
    if (trial.schedule.cycles <= std::max(1, cycles)) return clock;
    candidates.push_back({clock, 1.0 * trial.schedule.cycles * trial.shortest_period});
  }
  if (candidates.empty() || cycles > 0) return clocks.back();
  double best = candidates.front().step_time;
  for (const Candidate& candidate : candidates) best = std::min(best, candidate.step_time);
  constexpr double tolerance = 1.1;
  return std::find_if(
             candidates.begin(), candidates.end(),
             [&](const Candidate& candidate) { return candidate.step_time <= tolerance * best; })
      ->clock;
}

/// All logic in one cycle, at the whole number of megahertz that allows it.
Plan plan_unpipelined(const Allocation& allocation, const Options& options) {
  Plan plan = plan_at(allocation, options, 1, false);
  const double megahertz = usable * 1e6 / plan.shortest_period;
  plan.clock =
      std::min(usual_clocks(0).front(), 1e6 * (megahertz < 1 ? megahertz : std::floor(megahertz)));
  return plan;
}

}  // namespace

std::vector<double> usual_clocks(double step) {
  const std::vector<double> all = {125e6, 100e6, 80e6, 62.5e6, 60e6, 50e6, 40e6, 32e6, 25e6};
  std::vector<double> dividing;
  for (const double clock : all) {
    const double cycles = step * clock;
    if (cycles > 0.5 && std::abs(cycles - std::round(cycles)) < 1e-9 * cycles) {
      dividing.push_back(clock);
    }
  }
  return dividing.empty() ? all : dividing;
}

Plan plan(const Allocation& allocation, const Options& options) {
  if (options.clock == 0 && options.cycles == 0 && allocation.netlist.step == 0) {
    return plan_unpipelined(allocation, options);
  }
  const double clock = options.clock > 0 ? options.clock : choose_clock(allocation, options);
  Plan plan = plan_at(allocation, options, clock);
  if (options.cycles > 0 && plan.schedule.cycles > options.cycles) {
    throw base::Error("schedule-too-short",
                      fmt::format("a step does not fit in {} cycles at {:g} MHz; it takes {}",
                                  options.cycles, clock / 1e6, plan.schedule.cycles))
        .help("allow more cycles or more multipliers, or lower the clock rate");
  }
  return plan;
}

}  // namespace looprig::hls
