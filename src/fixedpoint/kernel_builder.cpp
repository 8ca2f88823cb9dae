#include "fixedpoint/kernel_builder.hpp"

#include <algorithm>

namespace looprig::fixedpoint {
namespace {

constexpr std::uint32_t unused = ~0U;

template <class Item>
std::uint32_t append(std::vector<Item>& items, Item item) {
  items.push_back(std::move(item));
  return static_cast<std::uint32_t>(items.size() - 1);
}

/// Keeps the items that are marked, and returns their new positions.
template <class Item>
std::vector<std::uint32_t> keep(std::vector<Item>& items, const std::vector<bool>& is_used) {
  std::vector<std::uint32_t> positions(items.size(), unused);
  std::vector<Item> kept;
  for (std::size_t k = 0; k < items.size(); ++k) {
    if (is_used[k]) positions[k] = append(kept, std::move(items[k]));
  }
  items = std::move(kept);
  return positions;
}

std::vector<std::uint32_t> keep_needed(std::vector<Node>& nodes, std::vector<NodeId> pending,
                                       const std::vector<Register>& registers) {
  std::vector<bool> is_used(nodes.size());
  while (!pending.empty()) {
    const NodeId id = pending.back();
    pending.pop_back();
    if (is_used[id]) continue;
    is_used[id] = true;
    const Node& node = nodes[id];
    pending.insert(pending.end(), node.operands.begin(),
                   node.operands.begin() + arity(node.operation));
    if (node.operation == Operation::state) pending.push_back(registers[node.index].next);
  }
  std::vector<std::uint32_t> positions = keep(nodes, is_used);
  for (Node& node : nodes) {
    for (int k = 0; k < arity(node.operation); ++k) node.operands[k] = positions[node.operands[k]];
  }
  return positions;
}

template <class Item>
void keep_named(std::vector<Node>& nodes, std::vector<Item>& items, Operation one,
                Operation other) {
  const auto names = [&](const Node& node) {
    return node.operation == one || node.operation == other;
  };
  std::vector<bool> is_used(items.size());
  for (const Node& node : nodes) {
    if (names(node)) is_used[node.index] = true;
  }
  const std::vector<std::uint32_t> positions = keep(items, is_used);
  for (Node& node : nodes) {
    if (names(node)) node.index = positions[node.index];
  }
}

}  // namespace

NodeId NodeList::add(Node node) {
  std::fill(node.operands.begin() + arity(node.operation), node.operands.end(), 0);
  const auto [entry, is_new] = known_.try_emplace(
      {node.operation, node.kind, node.operands, node.index, node.value}, nodes_->size());
  if (is_new) nodes_->push_back(std::move(node));
  return entry->second;
}

NodeId NodeList::constant(double value, Kind kind) { return add({.kind = kind, .value = value}); }

NodeId NodeList::apply(Operation operation, NodeId a, NodeId b, NodeId c) {
  Kind kind = (*nodes_)[operation == Operation::select ? b : a].kind;
  if (operation == Operation::floor) kind = Kind::integer;
  if (operation == Operation::convert) kind = Kind::real;
  if (operation >= Operation::less && operation <= Operation::equal) kind = Kind::boolean;
  return add({operation, kind, {a, b, c}});
}

NodeId KernelBuilder::input(Input input) {
  const std::uint32_t index = append(kernel_->inputs, std::move(input));
  const Input& added = kernel_->inputs.back();
  return add({Operation::input, added.kind, {}, index, 0, added.name});
}

NodeId KernelBuilder::parameter(Tunable tunable) {
  const std::uint32_t number = append(kernel_->tunables, std::move(tunable));
  const Tunable& added = kernel_->tunables.back();
  const NodeId source = append(kernel_->setup, Node{Operation::parameter, added.kind, {}, number});
  const std::uint32_t index =
      append(kernel_->parameters, Parameter{added.name, added.kind, added.value, source});
  return add({Operation::parameter, added.kind, {}, index, 0, added.name});
}

NodeId KernelBuilder::state(Register stored) {
  const std::uint32_t index = append(kernel_->registers, std::move(stored));
  Register& added = kernel_->registers.back();
  return added.next = add({Operation::state, added.kind, {}, index, 0, added.name});
}

void KernelBuilder::set_next(NodeId state, NodeId next) {
  kernel_->registers[(*this)[state].index].next = next;
}

void KernelBuilder::output(std::string name, NodeId node) {
  kernel_->outputs.push_back({std::move(name), node});
}

NodeId KernelBuilder::look_up(Operation operation, Table table, NodeId position, Kind kind) {
  const auto same = std::ranges::find(kernel_->tables, table.values, &Table::values);
  const auto index = static_cast<std::uint32_t>(same - kernel_->tables.begin());
  if (same == kernel_->tables.end()) kernel_->tables.push_back(std::move(table));
  return add({operation, kind, {position}, index});
}

void remove_unused(Kernel& kernel) {
  std::vector<NodeId> roots;
  for (const Output& output : kernel.outputs) roots.push_back(output.node);
  std::vector<std::uint32_t> positions = keep_needed(kernel.nodes, roots, kernel.registers);
  keep_named(kernel.nodes, kernel.registers, Operation::state, Operation::state);
  keep_named(kernel.nodes, kernel.parameters, Operation::parameter, Operation::parameter);
  keep_named(kernel.nodes, kernel.tables, Operation::rom, Operation::table);
  for (Output& output : kernel.outputs) output.node = positions[output.node];
  for (Register& stored : kernel.registers) stored.next = positions[stored.next];

  if (kernel.setup.empty()) return;
  roots.clear();
  for (const Parameter& parameter : kernel.parameters) roots.push_back(parameter.source);
  positions = keep_needed(kernel.setup, roots, {});
  for (Parameter& parameter : kernel.parameters) parameter.source = positions[parameter.source];
}

}  // namespace looprig::fixedpoint
