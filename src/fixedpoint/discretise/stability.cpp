#include "fixedpoint/discretise/stability.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "fixedpoint/discretise/matrix.hpp"

namespace looprig::fixedpoint {
namespace {

/// A node's derivative from those of its operands, with every choice held as it is.
double tangent_of(const Kernel& kernel, NodeId id, std::span<const double> values,
                  const std::vector<double>& tangents) {
  constexpr double turn = 2 * std::numbers::pi;
  const Node& node = kernel.nodes[id];
  const double a = values[node.operands[0]];
  const double b = values[node.operands[1]];
  const double da = tangents[node.operands[0]];
  const double db = tangents[node.operands[1]];
  if (node.kind != Kind::real) return 0;
  switch (node.operation) {
    case Operation::negate: return -da;
    case Operation::abs: return a < 0 ? -da : da;
    case Operation::add: return da + db;
    case Operation::subtract: return da - db;
    case Operation::multiply: return da * b + a * db;
    case Operation::divide: return b == 0 ? 0 : (da - values[id] * db) / b;
    case Operation::min:
    case Operation::max: return values[id] == a ? da : db;
    case Operation::sqrt: return a > 0 ? da / (2 * values[id]) : 0;
    case Operation::exp: return da * values[id];
    case Operation::log: return a > 0 ? da / a : 0;
    case Operation::sin: return da * turn * std::cos(turn * a);
    case Operation::cos: return -da * turn * std::sin(turn * a);
    case Operation::wrap: return da;
    case Operation::select: return a != 0 ? db : tangents[node.operands[2]];
    case Operation::table:
      return da * (evaluate(node, kernel.tables, std::floor(a) + 1) -
                   evaluate(node, kernel.tables, std::floor(a)));
    default: return 0;
  }
}

}  // namespace

Stability stability_at(const Discretised& discretised, std::span<const double> values) {
  const Kernel& kernel = discretised.kernel;
  const std::vector<std::uint32_t>& states = discretised.states;
  symbolic::Matrix gain(states.size());
  std::vector<double> tangents(kernel.nodes.size());
  for (std::size_t j = 0; j < states.size(); ++j) {
    for (NodeId id = 0; id < tangents.size(); ++id) {
      const Node& node = kernel.nodes[id];
      const bool is_seed = node.operation == Operation::state && node.index == states[j];
      tangents[id] = is_seed ? 1 : tangent_of(kernel, id, values, tangents);
    }
    for (std::size_t i = 0; i < states.size(); ++i) {
      gain(i, j) = tangents[kernel.registers[states[i]].next] - (i == j ? 1 : 0);
    }
  }
  // An eigenvalue z of the gain is the step times one of the model. The model lets that mode grow
  // if z has a positive real part, and the step does if |1 + z| > 1.
  Stability stability;
  for (const std::complex<double> z : symbolic::eigenvalues(gain)) {
    const double excess = 2 * z.real() + std::norm(z);
    if (excess <= 0 || z.real() > 1e-3 * std::norm(z)) continue;
    stability.growth = std::max(stability.growth, std::log1p(excess) / 2);
    stability.stable_share = std::clamp(-2 * z.real() / std::norm(z), 0.0, stability.stable_share);
  }
  for (std::size_t i = 0; i < states.size() && stability.growth > 0; ++i) {
    const Register& state = kernel.registers[states[i]];
    bool is_stiff = false;
    for (std::size_t j = 0; j < states.size(); ++j) {
      is_stiff = is_stiff || std::abs(gain(i, j).value() * gain(j, i).value()) > 0.25;
    }
    if (is_stiff && !state.wraps) stability.stiff.push_back(state.name);
  }
  return stability;
}

}  // namespace looprig::fixedpoint
