#pragma once

#include <span>
#include <string_view>

#include "modelica/instances/classes.hpp"

namespace looprig::modelica {

/// Nothing final is modified, nothing is given two values at once, and only what is replaceable is
/// replaced.
void check_layers(std::string_view name, std::span<const Layer> layers);

/// `layer`, which is passed to `scope`, may modify this element of it.
void check_modifiable(const Member& member, const Layer& layer, const Scope& scope);

/// The class of the declaration in force fits the constraining types. `member.layers` still holds
/// the declarations.
void check_redeclarations(Classes& classes, Member& member);

}  // namespace looprig::modelica
