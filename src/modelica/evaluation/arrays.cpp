#include "modelica/evaluation/arrays.hpp"

#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/operators.hpp"
#include "modelica/functions/overloading.hpp"

namespace looprig::modelica {

Value concatenate(Pool& pool, std::size_t dimension, std::vector<Value> parts, const Span& span) {
  // An empty part may not know its type or its inner sizes.
  const Value* model = &parts.front();
  for (const Value& part : parts) {
    if (model->count() == 0 && part.count() > 0) model = &part;
  }
  if (dimension >= model->rank()) {
    fail(span, "size-mismatch", "{} has no dimension {}", describe(*model), dimension + 1);
  }
  Value result{model->type, model->shape};
  std::int64_t total = 0;
  double weight = 0;
  for (const Value& part : parts) {
    if (!is_convertible(part.type, result.type) && part.count() > 0) result.type = part.type;
    const std::int64_t length = dimension < part.rank() ? part.shape[dimension] : 0;
    result.shape[dimension] = length;
    if (part.shape != result.shape && (part.count() > 0 || length > 0)) {
      fail(span, "size-mismatch", "{} and {} cannot be joined along dimension {}", describe(*model),
           describe(part), dimension + 1);
    }
    total += length;
    weight += weight_of(part);
  }
  result.shape[dimension] = total;
  require_within_limit(weight, span);
  for (Value& part : parts) convert(pool, part, result.type, span);
  const std::size_t blocks = count_of({result.shape.begin(), result.shape.begin() + dimension});
  for (std::size_t block = 0; block < blocks; ++block) {
    for (const Value& part : parts) {
      const std::size_t length = part.count() / blocks;
      result.append(part, block * length, length);
    }
  }
  return result;
}

Value identity(Pool& pool, std::int64_t size) {
  Value result{{Base::integer}, {size, size}};
  for (std::int64_t i = 0; i < size * size; ++i) {
    result.cells.push_back(pool.integer(i % (size + 1) == 0 ? 1 : 0));
  }
  return result;
}

Value sum_of(const Context& context, const Value& array, const Span& span) {
  if (array.count() == 0) {
    if (!array.type.is(Base::record)) return default_value(context.pool(), array.type);
    return zero_of(context, *array.type.of, span);
  }
  Value sum = array.element(0);
  for (std::size_t i = 1; i < array.count(); ++i) {
    sum = apply_binary(context, syntax::Operator::add, sum, array.element(i), span);
  }
  return sum;
}

}  // namespace looprig::modelica
