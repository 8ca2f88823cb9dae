#include "modelica/evaluation/subscripts.hpp"

#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"

namespace looprig::modelica {
namespace {

using syntax::Expression;
using Position = Selection::Position;

Position check_index(const Context& context, Expr index, std::int64_t size, const Span& span) {
  Pool& pool = context.pool();
  if (const Expr known = context.session.known->attempt(index)) {
    const std::int64_t value = pool[known].payload;
    if (value >= 1 && value <= size) return {static_cast<std::size_t>(value - 1)};
    if (context.is_unconditional() && !context.compiling) {
      fail(span, "index-out-of-range", "the subscript {} is outside 1 to {}", value, size);
    }
    index = known;
  }
  const Expr outside = pool.logical_or(pool.apply(Op::less, index, pool.integer(1)),
                                       pool.apply(Op::less, pool.integer(size), index));
  context.act(equations::Action::Kind::error, outside,
              pool.string(fmt::format("a subscript is outside 1 to {}", size)), span);
  return {0, pool.subtract(index, pool.integer(1))};
}

Value evaluate_subscript(const Context& context, const Expression& subscript, std::int64_t size,
                         const Type* wanted) {
  Pool& pool = context.pool();
  const Type type = wanted != nullptr ? *wanted : Type{Base::integer};
  const Value end =
      Value::scalar(type, type.is(Base::boolean) ? pool.boolean(true) : pool.integer(size));
  Context inner = context;
  inner.end = &end;
  inner.as_places = false;
  Value value = evaluate(inner, subscript);
  const bool ordinal = value.type.is(Base::integer) || value.type.is(Base::boolean) ||
                       value.type.is(Base::enumeration);
  const bool fits = wanted == nullptr || is_convertible(value.type, type);
  if (value.count() > 0 && (!ordinal || !fits || value.rank() > 1)) {
    fail(subscript.span, "type-mismatch", "this subscript must be {}, or a vector of that, not {}",
         describe(type), describe(value));
  }
  if (value.type.is(Base::boolean)) {
    for (Expr& cell : value.cells) cell = pool.select(cell, pool.integer(2), pool.integer(1));
  }
  return value;
}

Position combine(Pool& pool, const Position& outer, std::int64_t size, const Position& inner) {
  Position result{outer.fixed * size + inner.fixed, inner.varying};
  if (!outer.varying) return result;
  const Expr scaled = pool.multiply(outer.varying, pool.integer(size));
  result.varying = inner.varying ? pool.add(scaled, inner.varying) : scaled;
  return result;
}

Value element_at(Pool& pool, const Value& array, Expr position, const Span& span) {
  if (array.type.has_fields()) {
    if (array.count() == 0) fail(span, "index-out-of-range", "an empty array has a subscript");
    Value result = array.element(0);
    for (std::size_t i = 1; i < array.count(); ++i) {
      const Value other = array.element(i);
      if (!same_shape(result, other)) {
        throw Unresolved("size-mismatch", "a varying subscript picks among different sizes", span);
      }
      const Expr chosen = pool.apply(Op::equal, position, Position{i}.expr(pool));
      result = choose(pool, chosen, other, result);
    }
    return result;
  }
  if (const Expr element = element_of_local(pool, array.cells, position)) {
    return Value::scalar(array.type, element);
  }
  if (array.cells.empty()) return default_value(pool, array.type);
  std::vector<Expr> operands = {position};
  operands.insert(operands.end(), array.cells.begin(), array.cells.end());
  return Value::scalar(array.type, pool.make(Kind::pick, cell_type(array.type.base), operands));
}

}  // namespace

Selection select(const Context& context, std::span<const Expression> subscripts, const Shape& shape,
                 const Span& span, const std::vector<Type>* index_types) {
  if (subscripts.size() > shape.size()) {
    fail(span, "size-mismatch", "this has {} subscripts, but only {} dimensions", subscripts.size(),
         shape.size());
  }
  Selection result{{}, {Position{}}, span};
  std::vector<Position> indices;
  for (std::size_t k = 0; k < shape.size(); ++k) {
    indices.clear();
    if (k >= subscripts.size() || subscripts[k].kind == Expression::Kind::colon) {
      for (std::int64_t i = 0; i < shape[k]; ++i) indices.push_back({static_cast<std::size_t>(i)});
      result.shape.push_back(shape[k]);
    } else {
      const Type integer{Base::integer};
      const Type* wanted = index_types == nullptr ? nullptr
                           : index_types->empty() ? &integer
                                                  : &(*index_types)[k];
      const Value value = evaluate_subscript(context, subscripts[k], shape[k], wanted);
      for (const Expr cell : value.cells) {
        indices.push_back(check_index(context, cell, shape[k], subscripts[k].span));
      }
      if (!value.is_scalar()) result.shape.push_back(static_cast<std::int64_t>(indices.size()));
    }
    require_within_limit(static_cast<double>(result.positions.size() * indices.size()), span);
    std::vector<Position> positions;
    positions.reserve(result.positions.size() * indices.size());
    for (const Position& outer : result.positions) {
      for (const Position& inner : indices) {
        positions.push_back(combine(context.pool(), outer, shape[k], inner));
      }
    }
    result.positions = std::move(positions);
  }
  return result;
}

Expr element_of_local(Pool& pool, std::span<const Expr> cells, Expr position) {
  if (cells.empty()) return {};
  const equations::Node first = pool[cells.front()];
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const equations::Node node = pool[cells[i]];
    const std::int64_t expected = first.payload + (static_cast<std::int64_t>(i) << 32U);
    if (node.kind != Kind::local || node.payload != expected) return {};
  }
  const Expr index = pool.add(position, pool.integer(first.payload >> 32U));
  return pool.make(Kind::element, first.type, {index}, static_cast<std::uint32_t>(first.payload));
}

Value gather(Pool& pool, const Value& array, const Selection& selection) {
  Value result{array.type, selection.shape};
  for (const Position& position : selection.positions) {
    if (position.varying) {
      result.append(element_at(pool, array, position.expr(pool), selection.span));
    } else {
      result.append(array, position.fixed);
    }
  }
  return result;
}

}  // namespace looprig::modelica
