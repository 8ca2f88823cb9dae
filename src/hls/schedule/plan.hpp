#pragma once

#include <vector>

#include "hls/schedule/schedule.hpp"

namespace looprig::hls {

/// A netlist with the units that it may use. Pool k is the netlist's unit k, and the last pool is
/// that of the multipliers.
struct Allocation {
  fixedpoint::Netlist netlist;
  std::vector<int> units;  ///< For each pool; zero if its tasks are not shared.
  std::vector<int> tasks;  ///< For each pool.

  int multiplier_pool() const { return static_cast<int>(netlist.units.size()); }
};

/// Shares nothing while the device and `Options::multipliers` allow, as that is fastest.
Allocation allocate(const fixedpoint::Netlist& netlist, const Options& options);

struct Timed {
  Graph graph;
  Schedule schedule;
};

struct Plan : Timed {
  double clock = 0;
  std::vector<Timed> pipelines = {};  ///< For each unit of the netlist.
  Picoseconds shortest_period = 0;    ///< By the delay model.
};

/// Schedules for the options' clock, or else chooses one. Throws `base::Error`.
Plan plan(const Allocation& allocation, const Options& options);

/// The rates among which to choose, falling. If any of them divides the step, all do.
std::vector<double> usual_clocks(double step);

}  // namespace looprig::hls
