#pragma once

#include <vector>

#include "modelica/evaluation/context.hpp"

/// The one evaluator. It gives symbolic values, and so constants where the inputs are constant.
namespace looprig::modelica {

Value evaluate(const Context& context, const syntax::Expression& expression);
/// Fails unless the expression is a scalar of this type, or converts to one.
Expr evaluate_scalar(const Context& context, const syntax::Expression& expression, Base base);

/// A condition, made constant if it depends on no more than parameters that are not Real.
Expr evaluate_condition(const Context& context, const syntax::Expression& expression);

/// Converts `value` to a type, and fails unless it has this shape.
void conform(Pool& pool, Value& value, Type type, const Shape& shape, const Span& span);

/// Zero, false, the empty string or the first literal.
Value default_value(Pool& pool, Type type);

/// Makes a relation or a rounding raise events, where the context wants that.
Expr with_events(const Context& context, Expr expr);

}  // namespace looprig::modelica
