#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "fixedpoint/discretise/depth.hpp"
#include "fixedpoint/discretise/step.hpp"

namespace looprig::fixedpoint::symbolic {
namespace {

/// One term of a sum in hardware.
struct Addend {
  NodeId node = 0;
  bool is_negative = false;
};

/// Terms whose factors differ only in sign and by small powers of two share a multiplication.
struct Group {
  Steady factor;
  std::vector<std::pair<Expr, double>> members;  ///< Each atom, and its share of the factor.
};

bool is_power_of_two(double value) {
  int exponent = 0;
  return std::abs(std::frexp(value, &exponent)) == 0.5;
}

/// The power of two, with a sign, that a number is to within rounding.
std::optional<double> as_shift(const Steady& number) {
  if (!number.is_constant()) return std::nullopt;
  const double value = number.value();
  const double power = std::copysign(std::exp2(std::round(std::log2(std::abs(value)))), value);
  if (std::abs(value - power) < 1e-13 * std::abs(power)) return power;
  return std::nullopt;
}

class Emitter {
 public:
  explicit Emitter(Step& step) : step_(step), graph_(step.graph), builder_(kernel_) {}

  Kernel run() && {
    for (const Expr expr : step_.prune()) {
      for (const Expr operand : graph_[expr].operands) ++uses_[operand];
    }
    for (const Step::In& input : step_.inputs) leaves_[input.leaf] = builder_.input(input.port);
    for (const Memory& memory : step_.memories) {
      const Item& leaf = graph_[memory.leaf];
      const bool is_bounded = leaf.kind == Kind::integer && std::isfinite(leaf.range.max);
      leaves_[memory.leaf] =
          builder_.state({memory.name, leaf.kind, finite(memory.start, memory.name), 0, memory.unit,
                          is_bounded ? leaf.range : Bounds{}, memory.wraps});
    }
    for (const Memory& memory : step_.memories) {
      builder_.set_next(leaves_[memory.leaf], next_of(memory));
    }
    for (const Step::Out& output : step_.outputs) {
      const NodeId node = emit(output.value, output.kind);
      kernel_.outputs.push_back(output.port);
      kernel_.outputs.back().node = node;
      if (builder_[node].name.empty()) kernel_.nodes[node].name = output.port.name;
    }
    add_fault();
    kernel_.tunables = step_.tunables;
    if (!kernel_.tunables.empty()) kernel_.setup = graph_.setup().nodes();
    remove_unused(kernel_);
    return std::move(kernel_);
  }

 private:
  static double finite(double value, const std::string& name) {
    if (std::abs(value) < 1e30) return value;
    throw base::Error("unsupported",
                      fmt::format("{} is {}, which hardware cannot hold", name, value));
  }

  void add_fault() {
    if (graph_.constant(step_.fails) == 0) return;
    const NodeId before = builder_.state({std::string(fault_output), Kind::boolean});
    const NodeId now =
        builder_.apply(Operation::logical_or, before, emit(step_.fails, Kind::boolean));
    builder_.set_next(before, now);
    std::string name(fault_output);
    while (std::ranges::count(kernel_.outputs, name, &Output::name) > 0) name += '_';
    builder_.output(name, now);
  }

  int arrival(NodeId node) {
    while (arrivals_.size() < kernel_.nodes.size()) {
      const Node& next = kernel_.nodes[arrivals_.size()];
      int time = 0;
      for (int k = 0; k < arity(next.operation); ++k) {
        time = std::max(time, arrivals_[next.operands[k]]);
      }
      arrivals_.push_back(time + delay_of(next, kernel_.nodes));
    }
    return arrivals_[node];
  }

  /// The register is added last, to an increment that can be far narrower than it is.
  NodeId next_of(const Memory& memory) {
    const Kind kind = graph_[memory.leaf].kind;
    if (kind != Kind::real) return emit(memory.next, kind);
    NodeId next = 0;
    if (graph_.factor_of(memory.next, memory.leaf).value() > 0.5 && memory.next != memory.leaf) {
      const Addend gain =
          total(addends(graph_.terms(graph_.subtract(memory.next, memory.leaf)), kind));
      next = builder_.apply(gain.is_negative ? Operation::subtract : Operation::add,
                            leaves_[memory.leaf], gain.node);
    } else {
      next = emit(memory.next, kind);
    }
    const bool is_wrapped = builder_[next].operation == Operation::wrap;
    return memory.wraps && !is_wrapped ? builder_.apply(Operation::wrap, next) : next;
  }

