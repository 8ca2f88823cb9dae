#include "fixedpoint/discretise/functions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace looprig::fixedpoint::symbolic {
namespace {

using Function = std::function<double(double)>;

constexpr std::size_t most_intervals = 4096;
constexpr std::size_t most_pieces = 64;
/// In spans of the arguments met. A wide domain costs straight pieces nothing, but a table
/// accuracy.
constexpr double wide_margin = 8;
constexpr double narrow_margin = 0.5;
constexpr long double pi = std::numbers::pi_v<long double>;

/// With as few equal intervals as keep the error well below the accuracy.
Expr interpolated(Graph& graph, const Function& function, Bounds domain, Expr argument,
                  int accuracy) {
  const double span = domain.max - domain.min;
  for (std::size_t intervals = 16;; intervals *= 2) {
    const double spacing = span / static_cast<double>(intervals);
    const auto at = [&](double position) { return function(domain.min + position * spacing); };
    std::vector<Steady> entries = {at(0)};
    double error = 0;
    double largest = std::abs(at(0));
    for (std::size_t k = 1; k <= intervals; ++k) {
      const double value = at(static_cast<double>(k));
      const double middle = at(static_cast<double>(k) - 0.5);
      error = std::max(error, std::abs((entries.back().value() + value) / 2 - middle));
      largest = std::max(largest, std::abs(value));
      entries.emplace_back(value);
    }
    if (error > std::ldexp(largest, -accuracy - 2) && intervals < most_intervals) continue;
    return graph.look_up(Form::table, std::move(entries),
                         graph.scale(graph.shift(argument, -domain.min), 1 / spacing));
  }
}

class Elementary {
 public:
  Elementary(Graph& graph, int accuracy) : graph_(graph), accuracy_(accuracy) {}

  Expr circular(Form form, Expr radians) {
    return graph_.apply(form, graph_.scale(radians, 1 / (2 * pi)));
  }

  Expr power(Expr base, Expr exponent) {
    constexpr double most_by_products = 32;
    const std::optional<double> fixed = graph_.constant(exponent);
    if (fixed && std::abs(*fixed) <= most_by_products && 2 * *fixed == std::floor(2 * *fixed)) {
      const double size = std::abs(*fixed);
      Expr result = size == std::floor(size) ? one() : graph_.apply(Form::sqrt, base);
      for (auto bits = static_cast<unsigned>(size); bits != 0; bits /= 2) {
        if (bits % 2 != 0) result = graph_.multiply(result, base);
        base = graph_.multiply(base, base);
      }
      return *fixed < 0 ? graph_.divide(one(), result) : result;
    }
    const Expr logarithm = graph_.apply(Form::log, graph_.apply(Form::abs, base));
    Expr result = graph_.apply(Form::exp, graph_.multiply(exponent, logarithm));
    if (!fixed || *fixed == std::floor(*fixed)) {
      // A negative base has a power only for a whole exponent, and that is negative if it is odd.
      const Expr half = graph_.scale(exponent, 0.5);
      const Expr is_odd = graph_.less(graph_.apply(Form::floor, half), half);
      result = graph_.select(graph_.both(is_negative(base), is_odd), minus(result), result);
    }
    const Expr at_zero = graph_.indicator(graph_.equal(exponent, graph_.number(0)));
    return graph_.select(graph_.equal(base, graph_.number(0)), at_zero, result);
  }

  Expr arc_tangent(Expr y, Expr x) {
    const Expr up = graph_.apply(Form::abs, y);
    const Expr along = graph_.apply(Form::abs, x);
    Expr angle = interpolated(
        graph_, [](double slope) { return std::atan(slope); }, {0, 1},
        graph_.divide(graph_.min(up, along), graph_.max(up, along)), accuracy_);
    angle = graph_.select(graph_.less(along, up), graph_.shift(minus(angle), pi / 2), angle);
    angle = graph_.select(is_negative(x), graph_.shift(minus(angle), pi), angle);
    return graph_.select(is_negative(y), minus(angle), angle);
  }

  /// sqrt(1 - a^2)
  Expr other_leg(Expr a) {
    return graph_.apply(Form::sqrt, graph_.subtract(one(), graph_.multiply(a, a)));
  }

  Expr hyperbolic(Expr a, int sign) {
    const Expr falling = graph_.scale(graph_.apply(Form::exp, minus(a)), sign);
    return graph_.scale(graph_.add(graph_.apply(Form::exp, a), falling), 0.5);
  }

  Expr hyperbolic_tangent(Expr a) {
    const double level_from = accuracy_ <= 19 ? 8 : 16;
    const Expr size = interpolated(
        graph_, [](double x) { return std::tanh(x); }, {0, level_from}, graph_.apply(Form::abs, a),
        accuracy_);
    return graph_.select(is_negative(a), minus(size), size);
  }

  Expr one() { return graph_.number(1); }
  Expr minus(Expr a) { return graph_.scale(a, -1); }

