#include "chart/lower/flow_graph.hpp"

#include <algorithm>

namespace looprig::chart::lowering {

FlowGraph::FlowGraph(const Chart& chart, const std::vector<TransitionId>& start)
    : chart_(&chart), start_(&start) {
  std::set<std::uint32_t> seen;
  visit(none, seen);
  nodes_.resize(junctions_.size());
  find_failures();
  find_joins();
}

const std::vector<TransitionId>& FlowGraph::outgoing(std::uint32_t junction) const {
  return junction == none ? *start_ : chart_->junctions[junction].outgoing;
}

void FlowGraph::visit(std::uint32_t junction, std::set<std::uint32_t>& seen) {
  seen.insert(junction);
  for (const TransitionId id : outgoing(junction)) {
    const std::uint32_t next = chart_->transitions[id].junction;
    if (next != none && !seen.contains(next)) visit(next, seen);
  }
  numbers_[junction] = junctions_.size();
  junctions_.push_back(junction);
}

void FlowGraph::find_failures() {
  const auto may_fail = [&](TransitionId id) {
    const Transition& segment = chart_->transitions[id];
    return segment.guard != none || (segment.junction != none && node(segment.junction).can_fail);
  };
  for (bool changed = true; changed;) {
    changed = false;
    for (std::size_t i = 0; i < junctions_.size(); ++i) {
      const std::vector<TransitionId>& segments = outgoing(junctions_[i]);
      if (nodes_[i].can_fail || segments.empty() || !std::ranges::all_of(segments, may_fail))
        continue;
      changed = nodes_[i].can_fail = true;
    }
  }
}

/// A junction's dominator is the nearest one that all forward ways to it pass.
void FlowGraph::find_joins() {
  std::vector<std::size_t> dominator(junctions_.size(), junctions_.size() - 1);
  std::vector<int> ways(junctions_.size());
  for (std::size_t from = junctions_.size(); from-- > 0;) {
    if (ways[from] > 1 && !nodes_[from].can_fail) {
      nodes_[dominator[from]].joins.push_back(junctions_[from]);
    }
    for (const TransitionId id : outgoing(junctions_[from])) {
      const std::uint32_t next = chart_->transitions[id].junction;
      if (next == none) continue;
      const std::size_t to = numbers_.at(next);
      if (to >= from) {
        nodes_[to].starts_loop = true;
        continue;
      }
      std::size_t common = from;
      for (std::size_t other = ways[to]++ > 0 ? dominator[to] : from; other != common;) {
        std::size_t& lower = other < common ? other : common;
        lower = dominator[lower];
      }
      dominator[to] = common;
    }
  }
}

}  // namespace looprig::chart::lowering
