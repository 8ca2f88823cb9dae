#include "hls/schedule/schedule.hpp"

#include <algorithm>
#include <numeric>

namespace looprig::hls {
namespace {

/// Which cycles still have a free unit.
class Reservations {
 public:
  explicit Reservations(const std::vector<int>& units) : units_(units), taken_(units.size()) {}

  /// Takes the first free cycle from `cycle` on.
  int take(int pool, int cycle) {
    if (pool == none || units_.empty()) return cycle;
    std::vector<int>& taken = taken_[pool];
    for (auto at = static_cast<std::size_t>(cycle);; ++at) {
      if (at >= taken.size()) taken.resize(at + 1);
      if (taken[at] < units_[pool]) {
        ++taken[at];
        return static_cast<int>(at);
      }
    }
  }

 private:
  const std::vector<int>& units_;
  std::vector<std::vector<int>> taken_;
};

/// `time` is how much of the cycle is gone.
bool fits(Picoseconds time, Picoseconds more, Picoseconds budget) {
  return time == 0 || more == 0 || time + more <= budget;
}

/// Places the tasks one by one, each as early as it can be. `order` must be topological.
Schedule place(const Graph& graph, const Constraints& constraints, const std::vector<int>& order,
               const std::vector<int>& releases = {}) {
  Schedule schedule{std::vector<Moment>(order.size()), std::vector<Moment>(order.size())};
  Reservations reservations(constraints.units);
  for (const int index : order) {
    const Task& task = graph.tasks[index];
    Moment ready{0, graph.entry};
    for (const int before : task.before) ready = std::max(ready, schedule.end[before]);
    const bool reads_only_sources = task.pool != none && task.before.empty();
    Moment begin = reads_only_sources ? ready : earliest_begin(task, ready, constraints.budget);
    if (!releases.empty()) begin = std::max(begin, {releases[index], 0});
    begin = std::max(begin, {reservations.take(task.pool, begin.cycle), 0});
    schedule.begin[index] = begin;
    schedule.end[index] = end_of(task, begin);
    schedule.cycles = std::max(schedule.cycles, schedule.end[index].cycle + 1);
  }
  return schedule;
}

/// The latest begin of each task, with cycles and times counted back from the end of the step.
std::vector<Moment> latest_begins(const Graph& graph, Picoseconds budget,
                                  const std::vector<int>& units) {
  std::vector<Moment> needed(graph.tasks.size());
  std::vector<Moment> begins(graph.tasks.size());
  Reservations reservations(units);
  for (std::size_t index = graph.tasks.size(); index-- > 0;) {
    const Task& task = graph.tasks[index];
    Moment begin = needed[index];
    if (!fits(begin.time, task.delay, budget)) begin = {begin.cycle + 1, 0};
    begin.time = task.latency > 0 ? task.setup : begin.time + task.delay;
    begin.cycle = reservations.take(task.pool, begin.cycle + task.latency);
    begins[index] = begin;
    const Moment operands = task.pool == none ? begin : Moment{begin.cycle + 1, 0};
    for (const int before : task.before) needed[before] = std::max(needed[before], operands);
  }
  return begins;
}

std::vector<int> netlist_order(const Graph& graph) {
  std::vector<int> order(graph.tasks.size());
  std::iota(order.begin(), order.end(), 0);
  return order;
}

}  // namespace

Moment earliest_begin(const Task& task, Moment ready, Picoseconds budget) {
  const bool chains =
      task.pool == none && fits(ready.time, task.latency > 0 ? task.setup : task.delay, budget);
  return chains ? ready : Moment{ready.cycle + 1, 0};
}

Moment end_of(const Task& task, Moment begin) {
  if (task.latency > 0) return {begin.cycle + task.latency, task.delay};
  return {begin.cycle, begin.time + task.delay};
}

Schedule schedule_asap(const Graph& graph, const Constraints& constraints) {
  return place(graph, constraints, netlist_order(graph));
}

Schedule schedule_alap(const Graph& graph, const Constraints& constraints) {
  const std::vector<Moment> latest = latest_begins(graph, constraints.budget, constraints.units);
  int cycles = std::max(1, constraints.cycles);
  for (const Moment& begin : latest) cycles = std::max(cycles, begin.cycle + 1);
  std::vector<int> releases;
  releases.reserve(latest.size());
  for (const Moment& begin : latest) releases.push_back(cycles - 1 - begin.cycle);
  return place(graph, constraints, netlist_order(graph), releases);
}

Schedule schedule_released(const Graph& graph, const Constraints& constraints,
                           const std::vector<int>& releases) {
  // No task must begin later than one that reads it, so this order is topological.
  const std::vector<Moment> latest = latest_begins(graph, constraints.budget, {});
  std::vector<int> order = netlist_order(graph);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return latest[a] > latest[b]; });
  return place(graph, constraints, order, releases);
}

Schedule schedule_list(const Graph& graph, const Constraints& constraints) {
  return schedule_released(graph, constraints, {});
}

Schedule schedule(Scheduler scheduler, const Graph& graph, const Constraints& constraints) {
  switch (scheduler) {
    case Scheduler::asap: return schedule_asap(graph, constraints);
    case Scheduler::alap: return schedule_alap(graph, constraints);
    case Scheduler::list: return schedule_list(graph, constraints);
    default: return schedule_force_directed(graph, constraints);
  }
}

Picoseconds longest_chain(const Graph& graph, const Schedule& schedule) {
  Picoseconds longest = 0;
  for (std::size_t index = 0; index < graph.tasks.size(); ++index) {
    longest = std::max(
        {longest, schedule.end[index].time, schedule.begin[index].time + graph.tasks[index].setup});
  }
  return longest;
}

int peak_use(const Graph& graph, const Schedule& schedule, int pool) {
  std::vector<int> uses(schedule.cycles);
  for (std::size_t index = 0; index < graph.tasks.size(); ++index) {
    if (graph.tasks[index].pool == pool) ++uses[schedule.begin[index].cycle];
  }
  return *std::max_element(uses.begin(), uses.end());
}

}  // namespace looprig::hls
