#include "fixedpoint/sizing/sensitivity.hpp"

#include <algorithm>
#include <cmath>

namespace looprig::fixedpoint {
namespace {

/// What is this small beside its operands is what double precision left of a cancellation.
constexpr double noise = 0x1p-36;
constexpr double register_noise = 0x1p-40;
constexpr double ceiling = 1e150;

double declared_size(const Kernel& kernel, const Node& node) {
  Bounds bounds;
  if (node.operation == Operation::input) bounds = kernel.inputs[node.index].bounds;
  if (node.operation == Operation::state) bounds = kernel.registers[node.index].bounds;
  return is_declared(bounds) ? magnitude(bounds) : 0;
}

double suggested_scale(const Kernel& kernel, const Node& node, const Scales& scales, double seen) {
  const auto of = [&](int operand) { return scales.nodes[node.operands[operand]]; };
  switch (node.operation) {
    case Operation::constant: return seen;
    case Operation::input:
    case Operation::parameter: {
      const double declared = declared_size(kernel, node);
      return seen > 0 ? seen : declared > 0 ? declared : 1;
    }
    case Operation::state: return scales.registers[node.index];
    case Operation::negate:
    case Operation::abs: return of(0);
    case Operation::add:
    case Operation::subtract: return std::max(of(0), of(1));
    case Operation::multiply: return std::min(of(0) * of(1), ceiling);
    case Operation::divide: return of(1) > 0 ? std::min(of(0) / of(1), ceiling) : of(0);
    case Operation::sqrt: return std::sqrt(of(0));
    case Operation::min:
    case Operation::max:
      return seen > 0 ? seen : of(0) > 0 && of(1) > 0 ? std::min(of(0), of(1)) : of(0) + of(1);
    case Operation::select: return seen > 0 ? seen : std::max(of(1), of(2));
    case Operation::rom:
    case Operation::table: {
      const auto [least, greatest] = std::ranges::minmax(kernel.tables[node.index].values);
      return seen > 0 ? seen : magnitude({least, greatest});
    }
    default: return seen > 0 ? seen : 1;
  }
}

class Sweeper {
 public:
  Sweeper(const Probed& probed, const Survey& survey, const Scales& scales)
      : probed_(probed), kernel_(probed.kernel), survey_(survey), scales_(scales) {
    taken_.resize(probed.own_nodes);
    for (NodeId id = 0; id < probed.own_nodes; ++id) {
      const Node& node = kernel_.nodes[id];
      if (node.operation != Operation::select) continue;
      for (const std::vector<double>& sample : survey.samples) {
        if (is_used(id, sample)) taken_[id][branch_of(node, sample)] = true;
      }
    }
  }

  /// `direct` is the sensitivity of each node by its own roles, as an output or a next value.
  Sensitivities sweep(const std::vector<double>& direct) const {
    const std::size_t count = probed_.own_nodes;
    Sensitivities largest = {std::vector<double>(count), std::vector<double>(count),
                             std::vector<std::array<double, 3>>(count)};
    for (const std::vector<double>& sample : survey_.samples) {
      std::vector<double> now = direct;
      for (NodeId id = count; id-- > 0;) {
        const Node& node = kernel_.nodes[id];
        if (node.kind != Kind::real || now[id] == 0) continue;
        keep(largest.nodes[id], now[id]);
        keep(largest.relative[id], now[id] * size_of(id, sample));
        for (int at = 0; at < arity(node.operation); ++at) {
          const double passed = std::min(passed_back(id, at, now[id], sample), ceiling);
          if (std::isnan(passed)) continue;
          keep(largest.operands[id][at], passed);
          // Paths add as squares: neither all cancel, nor do all agree.
          double& total = now[node.operands[at]];
          total = std::sqrt(total * total + passed * passed);
        }
      }
    }
    return largest;
  }

 private:
  static void keep(double& largest, double value) { largest = std::max(largest, value); }
  static int branch_of(const Node& select, const std::vector<double>& sample) {
    return sample[select.operands[0]] != 0 ? 1 : 2;
  }
  bool is_used(NodeId id, const std::vector<double>& sample) const {
    const std::optional<NodeId> used = probed_.used[id];
    return !used || sample[*used] != 0;
  }

  double size_of(NodeId id, const std::vector<double>& sample) const {
    if (scales_.is_silent[id]) return scales_.nodes[id];
    const double declared = declared_size(kernel_, kernel_.nodes[id]);
    // Within its declared bounds, a value that the scenarios hardly moved may still go anywhere.
    return declared > 4 * scales_.nodes[id] ? declared : std::abs(sample[probed_.observed[id]]);
  }

