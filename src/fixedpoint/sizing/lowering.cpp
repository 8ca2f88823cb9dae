#include "fixedpoint/sizing/lowering.hpp"

#include <algorithm>
#include <cmath>

#include "fixedpoint/operators/floating.hpp"
#include "fixedpoint/sizing/fixed_nodes.hpp"

namespace looprig::fixedpoint {
namespace {

using Role = SizedValue::Role;

class Lowerer {
 public:
  Lowerer(const Study& study, const Plan& plan)
      : study_(study),
        kernel_(study.kernel),
        nodes_(study.probed.kernel.nodes),
        plan_(plan),
        floats_(circuit_, netlist_, study.options.arithmetic == Arithmetic::float32 ? 32 : 64),
        fixed_(circuit_, study, plan, values_) {}

  Lowered run() && {
    declare_sources();
    for (NodeId id = 0; id < kernel_.nodes.size(); ++id) {
      values_.push_back(value_of(id));
      const Wire wire = values_[id].wire;
      circuit_.name(wire,
                    arity(nodes_[id].operation) == 0 ? name_of(kernel_, id) : nodes_[id].name);
      formats_.push_back(format_of(id));
    }
    drive_registers();
    drive_outputs();
    gather_overflows();
    netlist_.cells = circuit_.cells();
    return {without_dead_cells(netlist_), std::move(formats_), std::move(sites_)};
  }

 private:
  bool is_float(NodeId id) const {
    return study_.options.arithmetic != Arithmetic::fixed && nodes_[id].kind == Kind::real;
  }

  Format format_of(NodeId id) const {
    if (nodes_[id].kind == Kind::boolean) return {Format::Kind::boolean};
    if (is_float(id)) return floats_.format();
    return {Format::Kind::fixed, circuit_.width(values_[id].wire), values_[id].fraction};
  }

  void declare_sources() {
    netlist_.name = kernel_.name;
    netlist_.step = kernel_.step;
    for (std::size_t at = 0; at < kernel_.inputs.size(); ++at) {
      const Input& input = kernel_.inputs[at];
      const Format format = plan_.inputs[at];
      netlist_.inputs.push_back(
          {input.name, input.unit, format, encode(format, input.start), 0, input.averaged});
    }
    for (std::size_t at = 0; at < kernel_.parameters.size(); ++at) {
      const Parameter& parameter = kernel_.parameters[at];
      const Format format = plan_.parameters[at];
      netlist_.parameters.push_back({parameter.name, "", format, encode(format, parameter.value)});
    }
  }

  Fixed source(Primitive primitive, std::size_t index, Format format) {
    return {circuit_.source(primitive, index, format.width), format.fraction};
  }

  Fixed state(NodeId id) {
    const std::size_t index = nodes_[id].index;
    const Fixed held = source(Primitive::state, index, plan_.registers[index]);
    if (is_float(id) || nodes_[id].kind == Kind::boolean) return held;
    if (kernel_.registers[index].wraps) return fractional_part(circuit_, held);
    const Bounds proven = study_.proven[id];
    const auto end = [](double value) {
      return static_cast<Word>(std::clamp(value, -0x1p64, 0x1p64));
    };
    return {circuit_.assume(held.wire, end(proven.min), end(proven.max)), held.fraction};
  }

  Fixed literal(NodeId id) {
    const Node& node = nodes_[id];
    if (node.kind == Kind::boolean) return {circuit_.truth(node.value != 0)};
    if (is_float(id)) return {floats_.constant(node.value)};
    if (node.kind == Kind::integer) {
      return {circuit_.constant(encode({Format::Kind::fixed, widest_value}, node.value))};
    }
    if (node.value == 0) return {circuit_.constant(0)};
    const int top = std::ilogb(node.value);
    return constant(circuit_, node.value, std::max(plan_.nodes[id].fraction, tile_bits - 2 - top));
  }

