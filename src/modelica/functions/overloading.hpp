#pragma once

#include <optional>
#include <string_view>

#include "modelica/functions/calls.hpp"

/// The operators of operator records.
namespace looprig::modelica {

/// Applies an operator, such as `+` or `String`, if a record among the positional arguments
/// defines it for them. One operand of two may be passed through the other's constructor.
std::optional<Value> apply_overloaded(const Context& context, std::string_view name,
                                      const Arguments& arguments, const Span& span);

/// Nothing if the record has no constructor of its own for these arguments.
std::optional<Value> construct_overloaded(const Context& context, Class& record,
                                          const Arguments& arguments, const Span& span);

/// The result of the record's `'0'`.
Value zero_of(const Context& context, Class& record, const Span& span);

}  // namespace looprig::modelica
