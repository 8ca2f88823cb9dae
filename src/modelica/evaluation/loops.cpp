#include "modelica/evaluation/loops.hpp"

#include <cmath>

#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/evaluation/references.hpp"

namespace looprig::modelica {
namespace {

using syntax::Expression;
using syntax::ForIndex;

std::size_t rounds_of(const Context& context, const ForIndex& index, const Value& range) {
  const std::size_t rounds =
      range.count() * (context.iterators != nullptr ? context.iterators->rounds : 1);
  if (rounds <= largest_array) return rounds;
  throw Unresolved("limit", fmt::format("these loops have more than {} rounds", largest_array),
                   index.span);
}

template <class Item>
void visit_items(const std::vector<Item>& items, const ExpressionVisitor& visit) {
  for (const Item& item : items) {
    visit(item.left);
    visit(item.right);
    visit_items(item.body, visit);
    for (const auto& branch : item.branches) {
      if (branch.condition) visit(*branch.condition);
      visit_items(branch.body, visit);
    }
  }
}

void visit_references(const Expression& expression, const ExpressionVisitor& visit) {
  if (expression.kind == Expression::Kind::reference) visit(expression);
  for (const auto& part : expression.reference.parts) {
    for (const Expression& subscript : part.subscripts) visit_references(subscript, visit);
  }
  for (const Expression& operand : expression.operands) visit_references(operand, visit);
  for (const auto& argument : expression.named) visit_references(argument.value, visit);
}

/// All subscripts of one dimension of the array that the reference names up to its part `last`.
Value subscripts_of(const Context& context, const Expression& reference, std::size_t last,
                    std::size_t dimension) {
  Expression array = reference;
  array.reference.parts.resize(last + 1);
  for (auto& part : array.reference.parts) part.subscripts.clear();
  std::size_t before = 0;
  for (std::size_t p = 0; p < last; ++p) before += reference.reference.parts[p].subscripts.size();
  const Shape shape = shape_of(context, array);
  if (before + dimension >= shape.size()) {
    fail(reference.span, "size-mismatch", "this has more subscripts than dimensions");
  }
  const Member* member = find_component(context, array);
  const bool typed = member != nullptr && !member->index_types.empty();
  Value values{typed ? member->index_types[dimension] : Type{Base::integer},
               {shape[before + dimension]}};
  for (std::int64_t i = 1; i <= values.shape.front(); ++i) {
    values.cells.push_back(values.type.is(Base::boolean) ? context.pool().boolean(i == 2)
                                                         : context.pool().integer(i));
  }
  return values;
}

Value implied_range(const Context& context, const ForIndex& index, const LoopBody& body) {
  Value range;
  const auto inspect = [&](const Expression& reference) {
    const auto& parts = reference.reference.parts;
    for (std::size_t p = 0; p < parts.size(); ++p) {
      for (std::size_t k = 0; k < parts[p].subscripts.size(); ++k) {
        const Expression& subscript = parts[p].subscripts[k];
        if (subscript.kind != Expression::Kind::reference ||
            subscript.reference.text() != index.name) {
          continue;
        }
        Value own = subscripts_of(context, reference, p, k);
        if (range && range.shape != own.shape) {
          fail(reference.span, "invalid-range", "{} is a subscript of arrays of different sizes",
               index.name);
        }
        range = std::move(own);
      }
    }
  };
  body([&](const Expression& expression) { visit_references(expression, inspect); });
  if (!range) {
    fail(index.span, "invalid-range", "{} has no range, and is not used as a subscript",
         index.name);
  }
  return range;
}

LoopBody body_of(const Expression& expression) {
  return [&](const ExpressionVisitor& visit) { visit(expression); };
}

/// The last iterator gives the first dimension.
Value comprehend(const Context& context, const Expression& expression, std::size_t remaining) {
  if (remaining == 0) return evaluate(context, expression.operands.front());
  const ForIndex& index = expression.iterators[remaining - 1];
  const Value range = values_of_index(context, index, body_of(expression.operands.front()));
  const std::size_t rounds = rounds_of(context, index, range);
  std::vector<Value> parts;
  for (std::size_t i = 0; i < range.count(); ++i) {
    const Iterator iterator{index.name, range.element(i), context.iterators, rounds};
    parts.push_back(comprehend(context.with(iterator), expression, remaining - 1));
    require_within_limit(weight_of(parts.back()) * static_cast<double>(range.count()),
                         expression.span);
  }
  return stack(context.pool(), std::move(parts), range.shape, expression.span);
}

}  // namespace

LoopBody body_of(const std::vector<syntax::Equation>& equations) {
  return [&](const ExpressionVisitor& visit) { visit_items(equations, visit); };
}

LoopBody body_of(const std::vector<syntax::Statement>& statements) {
  return [&](const ExpressionVisitor& visit) { visit_items(statements, visit); };
}

Value evaluate_range(const Context& context, const Expression& range) {
  Pool& pool = context.pool();
  std::vector<Value> given;
  for (const Expression& operand : range.operands) given.push_back(evaluate(context, operand));
  const bool stepped = given.size() == 3;
  Value bounds = stack(pool, std::move(given), {stepped ? 3 : 2}, range.span);
  const bool ordinal = bounds.type.is(Base::boolean) || bounds.type.is(Base::enumeration);
  if (bounds.rank() != 1 || !(bounds.type.is_number() || (ordinal && !stepped))) {
    fail(range.span, "type-mismatch", "a range cannot be made of {}", describe(bounds.slice(1, 0)));
  }
  context.session.known->require(bounds, range.span, "the length of a range");
  const double first = pool.number(bounds.cells.front()).value_or(0);
  const double step = stepped ? pool.number(bounds.cells[1]).value_or(0) : 1;
  if (step == 0) fail(range.span, "invalid-range", "the step of a range is zero");
  const double steps = (pool.number(bounds.cells.back()).value_or(0) - first) / step;
  // A real range that reaches its end but for rounding includes it.
  const double count = std::floor(steps + (bounds.type.is(Base::real) ? 1e-10 : 0)) + 1;
  if (!(count <= largest_array)) throw Unresolved("invalid-range", "too long a range", range.span);
  Value result{bounds.type, {static_cast<std::int64_t>(std::max(count, 0.0))}};
  for (std::int64_t i = 0; i < result.shape.front(); ++i) {
    const double value = first + static_cast<double>(i) * step;
    result.cells.push_back(result.type.is(Base::real)
                               ? pool.real(value)
                               : pool.constant(cell_type(result.type.base), {std::llround(value)}));
  }
  return result;
}

Value values_of_index(const Context& context, const ForIndex& index, const LoopBody& body) {
  if (!index.range) return implied_range(context, index, body);
  if (Value values = values_of_type(context, *index.range)) return values;
  Value values = evaluate(context, *index.range);
  if (values.rank() != 1) {
    fail(index.range->span, "invalid-range", "an iterator needs a vector, but this is {}",
         describe(values));
  }
  return values;
}

void for_each_iteration(const Context& context, std::span<const ForIndex> indices,
                        const LoopBody& body, const std::function<void(const Context&)>& visit) {
  if (indices.empty()) {
    visit(context);
    return;
  }
  const Value range = values_of_index(context, indices.front(), body);
  const std::size_t rounds = rounds_of(context, indices.front(), range);
  for (std::size_t i = 0; i < range.count(); ++i) {
    const Iterator iterator{indices.front().name, range.element(i), context.iterators, rounds};
    for_each_iteration(context.with(iterator), indices.subspan(1), body, visit);
  }
}

Value evaluate_comprehension(const Context& context, const Expression& expression) {
  return comprehend(context, expression, expression.iterators.size());
}

std::vector<Value> evaluate_terms(const Context& context, const Expression& expression) {
  const Expression& term = expression.operands.front();
  std::vector<Value> terms;
  for_each_iteration(context, expression.iterators, body_of(term),
                     [&](const Context& inner) { terms.push_back(evaluate(inner, term)); });
  return terms;
}

}  // namespace looprig::modelica
