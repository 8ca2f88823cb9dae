#include "fixedpoint/sizing/probes.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

namespace looprig::fixedpoint {
namespace {

class Prober {
 public:
  explicit Prober(const Kernel& kernel) : own_(kernel.nodes) {
    probed_.kernel = kernel;
    probed_.own_nodes = own_.size();
  }

  Probed run() && {
    find_uses();
    probed_.end_of_uses = probed_.kernel.nodes.size();
    std::vector<bool> singular;
    for (NodeId id = 0; id < own_.size(); ++id) {
      const Node& node = own_[id];
      bool is_singular = node.operation == Operation::divide || node.operation == Operation::exp;
      for (int at = 0; at < arity(node.operation); ++at) {
        is_singular = is_singular || singular[node.operands[at]];
      }
      singular.push_back(is_singular && node.kind != Kind::boolean);
      const std::optional<NodeId> used = probed_.used[id];
      probed_.observed.push_back(
          singular[id] && used ? append(Operation::select, *used, id, number(0)) : id);
      probed_.partials.push_back(node.kind == Kind::real ? partials_of(id)
                                                         : std::array<NodeId, 2>{});
      note_decision(id);
    }
    return std::move(probed_);
  }

 private:
  NodeId append(Operation operation, NodeId a, NodeId b = 0, NodeId c = 0,
                std::uint32_t index = 0) {
    std::vector<Node>& nodes = probed_.kernel.nodes;
    const auto [entry, is_new] = known_.try_emplace(
        {static_cast<std::uint32_t>(operation), a, b, c, index}, static_cast<NodeId>(nodes.size()));
    const bool is_truth = operation >= Operation::less && operation <= Operation::logical_or;
    if (is_new)
      nodes.push_back({operation, is_truth ? Kind::boolean : Kind::real, {a, b, c}, index});
    return entry->second;
  }

  NodeId number(double value) {
    std::vector<Node>& nodes = probed_.kernel.nodes;
    const auto [entry, is_new] = numbers_.try_emplace(value, static_cast<NodeId>(nodes.size()));
    if (is_new) nodes.push_back({Operation::constant, Kind::real, {}, 0, value});
    return entry->second;
  }

  void find_uses() {
    std::vector<std::optional<NodeId>>& used = probed_.used;
    used.resize(own_.size());
    std::vector<bool> reached(own_.size());
    for (const Output& output : probed_.kernel.outputs) reached[output.node] = true;
    for (const Register& stored : probed_.kernel.registers) reached[stored.next] = true;
    for (NodeId id = own_.size(); id-- > 0;) {
      const Node& node = own_[id];
      for (int at = 0; reached[id] && at < arity(node.operation); ++at) {
        const NodeId operand = node.operands[at];
        if (arity(own_[operand].operation) == 0 || (reached[operand] && !used[operand])) continue;
        std::optional<NodeId> use = used[id];
        if (node.operation == Operation::select && at > 0) {
          const NodeId taken =
              at == 1 ? node.operands[0] : append(Operation::logical_not, node.operands[0]);
          use = use ? append(Operation::logical_and, *use, taken) : taken;
        }
        if (use && reached[operand] && *use != *used[operand]) {
          use = append(Operation::logical_or, *use, *used[operand]);
        }
        used[operand] = use;
        reached[operand] = true;
      }
    }
  }

  std::array<NodeId, 2> partials_of(NodeId id) {
    using enum Operation;
    constexpr double turn = 2 * std::numbers::pi;
    const Node& node = own_[id];
    const NodeId a = node.operands[0];
    const NodeId b = node.operands[1];
    const NodeId one = number(1);
    switch (node.operation) {
      case negate: return {number(-1)};
      case abs: return {append(select, append(less, a, number(0)), number(-1), one)};
      case subtract: return {one, number(-1)};
      case multiply: return {b, a};
      case divide: return {append(divide, one, b), append(negate, append(divide, id, b))};
      case min:
      case max: {
        const NodeId second = node.operation == min ? append(less, b, a) : append(less, a, b);
        return {append(logical_not, second), second};
      }
      case sqrt: return {append(divide, number(0.5), id)};
      case exp: return {id};
      case log: return {append(divide, append(less, number(0), a), a)};
      case sin: return {append(multiply, append(cos, a), number(turn))};
      case cos: return {append(multiply, append(sin, a), number(-turn))};
      case table: {
        const NodeId below = append(floor, a);
        const NodeId left = append(rom, below, 0, 0, node.index);
        const NodeId right = append(rom, append(add, below, one), 0, 0, node.index);
        return {append(subtract, right, left)};
      }
      default: return {one, one};
    }
  }

