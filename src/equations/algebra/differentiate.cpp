#include "equations/algebra/differentiate.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/diagnostic.hpp"
#include "equations/algebra/inlining.hpp"
#include "ir/partial.hpp"

namespace looprig::equations {
namespace {

using TangentOf = std::function<Expr(Expr)>;

/// Whether the node's derivative follows from those of its own operands.
bool passes_tangents(const Node& node) {
  if (node.type != Type::real || node.is(Op::floor) || node.is(Op::ceil)) return false;
  return node.kind == Kind::operation || node.kind == Kind::pick || node.kind == Kind::homotopy;
}

std::span<const Expr> inputs_of(const Node& call) { return call.operands().subspan(2); }

Expr chain_rule(Pool& pool, Expr expr, const TangentOf& tangent) {
  const Node node = pool[expr];
  if (node.is(Op::min) || node.is(Op::max)) {
    const Expr a = node.first[0];
    const Expr b = node.first[1];
    const Expr first_wins =
        node.op == Op::min ? pool.apply(Op::less, a, b) : pool.apply(Op::less, b, a);
    return pool.select(first_wins, tangent(a), tangent(b));
  }
  if (node.kind != Kind::operation || node.op == Op::select || node.op <= Op::subtract) {
    std::vector<Expr> operands;
    for (const Expr operand : node.operands()) {
      operands.push_back(pool.type_of(operand) == Type::real ? tangent(operand) : operand);
    }
    const auto is_zero = [&](Expr x) { return pool.type_of(x) != Type::real || pool.is_zero(x); };
    return std::ranges::all_of(operands, is_zero) ? pool.real(0) : pool.rebuild(expr, operands);
  }
  const Expr a = node.first[0];
  const Expr b = node.count > 1 ? node.first[1] : Expr{};
  if (node.op == Op::divide) {
    return pool.divide(pool.subtract(tangent(a), pool.multiply(expr, tangent(b))), b);
  }
  Expr sum = pool.real(0);
  for (std::uint32_t by = 0; by < node.count; ++by) {
    const Expr change = tangent(node.first[by]);
    if (pool.is_zero(change)) continue;
    sum = pool.add(
        sum, pool.multiply(ir::partial(pool, node.op, static_cast<int>(by), a, b, expr), change));
  }
  return sum;
}

/// The types of a function's inputs or outputs.
std::vector<Type> types_of(const Dae& dae, FunctionId id, bool outputs) {
  const Function& function = dae.functions[id];
  std::vector<Type> types;
  if (function.tangent_of == absent) {
    for (const Expr cell : outputs ? function.outputs : function.inputs)
      types.push_back(dae.pool.type_of(cell));
    return types;
  }
  types = types_of(dae, function.tangent_of, outputs);
  const auto reals = static_cast<std::size_t>(std::ranges::count(types, Type::real));
  types.resize(outputs ? 0 : types.size());
  types.resize(types.size() + reals, Type::real);
  return types;
}

/// The output of `derivative` that belongs to `result`, given the derivatives it takes.
Expr call_derivative(Dae& dae, const Node& result, FunctionId derivative,
                     std::span<const Expr> changes) {
  Pool& pool = dae.pool;
  const Node call = pool[result.first[0]];
  std::vector<Expr> inputs(call.first + 2, call.first + call.count);
  inputs.insert(inputs.end(), changes.begin(), changes.end());
  const std::vector<Type> outputs = types_of(dae, static_cast<FunctionId>(call.payload), true);
  const auto position = std::count(outputs.begin(), outputs.begin() + result.payload, Type::real);
  return pool.result(pool.call(derivative, call.first[0], inputs),
                     static_cast<std::uint32_t>(position), Type::real);
}

/// The derivative of a call's result, by differentiating the function's body.
Expr through_body(Dae& dae, const Node& result, const TangentOf& tangent) {
  const Node call = dae.pool[result.first[0]];
  std::vector<Expr> changes;
  for (const Expr input : inputs_of(call)) {
    if (dae.pool.type_of(input) == Type::real) changes.push_back(tangent(input));
  }
  if (std::ranges::all_of(changes, [&](Expr x) { return dae.pool.is_zero(x); }))
    return dae.pool.real(0);
  const auto function = static_cast<FunctionId>(call.payload);
  const auto found = std::ranges::find(dae.functions, function, &Function::tangent_of);
  const auto derivative = static_cast<FunctionId>(found - dae.functions.begin());
  if (found == dae.functions.end()) {
    const Function& original = dae.functions[function];
    dae.functions.push_back(
        {.name = "der(" + original.name + ")", .tangent_of = function, .span = original.span});
  }
  return call_derivative(dae, result, derivative, changes);
}

}  // namespace

Expr TimeDerivative::operator()(Expr expr, const base::Span& place) {
  place_ = place;
  return fold(
      dae_.pool, expr, done_, [&](Expr part) { return passes_tangents(dae_.pool[part]); },
      [&](Expr part) { return compute(part); });
}

Expr TimeDerivative::compute(Expr expr) {
  Pool& pool = dae_.pool;
  const Node node = pool[expr];
  if (passes_tangents(node))
    return chain_rule(pool, expr, [&](Expr operand) { return done_[operand]; });
  if (node.type != Type::real) return pool.real(0);
  switch (node.kind) {
    case Kind::time: return pool.real(1);
    case Kind::variable: return of_variable(static_cast<VariableId>(node.payload));
    case Kind::result: return of_result(node);
    case Kind::delay:
      throw base::Error("unsupported", "the derivative of a delayed signal is needed here", place_)
          .help("put a first-order filter behind the delay");
    default: return pool.real(0);
  }
}

Expr TimeDerivative::of_variable(VariableId id) {
  if (dae_.facts[id].level != Level::continuous) return dae_.pool.real(0);
  if (dae_.facts[id].role == Role::input) {
    throw base::Error(
        "input-derivative",
        fmt::format("the derivative of the input {} is needed here", dae_.variables[id].name),
        place_)
        .help("filter the input, or make its derivative the input and integrate that");
  }
  return dae_.reference(dae_.derivative_of(id));
}

Expr TimeDerivative::of_result(const Node& result) {
  const Node call = dae_.pool[result.first[0]];
  const auto inputs = inputs_of(call);
  const auto rate = [&](Expr input) { return (*this)(input, place_); };
  const auto is_held = [&](std::uint32_t input) {
    return dae_.level_of(inputs[input]) != Level::continuous;
  };
  if (std::ranges::none_of(inputs,
                           [&](Expr input) { return dae_.level_of(input) == Level::continuous; })) {
    return dae_.pool.real(0);
  }
  // A copy, since differentiating an input may add a function.
  const auto given = dae_.functions[static_cast<FunctionId>(call.payload)].derivatives;
  for (const Function::Derivative& derivative : given) {
    if (!std::ranges::all_of(derivative.held_constant, is_held)) continue;
    std::vector<Expr> rates;
    rates.reserve(derivative.differentiated.size());
    for (const std::uint32_t input : derivative.differentiated)
      rates.push_back(rate(inputs[input]));
    const Expr value = call_derivative(dae_, result, derivative.function, rates);
    return dae_.functions[derivative.function].derivatives.empty() ? inline_result(dae_, value)
                                                                   : value;
  }
  return through_body(dae_, result, rate);
}

void Gradient::choose(std::span<const VariableId> variables) {
  positions_.clear();
  gradients_.assign(1, {});
  for (const VariableId id : variables) {
    positions_.set(dae_.reference(id), static_cast<std::uint32_t>(gradients_.size()));
    gradients_.push_back({{id, dae_.pool.real(1)}});
  }
}

void Gradient::define(const Definition& definition) {
  const std::uint32_t position = position_of(definition.value);
  positions_.set(dae_.reference(definition.variable), position);
}

std::vector<Term> Gradient::operator()(Expr expr) {
  const std::uint32_t position = position_of(expr);
  return gradients_[position];
}

std::uint32_t Gradient::position_of(Expr expr) {
  const auto enter = [&](Expr part) {
    const Node node = dae_.pool[part];
    return passes_tangents(node) || node.kind == Kind::call || node.kind == Kind::result;
  };
  return fold(dae_.pool, expr, positions_, enter, [&](Expr part) { return compute(part); });
}

std::uint32_t Gradient::compute(Expr expr) {
  Pool& pool = dae_.pool;
  const Node node = pool[expr];
  const bool is_result = node.kind == Kind::result && node.type == Type::real;
  if (!is_result && !passes_tangents(node)) return 0;
  std::vector<VariableId> variables;
  for (const Expr operand : is_result ? inputs_of(pool[node.first[0]]) : node.operands()) {
    for (const Term& term : gradients_[positions_[operand]]) variables.push_back(term.variable);
  }
  if (variables.empty()) return 0;
  std::ranges::sort(variables);
  variables.erase(std::unique(variables.begin(), variables.end()), variables.end());

  std::vector<Term> terms;
  for (const VariableId variable : variables) {
    const auto tangent = [&](Expr operand) {
      const std::vector<Term>& known = gradients_[positions_[operand]];
      const auto found = std::ranges::lower_bound(known, variable, {}, &Term::variable);
      return found != known.end() && found->variable == variable ? found->coefficient
                                                                 : pool.real(0);
    };
    const Expr slope =
        is_result ? through_body(dae_, node, tangent) : chain_rule(pool, expr, tangent);
    if (!pool.is_zero(slope)) terms.push_back({variable, slope});
  }
  gradients_.push_back(std::move(terms));
  return static_cast<std::uint32_t>(gradients_.size() - 1);
}

}  // namespace looprig::equations
