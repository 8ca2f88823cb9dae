#include "fixedpoint/sizing/plan.hpp"

#include <algorithm>
#include <cmath>

#include "fixedpoint/operators/fixed.hpp"

namespace looprig::fixedpoint {
namespace {

/// An inner value may be so many bits larger than any seen, or so many bits wide, before it
/// saturates. Most cannot get there while the registers and inputs keep to their formats.
constexpr int inner_headroom = 8;
constexpr int inner_width = 31;
constexpr int integer_width = 32;
/// Truncation always errs downwards, and so drifts on in a run that is longer or less damped than
/// any seen. Sums and registers keep so many further bits, which cost no multiplier.
constexpr int guard_bits = 2;
/// The share of a tolerance for all rounding that saves tiles, as a root of the sum of squares.
constexpr double tile_share = 0.125;

/// The least n with size < 2^n.
int bits_above(double size) { return size > 0 ? std::ilogb(std::min(size, 1e300)) + 1 : 0; }

class Planner {
 public:
  Planner(const Study& study, const Sensitivities& sensitivities, const Headroom& headroom)
      : study_(study), kernel_(study.kernel), sensitivities_(sensitivities), headroom_(headroom) {
    // Truncations do not average out over time, but their effects differ in sign.
    share_ = 1 / (8 * std::sqrt(static_cast<double>(kernel_.nodes.size())));
  }

  Plan run() const {
    Plan plan(kernel_);
    std::vector<double> input_sensitivities(kernel_.inputs.size());
    std::vector<double> input_sizes(kernel_.inputs.size());
    std::vector<double> parameter_sensitivities(kernel_.parameters.size());
    for (NodeId id = 0; id < kernel_.nodes.size(); ++id) {
      const Node& node = kernel_.nodes[id];
      plan.nodes[id] = node_plan(id);
      if (node.operation == Operation::input) {
        input_sensitivities[node.index] += sensitivities_.nodes[id];
        input_sizes[node.index] = magnitude(study_.survey.seen[id]);
      } else if (node.operation == Operation::parameter) {
        parameter_sensitivities[node.index] += sensitivities_.nodes[id];
      }
    }
    keep_bits_for_decisions(plan);
    const Pins& pins = study_.pins;
    for (std::size_t at = 0; at < plan.inputs.size(); ++at) {
      plan.inputs[at] = pins.inputs[at].value_or(
          input_format(kernel_.inputs[at], input_sizes[at], input_sensitivities[at]));
    }
    for (std::size_t at = 0; at < plan.parameters.size(); ++at) {
      plan.parameters[at] =
          pins.parameters[at].value_or(parameter_format(at, parameter_sensitivities[at]));
    }
    for (std::size_t at = 0; at < plan.registers.size(); ++at) {
      plan.registers[at] = pins.registers[at].value_or(register_format(at));
    }
    for (std::size_t at = 0; at < plan.outputs.size(); ++at) {
      plan.outputs[at] = pins.outputs[at].value_or(output_format(at));
    }
    return plan;
  }

 private:
  /// An error that matters nowhere leaves a value of that size its `accuracy`.
  int fraction_for(double sensitivity, double size) const {
    return sensitivity > 0 ? bits_above(sensitivity / share_)
                           : study_.options.accuracy + 2 - bits_above(size);
  }

  NodePlan node_plan(NodeId id) const {
    const Node& node = kernel_.nodes[id];
    const double scale = study_.scales.nodes[id];
    NodePlan plan;
    plan.limit = bits_above(scale) + inner_headroom + headroom_.nodes[id];
    if (node.kind != Kind::real) {
      const double proven = magnitude(study_.proven[id]);
      plan.limit = std::max({plan.limit, integer_width, proven < 0x1p60 ? bits_above(proven) : 0});
      plan.limit = std::min(plan.limit, widest_value - 1);
      return plan;
    }
    const bool is_function =
        node.operation == Operation::divide || node.operation >= Operation::rom ||
        (node.operation >= Operation::sqrt && node.operation <= Operation::cos);
    plan.guard = is_function ? 0 : guard_bits;
    plan.fraction = std::min(fraction_for(sensitivities_.nodes[id], scale) + plan.guard,
                             widest_value - 3 - bits_above(scale));
    plan.limit = std::max(plan.limit, inner_width - 1 - plan.fraction + headroom_.nodes[id]);
    plan.limit = std::min(plan.limit, widest_value - 1 - plan.fraction + headroom_.nodes[id]);
    plan.significant = std::clamp(bits_above(sensitivities_.relative[id] / share_),
                                  study_.options.accuracy, widest_value);
    for (int at = 0; at < std::min(arity(node.operation), 2); ++at) {
      plan.operand_fractions[at] =
          fraction_for(sensitivities_.operands[id][at], study_.scales.nodes[node.operands[at]]);
    }
    if (const std::optional<Format> pinned = study_.pins.nodes[id]) {
      plan.fraction = pinned->fraction;
      plan.limit = pinned->width - 1 - pinned->fraction;
      plan.guard = 0;
      plan.is_pinned = true;
    }
    return plan;
  }

