#include "modelica/evaluation/expressions.hpp"

#include <algorithm>

#include "equations/provenance.hpp"
#include "modelica/evaluation/arrays.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/evaluation/loops.hpp"
#include "modelica/evaluation/operators.hpp"
#include "modelica/evaluation/references.hpp"
#include "modelica/evaluation/subscripts.hpp"
#include "modelica/functions/calls.hpp"

namespace looprig::modelica {
namespace {

using syntax::Expression;
using syntax::Operator;

Value evaluate_both_branches(const Context& context, const Expression& expression, Expr condition) {
  Pool& pool = context.pool();
  Value a = evaluate(context.under(condition), expression.operands[1]);
  Value b = evaluate(context.under(pool.logical_not(condition)), expression.operands[2]);
  unify(pool, a, b, expression.span);
  if (!same_shape(a, b)) {
    throw Unresolved("size-mismatch",
                     fmt::format("the branches differ in size, {} and {}, and the condition varies",
                                 describe(a), describe(b)),
                     expression.span);
  }
  return choose(pool, condition, a, b);
}

/// A choice between parameter expressions stays one, so that its parameters can change. A choice
/// between varying ones is made now, since it decides what an equation can be solved for.
Value evaluate_conditional(const Context& context, const Expression& expression) {
  Known& known = *context.session.known;
  Expr condition = evaluate_condition(context, expression.operands[0]);
  if (!context.pool().is_constant(condition)) {
    if (known.varies(condition)) return evaluate_both_branches(context, expression, condition);
    const std::size_t actions = context.effects->actions.size();
    try {
      Value value = evaluate_both_branches(context, expression, condition);
      if (context.in_function || !known.varies(value) || !known.attempt(condition)) return value;
    } catch (const base::Error&) {
      if (!known.attempt(condition)) throw;
    }
    context.effects->actions.resize(actions);
    condition = known.attempt(condition);
  }
  return evaluate(context, expression.operands[context.pool().is_zero(condition) ? 2 : 1]);
}

/// In a function, the right operand of `and` and `or` takes effect only if it matters.
Value evaluate_binary(const Context& context, const Expression& expression) {
  Value left = evaluate(context, expression.operands[0]);
  const bool is_and = expression.op == Operator::logical_and;
  if (context.frame != nullptr && left.is_scalar(Base::boolean) &&
      (is_and || expression.op == Operator::logical_or)) {
    const Expr matters = is_and ? left.cell() : context.pool().logical_not(left.cell());
    if (context.pool().is_zero(matters)) return left;
    const Value right = evaluate(context.under(matters), expression.operands[1]);
    return apply_binary(context, expression.op, left, right, expression.span);
  }
  const Value right = evaluate(context, expression.operands[1]);
  return apply_binary(context, expression.op, left, right, expression.span);
}

std::vector<Value> evaluate_all(const Context& context, const std::vector<Expression>& operands) {
  std::vector<Value> values;
  values.reserve(operands.size());
  for (const Expression& operand : operands) values.push_back(evaluate(context, operand));
  return values;
}

Value evaluate_matrix(const Context& context, const Expression& expression) {
  std::vector<std::vector<Value>> rows;
  std::size_t rank = 2;
  for (const Expression& row : expression.operands) {
    rows.push_back(evaluate_all(context, row.operands));
    for (const Value& value : rows.back()) rank = std::max(rank, value.rank());
  }
  std::vector<Value> joined;
  for (std::vector<Value>& row : rows) {
    for (Value& value : row) value.shape.resize(rank, 1);
    joined.push_back(concatenate(context.pool(), 1, std::move(row), expression.span));
  }
  return concatenate(context.pool(), 0, std::move(joined), expression.span);
}

Value evaluate_subscripted(const Context& context, const Expression& expression) {
  const Value value = evaluate(context, expression.operands[0]);
  const std::span subscripts = std::span(expression.operands).subspan(1);
  return gather(context.pool(), value, select(context, subscripts, value.shape, expression.span));
}

Value evaluate_first_result(const Context& context, const Expression& expression) {
  std::vector<Value> results = evaluate_call(context, expression);
  if (results.empty()) {
    fail(expression.span, "invalid-call", "{} gives no value", expression.reference.text());
  }
  return std::move(results.front());
}

Value evaluate_by_kind(const Context& context, const Expression& expression) {
  Pool& pool = context.pool();
  const Span& span = expression.span;
  const equations::Provenance::At at(pool.provenance(), span);
  switch (expression.kind) {
    case Expression::Kind::integer:
      return Value::scalar(Base::integer, pool.integer(expression.integer));
    case Expression::Kind::real: return Value::scalar(Base::real, pool.real(expression.real));
    case Expression::Kind::boolean:
      return Value::scalar(Base::boolean, pool.boolean(expression.boolean));
    case Expression::Kind::string: return Value::scalar(Base::string, pool.string(expression.text));
    case Expression::Kind::reference: return evaluate_reference(context, expression);
    case Expression::Kind::unary:
      return apply_unary(context, expression.op, evaluate(context, expression.operands[0]), span);
    case Expression::Kind::binary: return evaluate_binary(context, expression);
    case Expression::Kind::conditional: return evaluate_conditional(context, expression);
    case Expression::Kind::range: return evaluate_range(context, expression);
    case Expression::Kind::call: return evaluate_first_result(context, expression);
    case Expression::Kind::partial_call: return evaluate_partial_call(context, expression);
    case Expression::Kind::array:
      if (!expression.iterators.empty()) return evaluate_comprehension(context, expression);
      return stack(pool, evaluate_all(context, expression.operands),
                   {static_cast<std::int64_t>(expression.operands.size())}, span);
    case Expression::Kind::matrix: return evaluate_matrix(context, expression);
    case Expression::Kind::subscripted: return evaluate_subscripted(context, expression);
    case Expression::Kind::end:
      if (context.end == nullptr) fail(span, "invalid-expression", "`end` is outside a subscript");
      return *context.end;
    default: fail(span, "invalid-expression", "this has no value here");
  }
}

/// Large arrays and long texts are dear even where they are constant.
std::int64_t bulk_of(const Pool& pool, const Value& value) {
  const bool is_text =
      value.is_scalar(Base::string) && value.cells.size() == 1 && pool.is_constant(value.cell());
  return (is_text ? std::ssize(pool.text(value.cell())) : std::ssize(value.cells)) / 128;
}

}  // namespace

Value evaluate(const Context& context, const Expression& expression) {
  Value value = evaluate_by_kind(context, expression);
  context.session.work += bulk_of(context.pool(), value);
  return value;
}

void conform(Pool& pool, Value& value, Type type, const Shape& shape, const Span& span) {
  convert(pool, value, type, span);
  if (value.shape == shape) return;
  if (value.count() != 0 || count_of(shape) != 0) {
    fail(span, "size-mismatch", "expected {}, but this is {}", describe(type, shape),
         describe(value));
  }
  value.shape = shape;
}

Expr evaluate_scalar(const Context& context, const Expression& expression, Base base) {
  Value value = evaluate(context, expression);
  conform(context.pool(), value, {base}, {}, expression.span);
  return value.cell();
}

Expr evaluate_condition(const Context& context, const Expression& expression) {
  const Expr condition = evaluate_scalar(context, expression, Base::boolean);
  Known& known = *context.session.known;
  if (context.pool().is_constant(condition) || known.dependence(condition) != on_other_parameter) {
    return condition;
  }
  const Expr value = known.attempt(condition);
  return value ? value : condition;
}

Value default_value(Pool& pool, Type type) {
  const std::int64_t bits = type.is(Base::enumeration) ? 1 : 0;
  return Value::scalar(type, pool.constant(cell_type(type.base), {bits}));
}

Expr with_events(const Context& context, Expr expr) {
  if (!context.events || (context.session.known->dependence(expr) & on_continuous) == 0)
    return expr;
  return context.pool().event(expr);
}

}  // namespace looprig::modelica
