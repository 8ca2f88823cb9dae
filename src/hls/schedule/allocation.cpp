#include <algorithm>

#include "hls/circuit/primitives.hpp"
#include "hls/schedule/plan.hpp"

namespace looprig::hls {
namespace {

using fixedpoint::Cell;
using fixedpoint::Netlist;
using fixedpoint::Primitive;

Allocation unshared(Netlist netlist) {
  const std::size_t pools = netlist.units.size() + 1;
  Allocation allocation{std::move(netlist), std::vector<int>(pools), std::vector<int>(pools)};
  for (const Cell& cell : allocation.netlist.cells) {
    if (cell.primitive == Primitive::call) ++allocation.tasks[cell.index];
    if (cell.primitive == Primitive::multiply) ++allocation.tasks.back();
  }
  return allocation;
}

/// One unit for each pool, then more for whichever is the most loaded, while they fit in `room`.
/// False if not even one of each does.
bool share_units(Allocation& allocation, const Device& device, Area room) {
  std::vector<Area> costs;
  for (const fixedpoint::Unit& unit : allocation.netlist.units) {
    costs.push_back(logic_area(unit.cells, allocation.netlist.roms, device));
  }
  costs.push_back({.multipliers = 1});
  const auto add_unit = [&](std::size_t pool) {
    ++allocation.units[pool];
    room.luts -= costs[pool].luts;
    room.multipliers -= costs[pool].multipliers;
  };
  for (std::size_t pool = 0; pool < costs.size(); ++pool) {
    if (allocation.tasks[pool] > 0) add_unit(pool);
  }
  if (room.multipliers < 0) return false;

  const auto load = [&](std::size_t pool) {
    return static_cast<double>(allocation.tasks[pool]) / std::max(1, allocation.units[pool]);
  };
  while (true) {
    std::size_t busiest = 0;
    for (std::size_t pool = 1; pool < costs.size(); ++pool) {
      if (load(pool) > load(busiest)) busiest = pool;
    }
    if (load(busiest) <= 1 || costs[busiest].luts > room.luts ||
        costs[busiest].multipliers > room.multipliers) {
      return true;
    }
    add_unit(busiest);
  }
}

}  // namespace

Allocation allocate(const Netlist& netlist, const Options& options) {
  const Device& device = device_of(options.target);
  // The rest of the LUTs is for multiplexers, the estimate's error and the router's sake.
  const Area room{
      .luts = device.capacity.luts * 2 / 5,
      .multipliers = options.multipliers > 0 ? options.multipliers : device.capacity.multipliers};
  Allocation flat = unshared(without_dead_cells(without_calls(netlist)));
  const int products = flat.tasks.back();
  const bool spreads = options.scheduler == Scheduler::force_directed;
  const bool wants_small = spreads || (options.multipliers > 0 && products > room.multipliers);

  Allocation whole = unshared(without_dead_cells(netlist));
  if (!whole.netlist.units.empty() &&
      (wants_small || logic_area(flat.netlist.cells, flat.netlist.roms, device).luts > room.luts) &&
      share_units(whole, device, room)) {
    return whole;
  }
  if (spreads || products > room.multipliers) {
    flat.units.back() = std::min(products, room.multipliers);
  }
  return flat;
}

}  // namespace looprig::hls
