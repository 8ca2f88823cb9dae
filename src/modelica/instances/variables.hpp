#pragma once

#include <optional>
#include <string_view>

#include "modelica/session.hpp"

namespace looprig::modelica {

/// The outermost modifier that gives a value to an attribute of a primitive component.
std::optional<Layer> attribute_layer(const Member& member, std::string_view name);

/// The start values of a primitive component, or the defaults of its type.
Value start_of(Session& session, Member& member);

/// The expression for a parameter's value; nothing if the initial system has to find it.
Expr parameter_value(Session& session, equations::VariableId id);

/// Gives the variables of a primitive component their attributes, and their binding or equation.
void define_variables(Session& session, Member& member);

}  // namespace looprig::modelica
