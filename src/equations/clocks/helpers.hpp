#pragma once

#include <cstdint>
#include <string>

#include "equations/dae.hpp"

namespace looprig::equations::clocks {

constexpr bool is_clock_kind(Kind kind) { return kind >= Kind::inferred_clock; }
/// Whether the kind takes a value or a clock from one sub-clock to another.
constexpr bool converts_sub_clock(Kind kind) {
  return kind >= Kind::sub_sample && kind <= Kind::no_clock;
}

/// A variable that the user did not write and does not see.
Expr add_hidden(Dae& dae, std::string name, Type type, const base::Span& place);
/// Makes a variable discrete, with its start value as its first previous value.
void make_held(Dae& dae, VariableId id);

inline Expr previous_value(Pool& pool, Expr value) {
  return pool.make(Kind::pre, pool.type_of(value), {value});
}

/// The constant that an expression of parameters has. Those parameters can then no longer be set.
Expr value_at_translation(Dae& dae, Expr expr, const base::Span& place);
/// Likewise for an integer, which must not be below `least`. `role` names it in the error.
std::int64_t integer_at_translation(Dae& dae, Expr expr, std::int64_t least, std::string_view role,
                                    const base::Span& place);

/// Passes each expression of an equation or an action, but for its clock, through `change`.
template <class Change>
void transform(Equation& equation, Change&& change) {
  equation.left = change(equation.left);
  equation.right = change(equation.right);
}

template <class Change>
void transform(Action& action, Change&& change) {
  for (Expr* part : {&action.condition, &action.value, &action.target}) {
    if (*part) *part = change(*part);
  }
}

}  // namespace looprig::equations::clocks
