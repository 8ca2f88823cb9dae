#pragma once

#include <vector>

#include "equations/expression.hpp"

/// Walks over expressions without recursion, since an unrolled loop makes them very deep.
namespace looprig::equations {

/// A value for each expression that can be forgotten all at once, at no cost.
template <class Value>
class ExprMap {
 public:
  bool contains(Expr expr) const {
    return expr.id < entries_.size() && entries_[expr.id].round == round_;
  }
  const Value& operator[](Expr expr) const { return entries_[expr.id].value; }
  void set(Expr expr, Value value) {
    if (expr.id >= entries_.size()) entries_.resize(expr.id + expr.id / 4 + 64);
    entries_[expr.id] = {std::move(value), round_};
  }
  void clear() { ++round_; }

 private:
  struct Entry {
    Value value = {};
    std::uint32_t round = 0;
  };
  std::vector<Entry> entries_;
  std::uint32_t round_ = 1;
};

/// Sets `done[e] = compute(e)` for `root` and all below it that `done` lacks, operands first.
/// The operands of `e` are left out where `enter(e)` is false. Both may start other walks.
template <class Value, class Enter, class Compute>
Value fold(const Pool& pool, Expr root, ExprMap<Value>& done, Enter&& enter, Compute&& compute) {
  if (done.contains(root)) return done[root];
  struct Frame {
    Expr expr;
    std::uint32_t remaining;
  };
  std::vector<Frame> stack;
  stack.reserve(16);
  const auto push = [&](Expr expr) {
    stack.push_back({expr, pool[expr].count > 0 && enter(expr) ? pool[expr].count : 0});
  };
  push(root);
  while (!stack.empty()) {
    Frame& top = stack.back();
    if (top.remaining > 0) {
      const Node node = pool[top.expr];
      const Expr operand = node.first[node.count - top.remaining--];
      if (!done.contains(operand)) push(operand);
    } else {
      const Expr expr = top.expr;
      stack.pop_back();
      if (!done.contains(expr)) done.set(expr, compute(expr));
    }
  }
  return done[root];
}

template <class Value, class Compute>
Value fold(const Pool& pool, Expr root, ExprMap<Value>& done, Compute&& compute) {
  return fold(
      pool, root, done, [](Expr) { return true; }, compute);
}

/// `expr` on the images of its operands.
inline Expr rebuild_from(Pool& pool, Expr expr, const ExprMap<Expr>& images) {
  const Node node = pool[expr];
  bool same = true;
  for (const Expr operand : node.operands()) same = same && images[operand] == operand;
  if (same) return expr;
  std::vector<Expr> operands;
  operands.reserve(node.count);
  for (const Expr operand : node.operands()) operands.push_back(images[operand]);
  return pool.rebuild(expr, operands);
}

/// Rewrites from the leaves up: each expression is rebuilt on its rewritten operands, and then
/// passed through `change`. What `done` already maps is replaced as it says.
template <class Change>
Expr rewrite(Pool& pool, Expr root, ExprMap<Expr>& done, Change&& change) {
  return fold(pool, root, done, [&](Expr expr) { return change(rebuild_from(pool, expr, done)); });
}

}  // namespace looprig::equations