 private:
  Expr is_negative(Expr a) { return graph_.less(a, graph_.number(0)); }

  Graph& graph_;
  int accuracy_;
};

struct Piece {
  double from = 0;
  double value = 0;  ///< At `from`.
  double slope = 0;

  double at(double x) const { return value + slope * (x - from); }
};

/// Empty unless the function is a few straight pieces.
std::vector<Piece> straight_pieces(const Function& function, Bounds domain) {
  const double span = domain.max - domain.min;
  const double stride = span / (4 * most_intervals);
  double largest = 0;
  for (std::size_t k = 0; k <= most_intervals; ++k) {
    largest =
        std::max(largest, std::abs(function(domain.min + 4 * stride * static_cast<double>(k))));
  }
  std::vector<Piece> pieces;
  for (double from = domain.min; pieces.size() < most_pieces;) {
    Piece piece = {from, function(from)};
    const auto reach = [&](double x) { piece.slope = (function(x) - piece.value) / (x - from); };
    const auto fits = [&](double x) {
      return std::abs(function(x) - piece.at(x)) <= 1e-11 * largest;
    };
    double good = from + stride / 64;
    reach(good);
    while (good < domain.max && fits(good + stride)) reach(good += stride);
    pieces.push_back(piece);
    if (good >= domain.max) return pieces;
    from = good + stride;
    for (int halving = 0; halving < 48; ++halving) {
      const double middle = (good + from) / 2;
      (fits(middle) ? good : from) = middle;
    }
  }
  return {};
}

Expr by_pieces(Graph& graph, const std::vector<Piece>& pieces, Expr argument) {
  Terms passed;
  std::vector<Steady> offsets;
  std::vector<Steady> slopes;
  for (const Piece& piece : pieces) {
    if (!offsets.empty()) {
      graph.accumulate(passed,
                       graph.indicator(graph.less_equal(graph.number(piece.from), argument)), 1);
    }
    offsets.emplace_back(piece.at(0));
    slopes.emplace_back(piece.slope);
  }
  const Expr number = graph.sum(passed);
  const Expr rise = graph.multiply(graph.look_up(Form::rom, std::move(slopes), number), argument);
  return graph.add(rise, graph.look_up(Form::rom, std::move(offsets), number));
}

/// The arguments that each function meets when the step runs with the functions themselves.
std::map<std::uint32_t, Bounds> arguments_met(Step& step, const Discretisation& settings) {
  Kernel kernel = emit(step);
  kernel.step = settings.step;
  const std::vector<double> parameters = parameter_values(kernel);
  std::map<std::uint32_t, Bounds> ranges;
  std::vector<double> values(kernel.nodes.size());
  std::vector<double> registers(kernel.registers.size());
  const auto value_of = [&](const Node& node, std::span<const double> inputs) {
    const double a = values[node.operands[0]];
    if (node.operation == Operation::input) return inputs[node.index];
    if (node.operation == Operation::parameter) return parameters[node.index];
    if (node.operation == Operation::state) return registers[node.index];
    if (node.operation != Operation::table || kernel.tables[node.index].values.size() > 1) {
      return evaluate(node, kernel.tables, a, values[node.operands[1]], values[node.operands[2]]);
    }
    const auto number = static_cast<std::uint32_t>(kernel.tables[node.index].values[0]);
    Bounds& range = ranges.try_emplace(number, Bounds{a, a}).first->second;
    range = {std::min(range.min, a), std::max(range.max, a)};
    return step.functions[number].call(a);
  };
  for (const Discretisation::Drive& drive : settings.drives) {
    const Scenario scenario = scenario_for(kernel, drive);
    Stimulus stimulus(kernel, scenario);
    std::ranges::transform(kernel.registers, registers.begin(), &Register::start);
    for (std::int64_t count = 0; count < scenario.steps; ++count) {
      const std::span<const double> inputs = stimulus.at(count);
      for (std::size_t id = 0; id < values.size(); ++id) {
        values[id] = value_of(kernel.nodes[id], inputs);
      }
      for (std::size_t k = 0; k < registers.size(); ++k) {
        registers[k] = values[kernel.registers[k].next];
      }
    }
  }
  return ranges;
}

/// Wider by so many spans at each end, as far as the function is defined there.
Bounds with_margin(const Foreign& function, Bounds met, double spans) {
  const double span = met.max > met.min ? met.max - met.min : std::max(std::abs(met.max), 1.0);
  if (!std::isfinite(span) || !std::isfinite(function.call(met.min) + function.call(met.max))) {
    throw base::Error("cannot-tabulate",
                      fmt::format("{} has no value for all arguments from {} to {}", function.name,
                                  met.min, met.max))
        .help("the step may be too long for the model");
  }
  const auto widened = [&](double end, double margin) {
    for (int halving = 0; halving < 12; ++halving, margin /= 2) {
      if (std::isfinite(function.call(end + margin))) return end + margin;
    }
    return end;
  };
  return {widened(met.min, -span * spans), widened(met.max, span * spans)};
}

}  // namespace

