#pragma once

#include <optional>

#include "fixedpoint/sizing/sensitivity.hpp"
#include "fixedpoint/sizing/sizing.hpp"

namespace looprig::fixedpoint {

/// Two operands of this width leave room for their exact product, and for a sign to change.
constexpr int widest_value = 62;

/// How one node is computed in fixed point.
struct NodePlan {
  int fraction = 0;     ///< Finer bits are dropped.
  int guard = 0;        ///< So many of the fraction's bits are not worth a multiplier.
  int significant = 0;  ///< The relative precision of a quotient, a root or an exponential.
  int limit = 0;        ///< If the operands allow more than 2^limit, it saturates there.
  bool is_pinned = false;
  /// The operands of a product keep at least these fractions, and all that fills their tiles,
  std::array<int, 2> operand_fractions = {};
  /// unless they are rounded to these widths to save a tile. Zero for no rounding.
  std::array<int, 2> operand_widths = {};
};

/// Something for each input, parameter, register, output and own node of a kernel.
template <class Item, class NodeItem = Item>
struct PerValue {
  std::vector<Item> inputs;
  std::vector<Item> parameters;
  std::vector<Item> registers;
  std::vector<Item> outputs;
  std::vector<NodeItem> nodes;

  explicit PerValue(const Kernel& kernel)
      : inputs(kernel.inputs.size()),
        parameters(kernel.parameters.size()),
        registers(kernel.registers.size()),
        outputs(kernel.outputs.size()),
        nodes(kernel.nodes.size()) {}
};

using Plan = PerValue<Format, NodePlan>;
using Pins = PerValue<std::optional<Format>>;
using Headroom = PerValue<int>;  ///< In bits, beyond the margin.

/// All that is known of a kernel before any width is chosen.
struct Study {
  Kernel kernel;  ///< With the user's ranges as its bounds.
  SizingOptions options;
  Pins pins;
  Probed probed;
  std::vector<Bounds> proven;
  std::vector<Bounds> parameter_bounds;
  Survey survey = {};
  Scales scales = {};
};

/// Gives each error whose bits are cheap a small and equal share of the tolerance.
Plan plan_for(const Study& study, const Sensitivities& sensitivities, const Headroom& headroom);

/// Spends another share on rounding the operands of products to fewer tiles, the most harmless
/// first. `formats` are those that the nodes had under the plan.
void save_tiles(Plan& plan, const Study& study, const Sensitivities& sensitivities,
                std::span<const Format> formats);

/// The width of a product's operand under the plan. A constant's `width` is not read.
int operand_width(const NodePlan& plan, int operand, const Node& source, Format format);

}  // namespace looprig::fixedpoint