  /// A decision may turn on the last bit of a speed, as between rest and motion. So whatever only
  /// passes a value on to a decision drops none of its bits.
  void keep_bits_for_decisions(Plan& plan) const {
    const auto passes_on = [](const Node& node) {
      using enum Operation;
      return node.kind == Kind::real &&
             (node.operation == negate || node.operation == abs || node.operation == min ||
              node.operation == max || node.operation == select);
    };
    std::vector<bool> decides(kernel_.nodes.size());
    for (const Probed::Decision& decision : study_.probed.decisions) decides[decision.node] = true;
    for (NodeId id = decides.size(); id-- > 0;) {
      const Node& node = kernel_.nodes[id];
      for (int at = 0; decides[id] && at < arity(node.operation); ++at) {
        if (passes_on(kernel_.nodes[node.operands[at]])) decides[node.operands[at]] = true;
      }
    }
    for (NodeId id = 0; id < decides.size(); ++id) {
      const Node& node = kernel_.nodes[id];
      NodePlan& own = plan.nodes[id];
      if (!decides[id] || !passes_on(node) || own.is_pinned) continue;
      for (int at = 0; at < arity(node.operation); ++at) {
        const Node& operand = kernel_.nodes[node.operands[at]];
        if (operand.kind != Kind::real || operand.operation == Operation::constant) continue;
        own.fraction = std::max(own.fraction, plan.nodes[node.operands[at]].fraction);
      }
    }
  }

  /// What a port or register must hold.
  double reach(Bounds declared, double seen, double scale) const {
    if (is_declared(declared) && seen <= magnitude(declared)) return magnitude(declared);
    return study_.options.margin * std::max(seen, scale);
  }

  Format real_format(int limit, int fraction, int fewest_bits) const {
    const Arithmetic arithmetic = study_.options.arithmetic;
    if (arithmetic != Arithmetic::fixed) {
      return {Format::Kind::floating, arithmetic == Arithmetic::float32 ? 32 : 64};
    }
    const int width = std::clamp(limit + 1 + fraction, fewest_bits, widest_value);
    return {Format::Kind::fixed, width, width - 1 - limit};
  }

  Format exact_format(Kind kind, Bounds bounds, double seen, int headroom) const {
    if (kind == Kind::boolean) return {Format::Kind::boolean};
    int width = std::max(integer_width, bits_above(study_.options.margin * seen) + 1);
    if (magnitude(bounds) < 0x1p60 && seen <= magnitude(bounds)) {
      width = std::max(width_of(static_cast<Word>(bounds.min)),
                       width_of(static_cast<Word>(bounds.max)));
    }
    return {Format::Kind::fixed, std::min(width + headroom, widest_value)};
  }

  Format input_format(const Input& input, double seen, double sensitivity) const {
    seen = std::max(seen, std::abs(input.start));
    if (input.kind != Kind::real) return exact_format(input.kind, input.bounds, seen, 0);
    const double size = input.averaged ? 1 : reach(input.bounds, seen, seen > 0 ? seen : 1);
    return real_format(bits_above(size), fraction_for(sensitivity, size),
                       std::max(study_.options.accuracy, 2));
  }

  Format parameter_format(std::size_t at, double sensitivity) const {
    const Bounds bounds = study_.parameter_bounds[at];
    const Kind kind = kernel_.parameters[at].kind;
    if (kind != Kind::real) return exact_format(kind, bounds, 0, 1);
    // The bounds come from samples of the tunables, which may just miss an extreme.
    const double size = 1.0625 * magnitude(bounds);
    return real_format(bits_above(size), fraction_for(sensitivity, size), tile_bits);
  }