Expr apply_operation(Graph& graph, ir::Op op, ir::Type type, std::span<const Expr> operands,
                     int accuracy) {
  using ir::Op;
  Elementary functions(graph, accuracy);
  const Expr a = operands[0];
  const Expr b = operands[std::min<std::size_t>(1, operands.size() - 1)];
  const auto as_number = [&](Expr x) { return type == ir::Type::boolean ? graph.indicator(x) : x; };
  switch (op) {
    case Op::negate: return functions.minus(a);
    case Op::add: return graph.add(a, b);
    case Op::subtract: return graph.subtract(a, b);
    case Op::multiply: return graph.multiply(a, b);
    case Op::divide: return type == ir::Type::integer ? graph.ratio(a, b) : graph.divide(a, b);
    case Op::abs: return graph.apply(Form::abs, a);
    case Op::min: return graph.min(a, b);
    case Op::max: return graph.max(a, b);
    case Op::multiply_add: return graph.add(graph.multiply(a, b), operands[2]);
    case Op::power: return functions.power(a, b);
    case Op::sqrt: return graph.apply(Form::sqrt, a);
    case Op::exp: return graph.apply(Form::exp, a);
    case Op::log: return graph.apply(Form::log, a);
    case Op::log10: return graph.scale(graph.apply(Form::log, a), std::numbers::log10e);
    case Op::sin: return functions.circular(Form::sin, a);
    case Op::cos: return functions.circular(Form::cos, a);
    case Op::tan: {
      const Expr sine = functions.circular(Form::sin, a);
      return graph.divide(sine, functions.circular(Form::cos, a));
    }
    case Op::asin: return functions.arc_tangent(a, functions.other_leg(a));
    case Op::acos: return functions.arc_tangent(functions.other_leg(a), a);
    case Op::atan: return functions.arc_tangent(a, functions.one());
    case Op::atan2: return functions.arc_tangent(a, b);
    case Op::sinh: return functions.hyperbolic(a, -1);
    case Op::cosh: return functions.hyperbolic(a, 1);
    case Op::tanh: return functions.hyperbolic_tangent(a);
    case Op::floor: return graph.apply(Form::floor, a);
    case Op::ceil: return functions.minus(graph.apply(Form::floor, functions.minus(a)));
    case Op::less: return graph.less(as_number(a), as_number(b));
    case Op::less_equal: return graph.less_equal(as_number(a), as_number(b));
    case Op::equal: return graph.equal(a, b);
    case Op::not_equal: return graph.negation(graph.equal(a, b));
    case Op::logical_not: return graph.negation(a);
    case Op::logical_and: return graph.both(a, b);
    case Op::logical_or: return graph.either(a, b);
    case Op::select: return graph.select(a, b, operands[2]);
    case Op::to_integer: return graph.apply(Form::floor, graph.shift(as_number(a), 0.5));
    default: return as_number(a);
  }
}

void tabulate_functions(Step& step, const Discretisation& settings) {
  Graph& graph = step.graph;
  const std::vector<Expr> needed = step.prune();
  if (std::ranges::none_of(needed, [&](Expr expr) { return graph[expr].form == Form::function; })) {
    return;
  }
  const std::map<std::uint32_t, Bounds> ranges = arguments_met(step, settings);
  Expr strays = graph.truth(false);
  Rewriter rewriter(graph, [&](Expr expr) {
    if (graph[expr].form != Form::function) return expr;
    const Foreign& function = step.functions[graph[expr].index];
    const auto met = ranges.find(graph[expr].index);
    if (met == ranges.end()) {
      throw base::Error("cannot-tabulate",
                        fmt::format("no stimulus shows the arguments of {}", function.name));
    }
    const Expr argument = graph[expr].operands[0];
    Bounds domain = with_margin(function, met->second, wide_margin);
    std::vector<Piece> pieces = straight_pieces(function.call, domain);
    if (pieces.empty()) {
      domain = with_margin(function, met->second, narrow_margin);
      pieces = straight_pieces(function.call, domain);
    }
    strays = graph.either(strays, graph.either(graph.less(argument, graph.number(domain.min)),
                                               graph.less(graph.number(domain.max), argument)));
    const std::string note = fmt::format(
        "{} is {} from {:.4g} to {:.4g}; beyond that the output `{}` is set.", function.name,
        pieces.empty()
            ? "interpolated"
            : fmt::format("straight in {} piece{}", pieces.size(), pieces.size() > 1 ? "s" : ""),
        domain.min, domain.max, fault_output);
    if (std::ranges::count(step.notes, note) == 0) step.notes.push_back(note);
    return pieces.empty() ? interpolated(graph, function.call, domain, argument, settings.accuracy)
                          : by_pieces(graph, pieces, argument);
  });
  step.transform(std::ref(rewriter));
  step.fails = graph.either(step.fails, strays);
}

}  // namespace looprig::fixedpoint::symbolic
