#include "equations/algebra/incidence.hpp"

#include <algorithm>
#include <array>

namespace looprig::equations {
namespace {

bool is_invertible(const Node& node) {
  return node.is(Op::logical_not) || node.is(Op::negate) || node.is(Op::add) ||
         node.is(Op::subtract);
}

/// Solves `side = value` for `target`, or gives nothing if it is not to be reached there.
Expr invert(Pool& pool, Expr side, Expr value, Expr target) {
  if (side == target) return value;
  const Node node = pool[side];
  if (!is_invertible(node)) return {};
  if (node.count == 1) return invert(pool, node.first[0], pool.apply(node.op, value), target);
  const Expr a = node.first[0];
  const Expr b = node.first[1];
  const bool is_sum = node.op == Op::add;
  const Expr by_first =
      invert(pool, a, is_sum ? pool.subtract(value, b) : pool.add(value, b), target);
  if (by_first) return by_first;
  return invert(pool, b, is_sum ? pool.subtract(value, a) : pool.subtract(a, value), target);
}

}  // namespace

template <class Descend>
std::vector<VariableId> Incidence::collect(std::span<const Expr> roots, Descend descend) {
  std::vector<VariableId> found;
  seen_.clear();
  pending_.assign(roots.rbegin(), roots.rend());
  while (!pending_.empty()) {
    const Expr expr = pending_.back();
    pending_.pop_back();
    if (seen_.contains(expr)) continue;
    seen_.set(expr, true);
    const Node node = dae_.pool[expr];
    if (node.kind == Kind::variable) {
      found.push_back(static_cast<VariableId>(node.payload));
    } else {
      descend(node);
    }
  }
  return found;
}

std::vector<VariableId> Incidence::reads(std::span<const Expr> roots) {
  met_time_ = false;
  return collect(roots, [&](const Node& node) {
    met_time_ = met_time_ || dae_.varies_by_itself(node);
    pending_.insert(pending_.end(), node.first, node.first + node.count);
  });
}

std::vector<VariableId> Incidence::reads(const Equation& equation) {
  return reads(std::array{equation.left, equation.right});
}

std::vector<VariableId> Incidence::solvable(const Equation& equation, bool by_derivative) {
  const Pool& pool = dae_.pool;
  if (equation.assignment) return {pool.variable_of(equation.left)};
  const std::array sides = {equation.left, equation.right};
  if (!dae_.is_real(equation)) {
    return collect(sides, [&](const Node& node) {
      if (is_invertible(node)) pending_.insert(pending_.end(), node.first, node.first + node.count);
    });
  }
  const auto follow = [&](Expr operand) {
    if (pool.type_of(operand) == Type::real) pending_.push_back(operand);
  };
  std::vector<VariableId> found = collect(sides, [&](const Node& node) {
    switch (node.kind) {
      case Kind::operation:
        if (node.op == Op::floor || node.op == Op::ceil) break;
        [[fallthrough]];
      case Kind::pick: std::ranges::for_each(node.operands(), follow); break;
      case Kind::result:
      case Kind::homotopy: pending_.push_back(node.first[0]); break;
      case Kind::call: {
        const auto& given = dae_.functions[static_cast<FunctionId>(node.payload)].derivatives;
        const auto inputs = node.operands().subspan(2);
        if (given.empty() || !by_derivative) std::ranges::for_each(inputs, follow);
        for (const Function::Derivative& derivative : given) {
          for (const std::uint32_t input : derivative.differentiated) follow(inputs[input]);
          for (const std::uint32_t input : derivative.held_constant) follow(inputs[input]);
        }
        break;
      }
      default: break;
    }
  });
  std::erase_if(found, [&](VariableId id) { return dae_.variables[id].type != Type::real; });
  return found;
}

Expr isolate(Pool& pool, const Equation& equation, Expr target) {
  const Expr value = invert(pool, equation.left, equation.right, target);
  return value ? value : invert(pool, equation.right, equation.left, target);
}

}  // namespace looprig::equations