  NodeId number(const Steady& value, Kind kind) {
    if (value.is_constant()) {
      return builder_.constant(finite(value.value(), "a constant of the step"), kind);
    }
    const NodeId source = value.node(graph_.setup());
    auto& parameters = kernel_.parameters;
    const auto index = static_cast<std::uint32_t>(
        std::ranges::find(parameters, source, &Parameter::source) - parameters.begin());
    if (index == parameters.size()) {
      const Node& origin = graph_.setup().nodes()[source];
      parameters.push_back({origin.operation == Operation::parameter
                                ? step_.tunables[origin.index].name
                                : fmt::format("coefficient {}", index + 1),
                            Kind::real, graph_.setup().value(source), source});
    }
    return builder_.add({Operation::parameter, Kind::real, {}, index, 0, parameters[index].name});
  }

  NodeId emit(Expr expr, Kind kind) {
    const auto known = done_.find({expr, kind});
    if (known != done_.end()) return known->second;
    return done_[{expr, kind}] = emit_anew(expr, kind);
  }

  NodeId emit_anew(Expr expr, Kind kind) {
    const Item& item = graph_[expr];
    if (item.kind == Kind::boolean) return emit_condition(expr);
    if (item.form == Form::sum && item.operands.empty()) return number(item.offset, kind);
    if (kind == Kind::integer && item.kind == Kind::real) {
      return builder_.apply(Operation::floor, emit(graph_.shift(expr, 0.5), Kind::real));
    }
    if (kind == Kind::real && item.kind == Kind::integer && !is_choice_of_numbers(expr)) {
      return builder_.apply(Operation::convert, emit(expr, Kind::integer));
    }
    const auto unary = [&](Operation operation, Kind operand) {
      return builder_.apply(operation, emit(item.operands[0], operand));
    };
    const auto binary = [&](Operation operation) {
      const NodeId first = emit(item.operands[0], kind);
      return builder_.apply(operation, first, emit(item.operands[1], kind));
    };
    switch (item.form) {
      case Form::leaf: return leaves_.at(expr);
      case Form::sum: return emit_sum(graph_.terms(expr), kind);
      case Form::product: return binary(Operation::multiply);
      case Form::quotient:
      case Form::ratio: return binary(Operation::divide);
      case Form::min: return binary(Operation::min);
      case Form::max: return binary(Operation::max);
      case Form::abs: return unary(Operation::abs, kind);
      case Form::sqrt: return unary(Operation::sqrt, Kind::real);
      case Form::exp: return unary(Operation::exp, Kind::real);
      case Form::log: return unary(Operation::log, Kind::real);
      case Form::sin: return unary(Operation::sin, Kind::real);
      case Form::cos: return unary(Operation::cos, Kind::real);
      case Form::wrap: return unary(Operation::wrap, Kind::real);
      case Form::floor: return unary(Operation::floor, Kind::real);
      case Form::select: return emit_select(item, kind);
      case Form::switched: return emit_switched(item.operands, item.factors, kind);
      case Form::rom:
        return look_up(Operation::rom, item.factors, emit(item.operands[0], Kind::integer), kind);
      case Form::table:
        return look_up(Operation::table, item.factors, emit(item.operands[0], Kind::real), kind);
      default:
        return look_up(Operation::table, {{Steady(item.index)}}, emit(item.operands[0], Kind::real),
                       kind);
    }
  }

  bool is_choice_of_numbers(Expr expr) const {
    const Item& item = graph_[expr];
    return item.form == Form::switched || item.form == Form::rom ||
           (item.form == Form::select && graph_.steady(item.operands[1]) &&
            graph_.steady(item.operands[2]));
  }

  NodeId emit_select(const Item& item, Kind kind) {
    const NodeId condition = emit(item.operands[0], Kind::boolean);
    const NodeId yes = emit(item.operands[1], kind);
    return builder_.apply(Operation::select, condition, yes, emit(item.operands[2], kind));
  }

  NodeId look_up(Operation operation, std::span<const Steady> entries, NodeId position, Kind kind) {
    Table table = {fmt::format("table {}", kernel_.tables.size() + 1), {}};
    for (const Steady& entry : entries) table.values.push_back(finite(entry.value(), table.name));
    return builder_.look_up(operation, std::move(table), position, kind);
  }

