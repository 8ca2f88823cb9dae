#pragma once

#include <map>
#include <tuple>

#include "fixedpoint/kernel.hpp"

namespace looprig::fixedpoint {

/// Appends nodes to a list, and shares those that are equal. It simplifies nothing.
class NodeList {
 public:
  /// `nodes` must outlive the list.
  explicit NodeList(std::vector<Node>& nodes) : nodes_(&nodes) {}

  NodeId add(Node node);
  NodeId constant(double value, Kind kind = Kind::real);
  /// The kind follows from the operands; `convert` gives a real.
  NodeId apply(Operation operation, NodeId a, NodeId b = 0, NodeId c = 0);

  const Node& operator[](NodeId id) const { return (*nodes_)[id]; }

 private:
  using Key = std::tuple<Operation, Kind, std::array<NodeId, 3>, std::uint32_t, double>;

  std::vector<Node>* nodes_;
  std::map<Key, NodeId> known_;
};

/// Writes a kernel's ports along with their nodes.
class KernelBuilder : public NodeList {
 public:
  /// `kernel` must outlive the builder.
  explicit KernelBuilder(Kernel& kernel) : NodeList(kernel.nodes), kernel_(&kernel) {}

  NodeId input(Input input);
  /// A tunable that is a parameter as it stands.
  NodeId parameter(Tunable tunable);
  /// The register keeps its value until `set_next` is called.
  NodeId state(Register stored);
  void set_next(NodeId state, NodeId next);
  void output(std::string name, NodeId node);
  /// `rom` or `table`.
  NodeId look_up(Operation operation, Table table, NodeId position, Kind kind = Kind::real);

 private:
  Kernel* kernel_;
};

/// Drops the nodes, registers, parameters and tables that no output needs. Inputs stay.
void remove_unused(Kernel& kernel);

}  // namespace looprig::fixedpoint
