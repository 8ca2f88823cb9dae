#include "modelica/evaluation/arrays.hpp"

#include <algorithm>

#include "modelica/builtins/builtins.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/evaluation/loops.hpp"
#include "modelica/evaluation/operators.hpp"
#include "modelica/evaluation/references.hpp"

namespace looprig::modelica {
namespace {

using syntax::Operator;

Value integer_value(const BuiltinCall& call, std::int64_t number) {
  return Value::scalar(Base::integer, call.pool().integer(number));
}

Value ndims(const BuiltinCall& call) {
  const Shape shape = shape_of(call.context, *call.arguments[0]);
  return integer_value(call, static_cast<std::int64_t>(shape.size()));
}

Value size(const BuiltinCall& call) {
  Pool& pool = call.pool();
  const Expr given = call.has(1) ? call.scalar(1, Base::integer) : Expr{};
  if (const Expr known = given ? call.context.session.known->attempt(given) : Expr{}) {
    const std::int64_t dimension = pool[known].payload;
    const Shape shape = shape_of(call.context, *call.arguments[0], dimension - 1);
    if (dimension < 1 || dimension > static_cast<std::int64_t>(shape.size())) {
      fail(call.span, "index-out-of-range", "an array of {} dimensions has no dimension {}",
           shape.size(), dimension);
    }
    return integer_value(call, shape[dimension - 1]);
  }
  const Shape shape = shape_of(call.context, *call.arguments[0]);
  Value sizes{{Base::integer}, {static_cast<std::int64_t>(shape.size())}};
  for (const std::int64_t length : shape) sizes.cells.push_back(pool.integer(length));
  if (!given) return sizes;
  sizes.cells.insert(sizes.cells.begin(), pool.subtract(given, pool.integer(1)));
  return Value::scalar(Base::integer, pool.make(Kind::pick, ir::Type::integer, sizes.cells));
}

Value scalar(const BuiltinCall& call) {
  Value value = call.value(0);
  if (value.count() != 1) call.refuse(0, "an array of one element", value);
  value.shape.clear();
  return value;
}

Value vector(const BuiltinCall& call) {
  Value value = call.value(0);
  if (std::ranges::count_if(value.shape, [](std::int64_t length) { return length > 1; }) > 1) {
    call.refuse(0, "an array with at most one size above 1", value);
  }
  value.shape = {static_cast<std::int64_t>(value.count())};
  return value;
}

Value matrix(const BuiltinCall& call) {
  Value value = call.value(0);
  Shape shape = value.shape;
  shape.resize(2, 1);
  if (count_of(shape) != value.count()) call.refuse(0, "sizes of 1 after the second", value);
  value.shape = shape;
  return value;
}

Value promote(const BuiltinCall& call) {
  Value value = call.value(0);
  const std::int64_t rank = call.known_integer(1);
  if (rank < static_cast<std::int64_t>(value.rank()) || rank > 64) {
    call.refuse(0, fmt::format("an array that can have {} dimensions", rank), value);
  }
  value.shape.resize(rank, 1);
  return value;
}

Shape sizes_from(const BuiltinCall& call, std::size_t first, std::size_t repeats = 1) {
  Shape shape;
  double count = 1;
  for (std::size_t i = first; i < call.arguments.size(); ++i) {
    shape.insert(shape.end(), repeats, call.known_integer(i));
    for (std::size_t k = 0; k < repeats; ++k) count *= static_cast<double>(shape.back());
    if (shape.back() < 0) {
      fail(call.arguments[i]->span, "invalid-size", "an array cannot have the size {}",
           shape.back());
    }
    require_within_limit(count, call.span);
  }
  return shape;
}

template <std::int64_t number>
Value filled_with(const BuiltinCall& call) {
  return repeat(integer_value(call, number), sizes_from(call, 0));
}

Value fill(const BuiltinCall& call) {
  const Value part = call.value(0);
  Shape outer = sizes_from(call, 1);
  require_within_limit(weight_of(part) * static_cast<double>(count_of(outer)), call.span);
  return repeat(part, std::move(outer));
}

Value identity_matrix(const BuiltinCall& call) {
  return identity(call.pool(), sizes_from(call, 0, 2).front());
}

Value numeric_vector(const BuiltinCall& call, std::size_t i, std::int64_t length = -1) {
  Value value = call.value(i);
  if (!value.type.is_number() || value.rank() != 1 || (length >= 0 && value.shape[0] != length)) {
    call.refuse(i, length < 0 ? "a vector of numbers" : "a vector of three numbers", value);
  }
  return value;
}

Value diagonal(const BuiltinCall& call) {
  const Value entries = numeric_vector(call, 0);
  const std::int64_t size = entries.shape[0];
  require_within_limit(static_cast<double>(size * size), call.span);
  Value result = repeat(default_value(call.pool(), entries.type), {size, size});
  for (std::int64_t i = 0; i < size; ++i) result.cells[i * (size + 1)] = entries.cells[i];
  return result;
}

Value linspace(const BuiltinCall& call) {
  Pool& pool = call.pool();
  const Expr first = call.scalar(0, Base::real);
  const Expr length = pool.subtract(call.scalar(1, Base::real), first);
  const std::int64_t count = sizes_from(call, 2).front();
  if (count < 2) fail(call.span, "invalid-argument", "linspace needs at least two points");
  Value result{{Base::real}, {count}};
  for (std::int64_t i = 0; i < count; ++i) {
    const Expr part = pool.divide(pool.multiply(length, pool.integer(i)), pool.integer(count - 1));
    result.cells.push_back(pool.add(first, part));
  }
  return result;
}

Value reduce(const BuiltinCall& call, Operator op) {
  std::vector<Value> terms;
  if (call.reduction != nullptr) {
    terms = evaluate_terms(call.context, *call.reduction);
  } else {
    const Value array = call.value(0);
    if (array.is_scalar() || !(array.type.is_number() || array.type.is(Base::record))) {
      call.refuse(0, "an array of numbers", array);
    }
    if (op == Operator::add) return sum_of(call.context, array, call.span);
    for (std::size_t i = 0; i < array.count(); ++i) terms.push_back(array.element(i));
  }
  if (terms.empty()) return integer_value(call, op == Operator::add ? 0 : 1);
  Value result = std::move(terms.front());
  for (std::size_t i = 1; i < terms.size(); ++i) {
    result = apply_binary(call.context, op, result, terms[i], call.span);
  }
  return result;
}

Value sum(const BuiltinCall& call) { return reduce(call, Operator::add); }
Value product(const BuiltinCall& call) { return reduce(call, Operator::multiply); }

Value transpose(const BuiltinCall& call) {
  const Value value = call.value(0);
  if (value.rank() < 2) call.refuse(0, "a matrix", value);
  Value result{value.type, value.shape};
  std::swap(result.shape[0], result.shape[1]);
  const std::size_t inner = count_of({value.shape.begin() + 2, value.shape.end()});
  for (std::int64_t column = 0; column < value.shape[1]; ++column) {
    for (std::int64_t row = 0; row < value.shape[0]; ++row) {
      result.append(value, (row * value.shape[1] + column) * inner, inner);
    }
  }
  return result;
}

Value outer_product(const BuiltinCall& call) {
  Value column = numeric_vector(call, 0);
  Value row = numeric_vector(call, 1);
  column.shape.push_back(1);
  row.shape.insert(row.shape.begin(), 1);
  return apply_binary(call.context, Operator::multiply, column, row, call.span);
}

Value symmetric(const BuiltinCall& call) {
  const Value value = call.value(0);
  if (value.rank() != 2 || value.shape[0] != value.shape[1]) {
    call.refuse(0, "a square matrix", value);
  }
  Value result{value.type, value.shape};
  const std::int64_t size = value.shape[0];
  for (std::int64_t i = 0; i < size; ++i) {
    for (std::int64_t j = 0; j < size; ++j) {
      result.append(value, std::min(i, j) * size + std::max(i, j));
    }
  }
  return result;
}

Value skew(const BuiltinCall& call) {
  Pool& pool = call.pool();
  const Value vector = numeric_vector(call, 0, 3);
  const std::vector<Expr>& x = vector.cells;
  const Expr zero = default_value(pool, vector.type).cell();
  return {vector.type,
          {3, 3},
          {zero, pool.negate(x[2]), x[1], x[2], zero, pool.negate(x[0]), pool.negate(x[1]), x[0],
           zero}};
}

Value cross(const BuiltinCall& call) {
  return apply_binary(call.context, Operator::multiply, skew(call), numeric_vector(call, 1, 3),
                      call.span);
}

std::vector<Value> values_from(const BuiltinCall& call, std::size_t first) {
  std::vector<Value> values;
  for (std::size_t i = first; i < call.arguments.size(); ++i) values.push_back(call.value(i));
  return values;
}

Value cat(const BuiltinCall& call) {
  const std::int64_t dimension = call.known_integer(0);
  if (dimension < 1) fail(call.span, "invalid-argument", "dimensions count from 1");
  return concatenate(call.pool(), dimension - 1, values_from(call, 1), call.span);
}

Value array(const BuiltinCall& call) {
  if (call.reduction != nullptr) return evaluate_comprehension(call.context, *call.reduction);
  return stack(call.pool(), values_from(call, 0),
               {static_cast<std::int64_t>(call.arguments.size())}, call.span);
}

constexpr Builtin builtins[] = {
    {"ndims", "A", 1, ndims},
    {"size", "A i", 1, size},
    {"scalar", "A", 1, scalar},
    {"vector", "A", 1, vector},
    {"matrix", "A", 1, matrix},
    {"promote", "A n", 2, promote},
    {"zeros", "...", 1, filled_with<0>},
    {"ones", "...", 1, filled_with<1>},
    {"fill", "s ...", 2, fill},
    {"identity", "n", 1, identity_matrix},
    {"diagonal", "v", 1, diagonal},
    {"linspace", "x1 x2 n", 3, linspace},
    {"sum", "A", 1, sum},
    {"product", "A", 1, product},
    {"transpose", "A", 1, transpose},
    {"outerProduct", "x y", 2, outer_product},
    {"symmetric", "A", 1, symmetric},
    {"skew", "x", 1, skew},
    {"cross", "x y", 2, cross},
    {"cat", "k ...", 2, cat},
    {"array", "...", 1, array},
};

}  // namespace

std::span<const Builtin> array_builtins() { return builtins; }

}  // namespace looprig::modelica
