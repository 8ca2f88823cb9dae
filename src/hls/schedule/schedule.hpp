#pragma once

#include <compare>
#include <vector>

#include "hls/schedule/graph.hpp"

namespace looprig::hls {

struct Moment {
  int cycle = 0;
  Picoseconds time = 0;

  auto operator<=>(const Moment&) const = default;  // NOLINT(modernize-use-nullptr): false alarm
};

struct Constraints {
  /// How much logic may be chained in one cycle. A task that is slower gets a cycle to itself.
  Picoseconds budget = 0;
  std::vector<int> units = {};  ///< For each pool; empty for no limits.
  int cycles = 0;  ///< For ALAP and force-directed: the length, if longer than need be.
};

struct Schedule {
  std::vector<Moment> begin;  ///< For each task.
  std::vector<Moment> end;
  int cycles = 1;
};

/// The first moment at which a task can begin whose operands are there at `ready`.
Moment earliest_begin(const Task& task, Moment ready, Picoseconds budget);
Moment end_of(const Task& task, Moment begin);

/// Each task as soon as it can run; in the order of the netlist where units are scarce.
Schedule schedule_asap(const Graph& graph, const Constraints& constraints);
/// Each task in the last cycle in which it can run.
Schedule schedule_alap(const Graph& graph, const Constraints& constraints);
/// As soon as possible, but scarce units go to the tasks with the least slack.
Schedule schedule_list(const Graph& graph, const Constraints& constraints);
/// Paulin and Knight's method: spreads each pool's tasks evenly over the list schedule's length.
Schedule schedule_force_directed(const Graph& graph, const Constraints& constraints);

/// A list schedule in which no task begins before its cycle in `releases`.
Schedule schedule_released(const Graph& graph, const Constraints& constraints,
                           const std::vector<int>& releases);

Schedule schedule(Scheduler scheduler, const Graph& graph, const Constraints& constraints);

/// The longest chain of logic in any cycle.
Picoseconds longest_chain(const Graph& graph, const Schedule& schedule);

/// The most tasks of the pool that begin in one cycle.
int peak_use(const Graph& graph, const Schedule& schedule, int pool);

}  // namespace looprig::hls
