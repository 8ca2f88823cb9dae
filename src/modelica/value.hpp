#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "equations/expression.hpp"
#include "modelica/errors.hpp"

namespace looprig::modelica {

using equations::Expr;
using equations::Kind;
using equations::Op;
using equations::Pool;

struct Class;

enum class Base : std::uint8_t {
  none,  ///< No value, as for an argument that is left out.
  real,
  integer,
  boolean,
  string,
  enumeration,
  clock,
  object,
  record,  ///< Also a connector or a model, seen as its fields.
  function,
};

/// The type of one element of an array.
struct Type {
  Base base = Base::none;
  Class* of = nullptr;  ///< For an enumeration, an external object, a record or a function.

  bool operator==(const Type&) const = default;
  bool is(Base wanted) const { return base == wanted; }
  bool is_number() const { return base == Base::real || base == Base::integer; }
  bool has_fields() const { return base == Base::record || base == Base::function; }
};

using Shape = std::vector<std::int64_t>;

/// What an expression stands for: a scalar or a row-major array, of symbolic cells or of records.
struct Value {
  Type type = {};
  Shape shape = {};
  std::vector<Expr> cells = {};
  /// The fields of each record in turn. For a function, what is bound to each of its inputs.
  std::vector<Value> fields = {};

  static Value scalar(Type type, Expr cell) { return {type, {}, {cell}}; }
  static Value scalar(Base base, Expr cell) { return scalar(Type{base}, cell); }

  bool operator==(const Value&) const = default;
  explicit operator bool() const { return type.base != Base::none; }
  bool is_scalar() const { return shape.empty(); }
  bool is_scalar(Base base) const { return shape.empty() && type.base == base; }
  std::size_t rank() const { return shape.size(); }
  std::size_t count() const;
  Expr cell() const { return cells.front(); }

  /// Adds `length` elements of `from`, whose type is the same. The shape is the caller's business.
  void append(const Value& from, std::size_t first, std::size_t length = 1);
  void append(const Value& from);
  Value element(std::size_t position) const;
  /// The part with this position among those that the first `depth` subscripts select.
  Value slice(std::size_t depth, std::size_t position) const;
};

/// Of the elements of an array or a range, the terms of a product, and the rounds of nested loops.
constexpr std::size_t largest_array = 50'000'000;

/// Throws `Unresolved` if an array would be larger than that.
void require_within_limit(double elements, const Span& span);

std::size_t count_of(const Shape& shape);
/// The cells of a value. A record counts as many as would take its memory.
double weight_of(const Value& value);
ir::Type cell_type(Base base);

/// Calls `visit` on each cell, those of records too.
template <class AnyValue, class Visit>
void for_each_cell(AnyValue& value, Visit&& visit) {
  for (auto& cell : value.cells) visit(cell);
  for (auto& field : value.fields) for_each_cell(field, visit);
}

std::vector<Expr> cells_of(const Value& value);
bool is_constant(const Pool& pool, const Value& value);
/// Whether the shapes agree, also within records. All empty arrays agree.
bool same_shape(const Value& a, const Value& b);

/// As the user would write it, such as `Real[2, 3]`.
std::string describe(Type type, const Shape& shape = {});
inline std::string describe(const Value& value) { return describe(value.type, value.shape); }

bool is_convertible(Type from, Type to);
/// Makes integers real and matches records by the names of their fields; fails on anything else.
void convert(Pool& pool, Value& value, Type to, const Span& span);
/// Converts both to the type that they have in common.
void unify(Pool& pool, Value& a, Value& b, const Span& span);

/// `condition ? a : b`, of values with the same type and shape.
Value choose(Pool& pool, Expr condition, const Value& a, const Value& b);
/// The array of `outer` shape whose parts are `parts`, which must agree in type and shape.
Value stack(Pool& pool, std::vector<Value> parts, Shape outer, const Span& span);
/// The array of `outer` shape whose parts are all `part`.
Value repeat(const Value& part, Shape outer);

}  // namespace looprig::modelica
