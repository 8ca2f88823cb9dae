#pragma once

#include <vector>

#include "modelica/evaluation/context.hpp"

namespace looprig::modelica {

/// Joins arrays along `dimension`, which counts from 0.
Value concatenate(Pool& pool, std::size_t dimension, std::vector<Value> parts, const Span& span);
Value identity(Pool& pool, std::int64_t size);
/// The sum of all elements, also of operator records.
Value sum_of(const Context& context, const Value& array, const Span& span);

}  // namespace looprig::modelica
