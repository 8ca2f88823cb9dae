#pragma once

#include <span>
#include <string_view>

#include "modelica/instances/tree.hpp"

namespace looprig::modelica {

/// The share of `layer` that `argument`, from its name's part `part`, gives to an element.
Layer descend(const Layer& layer, const syntax::Argument& argument, std::size_t part);

/// Calls `visit(name, layer)` for each element that `layer` modifies.
template <class Visit>
void for_each_argument(const Layer& layer, Visit&& visit) {
  if (layer.whole) return;
  if (layer.modification == nullptr) {
    const std::string& name = layer.argument->name.parts[layer.next_part];
    visit(name, descend(layer, *layer.argument, layer.next_part));
    return;
  }
  for (const syntax::Argument& argument : layer.modification->arguments) {
    if (argument.kind == syntax::Argument::Kind::break_connection) continue;
    visit(argument.name.parts.front(), descend(layer, argument, 0));
  }
}

/// The modifiers that hold for the first declaration among `layers`. Those of a replaced
/// declaration stay only as far as they belong to the constraining type.
Layers modifiers_in_force(std::span<const Layer> layers);

/// The outermost layer that gives a value, or null.
const Layer* binding_layer(std::span<const Layer> layers);

/// The value of an annotation such as `Evaluate = true`.
std::optional<bool> flag(const syntax::Modification& annotation, std::string_view name);

}  // namespace looprig::modelica
