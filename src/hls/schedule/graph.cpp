#include "hls/schedule/graph.hpp"

#include <algorithm>

namespace looprig::hls {

using fixedpoint::Cell;
using fixedpoint::Primitive;

Graph graph_of(std::span<const Cell> cells, std::span<const fixedpoint::Rom> roms,
               const Device& device, const Mapping& mapping) {
  const auto timing_of = [&](const Cell& cell) -> Timing {
    if (cell.primitive == Primitive::call) return mapping.calls[cell.index];
    if (cell.primitive == Primitive::multiply && mapping.multiplier.pool != none) {
      return mapping.multiplier;
    }
    if (cell.primitive == Primitive::rom && mapping.block_rams &&
        wants_block_ram(roms[cell.index].words.size())) {
      return {device.block_ram, 1, device.lut};
    }
    return {delay_of(device, cells, cell)};
  };

  Graph graph{{}, std::vector(cells.size(), none), std::vector<std::vector<Wire>>(cells.size())};
  for (Wire wire = 0; wire < cells.size(); ++wire) {
    const Cell& cell = cells[wire];
    if (cell.primitive == Primitive::constant || cell.primitive == Primitive::parameter) continue;
    std::vector<Wire> reads;
    for (const Wire operand : cell.operands) {
      reads.insert(reads.end(), graph.roots[operand].begin(), graph.roots[operand].end());
    }
    std::sort(reads.begin(), reads.end());
    reads.erase(std::unique(reads.begin(), reads.end()), reads.end());
    if (cell.primitive == Primitive::shift || cell.primitive == Primitive::concatenate) {
      graph.roots[wire] = std::move(reads);
      continue;
    }
    graph.roots[wire] = {wire};
    if (cell.primitive == Primitive::input || cell.primitive == Primitive::state) continue;

    Task task{timing_of(cell), wire};
    for (const Wire root : reads) {
      if (graph.task_of[root] != none) task.before.push_back(graph.task_of[root]);
    }
    graph.task_of[wire] = static_cast<int>(graph.tasks.size());
    graph.tasks.push_back(std::move(task));
  }
  return graph;
}

}  // namespace looprig::hls