  Fixed value_of(NodeId id) {
    const Node& node = nodes_[id];
    switch (node.operation) {
      case Operation::constant: return literal(id);
      case Operation::input: return source(Primitive::input, node.index, plan_.inputs[node.index]);
      case Operation::parameter:
        return source(Primitive::parameter, node.index, plan_.parameters[node.index]);
      case Operation::state: return state(id);
      default: break;
    }
    if (is_float(id)) return {floating(id)};
    const bool reads_floats = is_float(node.operands[0]);
    if (node.kind == Kind::boolean)
      return reads_floats ? Fixed{compared(node)} : fixed_.value_of(id);
    if (!reads_floats) return limited(id, fixed_.value_of(id));
    return limited(id, {floats_.floor(values_[node.operands[0]].wire, plan_.nodes[id].limit + 1)});
  }

  /// Saturates to `width` bits, and notes the place if it can overflow.
  Wire saturated(Wire wire, int width, Site site) {
    note_overflow(circuit_.exceeds(wire, width), site);
    return circuit_.saturate(wire, width);
  }

  void note_overflow(Wire flag, Site site) {
    if (!circuit_.is_constant(flag) || circuit_.low(flag) != 0) flags_.emplace_back(flag, site);
  }

  /// In exactly that format.
  Wire fitted(Fixed x, Format format, Site site) {
    // Bits that the saturation drops anyway must not outgrow the widest wire on the way.
    const int raise = std::min(format.fraction - x.fraction, format.width);
    const Wire narrow = raise > 0 ? circuit_.saturate(x.wire, format.width + 1) : x.wire;
    return circuit_.resize(saturated(circuit_.shift(narrow, raise), format.width, site),
                           format.width);
  }

  Fixed limited(NodeId id, Fixed x) {
    const NodePlan& plan = plan_.nodes[id];
    const Site site = {Role::term, id};
    if (plan.is_pinned || nodes_[id].kind == Kind::integer) {
      const Format format = {Format::Kind::fixed, plan.limit + 1 + plan.fraction, plan.fraction};
      if (plan.is_pinned) return {fitted(x, format, site), plan.fraction};
      return {saturated(rescale(circuit_, x, 0).wire, format.width, site)};
    }
    const int top = std::min(plan.limit, circuit_.width(x.wire) - 1 - x.fraction);
    x = truncate(circuit_, x, std::min(plan.fraction, widest_value - 1 - top));
    return {saturated(x.wire, std::max(plan.limit + 1 + x.fraction, 2), site), x.fraction};
  }

  Wire compared(const Node& node) {
    const Wire a = floats_.rank(values_[node.operands[0]].wire);
    const Wire b = floats_.rank(values_[node.operands[1]].wire);
    if (node.operation == Operation::equal) return circuit_.equal(a, b);
    return node.operation == Operation::less ? circuit_.less(a, b)
                                             : circuit_.bit_not(circuit_.less(b, a));
  }

  Wire floating(NodeId id) {
    const Node& node = nodes_[id];
    const Wire a = values_[node.operands[0]].wire;
    const Wire b = values_[node.operands[arity(node.operation) > 1 ? 1 : 0]].wire;
    const auto method =
        study_.options.trigonometry == Trigonometry::cordic ? sine_by_cordic : sine_by_table;
    const auto noted = [&](Checked result) {
      note_overflow(result.overflow, {Role::term, id});
      return result.value;
    };
    const auto is_less = [&](Wire x, Wire y) {
      const Wire left = floats_.rank(x);
      return circuit_.less(left, floats_.rank(y));
    };
    switch (node.operation) {
      case Operation::negate: return floats_.negate(a);
      case Operation::abs: return floats_.absolute(a);
      case Operation::add: return noted(floats_.add(a, b));
      case Operation::subtract: return noted(floats_.add(a, floats_.negate(b)));
      case Operation::multiply: return noted(floats_.multiply(a, b));
      case Operation::divide: return noted(floats_.divide(a, b));
      case Operation::min: return circuit_.select(is_less(b, a), b, a);
      case Operation::max: return circuit_.select(is_less(a, b), b, a);
      case Operation::sqrt: return floats_.square_root(a);
      case Operation::exp: return noted(floats_.exponential(a));
      case Operation::log: return floats_.logarithm(a);
      case Operation::sin: return floats_.sine(a, method);
      case Operation::cos: return floats_.cosine(a, method);
      case Operation::wrap: return floats_.wrap(a);
      case Operation::select: return circuit_.select(a, b, values_[node.operands[2]].wire);
      case Operation::convert:
        return floats_.from_integer(
            nodes_[node.operands[0]].kind == Kind::boolean ? circuit_.field(a, 0, 1) : a);
      default: break;
    }
    const Table& table = kernel_.tables[node.index];
    return node.operation == Operation::rom
               ? floats_.table_entry(table.name, table.values, a)
               : noted(floats_.interpolate(table.name, table.values, a));
  }

