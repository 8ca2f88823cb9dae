#include "fixedpoint/discretise/depth.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "fixedpoint/kernel_builder.hpp"

namespace looprig::fixedpoint {
namespace {

constexpr int never = 1 << 28;

std::span<const NodeId> operands_of(const Node& node) {
  return {node.operands.data(), static_cast<std::size_t>(arity(node.operation))};
}

std::vector<int> arrivals(const Kernel& kernel) {
  std::vector<int> times(kernel.nodes.size());
  for (std::size_t id = 0; id < times.size(); ++id) {
    for (const NodeId operand : operands_of(kernel.nodes[id])) {
      times[id] = std::max(times[id], times[operand]);
    }
    times[id] += delay_of(kernel.nodes[id], kernel.nodes);
  }
  return times;
}

/// When each node could be known for the next step, if it can.
std::vector<int> arrivals_ahead(const Kernel& kernel, const std::vector<int>& now) {
  std::vector<int> times(now.size());
  for (std::size_t id = 0; id < times.size(); ++id) {
    const Node& node = kernel.nodes[id];
    if (node.operation == Operation::input || node.operation == Operation::parameter) {
      times[id] = never;
    }
    if (node.operation == Operation::state) times[id] = now[kernel.registers[node.index].next];
    for (const NodeId operand : operands_of(node)) times[id] = std::max(times[id], times[operand]);
    times[id] = std::min(never, times[id] + delay_of(node, kernel.nodes));
  }
  return times;
}

/// The latest nodes that hold up the step beyond `target`, and can be known by then.
std::vector<bool> choose_moves(const Kernel& kernel, int target) {
  const std::vector<int> now = arrivals(kernel);
  const std::vector<int> ahead = arrivals_ahead(kernel, now);
  std::vector<int> due(now.size(), never);
  for (const Output& output : kernel.outputs) due[output.node] = target;
  for (const Register& stored : kernel.registers) due[stored.next] = target;
  std::vector<bool> moves(now.size());
  for (std::size_t id = now.size(); id-- > 0;) {
    const Node& node = kernel.nodes[id];
    const int delay = delay_of(node, kernel.nodes);
    moves[id] = now[id] > due[id] && ahead[id] <= target && delay > 0;
    if (moves[id]) continue;
    for (const NodeId operand : operands_of(node)) {
      due[operand] = std::min(due[operand], due[id] - delay);
    }
  }
  return moves;
}

Kernel moved(const Kernel& kernel, const std::vector<bool>& moves) {
  Evaluator start(kernel);
  start.step(std::vector<double>(kernel.inputs.size()));
  Kernel result = kernel;
  result.nodes.clear();
  KernelBuilder builder(result);
  const auto copy = [&](Node node, const std::vector<NodeId>& places) {
    for (NodeId& operand : node.operands) operand = places[operand];
    return builder.add(std::move(node));
  };
  std::vector<NodeId> now(moves.size());
  for (std::size_t id = 0; id < now.size(); ++id) {
    const Node& node = kernel.nodes[id];
    const bool is_circular = node.operation == Operation::sin || node.operation == Operation::cos;
    now[id] = moves[id] ? builder.state({.name = fmt::format("{} ahead {}", name_of(node.operation),
                                                             result.registers.size()),
                                         .kind = node.kind,
                                         .start = start.values()[id],
                                         .bounds = is_circular ? Bounds{-1, 1} : Bounds{}})
                        : copy(node, now);
  }
  std::vector<NodeId> ahead(moves.size());
  for (std::size_t id = 0; id < ahead.size(); ++id) {
    const Node& node = kernel.nodes[id];
    ahead[id] = node.operation == Operation::state ? now[kernel.registers[node.index].next]
                                                   : copy(node, ahead);
    if (moves[id]) builder.set_next(now[id], ahead[id]);
  }
  for (Output& output : result.outputs) output.node = now[output.node];
  for (std::size_t k = 0; k < kernel.registers.size(); ++k) {
    result.registers[k].next = now[kernel.registers[k].next];
  }
  remove_unused(result);
  return result;
}

}  // namespace

int delay_of(const Node& node, const std::vector<Node>& nodes) {
  switch (node.operation) {
    case Operation::constant:
    case Operation::input:
    case Operation::parameter:
    case Operation::state:
    case Operation::wrap:
    case Operation::floor:
    case Operation::convert:
    case Operation::logical_not: return 0;
    case Operation::multiply: {
      const Node& factor = nodes[node.operands[1]];
      int exponent = 0;
      const bool is_shift =
          factor.operation == Operation::constant && std::frexp(factor.value, &exponent) == 0.5;
      return is_shift ? 0 : 4;
    }
    case Operation::abs:
    case Operation::min:
    case Operation::max: return 2;
    case Operation::rom: return 3;
    case Operation::sin:
    case Operation::cos:
    case Operation::table: return 10;
    case Operation::exp:
    case Operation::log: return 20;
    case Operation::divide:
    case Operation::sqrt: return 30;
    default: return 1;
  }
}

int depth_of(const Kernel& kernel) {
  const std::vector<int> times = arrivals(kernel);
  return times.empty() ? 0 : std::ranges::max(times);
}

void compute_ahead(Kernel& kernel) {
  constexpr int most_passes = 3;
  constexpr int most_targets = 40;
  for (int pass = 0; pass < most_passes; ++pass) {
    const int depth = depth_of(kernel);
    // A small gain is not worth more registers and their rounding.
    int best_depth = depth - std::max(2, depth / 10);
    std::optional<Kernel> best;
    for (int target = best_depth; target > 0; target -= 1 + depth / most_targets) {
      Kernel trial = moved(kernel, choose_moves(kernel, target));
      if (depth_of(trial) > best_depth) continue;
      best_depth = depth_of(trial) - 1;
      best = std::move(trial);
    }
    if (!best) return;
    kernel = std::move(*best);
  }
}

}  // namespace looprig::fixedpoint
