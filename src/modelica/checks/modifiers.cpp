#include "modelica/checks/modifiers.hpp"

#include <algorithm>

#include "modelica/checks/subtypes.hpp"

namespace looprig::modelica {
namespace {

using syntax::Element;
using Form = syntax::Class::Form;

bool changes_something(const Layer& layer) {
  return !layer.whole && (layer.modification == nullptr || !layer.modification->empty());
}

bool reads_the_same(const Layer& a, const Layer& b) {
  if (a.declaration != nullptr || b.declaration != nullptr) return a.declaration == b.declaration;
  return a.value() != nullptr && b.value() != nullptr &&
         compact_text(a.value()->span) == compact_text(b.value()->span);
}

void check_replacement(std::string_view name, const Layer& outer, const Layer& inner) {
  const Element& given = *outer.declaration;
  const Element& replaced = *inner.declaration;
  if (given.kind != replaced.kind) {
    fail(outer.span(), "invalid-redeclaration", "{} cannot change between class and component",
         name);
  }
  if (outer.argument == nullptr && inner.argument == nullptr &&
      given.is_protected != replaced.is_protected && inner.scope->clause != nullptr &&
      !inner.scope->clause->is_protected) {
    fail(outer.span(), "invalid-redeclaration", "{} cannot change between public and protected",
         name);
  }
  if (replaced.replaceable || inner.constraining || outer.constraining || &given == &replaced)
    return;
  if (replaced.variability == Variability::constant) {
    fail(outer.span(), "invalid-redeclaration", "{} is a constant, and is not replaceable", name);
  }
  // What is not replaceable may still be declared anew with the same class.
  const auto class_name = [](const Element& element) {
    const syntax::Name& type = element.definition ? element.definition->base : element.type;
    return type.empty() ? std::string() : type.parts.back();
  };
  if (class_name(given).empty() || class_name(given) != class_name(replaced)) {
    fail(outer.span(), "invalid-redeclaration", "{} is not replaceable", name);
  }
}

const syntax::Name* constraining_name(const Element& element) {
  if (element.constraint) return &element.constraint->type;
  if (element.kind == Element::Kind::component) return &element.type;
  return element.definition->form == Form::short_class ? &element.definition->base : nullptr;
}

void check_dimensions(const Member& member, const Class& required) {
  const std::size_t own = member.is_class ? member.type->definition->dimensions.size() : 0;
  if (member.type->dimensions.size() - own == required.dimensions.size()) return;
  fail(member.span(), "not-a-subtype", "{} and its constraining type differ in their dimensions",
       member.name);
}

void check_fits(Classes& classes, Member& member, Class& given, Class& required, const Span& span) {
  const std::string fault = subtype_fault(classes, given, required);
  if (fault.empty()) return;
  fail(span, "not-a-subtype", "{} does not fit its constraining type {}: {}", member.name,
       required.name(), fault);
}

}  // namespace

void check_layers(std::string_view name, std::span<const Layer> layers) {
  for (std::size_t i = 1; i < layers.size(); ++i) {
    const Layer& inner = layers[i];
    const Layer* replacement = nullptr;
    for (const Layer& outer : layers.first(i)) {
      if (outer.declaration != nullptr) replacement = &outer;
      const bool together = outer.origin != nullptr && outer.origin == inner.origin;
      if (together && outer.argument != inner.argument && !outer.whole && !inner.whole &&
          ((outer.has_value() && inner.has_value()) || (outer.declaration && inner.declaration))) {
        fail(outer.span(), "duplicate-modifier", "{} is modified twice", name);
      }
      if (inner.final && !together && !inner.constraining && changes_something(outer) &&
          !reads_the_same(outer, inner)) {
        fail(outer.span(), "final-modified", "{} is final, and cannot be modified", name);
      }
    }
    if (inner.declaration != nullptr && replacement != nullptr) {
      check_replacement(name, *replacement, inner);
    }
  }
}

void check_modifiable(const Member& member, const Layer& layer, const Scope& scope) {
  const bool from_outside = scope.derived == nullptr && layer.origin->span.file != nullptr;
  if (member.is_protected && from_outside && layer.scope->instance != scope.instance) {
    fail(layer.span(), "protected-access", "{} is protected in {}, and cannot be modified here",
         member.name, scope.definition->name);
  }
  if (member.element != nullptr && member.element->outer && !member.element->inner &&
      layer.argument->kind == syntax::Argument::Kind::modification) {
    fail(layer.span(), "invalid-outer", "{} is outer, so only its inner can be modified",
         member.name);
  }
}

void check_redeclarations(Classes& classes, Member& member) {
  const auto is_declaration = [](const Layer& layer) { return layer.declaration != nullptr; };
  const auto first = std::ranges::find_if(member.layers, is_declaration);
  Class* narrower = nullptr;
  for (auto layer = first; layer != member.layers.end(); ++layer) {
    if (layer->declaration == nullptr) continue;
    const Element& element = *layer->declaration;
    const bool is_replaced_original =
        layer != first && std::none_of(layer + 1, member.layers.end(), is_declaration);
    const syntax::Name* name = constraining_name(element);
    if (name == nullptr || (!element.constraint && !is_replaced_original)) continue;
    Class& required = classes.lookup_class(*layer->scope, *name);
    check_fits(classes, member, *member.type, required, first->span());
    if (narrower != nullptr) check_fits(classes, member, *narrower, required, first->span());
    if (element.constraint && layer == first) check_dimensions(member, required);
    narrower = &required;
  }
}

}  // namespace looprig::modelica