  double passed_back(NodeId id, int at, double own, const std::vector<double>& sample) const {
    const Node& node = kernel_.nodes[id];
    switch (node.operation) {
      // A branch that no scenario took is sized as if it had been taken.
      case Operation::select: return at == branch_of(node, sample) || !taken_[id][at] ? own : 0;
      case Operation::min:
      case Operation::max: return own;
      case Operation::multiply: return own * size_of(node.operands[1 - at], sample);
      // The secant over the allowed error stays finite at zero, where the derivative does not.
      case Operation::sqrt: return own / (2 * sample[id] + 1 / own);
      default: return own * std::abs(sample[probed_.partials[id][at]]);
    }
  }

  const Probed& probed_;
  const Kernel& kernel_;
  const Survey& survey_;
  const Scales& scales_;
  std::vector<std::array<bool, 3>> taken_;
};

}  // namespace

double self_amplification(const Survey& survey, std::size_t stored) {
  const std::vector<double>& row = survey.amplification[stored];
  return std::max(row[row.size() - survey.amplification.size() + stored], 1.0);
}

Scales scales_of(const Probed& probed, const Survey& survey) {
  const Kernel& kernel = probed.kernel;
  Scales scales = {std::vector<double>(probed.own_nodes), std::vector<bool>(probed.own_nodes), {}};
  for (const Register& stored : kernel.registers) {
    scales.registers.push_back(
        std::max(magnitude(survey.seen[stored.next]), std::abs(stored.start)));
  }
  const auto propagate = [&] {
    for (NodeId id = 0; id < probed.own_nodes; ++id) {
      const double seen = magnitude(survey.seen[id]);
      const double suggested = suggested_scale(kernel, kernel.nodes[id], scales, seen);
      scales.is_silent[id] = seen <= noise * suggested;
      scales.nodes[id] = scales.is_silent[id] ? suggested : seen;
    }
  };
  // Each pass may give a scale to silent registers, which may feed further ones.
  std::vector<bool> is_settled(kernel.registers.size());
  for (bool moved = true; moved;) {
    propagate();
    moved = false;
    for (std::size_t at = 0; at < kernel.registers.size(); ++at) {
      const Register& stored = kernel.registers[at];
      // The cap keeps a chaotic model's amplification from passing its registers off as noise.
      const double suggested =
          scales.nodes[stored.next] * std::min(self_amplification(survey, at), 0x1p32);
      if (is_settled[at] || scales.registers[at] >= register_noise * suggested) continue;
      scales.registers[at] = is_declared(stored.bounds) ? magnitude(stored.bounds) : suggested;
      is_settled[at] = true;
      moved = true;
    }
  }
  std::ranges::replace(scales.registers, 0.0, 1.0);
  propagate();
  return scales;
}

Sensitivities sensitivities_of(const Probed& probed, const Survey& survey, const Scales& scales,
                               std::span<const double> tolerances) {
  const Kernel& kernel = probed.kernel;
  const auto weight = [&](std::size_t watched) {
    return tolerances[watched] > 0 ? 1 / tolerances[watched] : 0;
  };
  std::vector<double> direct(probed.own_nodes);
  const auto demand = [&](NodeId id, double value) {
    direct[id] = std::clamp(value, direct[id], ceiling);
  };
  std::size_t watched = 0;
  for (const Output& output : kernel.outputs) demand(output.node, weight(watched++));
  for (const Probed::Decision& decision : probed.decisions) {
    const Node& node = kernel.nodes[decision.node];
    for (int at = 0; at < arity(node.operation); ++at) demand(node.operands[at], weight(watched));
    ++watched;
  }
  std::vector<double> registers(kernel.registers.size());
  for (std::size_t at = 0; at < registers.size(); ++at) {
    for (watched = 0; watched < tolerances.size(); ++watched) {
      registers[at] = std::max(registers[at], survey.amplification[at][watched] * weight(watched));
    }
    demand(kernel.registers[at].next, registers[at]);
  }

  // A register that only an untaken branch reads shows no amplification, but is seen by a sweep.
  const Sweeper sweeper(probed, survey, scales);
  Sensitivities result = sweeper.sweep(direct);
  bool is_raised = false;
  for (NodeId id = 0; id < probed.own_nodes; ++id) {
    const Node& node = kernel.nodes[id];
    if (node.operation != Operation::state || result.nodes[id] <= 4 * registers[node.index])
      continue;
    registers[node.index] = result.nodes[id];
    demand(kernel.registers[node.index].next, result.nodes[id]);
    is_raised = true;
  }
  if (is_raised) result = sweeper.sweep(direct);
  result.registers = std::move(registers);
  for (std::size_t at = 0; at < kernel.outputs.size(); ++at) result.outputs.push_back(weight(at));
  return result;
}

}  // namespace looprig::fixedpoint
