#include "modelica/instances/modifiers.hpp"

#include <algorithm>

namespace looprig::modelica {
namespace {

const syntax::Modification* own_modification(const syntax::Element& element) {
  if (element.kind == syntax::Element::Kind::component) return &element.modification;
  const syntax::Class& definition = *element.definition;
  return definition.form == syntax::Class::Form::short_class ? &definition.modification : nullptr;
}

void add(Layers& result, const Layer& declaration, const syntax::Modification* modification,
         bool constraining) {
  if (modification == nullptr || modification->empty()) return;
  Layer layer = declaration;
  layer.declaration = nullptr;
  layer.argument = nullptr;
  layer.modification = modification;
  layer.origin = modification;
  layer.final = false;
  layer.constraining = layer.constraining || constraining;
  result.push_back(layer);
}

}  // namespace

Layer descend(const Layer& layer, const syntax::Argument& argument, std::size_t part) {
  Layer result = layer;
  result.argument = &argument;
  result.modification = nullptr;
  result.skipped = 0;
  result.final = false;
  if (argument.each && part == 0) result.selector = layer.selector_for_each;
  if (part + 1 < argument.name.parts.size()) {
    result.next_part = part + 1;
    return result;
  }
  result.final = argument.final;
  if (argument.element) {
    result.declaration = argument.element.get();
    result.final = result.final || argument.element->final;
  } else {
    result.modification = &argument.modification;
  }
  return result;
}

Layers modifiers_in_force(std::span<const Layer> layers) {
  Layers result;
  bool replaced = false;
  for (std::size_t i = 0; i < layers.size(); ++i) {
    const Layer& layer = layers[i];
    if (layer.declaration == nullptr) {
      result.push_back(layer);
      continue;
    }
    const syntax::Element& element = *layer.declaration;
    const bool original = std::ranges::none_of(
        layers.subspan(i + 1), [](const Layer& inner) { return inner.declaration != nullptr; });
    if (!replaced || (original && !element.constraint)) {
      add(result, layer, own_modification(element), replaced);
    }
    if (element.constraint) add(result, layer, &element.constraint->modification, true);
    if (!replaced && element.definition &&
        element.definition->form == syntax::Class::Form::class_extends) {
      break;
    }
    replaced = true;
  }
  return result;
}

const Layer* binding_layer(std::span<const Layer> layers) {
  const auto found = std::ranges::find_if(layers, &Layer::has_value);
  return found != layers.end() && found->value() != nullptr ? &*found : nullptr;
}

std::optional<bool> flag(const syntax::Modification& annotation, std::string_view name) {
  const syntax::Expression* value = annotation.find_value(name);
  if (value == nullptr || value->kind != syntax::Expression::Kind::boolean) return std::nullopt;
  return value->boolean;
}

}  // namespace looprig::modelica
