#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <unordered_map>

#include "fixedpoint/discretise/steady.hpp"

namespace looprig::fixedpoint::symbolic {

using Expr = std::uint32_t;
constexpr Expr no_expr = ~0U;

/// A number that is not a `sum` is an atom.
enum class Form : std::uint8_t {
  leaf,     ///< An input, a register or an unknown, of any kind.
  sum,      ///< `offset` plus each factor times its operand, an atom. Without operands, a constant.
  product,  ///< Of two operands, whose common factors have moved out into the sum above.
  quotient,  ///< Likewise.
  ratio,     ///< The quotient of whole numbers, truncated.
  abs,
  min,
  max,
  sqrt,
  exp,
  log,
  sin,  ///< In turns, as are the next two.
  cos,
  wrap,
  floor,
  select,    ///< Of any kind.
  switched,  ///< The entry of `factors` at the number whose bit k is the Boolean operand k.
  rom,       ///< The entry of `factors` at the operand, which is clamped.
  table,     ///< Likewise, but interpolated.
  function,  ///< Foreign function number `index` of the operand, until it is tabulated.
  truth,     ///< The Boolean constant `index`.
  negative,  ///< The operand is below zero.
  zero,      ///< The operand is zero.
  negation,
  both,
};

struct Item {
  Form form = Form::sum;
  std::vector<Expr> operands = {};
  std::vector<Steady> factors = {};
  Steady offset = {};
  std::uint32_t index = 0;
  Kind kind = Kind::real;  ///< `integer` for any number that is known to be whole.
  Bounds range = {};
};

/// A sum while it is being put together.
struct Terms {
  std::map<Expr, Steady> factors = {};
  Steady offset = {};
};

/// Expressions in a normal form, in which equal ones are shared. Sums are flat, so that factors
/// merge and terms cancel; an expression's operands have lower numbers than it has.
class Graph {
 public:
  const Item& operator[](Expr expr) const { return items_[expr]; }
  std::size_t size() const { return items_.size(); }
  Setup& setup() { return setup_; }

  /// A new one. `range` must hold by construction, since comparisons are decided by it.
  Expr leaf(Kind kind, Bounds range = {});
  Expr number(const Steady& value);
  Expr truth(bool value);
  /// The value of a number or Boolean (as 0 or 1) that has no leaves.
  std::optional<Steady> steady(Expr expr) const;
  std::optional<double> constant(Expr expr) const;

  Terms terms(Expr expr) const;
  void accumulate(Terms& terms, Expr expr, const Steady& factor) const;
  Expr sum(const Terms& terms);
  /// The factor of an atom in a sum.
  Steady factor_of(Expr sum, Expr atom) const;
  Expr add(Expr a, Expr b);
  Expr subtract(Expr a, Expr b);
  Expr scale(Expr a, const Steady& factor);
  Expr shift(Expr a, const Steady& offset) { return add(a, number(offset)); }
  Expr multiply(Expr a, Expr b);
  Expr divide(Expr a, Expr b);
  Expr ratio(Expr a, Expr b);

  /// `abs`, or one from `sqrt` to `floor`.
  Expr apply(Form form, Expr a);
  Expr min(Expr a, Expr b) { return extreme(Form::min, a, b); }
  Expr max(Expr a, Expr b) { return extreme(Form::max, a, b); }
  Expr switched(const std::vector<Expr>& switches, const std::vector<Steady>& entries);
  /// `rom` or `table`.
  Expr look_up(Form form, std::vector<Steady> entries, Expr position);
  Expr function(std::uint32_t index, Expr a);

  Expr less(Expr a, Expr b);
  Expr less_equal(Expr a, Expr b) { return negation(less(b, a)); }
  /// Of two numbers or two Booleans.
  Expr equal(Expr a, Expr b);
  Expr negation(Expr a);
  Expr both(Expr a, Expr b);
  Expr either(Expr a, Expr b) { return negation(both(negation(a), negation(b))); }
  Expr select(Expr condition, Expr yes, Expr no);
  Expr indicator(Expr condition) { return select(condition, number(1), number(0)); }

  /// `expr` with other operands, simplified anew.
  Expr rebuild(Expr expr, const std::vector<Expr>& operands);

 private:
  Expr intern(Item item);
  void describe(Item& item) const;
  /// A factor and what remains without it.
  std::pair<Steady, Expr> strip(Expr expr);
  /// Takes the terms that both have out of them, and returns their sum.
  Expr take_common(Expr& a, Expr& b);
  Expr extreme(Form form, Expr a, Expr b);
  Expr periodic(Form form, Expr a);
  Expr floor(Expr a);
  Expr compare(Form form, Expr difference);
  Expr compare_anew(Form form, Expr difference);
  Terms scaled_for_comparison(Expr difference) const;
  std::optional<Expr> compare_through_floor(const Terms& terms);

  Setup setup_;
  std::deque<Item> items_;
  std::map<std::vector<std::uint64_t>, Expr> known_;
  std::map<std::pair<Form, Expr>, Expr> comparisons_;
};

/// Rebuilds expressions from the leaves up, each once.
class Rewriter {
 public:
  /// `after` may replace each expression once its operands are rewritten.
  explicit Rewriter(Graph& graph, std::function<Expr(Expr)> after = {})
      : graph_(&graph), after_(std::move(after)) {}

  /// `to` is taken as it is. Comes before anything that holds `from` is rewritten.
  void replace(Expr from, Expr to) { done_[from] = to; }
  Expr operator()(Expr expr);

 private:
  Graph* graph_;
  std::function<Expr(Expr)> after_;
  std::unordered_map<Expr, Expr> done_;
};

/// The roots and all that they are made of, in rising order.
std::vector<Expr> cone(const Graph& graph, std::vector<Expr> roots);

}  // namespace looprig::fixedpoint::symbolic
