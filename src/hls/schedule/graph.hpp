#pragma once

#include <span>
#include <vector>

#include "fixedpoint/netlist.hpp"
#include "hls/device.hpp"

namespace looprig::hls {

using fixedpoint::Wire;

constexpr int none = -1;

/// How an operation sits in time.
struct Timing {
  /// Through its logic; with a latency, from the last clock edge to its result.
  Picoseconds delay = 0;
  int latency = 0;        ///< Clock edges between its operands and its result.
  Picoseconds setup = 0;  ///< With a latency: how long before the first edge it needs its operands.
  /// The kind of shared unit that runs it, or `none`. A shared unit takes a new operation in every
  /// cycle, and its operands straight from registers. So sharing makes no false paths and no loops.
  int pool = none;
};

/// A cell that is neither a source nor wiring.
struct Task : Timing {
  Wire wire = 0;
  std::vector<int> before = {};  ///< The tasks whose results it reads; they stand earlier.
};

struct Graph {
  std::vector<Task> tasks;
  std::vector<int> task_of;  ///< For each cell, or `none`.
  /// For each cell: the tasks, inputs and states that its wiring leads back to, or itself.
  std::vector<std::vector<Wire>> roots;
  Picoseconds entry = 0;  ///< When, in the first cycle, the sources are ready.
};

/// What differs from plain logic.
struct Mapping {
  bool block_rams = true;
  Timing multiplier = {};          ///< Counts only if it has a pool.
  std::vector<Timing> calls = {};  ///< For each unit of the netlist.
};

Graph graph_of(std::span<const fixedpoint::Cell> cells, std::span<const fixedpoint::Rom> roms,
               const Device& device, const Mapping& mapping);

}  // namespace looprig::hls
