#pragma once

#include <vector>

#include "hls/schedule/plan.hpp"

namespace looprig::hls {

struct SharedUnit {
  struct Use {
    int task = 0;
    std::vector<Wire> operands;  ///< In the order of the unit's ports.
  };
  int pool = 0;
  std::vector<Use> uses = {};
};

/// Gives each shared task the free unit whose multiplexers grow the least, or a new unit while the
/// pool has one and that costs less. `units` must cover each pool's peak use.
std::vector<SharedUnit> bind_units(const fixedpoint::Netlist& netlist, const Timed& timed,
                                   const std::vector<int>& units);

/// A value is written at the end of cycle `born`, and read up to cycle `last`.
struct Lifetime {
  Wire wire = 0;
  int born = 0;
  int last = 0;
  int group = 0;  ///< Only values of one group share a register.
};

/// The values of each register. For each group these are the fewest registers possible.
std::vector<std::vector<Lifetime>> left_edge(std::vector<Lifetime> lifetimes);

struct Storage {
  std::vector<std::vector<Lifetime>> registers;
  /// For each of the netlist's registers, the cycle that loads it: the first in which the new value
  /// is known and after which the old is not read.
  std::vector<int> commits;
};

/// The results of one shared unit share registers, which takes no multiplexer. With `pack`, all
/// values of one width do.
Storage bind_registers(const fixedpoint::Netlist& netlist, const Timed& timed,
                       const std::vector<SharedUnit>& units, bool pack);

/// The first cycle in which a wire has its value.
int ready_cycle(const Timed& timed, Wire wire);

}  // namespace looprig::hls
