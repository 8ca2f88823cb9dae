#pragma once

#include <string>
#include <string_view>

#include "ir/op.hpp"

namespace looprig::host {

/// Sets `text` to an integer or real `value` as printf would write it. `conversion` lacks the `%`:
/// flags, a width, a precision and one of `diouxXc` or `eEfFgG`. The value is converted to suit the
/// letter. Returns false for any other conversion.
bool format_number(ir::Type type, ir::Cell value, std::string_view conversion, std::string& text);

}  // namespace looprig::host