  /// A ROM, or selections if there are few switches or the entries are run-time parameters.
  NodeId emit_switched(std::span<const Expr> switches, std::span<const Steady> entries, Kind kind) {
    if (switches.empty()) return number(entries[0], kind);
    if (switches.size() > 2 && std::ranges::all_of(entries, &Steady::is_constant)) {
      std::vector<Addend> bits;
      for (std::size_t k = 0; k < switches.size(); ++k) {
        const Expr weight = graph_.number(std::ldexp(1.0, static_cast<int>(k)));
        bits.push_back({emit(graph_.select(switches[k], weight, graph_.number(0)), Kind::integer)});
      }
      return look_up(Operation::rom, entries, total(bits).node, kind);
    }
    const std::span<const Expr> rest = switches.first(switches.size() - 1);
    const NodeId off = emit_switched(rest, entries.first(entries.size() / 2), kind);
    const NodeId on = emit_switched(rest, entries.last(entries.size() / 2), kind);
    if (on == off) return on;
    return builder_.apply(Operation::select, emit(switches.back(), Kind::boolean), on, off);
  }

  NodeId emit_condition(Expr expr) {
    const Item& item = graph_[expr];
    const auto operand = [&](std::size_t k) { return emit(item.operands[k], Kind::boolean); };
    switch (item.form) {
      case Form::leaf: return leaves_.at(expr);
      case Form::truth: return builder_.constant(item.index, Kind::boolean);
      case Form::select: return emit_select(item, Kind::boolean);
      case Form::negative: return emit_comparison(Operation::less, item.operands[0]);
      case Form::zero: return emit_comparison(Operation::equal, item.operands[0]);
      case Form::negation: return builder_.apply(Operation::logical_not, operand(0));
      default: {
        const NodeId first = operand(0);
        return builder_.apply(Operation::logical_and, first, operand(1));
      }
    }
  }

  /// The comparison does the last subtraction: the latest term stands against all the others.
  NodeId emit_comparison(Operation operation, Expr difference) {
    const Kind kind = graph_[difference].kind;
    std::vector<Addend> terms = addends(graph_.terms(difference), kind);
    reduce(terms, 2);
    if (terms.size() == 1) terms.push_back({builder_.constant(0, kind), !terms[0].is_negative});
    if (builder_[terms[1].node].operation != Operation::constant) std::swap(terms[0], terms[1]);
    if (terms[0].is_negative == terms[1].is_negative) {
      terms[1] = {negated(terms[1].node), !terms[1].is_negative};
    }
    if (terms[0].is_negative) std::swap(terms[0], terms[1]);
    return builder_.apply(operation, terms[0].node, terms[1].node);
  }

  NodeId negated(NodeId id) {
    const Node node = builder_[id];
    if (node.operation == Operation::constant) return builder_.constant(-node.value, node.kind);
    return builder_.apply(Operation::negate, id);
  }

  /// Adds the two earliest terms until `count` are left.
  void reduce(std::vector<Addend>& terms, std::size_t count) {
    while (terms.size() > count) {
      std::ranges::stable_sort(terms, {}, [&](const Addend& term) { return arrival(term.node); });
      Addend a = terms[0];
      Addend b = terms[1];
      if (a.is_negative) std::swap(a, b);
      const Operation operation =
          a.is_negative == b.is_negative ? Operation::add : Operation::subtract;
      terms.erase(terms.begin(), terms.begin() + 2);
      terms.push_back({builder_.apply(operation, a.node, b.node), a.is_negative});
    }
  }

  Addend total(std::vector<Addend> terms) {
    reduce(terms, 1);
    return terms[0];
  }

  NodeId emit_sum(const Terms& terms, Kind kind) {
    Addend sum = total(addends(terms, kind));
    if (sum.is_negative) sum = total(addends(terms, kind, true));
    return sum.is_negative ? negated(sum.node) : sum.node;
  }

  Addend shifted(NodeId node, double power) {
    if (std::abs(power) == 1) return {node, power < 0};
    const NodeId factor = builder_.constant(std::abs(power), builder_[node].kind);
    return {builder_.apply(Operation::multiply, node, factor), power < 0};
  }

  static void join_group(std::vector<Group>& groups, Expr atom, const Steady& factor, Kind kind) {
    constexpr double most_apart = 8;
    for (Group& group : groups) {
      const std::optional<double> share = as_shift(factor / group.factor);
      const double least = kind == Kind::integer ? 1 : 1 / most_apart;
      if (!share || std::abs(*share) > most_apart || std::abs(*share) < least) continue;
      group.members.emplace_back(atom, *share);
      return;
    }
    groups.push_back({factor, {{atom, 1}}});
  }

