#pragma once

#include <map>
#include <set>

#include "chart/model.hpp"

namespace looprig::chart::lowering {

/// What the lowering must know of the junctions that one set of transitions can reach.
class FlowGraph {
 public:
  struct Node {
    /// The search may come back from it without a result.
    bool can_fail = false;
    bool starts_loop = false;
    /// Junctions that several ways reach, all through this one, and from which no search comes
    /// back. Their code is written once, after this one's. In the order of the flow.
    std::vector<std::uint32_t> joins = {};
  };

  FlowGraph(const Chart& chart, const std::vector<TransitionId>& start);

  /// `none` stands for the start.
  const Node& node(std::uint32_t junction) const { return nodes_[numbers_.at(junction)]; }

 private:
  const std::vector<TransitionId>& outgoing(std::uint32_t junction) const;
  void visit(std::uint32_t junction, std::set<std::uint32_t>& seen);
  void find_failures();
  void find_joins();

  const Chart* chart_;
  const std::vector<TransitionId>* start_;
  std::vector<std::uint32_t> junctions_;  ///< Each after all that it leads to, loops aside.
  std::map<std::uint32_t, std::size_t> numbers_;
  std::vector<Node> nodes_;
};

}  // namespace looprig::chart::lowering
