#pragma once

#include <string_view>

#include "modelica/value.hpp"

namespace looprig::modelica {

/// Whether this is one printf conversion of a number, without its `%`.
bool is_conversion(std::string_view text);

/// `Op::format`, done now if both operands are constant.
Expr format_number(Pool& pool, Expr number, Expr conversion);

}  // namespace looprig::modelica
