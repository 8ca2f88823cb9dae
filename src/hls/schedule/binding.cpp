#include "hls/schedule/binding.hpp"

#include <algorithm>
#include <limits>
#include <set>

namespace looprig::hls {
namespace {

using fixedpoint::Cell;
using fixedpoint::Netlist;
using fixedpoint::Primitive;

/// The growth of the unit's multiplexers, in LUTs. Each further source weighs more than the last,
/// as a deep multiplexer is slow as well.
int multiplexer_cost(const Netlist& netlist, const SharedUnit& unit,
                     const std::vector<Wire>& operands) {
  int cost = 0;
  for (std::size_t port = 0; port < operands.size(); ++port) {
    std::set<Wire> sources;
    bool all_constant = netlist.cells[operands[port]].primitive == Primitive::constant;
    for (const SharedUnit::Use& use : unit.uses) {
      sources.insert(use.operands[port]);
      all_constant &= netlist.cells[use.operands[port]].primitive == Primitive::constant;
    }
    if (sources.contains(operands[port])) continue;
    const int count = static_cast<int>(sources.size());
    // Among constants, each bit is a function of the selects alone.
    cost += netlist.cells[operands[port]].width * (count + 1) / (all_constant ? 8 : 2);
  }
  return cost;
}

std::vector<int> shared_tasks_by_cycle(const Timed& timed) {
  std::vector<int> tasks;
  for (int index = 0; index < static_cast<int>(timed.graph.tasks.size()); ++index) {
    if (timed.graph.tasks[index].pool != none) tasks.push_back(index);
  }
  std::stable_sort(tasks.begin(), tasks.end(), [&](int a, int b) {
    return timed.schedule.begin[a].cycle < timed.schedule.begin[b].cycle;
  });
  return tasks;
}

/// For each cell, the last cycle that reads it.
class Reads {
 public:
  explicit Reads(const Graph& graph) : graph_(graph), last_(graph.roots.size(), 0) {}

  void add(Wire wire, int cycle) {
    for (const Wire root : graph_.roots[wire]) last_[root] = std::max(last_[root], cycle);
  }
  int last(Wire root) const { return last_[root]; }

