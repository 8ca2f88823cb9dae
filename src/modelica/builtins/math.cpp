#include <array>
#include <cmath>
#include <limits>

#include "modelica/builtins/builtins.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/loops.hpp"

namespace looprig::modelica {
namespace {

Value numbers(const BuiltinCall& call, std::size_t i) {
  Value value = call.value(i);
  if (!value.type.is_number()) call.refuse(i, "a number", value);
  return value;
}

template <Op op>
Value elementary(const BuiltinCall& call) {
  Pool& pool = call.pool();
  Value value = call.reals(0);
  for (Expr& cell : value.cells) {
    const std::optional<double> argument = pool.number(cell);
    cell = pool.apply(op, cell);
    const bool pole = (op == Op::log || op == Op::log10) && argument == 0;
    if (!argument || !(pole || std::isnan(pool.number(cell).value_or(0)))) continue;
    const std::string message = fmt::format("{} is not defined for {}", call.name, *argument);
    if (call.context.is_unconditional() && !call.context.compiling) {
      fail(call.span, "invalid-argument", "{}", message);
    }
    call.context.act(equations::Action::Kind::error, pool.boolean(true), pool.string(message),
                     call.span);
  }
  return value;
}

/// Applies `combine` to two arguments of one type, of which a scalar goes with every element.
template <class Combine>
Value pairwise(const BuiltinCall& call, Value a, Value b, Combine&& combine) {
  unify(call.pool(), a, b, call.span);
  if (a.is_scalar()) a = repeat(a, b.shape);
  if (b.is_scalar()) b = repeat(b, a.shape);
  conform(call.pool(), b, a.type, a.shape, call.arguments[1]->span);
  for (std::size_t i = 0; i < a.cells.size(); ++i) a.cells[i] = combine(a.cells[i], b.cells[i]);
  return a;
}

Value atan2(const BuiltinCall& call) {
  return pairwise(call, call.reals(0), call.reals(1),
                  [&](Expr y, Expr x) { return call.pool().apply(Op::atan2, y, x); });
}

Value abs(const BuiltinCall& call) {
  Value value = numbers(call, 0);
  for (Expr& cell : value.cells) cell = call.pool().apply(Op::abs, cell);
  return value;
}

Value sign(const BuiltinCall& call) {
  Pool& pool = call.pool();
  Value value = numbers(call, 0);
  const Expr zero = pool.integer(0);
  for (Expr& cell : value.cells) {
    const Expr otherwise = pool.select(pool.apply(Op::less, cell, zero), pool.integer(-1), zero);
    cell = pool.select(pool.apply(Op::less, zero, cell), pool.integer(1), otherwise);
  }
  value.type = {Base::integer};
  return value;
}

Expr round(const BuiltinCall& call, Op op, Expr value) {
  return with_events(call.context, call.pool().apply(op, value));
}

template <Op op>
Value rounded(const BuiltinCall& call) {
  Value value = call.reals(0);
  for (Expr& cell : value.cells) cell = round(call, op, cell);
  return value;
}

Value integer(const BuiltinCall& call) {
  Value value = numbers(call, 0);
  if (value.type.is(Base::integer)) return value;
  for (Expr& cell : value.cells) {
    cell = call.pool().apply(Op::to_integer, round(call, Op::floor, cell));
  }
  value.type = {Base::integer};
  return value;
}

void check_divisor(const BuiltinCall& call, Expr divisor) {
  Pool& pool = call.pool();
  if (pool.is_zero(divisor) && call.context.is_unconditional() && !call.context.compiling) {
    fail(call.span, "invalid-argument", "{} divides by zero", call.name);
  }
  if (pool.type_of(divisor) != ir::Type::integer) return;
  call.context.act(equations::Action::Kind::error, pool.apply(Op::equal, divisor, pool.integer(0)),
                   pool.string(fmt::format("{} divides by zero", call.name)), call.span);
}

Expr truncated_quotient(const BuiltinCall& call, Expr x, Expr y) {
  Pool& pool = call.pool();
  check_divisor(call, y);
  const Expr quotient = pool.apply(Op::divide, x, y);
  if (pool.type_of(quotient) == ir::Type::integer) return quotient;
  return pool.select(with_events(call.context, pool.apply(Op::less, quotient, pool.real(0))),
                     round(call, Op::ceil, quotient), round(call, Op::floor, quotient));
}

Value div(const BuiltinCall& call) {
  return pairwise(call, numbers(call, 0), numbers(call, 1),
                  [&](Expr x, Expr y) { return truncated_quotient(call, x, y); });
}

Value rem(const BuiltinCall& call) {
  Pool& pool = call.pool();
  return pairwise(call, numbers(call, 0), numbers(call, 1), [&](Expr x, Expr y) {
    return pool.subtract(x, pool.multiply(truncated_quotient(call, x, y), y));
  });
}

Value mod(const BuiltinCall& call) {
  Pool& pool = call.pool();
  return pairwise(call, numbers(call, 0), numbers(call, 1), [&](Expr x, Expr y) {
    if (pool.type_of(x) == ir::Type::real) {
      check_divisor(call, y);
      return pool.subtract(x, pool.multiply(round(call, Op::floor, pool.divide(x, y)), y));
    }
    const Expr zero = pool.integer(0);
    const Expr rest = pool.subtract(x, pool.multiply(truncated_quotient(call, x, y), y));
    const Expr wrong_sign =
        pool.select(pool.apply(Op::less, y, zero), pool.apply(Op::less, zero, rest),
                    pool.apply(Op::less, rest, zero));
    return pool.select(wrong_sign, pool.add(rest, y), rest);
  });
}

/// What the minimum or maximum of nothing is.
Value extreme_of_type(Pool& pool, Type type, bool greatest) {
  if (type.is(Base::real)) {
    constexpr double largest = std::numeric_limits<double>::max();
    return Value::scalar(type, pool.real(greatest ? largest : -largest));
  }
  if (type.is(Base::boolean)) return Value::scalar(type, pool.boolean(greatest));
  if (type.is(Base::enumeration)) {
    const auto last = static_cast<std::int64_t>(type.of->definition->literals.size());
    return Value::scalar(type, pool.integer(greatest ? last : 1));
  }
  constexpr std::int64_t largest = std::numeric_limits<std::int32_t>::max();
  return Value::scalar(type, pool.integer(greatest ? largest : -largest));
}

template <Op op>
Value extreme(const BuiltinCall& call) {
  Pool& pool = call.pool();
  const auto combine = [&](Expr a, Expr b) {
    if (pool.type_of(a) != ir::Type::boolean) return pool.apply(op, a, b);
    return op == Op::min ? pool.logical_and(a, b) : pool.logical_or(a, b);
  };
  Value all = call.reduction != nullptr ? evaluate_comprehension(call.context, *call.reduction)
                                        : call.value(0);
  if (!all.type.is_number() && !all.type.is(Base::boolean) && !all.type.is(Base::enumeration)) {
    call.refuse(0, "values that have an order", all);
  }
  if (call.has(1)) return pairwise(call, std::move(all), call.value(1), combine);
  if (all.is_scalar()) call.refuse(0, "an array or two scalars", all);
  if (all.cells.empty()) return extreme_of_type(pool, all.type, op == Op::min);
  Expr result = all.cell();
  for (const Expr cell : all.cells) result = combine(result, cell);
  return Value::scalar(all.type, result);
}

Value semi_linear(const BuiltinCall& call) {
  Pool& pool = call.pool();
  std::array values = {call.reals(0), call.reals(1), call.reals(2)};
  Shape shape;
  for (const Value& value : values) shape = value.is_scalar() ? shape : value.shape;
  for (Value& value : values) {
    if (value.is_scalar()) value = repeat(value, shape);
    conform(pool, value, {Base::real}, shape, call.span);
  }
  for (std::size_t i = 0; i < values[0].cells.size(); ++i) {
    Expr& x = values[0].cells[i];
    const Expr forward = pool.apply(Op::less_equal, pool.real(0), x);
    x = pool.multiply(x, pool.select(forward, values[1].cells[i], values[2].cells[i]));
  }
  return values[0];
}

constexpr Builtin builtins[] = {
    {"sqrt", "v", 1, elementary<Op::sqrt>},
    {"sin", "u", 1, elementary<Op::sin>},
    {"cos", "u", 1, elementary<Op::cos>},
    {"tan", "u", 1, elementary<Op::tan>},
    {"asin", "u", 1, elementary<Op::asin>},
    {"acos", "u", 1, elementary<Op::acos>},
    {"atan", "u", 1, elementary<Op::atan>},
    {"sinh", "u", 1, elementary<Op::sinh>},
    {"cosh", "u", 1, elementary<Op::cosh>},
    {"tanh", "u", 1, elementary<Op::tanh>},
    {"exp", "u", 1, elementary<Op::exp>},
    {"log", "u", 1, elementary<Op::log>},
    {"log10", "u", 1, elementary<Op::log10>},
    {"atan2", "u1 u2", 2, atan2},
    {"abs", "v", 1, abs},
    {"sign", "v", 1, sign},
    {"floor", "x", 1, rounded<Op::floor>},
    {"ceil", "x", 1, rounded<Op::ceil>},
    {"integer", "x", 1, integer},
    {"div", "x y", 2, div},
    {"rem", "x y", 2, rem},
    {"mod", "x y", 2, mod},
    {"min", "x y", 1, extreme<Op::min>},
    {"max", "x y", 1, extreme<Op::max>},
    {"semiLinear", "x positiveSlope negativeSlope", 3, semi_linear},
};

}  // namespace

std::span<const Builtin> math_builtins() { return builtins; }

}  // namespace looprig::modelica
