#pragma once

#include <functional>
#include <span>
#include <vector>

#include "modelica/evaluation/context.hpp"

namespace looprig::modelica {

using ExpressionVisitor = std::function<void(const syntax::Expression&)>;
/// Passes each whole expression of a loop's body to a visitor.
using LoopBody = std::function<void(const ExpressionVisitor&)>;

LoopBody body_of(const std::vector<syntax::Equation>& equations);
LoopBody body_of(const std::vector<syntax::Statement>& statements);

Value evaluate_range(const Context& context, const syntax::Expression& range);
/// The values of an iterator; without a range, those that its use as a subscript in `body` implies.
Value values_of_index(const Context& context, const syntax::ForIndex& index, const LoopBody& body);

/// Calls `visit` for each combination of the iterators' values, the first iterator outermost.
void for_each_iteration(const Context& context, std::span<const syntax::ForIndex> indices,
                        const LoopBody& body, const std::function<void(const Context&)>& visit);

/// `{e for i in r}`, or the array of which `sum(e for i in r)` is the sum.
Value evaluate_comprehension(const Context& context, const syntax::Expression& expression);
/// The values of `e` in `sum(e for i in r)`.
std::vector<Value> evaluate_terms(const Context& context, const syntax::Expression& expression);

}  // namespace looprig::modelica