 private:
  const Graph& graph_;
  std::vector<int> last_;
};

std::vector<int> commit_cycles(const Netlist& netlist, const Timed& timed, Reads& reads) {
  const int last_cycle = timed.schedule.cycles - 1;
  std::vector<int> commits;
  for (const fixedpoint::Signal& stored : netlist.registers) {
    const std::vector<Wire>& roots = timed.graph.roots[stored.source];
    // Registers that copy one another must all change at one edge.
    const bool copies = std::any_of(roots.begin(), roots.end(), [&](Wire root) {
      return netlist.cells[root].primitive == Primitive::state;
    });
    commits.push_back(copies ? last_cycle : ready_cycle(timed, stored.source));
    reads.add(stored.source, commits.back());
  }
  for (Wire wire = 0; wire < netlist.cells.size(); ++wire) {
    const Cell& cell = netlist.cells[wire];
    if (cell.primitive != Primitive::state) continue;
    commits[cell.index] = std::max(commits[cell.index], reads.last(wire));
  }
  for (std::size_t index = 0; index < commits.size(); ++index) {
    reads.add(netlist.registers[index].source, commits[index]);
  }
  return commits;
}

}  // namespace

std::vector<SharedUnit> bind_units(const Netlist& netlist, const Timed& timed,
                                   const std::vector<int>& units) {
  // A multiplier in LUTs: worth one narrow multiplexer, but not two.
  constexpr int price_of_a_unit = 24;
  std::vector<SharedUnit> bound;
  std::vector<int> spare = units;
  for (const int index : shared_tasks_by_cycle(timed)) {
    const Task& task = timed.graph.tasks[index];
    const Cell& cell = netlist.cells[task.wire];
    std::vector<std::vector<Wire>> orders = {cell.operands};
    if (cell.primitive == Primitive::multiply) {
      orders.push_back({cell.operands[1], cell.operands[0]});
    }
    int least = spare[task.pool] > 0 ? price_of_a_unit : std::numeric_limits<int>::max();
    SharedUnit* best = nullptr;
    const std::vector<Wire>* best_order = &orders.front();
    for (SharedUnit& unit : bound) {
      const int busy_in = timed.schedule.begin[unit.uses.back().task].cycle;
      if (unit.pool != task.pool || busy_in == timed.schedule.begin[index].cycle) continue;
      for (const std::vector<Wire>& order : orders) {
        const int cost = multiplexer_cost(netlist, unit, order);
        if (cost >= least) continue;
        least = cost;
        best = &unit;
        best_order = &order;
      }
    }
    if (best == nullptr) {
      --spare[task.pool];
      best = &bound.emplace_back(SharedUnit{task.pool});
    }
    best->uses.push_back({index, *best_order});
  }
  return bound;
}

std::vector<std::vector<Lifetime>> left_edge(std::vector<Lifetime> lifetimes) {
  std::stable_sort(lifetimes.begin(), lifetimes.end(), [](const Lifetime& a, const Lifetime& b) {
    return std::pair(a.group, a.born) < std::pair(b.group, b.born);
  });
  std::vector<std::vector<Lifetime>> registers;
  std::size_t first_of_group = 0;
  for (const Lifetime& value : lifetimes) {
    if (!registers.empty() && registers.back().back().group != value.group) {
      first_of_group = registers.size();
    }
    std::size_t free = first_of_group;
    while (free < registers.size() && registers[free].back().last > value.born) ++free;
    if (free == registers.size()) registers.emplace_back();
    registers[free].push_back(value);
  }
  return registers;
}

int ready_cycle(const Timed& timed, Wire wire) {
  int cycle = 0;
  for (const Wire root : timed.graph.roots[wire]) {
    const int task = timed.graph.task_of[root];
    if (task != none) cycle = std::max(cycle, timed.schedule.end[task].cycle);
  }
  return cycle;
}

Storage bind_registers(const Netlist& netlist, const Timed& timed,
                       const std::vector<SharedUnit>& units, bool pack) {
  Reads reads(timed.graph);
  for (std::size_t index = 0; index < timed.graph.tasks.size(); ++index) {
    for (const Wire operand : netlist.cells[timed.graph.tasks[index].wire].operands) {
      reads.add(operand, timed.schedule.begin[index].cycle);
    }
  }
  for (const fixedpoint::Signal& output : netlist.outputs) {
    reads.add(output.source, timed.schedule.cycles - 1);
  }
  for (const Wire flag : netlist.overflows) reads.add(flag, ready_cycle(timed, flag));
  std::vector<int> commits = commit_cycles(netlist, timed, reads);

  // The first result of a unit stands for all of them.
  std::vector<int> sources(netlist.cells.size(), none);
  for (const SharedUnit& unit : units) {
    for (const SharedUnit::Use& use : unit.uses) {
      sources[timed.graph.tasks[use.task].wire] =
          static_cast<int>(timed.graph.tasks[unit.uses.front().task].wire);
    }
  }
  std::vector<Lifetime> lifetimes;
  for (Wire wire = 0; wire < netlist.cells.size(); ++wire) {
    const Cell& cell = netlist.cells[wire];
    const int task = timed.graph.task_of[wire];
    if (task == none && cell.primitive != Primitive::input) continue;
    const bool holds_itself =
        cell.primitive == Primitive::rom && timed.graph.tasks[task].latency > 0;
    const int born = ready_cycle(timed, wire);
    if (holds_itself || reads.last(wire) <= born) continue;
    const int source = sources[wire] == none ? static_cast<int>(wire) : sources[wire];
    lifetimes.push_back({wire, born, reads.last(wire), pack ? cell.width : source});
  }
  return {left_edge(std::move(lifetimes)), std::move(commits)};
}

}  // namespace looprig::hls