  /// Factors lose their signs, so that more products are shared, unless `keeps_signs`.
  std::vector<Addend> addends(const Terms& terms, Kind kind, bool keeps_signs = false) {
    std::vector<Addend> found;
    std::vector<Group> groups;
    if (!terms.offset.is(0) || terms.factors.empty()) found.push_back({number(terms.offset, kind)});
    for (const auto& [atom, factor] : terms.factors) {
      if (const std::optional<Expr> other = absorbing(atom, factor)) {
        found.push_back({emit(*other, kind)});
      } else if (const std::optional<double> power = as_shift(factor)) {
        found.push_back(shifted(emit(atom, kind), *power));
      } else {
        join_group(groups, atom, factor, kind);
      }
    }
    for (Group& group : groups) {
      const bool flips = !keeps_signs && group.factor.value() < 0;
      if (flips) group.factor = -group.factor;
      const std::size_t first = found.size();
      add_group(found, group, kind, keeps_signs);
      for (std::size_t k = first; k < found.size() && flips; ++k)
        found[k].is_negative = !found[k].is_negative;
    }
    return found;
  }

  /// A choice between numbers, with the factor in those numbers.
  std::optional<Expr> absorbing(Expr atom, const Steady& factor) {
    const Item& item = graph_[atom];
    if (factor.is(1) || !is_choice_of_numbers(atom)) return std::nullopt;
    if (item.form == Form::select) {
      const Expr yes = graph_.scale(item.operands[1], factor);
      return graph_.select(item.operands[0], yes, graph_.scale(item.operands[2], factor));
    }
    if (!factor.is_constant()) return std::nullopt;
    std::vector<Steady> entries = item.factors;
    for (Steady& entry : entries) entry = entry * factor;
    return item.form == Form::rom ? graph_.look_up(Form::rom, entries, item.operands[0])
                                  : graph_.switched(item.operands, entries);
  }

  void add_group(std::vector<Addend>& found, const Group& group, Kind kind, bool keeps_signs) {
    if (group.members.size() == 1) {
      const std::optional<NodeId> early = scaled_early(group.members[0].first, group.factor, kind);
      if (early) return found.push_back({*early});
    }
    std::vector<Addend> members;
    for (const auto& [atom, share] : group.members)
      members.push_back(shifted(emit(atom, kind), share));
    Addend sum = total(members);
    const Steady factor =
        keeps_signs && std::exchange(sum.is_negative, false) ? -group.factor : group.factor;
    const double sign = sum.is_negative ? -1 : 1;
    // A factor of two binary digits is two shifts.
    const double value = factor.value();
    for (const double larger : {1.0, 2.0}) {
      const double power = std::copysign(std::ldexp(larger, std::ilogb(value)), value);
      if (!factor.is_constant() || !is_power_of_two(value - power)) continue;
      found.insert(found.end(),
                   {shifted(sum.node, sign * power), shifted(sum.node, sign * (value - power))});
      return;
    }
    found.push_back(
        {builder_.apply(Operation::multiply, sum.node, number(factor, kind)), sum.is_negative});
  }

  /// c (a b) as (c a) b, if nothing else needs a b and the result comes sooner.
  std::optional<NodeId> scaled_early(Expr atom, const Steady& factor, Kind kind) {
    const Item& item = graph_[atom];
    if (item.form != Form::product || kind != Kind::real) return std::nullopt;
    Expr early = item.operands[0];
    Expr late = item.operands[1];
    const auto time = [&](Expr expr) { return arrival(emit(expr, kind)); };
    if (time(late) < time(early) || is_choice_of_numbers(late)) std::swap(early, late);
    if (uses_[atom] > 1 && !is_choice_of_numbers(early)) return std::nullopt;
    const NodeId scaled = emit(graph_.scale(early, factor), kind);
    const NodeId moved = builder_.apply(Operation::multiply, scaled, emit(late, kind));
    const NodeId plain =
        builder_.apply(Operation::multiply, emit(atom, kind), number(factor, kind));
    if (arrival(moved) < arrival(plain)) return moved;
    return std::nullopt;
  }

  Step& step_;
  Graph& graph_;
  Kernel kernel_;
  KernelBuilder builder_;
  std::map<Expr, NodeId> leaves_;
  std::map<std::pair<Expr, Kind>, NodeId> done_;
  std::unordered_map<Expr, int> uses_;
  std::vector<int> arrivals_;
};

}  // namespace

Kernel emit(Step& step) { return Emitter(step).run(); }

}  // namespace looprig::fixedpoint::symbolic