  Wire sink(NodeId id, Format format, Site site) {
    if (format.kind != Format::Kind::fixed) return circuit_.resize(values_[id].wire, format.width);
    const bool is_literal = nodes_[id].operation == Operation::constant;
    return fitted(is_literal ? constant(circuit_, nodes_[id].value, format.fraction) : values_[id],
                  format, site);
  }

  void drive_registers() {
    for (std::size_t at = 0; at < kernel_.registers.size(); ++at) {
      const Register& stored = kernel_.registers[at];
      const Format format = plan_.registers[at];
      netlist_.registers.push_back({stored.name, stored.unit, format, encode(format, stored.start),
                                    sink(stored.next, format, {Role::state, at})});
    }
  }

  void drive_outputs() {
    std::vector<double> inputs;
    inputs.reserve(kernel_.inputs.size());
    for (const Input& input : kernel_.inputs) inputs.push_back(input.start);
    Evaluator first(kernel_);
    first.step(inputs);
    for (std::size_t at = 0; at < kernel_.outputs.size(); ++at) {
      const Output& output = kernel_.outputs[at];
      Format format = plan_.outputs[at];
      if (format.kind == Format::Kind::fixed && !study_.pins.outputs[at]) {
        // It takes the range of its value where that is as good, which saves the saturation.
        const Fixed x = values_[output.node];
        const int natural = circuit_.width(x.wire) - x.fraction + format.fraction;
        if (natural <= std::min(format.width + 2, widest_value))
          format.width = std::max(natural, 2);
      }
      netlist_.outputs.push_back({output.name, output.unit, format,
                                  encode(format, first.output(at)),
                                  sink(output.node, format, {Role::output, at})});
    }
  }

  /// A value overflows only in a step that uses it.
  void gather_overflows() {
    for (NodeId id = kernel_.nodes.size(); id < study_.probed.end_of_uses; ++id) {
      values_.push_back(fixed_.value_of(id));
    }
    for (auto [flag, site] : flags_) {
      const std::optional<NodeId> used =
          site.role == Role::term ? study_.probed.used[site.index] : std::nullopt;
      if (used) flag = circuit_.bit_and(flag, values_[*used].wire);
      netlist_.overflows.push_back(circuit_.resize(flag, 1));
      sites_.push_back(site);
    }
  }

  const Study& study_;
  const Kernel& kernel_;
  const std::vector<Node>& nodes_;  ///< With the probes.
  const Plan& plan_;
  Netlist netlist_;
  Circuit circuit_{netlist_.roms};
  std::vector<Fixed> values_;
  Floats floats_;
  FixedNodes fixed_;
  std::vector<Format> formats_;
  std::vector<std::pair<Wire, Site>> flags_;
  std::vector<Site> sites_;
};

}  // namespace

Lowered lower(const Study& study, const Plan& plan) { return Lowerer(study, plan).run(); }

}  // namespace looprig::fixedpoint