  void note_decision(NodeId id) {
    const Node& node = own_[id];
    if (node.kind == Kind::real || arity(node.operation) == 0) return;
    if (own_[node.operands[0]].kind != Kind::real) return;
    probed_.decisions.push_back(
        {id, node.operation == Operation::floor
                 ? node.operands[0]
                 : append(Operation::subtract, node.operands[0], node.operands[1])});
  }

  const std::vector<Node>& own_;
  Probed probed_;
  std::map<std::array<std::uint32_t, 5>, NodeId> known_;
  std::map<double, NodeId> numbers_;
};

Bounds product_of(Bounds a, Bounds b) {
  const auto times = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  const auto [least, greatest] = std::minmax(
      {times(a.min, b.min), times(a.min, b.max), times(a.max, b.min), times(a.max, b.max)});
  return {least, greatest};
}

Bounds bounds_of(const Kernel& kernel, const Node& node, const std::vector<Bounds>& known,
                 const std::vector<Bounds>& registers) {
  if (node.kind != Kind::integer) return node.kind == Kind::boolean ? Bounds{0, 1} : Bounds{};
  const Bounds a = known[node.operands[0]];
  const Bounds b = known[node.operands[1]];
  switch (node.operation) {
    case Operation::constant: return {node.value, node.value};
    case Operation::state: return registers[node.index];
    case Operation::negate: return {-a.max, -a.min};
    case Operation::abs: return {0, magnitude(a)};
    case Operation::add: return {a.min + b.min, a.max + b.max};
    case Operation::subtract: return {a.min - b.max, a.max - b.min};
    case Operation::multiply: return product_of(a, b);
    case Operation::divide: return {-magnitude(a), magnitude(a)};
    case Operation::min: return {std::min(a.min, b.min), std::min(a.max, b.max)};
    case Operation::max: return {std::max(a.min, b.min), std::max(a.max, b.max)};
    case Operation::convert: return a;
    case Operation::select: return hull(b, known[node.operands[2]]);
    case Operation::rom: {
      const auto [least, greatest] = std::ranges::minmax(kernel.tables[node.index].values);
      return {least, greatest};
    }
    default: return {};
  }
}

}  // namespace

Probed probe(const Kernel& kernel) { return Prober(kernel).run(); }

std::vector<Bounds> proven_bounds(const Kernel& kernel) {
  std::vector<Bounds> known(kernel.nodes.size());
  std::vector<Bounds> registers;
  registers.reserve(kernel.registers.size());
  for (const Register& stored : kernel.registers) registers.push_back({stored.start, stored.start});
  const auto propagate = [&] {
    for (NodeId id = 0; id < known.size(); ++id) {
      known[id] = bounds_of(kernel, kernel.nodes[id], known, registers);
    }
  };

  // An end that still moves after some passes goes to infinity, so this ends.
  constexpr int patience = 16;
  const Bounds unbounded;
  bool moved = true;
  for (int pass = 0; moved; ++pass) {
    propagate();
    moved = false;
    for (std::size_t at = 0; at < registers.size(); ++at) {
      const Bounds next = known[kernel.registers[at].next];
      Bounds& held = registers[at];
      moved = moved || next.min < held.min || next.max > held.max;
      if (next.min < held.min) held.min = pass < patience ? next.min : unbounded.min;
      if (next.max > held.max) held.max = pass < patience ? next.max : unbounded.max;
    }
  }
  // Each further pass may take an infinite end back to a limit such as that of a timer.
  for (int pass = 0; pass < patience; ++pass) {
    for (std::size_t at = 0; at < registers.size(); ++at) {
      const Register& stored = kernel.registers[at];
      registers[at] = hull({stored.start, stored.start}, known[stored.next]);
    }
    propagate();
  }
  return known;
}

bool is_declared(Bounds bounds) { return magnitude(bounds) < 1e30; }

double magnitude(Bounds bounds) { return std::max(std::abs(bounds.min), std::abs(bounds.max)); }

Bounds hull(Bounds a, Bounds b) { return {std::min(a.min, b.min), std::max(a.max, b.max)}; }

}  // namespace looprig::fixedpoint