  Format register_format(std::size_t at) const {
    const Register& stored = kernel_.registers[at];
    const double seen =
        std::max(magnitude(study_.survey.seen[stored.next]), std::abs(stored.start));
    if (stored.kind != Kind::real) {
      const Bounds proven = hull(study_.proven[stored.next], {stored.start, stored.start});
      return exact_format(stored.kind, tighter(proven, stored.bounds), seen,
                          headroom_.registers[at]);
    }
    const double sensitivity = sensitivities_.registers[at];
    const double scale = study_.scales.registers[at];
    const int fraction = fraction_for(sensitivity, scale) + guard_bits;
    if (stored.wraps) return real_format(0, fraction, 2);
    // It also holds the errors that it is allowed to gather.
    const double drift = sensitivity > 0 ? self_amplification(study_.survey, at) / sensitivity : 0;
    const double size = reach(stored.bounds, seen, scale) + drift;
    return real_format(bits_above(size) + headroom_.registers[at], fraction, 2);
  }

  Format output_format(std::size_t at) const {
    const Output& output = kernel_.outputs[at];
    const double seen = magnitude(study_.survey.seen[output.node]);
    const Kind kind = kernel_.nodes[output.node].kind;
    if (kind != Kind::real) {
      return exact_format(kind, tighter(study_.proven[output.node], output.bounds), seen,
                          headroom_.outputs[at]);
    }
    const double size = output.period > 0
                            ? output.period
                            : reach(output.bounds, seen, study_.scales.nodes[output.node]);
    // An output's own truncation is an error only once, so it may take a larger share.
    const int fraction = bits_above(16 * sensitivities_.outputs[at]);
    return real_format(bits_above(size) + headroom_.outputs[at], fraction, 2);
  }

  static Bounds tighter(Bounds a, Bounds b) {
    return {std::max(a.min, b.min), std::min(a.max, b.max)};
  }

  const Study& study_;
  const Kernel& kernel_;
  const Sensitivities& sensitivities_;
  const Headroom& headroom_;
  double share_;
};

}  // namespace

Plan plan_for(const Study& study, const Sensitivities& sensitivities, const Headroom& headroom) {
  return Planner(study, sensitivities, headroom).run();
}

int operand_width(const NodePlan& plan, int operand, const Node& source, Format format) {
  if (plan.operand_widths[operand] != 0) return plan.operand_widths[operand];
  const bool is_constant = source.operation == Operation::constant;
  const int whole =
      is_constant ? bits_above(std::abs(source.value)) + 1 : format.width - format.fraction;
  const int needed = std::clamp(whole + plan.operand_fractions[operand], tile_bits, widest_value);
  // A constant's further bits cost nothing until they need another tile.
  return is_constant ? std::min(width_of_tiles(tiles_for(needed)), widest_value)
                     : std::min(needed, format.width);
}

void save_tiles(Plan& plan, const Study& study, const Sensitivities& sensitivities,
                std::span<const Format> formats) {
  struct Saving {
    double error;
    NodeId node;
    int operand;
    int width;
  };
  std::vector<Saving> savings;
  for (NodeId id = 0; id < study.kernel.nodes.size(); ++id) {
    const Node& node = study.kernel.nodes[id];
    if (node.operation != Operation::multiply || node.kind != Kind::real) continue;
    for (int at = 0; at < 2; ++at) {
      const Node& source = study.kernel.nodes[node.operands[at]];
      const Node& other = study.kernel.nodes[node.operands[1 - at]];
      int exponent = 0;
      const bool is_wiring = other.operation == Operation::constant &&
                             std::abs(std::frexp(other.value, &exponent)) == 0.5;
      const Format format = formats[node.operands[at]];
      const int tiles = tiles_for(operand_width(plan.nodes[id], at, source, format));
      if (tiles == 1 || is_wiring) continue;
      const int width = width_of_tiles(tiles - 1);
      double error = std::ldexp(0.5, format.width - format.fraction - width);
      if (source.operation == Operation::constant) {
        const double quantum = std::ldexp(1, bits_above(std::abs(source.value)) + 1 - width);
        error = std::abs(std::remainder(source.value, quantum));
      }
      savings.push_back({error * sensitivities.operands[id][at], id, at, width});
    }
  }
  std::ranges::stable_sort(savings, {}, &Saving::error);
  double spent = 0;
  for (const Saving& saving : savings) {
    spent = std::hypot(spent, saving.error);
    if (spent > tile_share) break;
    plan.nodes[saving.node].operand_widths[saving.operand] = saving.width;
  }
}

}  // namespace looprig::fixedpoint
