#pragma once

#include "modelica/evaluation/context.hpp"

namespace looprig::modelica {

Value apply_unary(const Context& context, syntax::Operator op, Value operand, const Span& span);
Value apply_binary(const Context& context, syntax::Operator op, const Value& left,
                   const Value& right, const Span& span);

}  // namespace looprig::modelica
