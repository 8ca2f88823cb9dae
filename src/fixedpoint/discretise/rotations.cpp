#include "fixedpoint/discretise/rotations.hpp"

#include <algorithm>
#include <cmath>

namespace looprig::fixedpoint::symbolic {
namespace {

constexpr std::size_t most_products = 20000;
/// What is left of terms that cancel, after the model's own arithmetic has amplified its rounding.
constexpr double residue = 1e-11;

using Monomial = std::vector<Expr>;  ///< Atoms in rising order.
using Polynomial = std::map<Monomial, Steady>;

class Expansion {
 public:
  explicit Expansion(Graph& graph) : graph_(graph) {}

  const Polynomial& of(Expr expr) {
    const auto known = known_.find(expr);
    if (known != known_.end()) return known->second;
    const Item& item = graph_[expr];
    Polynomial result;
    if (item.form == Form::sum) {
      add(result, {}, item.offset);
      for (std::size_t k = 0; k < item.operands.size(); ++k) {
        for (const auto& [monomial, factor] : of(item.operands[k])) {
          add(result, monomial, factor * item.factors[k]);
        }
      }
    } else if (item.form == Form::product &&
               of(item.operands[0]).size() * of(item.operands[1]).size() <= most_products) {
      result = product(of(item.operands[0]), of(item.operands[1]));
    } else {
      result[{expr}] = 1;
    }
    return known_[expr] = std::move(result);
  }

  bool used_identity() const { return used_identity_; }

  /// By Horner's rule, on the commonest atom of the products first.
  Expr factored(const Polynomial& polynomial) {
    std::map<Expr, int> counts;
    for (const auto& term : polynomial) {
      for (const Expr atom : term.first) counts[atom] += term.first.size() > 1 ? 1 : 0;
    }
    const auto best = std::ranges::max_element(counts, {}, &decltype(counts)::value_type::second);
    if (best == counts.end() || best->second == 0) {
      Terms terms;
      for (const auto& [monomial, factor] : polynomial) {
        graph_.accumulate(terms, monomial.empty() ? graph_.number(1) : monomial[0], factor);
      }
      return graph_.sum(terms);
    }
    Polynomial with;
    Polynomial without;
    for (const auto& [monomial, factor] : polynomial) {
      Monomial rest = monomial;
      const auto found = std::ranges::find(rest, best->first);
      const bool has_it = found != rest.end() && rest.size() > 1;
      if (has_it) rest.erase(found);
      (has_it ? with : without)[rest] = factor;
    }
    const Expr first = graph_.multiply(best->first, factored(with));
    return graph_.add(first, factored(without));
  }

 private:
  static void add(Polynomial& polynomial, const Monomial& monomial, const Steady& factor) {
    Steady& total = polynomial[monomial];
    total = total + factor;
    if (total.is_constant() && std::abs(total.value()) <= residue * std::abs(factor.value())) {
      polynomial.erase(monomial);
    }
  }

  void add_reduced(Polynomial& polynomial, Monomial monomial, const Steady& factor) {
    std::ranges::sort(monomial);
    const auto square = std::ranges::adjacent_find(
        monomial, [&](Expr a, Expr b) { return a == b && graph_[a].form == Form::sin; });
    if (square == monomial.end()) return add(polynomial, monomial, factor);
    used_identity_ = true;
    const Expr cosine = graph_.apply(Form::cos, graph_[*square].operands[0]);
    monomial.erase(square, square + 2);
    add_reduced(polynomial, monomial, factor);
    monomial.insert(monomial.end(), {cosine, cosine});
    add_reduced(polynomial, monomial, -factor);
  }

  Polynomial product(const Polynomial& a, const Polynomial& b) {
    Polynomial result;
    for (const auto& [left, left_factor] : a) {
      for (const auto& [right, right_factor] : b) {
        Monomial monomial = left;
        monomial.insert(monomial.end(), right.begin(), right.end());
        add_reduced(result, std::move(monomial), left_factor * right_factor);
      }
    }
    return result;
  }

  Graph& graph_;
  std::map<Expr, Polynomial> known_;
  bool used_identity_ = false;
};

/// Roughly the multiplications that it takes.
std::size_t cost(const Graph& graph, const std::vector<Expr>& parts) {
  std::size_t total = 0;
  for (const Expr part : parts) {
    const Item& item = graph[part];
    if (item.form == Form::product) total += 2;
    if (item.form == Form::sum) total += item.operands.size();
  }
  return total;
}

}  // namespace

Expr cancel_rotations(Graph& graph, Expr expr) {
  const std::vector<Expr> parts = cone(graph, {expr});
  if (std::ranges::none_of(parts, [&](Expr part) { return graph[part].form == Form::sin; })) {
    return expr;
  }
  Expansion expansion(graph);
  const Polynomial& polynomial = expansion.of(expr);
  if (!expansion.used_identity() || polynomial.size() > cost(graph, parts)) return expr;
  const Expr other = expansion.factored(polynomial);
  return cost(graph, cone(graph, {other})) < cost(graph, parts) ? other : expr;
}

}  // namespace looprig::fixedpoint::symbolic
