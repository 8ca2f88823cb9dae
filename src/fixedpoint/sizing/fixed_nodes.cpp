#include "fixedpoint/sizing/fixed_nodes.hpp"

#include <algorithm>
#include <cmath>

#include "fixedpoint/operators/recurrence.hpp"

namespace looprig::fixedpoint {
namespace {

/// Aligned operands may be this wide, and still leave room for their sum.
constexpr int widest_aligned = 120;

}  // namespace

FixedNodes::FixedNodes(Circuit& circuit, const Study& study, const Plan& plan,
                       const std::vector<Fixed>& values)
    : circuit_(&circuit), study_(&study), plan_(&plan), values_(&values) {}

Precision FixedNodes::precision_of(NodeId id) const {
  const NodePlan& plan = plan_->nodes[id];
  // These operators are off by several quanta.
  return {plan.fraction + 1, plan.significant, plan.limit};
}

/// At one fraction, no finer than node `id` needs. A constant is rounded to it afresh.
std::array<Fixed, 2> FixedNodes::aligned(NodeId id, NodeId a, NodeId b) {
  const NodePlan& plan = plan_->nodes[id];
  const std::array<NodeId, 2> ids = {a, b};
  std::array<Fixed, 2> both = {(*values_)[a], (*values_)[b]};
  for (int at = 0; at < 2; ++at) {
    if (!is_literal(ids[at])) continue;
    // A limit such as 1e60 acts no differently from one just beyond reach.
    const int other =
        is_literal(ids[1 - at]) ? plan.limit : magnitude_bits(*circuit_, both[1 - at]);
    const double reach = std::ldexp(2, std::max(plan.limit, other));
    both[at] = constant(*circuit_, std::clamp(node(ids[at]).value, -reach, reach), plan.fraction);
  }
  int fraction = plan.fraction;
  std::optional<int> finest;
  for (const Fixed& x : both) {
    if (circuit_->is_constant(x.wire) && circuit_->low(x.wire) == 0) continue;
    fraction = std::min(fraction, widest_aligned - magnitude_bits(*circuit_, x));
    finest = std::max(finest.value_or(x.fraction), x.fraction);
  }
  fraction = std::min(fraction, finest.value_or(0));
  return {rescale(*circuit_, both[0], fraction), rescale(*circuit_, both[1], fraction)};
}

Fixed FixedNodes::factor(NodeId id, int operand) {
  const NodePlan& plan = plan_->nodes[id];
  const NodeId source = node(id).operands[operand];
  const Fixed x = (*values_)[source];
  if (node(id).kind == Kind::integer) return x;
  const Format format = {Format::Kind::fixed, circuit_->width(x.wire), x.fraction};
  const int width = operand_width(plan, operand, node(source), format);
  if (is_literal(source)) {
    const double value = node(source).value;
    return value == 0 ? x : constant(*circuit_, value, width - 2 - std::ilogb(value));
  }
  if (plan.operand_widths[operand] != 0) return round_to_width(*circuit_, x, width);
  return truncate(*circuit_, x, x.fraction - (format.width - width));
}

/// The literal on the grid of the value that it is compared with, rounded so that the outcome is
/// exact. A stored value that was the literal before its own rounding must still equal it.
Wire FixedNodes::threshold(NodeId literal, NodeId other, bool round_up) {
  const double scaled =
      std::clamp(std::ldexp(node(literal).value, (*values_)[other].fraction), -0x1p100, 0x1p100);
  const bool is_stored = arity(node(other).operation) == 0 && node(other).kind == Kind::real;
  const double rounded = is_stored && std::abs(scaled) >= 1 ? std::round(scaled)
                         : round_up                         ? std::ceil(scaled)
                                                            : std::floor(scaled);
  return circuit_->constant(static_cast<Word>(rounded));
}

Wire FixedNodes::compared(const Node& comparison) {
  const NodeId left = comparison.operands[0];
  const NodeId right = comparison.operands[1];
  const auto operands = [&](bool is_strict) -> std::array<Wire, 2> {
    const Fixed a = (*values_)[left];
    const Fixed b = (*values_)[right];
    if (node(left).kind == Kind::boolean)
      return {circuit_->negate(a.wire), circuit_->negate(b.wire)};
    if (is_literal(right)) return {a.wire, threshold(right, left, is_strict)};
    if (is_literal(left)) return {threshold(left, right, !is_strict), b.wire};
    const int larger = std::max(magnitude_bits(*circuit_, a), magnitude_bits(*circuit_, b));
    const int fraction = std::min(std::max(a.fraction, b.fraction), widest_aligned - larger);
    return {rescale(*circuit_, a, fraction).wire, rescale(*circuit_, b, fraction).wire};
  };
  const std::array<Wire, 2> strict = operands(true);
  if (comparison.operation == Operation::less) return circuit_->less(strict[0], strict[1]);
  const std::array<Wire, 2> weak = operands(false);
  if (comparison.operation == Operation::less_equal) {
    return circuit_->bit_not(circuit_->less(weak[1], weak[0]));
  }
  const bool is_on_grid = strict == weak;
  return is_on_grid ? circuit_->equal(weak[0], weak[1]) : circuit_->truth(false);
}

Fixed FixedNodes::whole_part(Fixed x) {
  // Whatever this cuts off is far beyond any integer's limit.
  x.fraction = std::max(x.fraction, -widest_value);
  return rescale(*circuit_, x, 0);
}

Fixed FixedNodes::trigonometric(NodeId id) {
  // The sine and the cosine of one angle share their work if they agree on its precision.
  const NodeId angle = node(id).operands[0];
  int fraction = plan_->nodes[id].fraction;
  for (NodeId other = angle; other < plan_->nodes.size(); ++other) {
    const Operation operation = node(other).operation;
    if ((operation == Operation::sin || operation == Operation::cos) &&
        node(other).operands[0] == angle) {
      fraction = std::max(fraction, plan_->nodes[other].fraction);
    }
  }
  const auto method =
      study_->options.trigonometry == Trigonometry::cordic ? sine_by_cordic : sine_by_table;
  const SineAndCosine both = method(*circuit_, (*values_)[angle], fraction);
  return node(id).operation == Operation::sin ? both.sine : both.cosine;
}

Fixed FixedNodes::looked_up(NodeId id) {
  const NodePlan& plan = plan_->nodes[id];
  const Table& table = study_->kernel.tables[node(id).index];
  const Fixed position = (*values_)[node(id).operands[0]];
  if (node(id).operation == Operation::table) {
    return interpolate(*circuit_, table.name, table.values, position, plan.fraction);
  }
  // An entry far beyond the limit only has to raise the flag, not to widen the ROM.
  const double reach = std::ldexp(1.5, plan.limit);
  std::vector<double> values = table.values;
  for (double& value : values) {
    value =
        node(id).kind == Kind::boolean ? (value != 0 ? -1 : 0) : std::clamp(value, -reach, reach);
  }
  const Fixed entry = table_entry(*circuit_, table.name, values, position.wire, plan.fraction);
  return node(id).kind == Kind::real ? entry : rescale(*circuit_, entry, 0);
}

Fixed FixedNodes::logic(const Node& operation) {
  const auto wire = [&](int at) { return (*values_)[operation.operands[at]].wire; };
  switch (operation.operation) {
    case Operation::logical_not: return {circuit_->bit_not(wire(0))};
    case Operation::logical_and: return {circuit_->bit_and(wire(0), wire(1))};
    case Operation::logical_or: return {circuit_->bit_or(wire(0), wire(1))};
    case Operation::select: return {circuit_->select(wire(0), wire(1), wire(2))};
    default: return {compared(operation)};
  }
}

Fixed FixedNodes::value_of(NodeId id) {
  Circuit& circuit = *circuit_;
  const Node& own = node(id);
  if (own.operation == Operation::rom || own.operation == Operation::table) return looked_up(id);
  if (own.kind == Kind::boolean) return logic(own);
  const int fraction = plan_->nodes[id].fraction;
  const Fixed a = (*values_)[own.operands[0]];
  switch (own.operation) {
    case Operation::negate:
    case Operation::abs: {
      const Fixed x = truncate(circuit, a, fraction);
      return {own.operation == Operation::abs ? circuit.absolute(x.wire) : circuit.negate(x.wire),
              x.fraction};
    }
    case Operation::add:
    case Operation::subtract: {
      const auto [x, y] = aligned(id, own.operands[0], own.operands[1]);
      return {own.operation == Operation::add ? circuit.add(x.wire, y.wire)
                                              : circuit.subtract(x.wire, y.wire),
              x.fraction};
    }
    case Operation::min:
    case Operation::max: {
      const auto [x, y] = aligned(id, own.operands[0], own.operands[1]);
      return {own.operation == Operation::min ? circuit.minimum(x.wire, y.wire)
                                              : circuit.maximum(x.wire, y.wire),
              x.fraction};
    }
    case Operation::select: {
      const auto [x, y] = aligned(id, own.operands[1], own.operands[2]);
      return {circuit.select(a.wire, x.wire, y.wire), x.fraction};
    }
    case Operation::multiply: {
      const Fixed left = factor(id, 0);
      const int guard = plan_->nodes[id].guard;
      return product(circuit, left, factor(id, 1), fraction - guard, guard);
    }
    case Operation::divide: {
      const Fixed b = (*values_)[own.operands[1]];
      return own.kind == Kind::integer ? Fixed{divide_integers(circuit, a.wire, b.wire)}
                                       : divide(circuit, a, b, precision_of(id));
    }
    case Operation::sqrt: return square_root(circuit, a, precision_of(id));
    case Operation::exp: return exponential(circuit, a, precision_of(id));
    case Operation::log: return logarithm(circuit, a, fraction);
    case Operation::sin:
    case Operation::cos: return trigonometric(id);
    case Operation::wrap: return fractional_part(circuit, a);
    case Operation::floor: return whole_part(a);
    default:
      return node(own.operands[0]).kind == Kind::boolean ? Fixed{circuit.field(a.wire, 0, 1)} : a;
  }
}

}  // namespace looprig::fixedpoint
