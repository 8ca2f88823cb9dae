#pragma once

#include "fixedpoint/operators/functions.hpp"
#include "fixedpoint/sizing/plan.hpp"

namespace looprig::fixedpoint {

/// The fixed-point form of nodes that have operands. An integer has no fraction, and a Boolean is
/// a truth value.
class FixedNodes {
 public:
  /// `values` grows as the caller goes through the nodes. All must outlive this.
  FixedNodes(Circuit& circuit, const Study& study, const Plan& plan,
             const std::vector<Fixed>& values);

  /// Not yet saturated at the node's limit.
  Fixed value_of(NodeId id);

 private:
  const Node& node(NodeId id) const { return study_->probed.kernel.nodes[id]; }
  bool is_literal(NodeId id) const { return node(id).operation == Operation::constant; }
  Precision precision_of(NodeId id) const;

  std::array<Fixed, 2> aligned(NodeId id, NodeId a, NodeId b);
  Fixed factor(NodeId id, int operand);
  Wire compared(const Node& comparison);
  Wire threshold(NodeId literal, NodeId other, bool round_up);
  Fixed whole_part(Fixed x);
  Fixed trigonometric(NodeId id);
  Fixed looked_up(NodeId id);
  Fixed logic(const Node& operation);

  Circuit* circuit_;
  const Study* study_;
  const Plan* plan_;
  const std::vector<Fixed>* values_;
};

}  // namespace looprig::fixedpoint
