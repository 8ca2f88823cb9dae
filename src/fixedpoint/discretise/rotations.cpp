#include "fixedpoint/discretise/rotations.hpp"

#include <algorithm>
#include <cmath>
#include <set>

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
    } else if (item.form == Form::quotient && of(item.operands[1]).size() == 1 &&
               of(item.operands[1]).contains({})) {
      result = product(of(item.operands[0]), {{{}, 1 / of(item.operands[1]).begin()->second}});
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

Expr cancelled(Graph& graph, Expr expr) {
  const std::size_t before = cost(graph, cone(graph, {expr}));
  Expansion expansion(graph);
  const Polynomial& polynomial = expansion.of(expr);
  if (!expansion.used_identity() || polynomial.size() > before) return expr;
  const Expr other = expansion.factored(polynomial);
  return cost(graph, cone(graph, {other})) < before ? other : expr;
}

/// A switch state may make a term stiff. Unless the rotations cancel completely, the identity would
/// split that term into two, of which only one is seen to be linear.
std::optional<Expr> cancelled_in_each_state(Graph& graph, Expr expr,
                                            std::span<const Expr> switches) {
  if (switches.empty()) {
    const Expr other = cancelled(graph, expr);
    const auto turns = [&](Expr atom) {
      return graph[atom].form == Form::sin || graph[atom].form == Form::cos;
    };
    Expansion expansion(graph);
    for (const auto& term : expansion.of(other)) {
      if (std::ranges::count_if(term.first, turns) > 1) return std::nullopt;
    }
    return other;
  }
  std::array<Expr, 2> arms = {};
  for (const bool is_on : {false, true}) {
    Rewriter rewriter(graph);
    rewriter.replace(switches.back(), graph.truth(is_on));
    const auto arm =
        cancelled_in_each_state(graph, rewriter(expr), switches.first(switches.size() - 1));
    if (!arm) return std::nullopt;
    arms.at(is_on ? 1 : 0) = *arm;
  }
  return graph.select(switches.back(), arms[1], arms[0]);
}

}  // namespace

Expr cancel_rotations(Graph& graph, Expr expr) {
  constexpr std::size_t most_cases = 3;
  bool turns = false;
  bool has_table = false;
  bool divides = false;
  std::set<Expr> switches;
  for (const Expr part : cone(graph, {expr})) {
    const Item& item = graph[part];
    turns = turns || item.form == Form::sin;
    divides = divides || item.form == Form::quotient;
    has_table = has_table || item.form == Form::switched;
    if (item.form == Form::switched) switches.insert(item.operands.begin(), item.operands.end());
    if (item.form == Form::select && item.kind != Kind::boolean) switches.insert(item.operands[0]);
  }
  if (!turns) return expr;
  const Expr plain = has_table ? expr : cancelled(graph, expr);
  if (plain != expr || (!has_table && !divides) || switches.empty() || switches.size() > most_cases)
    return plain;
  const auto by_cases =
      cancelled_in_each_state(graph, expr, std::vector(switches.begin(), switches.end()));
  const bool saves =
      by_cases && cost(graph, cone(graph, {*by_cases})) < cost(graph, cone(graph, {expr}));
  return saves ? *by_cases : expr;
}

}  // namespace looprig::fixedpoint::symbolic
