#include "fixedpoint/discretise/derivative.hpp"

#include <algorithm>
#include <numbers>

namespace looprig::fixedpoint::symbolic {
namespace {

Expr slope_of_table(Graph& graph, const Item& table) {
  std::vector<Steady> slopes = {0};
  for (std::size_t k = 1; k < table.factors.size(); ++k) {
    slopes.push_back(table.factors[k] - table.factors[k - 1]);
  }
  slopes.emplace_back(0);
  const Expr interval = graph.shift(graph.apply(Form::floor, table.operands[0]), 1);
  return graph.look_up(Form::rom, std::move(slopes), interval);
}

/// `rates` are the derivatives of the operands.
Expr derivative(Graph& graph, Expr expr, const std::vector<Expr>& rates) {
  constexpr long double turn = 2 * std::numbers::pi_v<long double>;
  const Item& item = graph[expr];
  const Expr a = item.operands[0];
  const Expr b = item.operands.back();
  switch (item.form) {
    case Form::sum: {
      Terms terms;
      for (std::size_t k = 0; k < rates.size(); ++k)
        graph.accumulate(terms, rates[k], item.factors[k]);
      return graph.sum(terms);
    }
    case Form::product: {
      const Expr first = graph.multiply(rates[0], b);
      return graph.add(first, graph.multiply(a, rates[1]));
    }
    case Form::quotient:
      return graph.divide(graph.subtract(rates[0], graph.multiply(expr, rates[1])), b);
    case Form::abs: {
      const Expr is_negative = graph.less(a, graph.number(0));
      return graph.select(is_negative, graph.scale(rates[0], -1), rates[0]);
    }
    case Form::min: return graph.select(graph.less(a, b), rates[0], rates[1]);
    case Form::max: return graph.select(graph.less(a, b), rates[1], rates[0]);
    case Form::sqrt: return graph.divide(rates[0], graph.scale(expr, 2));
    case Form::exp: return graph.multiply(rates[0], expr);
    case Form::log: return graph.divide(rates[0], a);
    case Form::sin: return graph.scale(graph.multiply(rates[0], graph.apply(Form::cos, a)), turn);
    case Form::cos: return graph.scale(graph.multiply(rates[0], graph.apply(Form::sin, a)), -turn);
    case Form::wrap: return rates[0];
    case Form::select: return graph.select(a, rates[1], rates[2]);
    case Form::table: return graph.multiply(rates[0], slope_of_table(graph, item));
    default: return graph.number(0);
  }
}

}  // namespace

std::vector<Expr> derivatives(Graph& graph, const std::vector<Expr>& exprs, Expr leaf) {
  const Expr zero = graph.number(0);
  std::unordered_map<Expr, Expr> known;
  const auto rates_of = [&](std::vector<Expr> parts) {
    for (Expr& part : parts) part = known[part];
    return parts;
  };
  for (const Expr expr : cone(graph, exprs)) {
    const std::vector<Expr> rates = rates_of(graph[expr].operands);
    const bool varies = std::ranges::any_of(rates, [&](Expr rate) { return rate != zero; });
    known[expr] = varies ? derivative(graph, expr, rates) : graph.number(expr == leaf ? 1 : 0);
  }
  return rates_of(exprs);
}

}  // namespace looprig::fixedpoint::symbolic
