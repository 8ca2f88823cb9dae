#pragma once

#include <optional>
#include <vector>

#include "modelica/evaluation/context.hpp"

namespace looprig::modelica {

Value evaluate_reference(const Context& context, const syntax::Expression& expression);

/// If the expression names Boolean or an enumeration: all values of that type. Otherwise nothing.
Value values_of_type(const Context& context, const syntax::Expression& expression);

/// The class that the name in a call stands for, or the function that an input holds.
struct Callee {
  Class* type = nullptr;  ///< Null if nothing of that name is declared.
  const Value* bound = nullptr;
};
Callee find_callee(const Context& context, const syntax::Reference& name, const Span& span);

/// The sizes of an array that `size` asks about, found without its value wherever that is
/// possible. With `dimension` (from 0), only that one is sure to be filled in.
Shape shape_of(const Context& context, const syntax::Expression& expression,
               std::optional<std::size_t> dimension = std::nullopt);

/// The component that a name without subscripts in its last part stands for, or null if the
/// expression is anything else.
Member* find_component(const Context& context, const syntax::Expression& expression);

/// The iterator of this name, or null.
const Value* find_iterator(const Context& context, const syntax::Reference& reference);

}  // namespace looprig::modelica
