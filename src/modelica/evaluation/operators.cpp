#include "modelica/evaluation/operators.hpp"

#include "modelica/evaluation/arrays.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/functions/overloading.hpp"

namespace looprig::modelica {
namespace {

using syntax::Operator;

struct Operation {
  const Context& context;
  Operator op;
  const Value& left;
  const Value& right;
  const Span& span;

  [[noreturn]] void refuse(const char* code) const {
    fail(span, code, "`{}` cannot combine {} and {}", spelling(op), describe(left),
         describe(right));
  }
};

Operator scalar_form(Operator op) {
  if (op < Operator::element_add || op > Operator::element_power) return op;
  constexpr int distance =
      static_cast<int>(Operator::element_add) - static_cast<int>(Operator::add);
  return static_cast<Operator>(static_cast<int>(op) - distance);
}

bool is_relation(Operator op) { return op >= Operator::less && op <= Operator::not_equal; }

Type result_type(const Operation& operation, Operator op) {
  const Type a = operation.left.type;
  const Type b = operation.right.type;
  const bool numbers = a.is_number() && b.is_number();
  if (is_relation(op)) {
    const bool ordered = a.is(Base::boolean) || a.is(Base::string) || a.is(Base::enumeration);
    if (numbers || (ordered && is_convertible(a, b))) return {Base::boolean};
  } else if (op == Operator::logical_and || op == Operator::logical_or) {
    if (a.is(Base::boolean) && b.is(Base::boolean)) return a;
  } else if (numbers) {
    return op == Operator::divide || op == Operator::power || a != b ? Type{Base::real} : a;
  } else if (op == Operator::add && a.is(Base::string) && b.is(Base::string)) {
    return a;
  }
  operation.refuse("type-mismatch");
}

Expr relate(const Context& context, Operator op, Expr a, Expr b) {
  Pool& pool = context.pool();
  if (pool.type_of(a) == ir::Type::string) {
    a = pool.apply(Op::compare_text, a, b);
    b = pool.integer(0);
  }
  switch (op) {
    case Operator::less: return with_events(context, pool.apply(Op::less, a, b));
    case Operator::less_equal: return with_events(context, pool.apply(Op::less_equal, a, b));
    case Operator::greater: return with_events(context, pool.apply(Op::less, b, a));
    case Operator::greater_equal: return with_events(context, pool.apply(Op::less_equal, b, a));
    case Operator::equal: return pool.apply(Op::equal, a, b);
    default: return pool.apply(Op::not_equal, a, b);
  }
}

Expr combine_cells(const Context& context, Operator op, Expr a, Expr b) {
  Pool& pool = context.pool();
  if (!pool.is_constant(a) || !pool.is_constant(b)) ++context.session.work;
  switch (op) {
    case Operator::add:
      return pool.apply(pool.type_of(a) == ir::Type::string ? Op::concatenate : Op::add, a, b);
    case Operator::subtract: return pool.subtract(a, b);
    case Operator::multiply: return pool.multiply(a, b);
    case Operator::divide: return pool.divide(a, b);
    case Operator::power: return pool.apply(Op::power, a, b);
    case Operator::logical_and: return pool.logical_and(a, b);
    case Operator::logical_or: return pool.logical_or(a, b);
    default: return relate(context, op, a, b);
  }
}

bool has_records(const Operation& operation) {
  return operation.left.type.is(Base::record) || operation.right.type.is(Base::record);
}

/// A scalar operand goes with every element of the other.
Value element_by_element(const Operation& operation) {
  const auto& [context, given, a, b, span] = operation;
  if (!a.is_scalar() && !b.is_scalar() && a.shape != b.shape && a.count() + b.count() > 0) {
    operation.refuse("size-mismatch");
  }
  const Operator op = scalar_form(given);
  const Value& larger = a.is_scalar() ? b : a;
  const std::size_t count = larger.count();
  const std::size_t step_a = a.is_scalar() ? 0 : 1;
  const std::size_t step_b = b.is_scalar() ? 0 : 1;
  if (count == 0 && (!a.type.is_number() || !b.type.is_number())) return larger;
  if (has_records(operation)) {
    if (larger.is_scalar() && op == given) operation.refuse("type-mismatch");
    std::vector<Value> parts;
    for (std::size_t i = 0; i < count; ++i) {
      parts.push_back(
          apply_binary(context, op, a.element(i * step_a), b.element(i * step_b), span));
    }
    return stack(context.pool(), std::move(parts), larger.shape, span);
  }
  // Even constant arithmetic takes time, where there is much of it.
  context.session.work += static_cast<std::int64_t>(count / 32);
  Value result{result_type(operation, op), larger.shape};
  result.cells.reserve(count);
  for (std::size_t i = 0; i < count; ++i) {
    result.cells.push_back(combine_cells(context, op, a.cells[i * step_a], b.cells[i * step_b]));
  }
  return result;
}

void require_few_terms(double terms, const Span& span) {
  if (terms <= largest_array) return;
  throw Unresolved("limit", fmt::format("this product has more than {} terms", largest_array),
                   span);
}

Value multiply_matrices(const Operation& operation) {
  const auto& [context, op, a, b, span] = operation;
  if (a.rank() > 2 || b.rank() > 2 || a.shape.back() != b.shape.front()) {
    operation.refuse("size-mismatch");
  }
  const std::size_t rows = a.rank() == 2 ? a.shape.front() : 1;
  const std::size_t inner = a.shape.back();
  const std::size_t columns = b.rank() == 2 ? b.shape.back() : 1;
  require_few_terms(static_cast<double>(rows * columns) * static_cast<double>(inner), span);
  Shape shape(a.shape.begin(), a.shape.end() - 1);
  shape.insert(shape.end(), b.shape.begin() + 1, b.shape.end());
  if (has_records(operation)) {
    std::vector<Value> parts;
    for (std::size_t i = 0; i < rows * columns; ++i) {
      Value terms{b.type, {a.shape.back()}};
      for (std::size_t k = 0; k < inner; ++k) terms.append(b, k * columns + i % columns);
      const Value row = a.rank() == 2 ? a.slice(1, i / columns) : a;
      parts.push_back(sum_of(
          context, apply_binary(context, Operator::element_multiply, row, terms, span), span));
    }
    return stack(context.pool(), std::move(parts), std::move(shape), span);
  }
  Value result{result_type(operation, op), std::move(shape)};
  for (std::size_t i = 0; i < rows * columns; ++i) {
    Expr sum = default_value(context.pool(), result.type).cell();
    for (std::size_t k = 0; k < inner; ++k) {
      const Expr term = combine_cells(context, op, a.cells[i / columns * inner + k],
                                      b.cells[k * columns + i % columns]);
      sum = context.pool().add(sum, term);
    }
    result.cells.push_back(sum);
  }
  return result;
}

Value matrix_power(const Operation& operation) {
  const auto& [context, op, a, b, span] = operation;
  if (a.rank() != 2 || a.shape[0] != a.shape[1] || !b.is_scalar(Base::integer)) {
    operation.refuse("size-mismatch");
  }
  const std::int64_t exponent =
      context.session.known->require_integer(b.cell(), span, "the exponent of a matrix");
  if (exponent < 0) fail(span, "invalid-argument", "the exponent of a matrix cannot be negative");
  const auto terms = static_cast<double>(std::max<std::size_t>(a.count() * a.shape[0], 1));
  require_few_terms(terms * static_cast<double>(exponent), span);
  Value result = identity(context.pool(), a.shape[0]);
  for (std::int64_t i = 0; i < exponent; ++i) {
    result = apply_binary(context, Operator::multiply, result, a, span);
  }
  return result;
}

}  // namespace

Value apply_unary(const Context& context, Operator op, Value operand, const Span& span) {
  if (operand.type.is(Base::record) && op != Operator::plus) {
    if (auto result = apply_overloaded(context, spelling(op), {{operand}}, span)) return *result;
    if (!operand.is_scalar()) {
      std::vector<Value> parts;
      for (std::size_t i = 0; i < operand.count(); ++i) {
        parts.push_back(apply_unary(context, op, operand.element(i), span));
      }
      return parts.empty() ? operand : stack(context.pool(), std::move(parts), operand.shape, span);
    }
  }
  const bool is_not = op == Operator::logical_not;
  const bool fits =
      is_not ? operand.type.is(Base::boolean)
             : operand.type.is_number() || (op == Operator::plus && operand.type.is(Base::record));
  if (!fits && operand.count() > 0) {
    fail(span, "type-mismatch", "`{}` cannot apply to {}", spelling(op), describe(operand));
  }
  if (op == Operator::plus) return operand;
  for (Expr& cell : operand.cells) {
    cell = context.pool().apply(is_not ? Op::logical_not : Op::negate, cell);
  }
  return operand;
}

Value apply_binary(const Context& context, Operator op, const Value& left, const Value& right,
                   const Span& span) {
  const Operation operation{context, op, left, right, span};
  if (has_records(operation) && scalar_form(op) == op) {
    if (auto result = apply_overloaded(context, spelling(op), {{left, right}}, span))
      return *result;
  }
  if (scalar_form(op) != op || (left.is_scalar() && right.is_scalar())) {
    return element_by_element(operation);
  }
  if (op == Operator::power) return matrix_power(operation);
  const bool both_arrays = !left.is_scalar() && !right.is_scalar();
  if (op == Operator::multiply && both_arrays) return multiply_matrices(operation);
  const bool fits =
      op == Operator::divide ? right.is_scalar() : op == Operator::multiply || both_arrays;
  if (!fits || is_relation(op)) operation.refuse("size-mismatch");
  return element_by_element(operation);
}

}  // namespace looprig::modelica
