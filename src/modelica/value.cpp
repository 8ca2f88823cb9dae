#include "modelica/value.hpp"

#include <algorithm>
#include <array>

#include "modelica/instances/tree.hpp"

namespace looprig::modelica {
namespace {

bool same_literals(const syntax::Class& a, const syntax::Class& b) {
  constexpr auto name = &syntax::EnumerationLiteral::name;
  return &a == &b || std::ranges::equal(a.literals, b.literals, {}, name, name);
}

bool has_fields_of(const Class& from, const Class& to) {
  return std::ranges::all_of(
      to.fields, [&](std::string_view name) { return from.field_position(name).has_value(); });
}

void reorder_fields(Value& value, const Class& to) {
  const Class& from = *value.type.of;
  if (from.fields == to.fields) return;
  std::vector<Value> fields;
  for (std::size_t i = 0; i < value.count(); ++i) {
    for (const std::string_view name : to.fields) {
      const std::size_t position = from.field_position(name).value_or(0);
      fields.push_back(std::move(value.fields[i * from.fields.size() + position]));
    }
  }
  value.fields = std::move(fields);
}

}  // namespace

std::size_t count_of(const Shape& shape) {
  std::size_t count = 1;
  for (const std::int64_t size : shape) count *= size;
  return count;
}

void require_within_limit(double elements, const Span& span) {
  if (elements <= largest_array) return;
  throw Unresolved("invalid-size",
                   fmt::format("this array is too large: the limit is {} elements", largest_array),
                   span);
}

double weight_of(const Value& value) {
  constexpr double field = 1.0 * sizeof(Value) / sizeof(Expr);
  auto weight = static_cast<double>(value.cells.size());
  for (const Value& each : value.fields) weight += field + weight_of(each);
  return weight;
}

std::size_t Value::count() const { return count_of(shape); }

void Value::append(const Value& from, std::size_t first, std::size_t length) {
  if (length == 0) return;
  if (!from.type.has_fields()) {
    cells.insert(cells.end(), from.cells.begin() + first, from.cells.begin() + first + length);
    return;
  }
  const std::size_t width = from.fields.size() / from.count();
  const auto start = from.fields.begin() + first * width;
  fields.insert(fields.end(), start, start + length * width);
}

void Value::append(const Value& from) { append(from, 0, from.count()); }

Value Value::element(std::size_t position) const {
  Value result{type};
  result.append(*this, position);
  return result;
}

Value Value::slice(std::size_t depth, std::size_t position) const {
  Value result{type, Shape(shape.begin() + depth, shape.end())};
  result.append(*this, position * result.count(), result.count());
  return result;
}

ir::Type cell_type(Base base) {
  switch (base) {
    case Base::real: return ir::Type::real;
    case Base::integer:
    case Base::enumeration: return ir::Type::integer;
    case Base::boolean: return ir::Type::boolean;
    case Base::string: return ir::Type::string;
    case Base::object: return ir::Type::object;
    default: return ir::Type::none;
  }
}

std::vector<Expr> cells_of(const Value& value) {
  std::vector<Expr> cells;
  for_each_cell(value, [&](Expr cell) { cells.push_back(cell); });
  return cells;
}

bool is_constant(const Pool& pool, const Value& value) {
  return std::ranges::all_of(value.cells, [&](Expr cell) { return pool.is_constant(cell); }) &&
         std::ranges::all_of(value.fields,
                             [&](const Value& field) { return is_constant(pool, field); });
}

bool same_shape(const Value& a, const Value& b) {
  if (a.shape != b.shape) return a.count() == 0 && b.count() == 0;
  return a.cells.size() == b.cells.size() && std::ranges::equal(a.fields, b.fields, same_shape);
}

std::string describe(Type type, const Shape& shape) {
  constexpr std::array names = {"no value", "Real",  "Integer", "Boolean", "String",
                                "",         "Clock", "",        "",        ""};
  std::string text =
      type.of != nullptr ? type.of->definition->name : names.at(static_cast<int>(type.base));
  for (std::size_t i = 0; i < shape.size(); ++i) {
    text += (i == 0 ? "[" : ", ") + std::to_string(shape[i]);
  }
  return shape.empty() ? text : text + "]";
}

bool is_convertible(Type from, Type to) {
  if (from == to || (from.is(Base::integer) && to.is(Base::real))) return true;
  if (from.base != to.base) return false;
  switch (from.base) {
    case Base::enumeration:
      return to.of->definition->literals.empty() ||
             same_literals(*from.of->definition, *to.of->definition);
    case Base::object: return from.of->definition == to.of->definition;
    case Base::record: return has_fields_of(*from.of, *to.of);
    default: return true;
  }
}

void convert(Pool& pool, Value& value, Type to, const Span& span) {
  if (value.type == to) return;
  if (value.count() == 0) {
    value.type = to;
    return;
  }
  if (!is_convertible(value.type, to)) {
    fail(span, "type-mismatch", "expected {}, but this is {}", describe(to, value.shape),
         describe(value));
  }
  if (to.is(Base::function)) return;
  if (to.is(Base::record)) reorder_fields(value, *to.of);
  if (to.is(Base::real)) {
    for (Expr& cell : value.cells) cell = pool.to_real(cell);
  }
  value.type = to;
}

void unify(Pool& pool, Value& a, Value& b, const Span& span) {
  if (is_convertible(b.type, a.type) || (b.count() == 0 && !is_convertible(a.type, b.type))) {
    convert(pool, b, a.type, span);
  } else if (is_convertible(a.type, b.type) || a.count() == 0) {
    convert(pool, a, b.type, span);
  } else {
    fail(span, "type-mismatch", "{} and {} do not go together", describe(a), describe(b));
  }
}

Value choose(Pool& pool, Expr condition, const Value& a, const Value& b) {
  Value result{a.type, a.shape, a.cells};
  for (std::size_t i = 0; i < a.cells.size(); ++i) {
    if (a.cells[i] == b.cells[i]) continue;
    result.cells[i] = pool.select(condition, a.cells[i], b.cells[i]);
  }
  for (std::size_t i = 0; i < a.fields.size(); ++i) {
    result.fields.push_back(choose(pool, condition, a.fields[i], b.fields[i]));
  }
  return result;
}

Value stack(Pool& pool, std::vector<Value> parts, Shape outer, const Span& span) {
  Value result{Type{Base::integer}, std::move(outer)};
  if (parts.empty()) return result;
  require_within_limit(weight_of(parts.front()) * static_cast<double>(parts.size()), span);
  result.type = parts.front().type;
  for (const Value& part : parts) {
    if (!is_convertible(part.type, result.type) && is_convertible(result.type, part.type)) {
      result.type = part.type;
    }
    if (part.shape != parts.front().shape) {
      fail(span, "size-mismatch", "the elements of an array differ in size: {} and {}",
           describe(parts.front()), describe(part));
    }
  }
  result.shape.insert(result.shape.end(), parts.front().shape.begin(), parts.front().shape.end());
  for (Value& part : parts) {
    convert(pool, part, result.type, span);
    result.append(part);
  }
  return result;
}

Value repeat(const Value& part, Shape outer) {
  const std::size_t copies = count_of(outer);
  Value result{part.type, std::move(outer)};
  result.shape.insert(result.shape.end(), part.shape.begin(), part.shape.end());
  if (part.cells.size() == 1) {
    result.cells.assign(copies, part.cell());
    return result;
  }
  for (std::size_t i = 0; i < copies; ++i) result.append(part);
  return result;
}

}  // namespace looprig::modelica
