#include "modelica/functions/signature.hpp"

#include <algorithm>

#include "modelica/instances/modifiers.hpp"

namespace looprig::modelica {
namespace {

using syntax::Causality;
using syntax::Expression;

Expression reference_to(std::string_view name, const Span& span) {
  Expression reference;
  reference.kind = Expression::Kind::reference;
  reference.reference.parts.push_back({std::string(name), {}, span});
  reference.span = span;
  return reference;
}

Expression call_of(std::string_view name, const Span& span) {
  Expression call = reference_to(name, span);
  call.kind = Expression::Kind::call;
  return call;
}

/// Without a written call, each input and output is passed in turn, an array with its sizes.
void complete_external(Signature& signature) {
  const syntax::External& external = *signature.external;
  const Span& span = external.span;
  if (!external.function.empty()) {
    signature.external_call = call_of(external.function, span);
    signature.external_call.operands = external.arguments;
    signature.external_result = external.result;
    return;
  }
  signature.external_call = call_of(signature.scope->definition->name, span);
  signature.scope = signature.instance->root;
  const bool returns = signature.outputs.size() == 1 && signature.outputs[0]->dimensions.empty();
  if (returns) signature.external_result = reference_to(signature.outputs[0]->name, span);
  std::vector<Expression>& arguments = signature.external_call.operands;
  for (const Member* member : signature.instance->components) {
    if (member->is_protected || (returns && member == signature.outputs[0])) continue;
    arguments.push_back(reference_to(member->name, span));
    for (std::size_t k = 1; k <= member->dimensions.size(); ++k) {
      Expression dimension;
      dimension.kind = Expression::Kind::integer;
      dimension.integer = static_cast<std::int64_t>(k);
      arguments.push_back(call_of("size", span));
      arguments.back().operands = {reference_to(member->name, span), dimension};
    }
  }
}

void read_annotation(Signature& signature, const syntax::Class& definition, Scope* scope) {
  const syntax::Modification& annotation = definition.annotation;
  signature.impure = signature.impure || definition.purity == syntax::Purity::impure ||
                     flag(annotation, "__ModelicaAssociation_Impure").value_or(false);
  if (definition.purity != syntax::Purity::none) signature.doubtful = false;
  signature.always_inline = flag(annotation, "Inline").value_or(signature.always_inline);
  signature.inline_late = signature.inline_late || flag(annotation, "LateInline").value_or(false) ||
                          flag(annotation, "InlineAfterIndexReduction").value_or(false);
  signature.generates_events =
      flag(annotation, "GenerateEvents").value_or(signature.generates_events);
  for (const syntax::Argument& argument : annotation.arguments) {
    if (argument.name.text() == "derivative" && argument.modification.value) {
      signature.derivatives.push_back({&argument.modification, scope});
    }
  }
}

void read_body(Signature& signature, Scope& scope) {
  const syntax::Class& definition = *scope.definition;
  const std::size_t bodies = definition.algorithms.size() + (definition.external ? 1 : 0);
  if (bodies > 1 || (bodies == 1 && signature.scope != nullptr)) {
    fail(definition.span, "class-restriction",
         "the function {} has more than one algorithm or external clause", definition.name);
  }
  if (bodies == 1) {
    signature.scope = &scope;
    signature.doubtful = definition.external.has_value();
    signature.external = definition.external ? &*definition.external : nullptr;
    signature.algorithm = definition.external ? nullptr : &definition.algorithms.front();
  }
  read_annotation(signature, definition, &scope);
}

bool is_constructor_input(const Member& field, bool final) {
  const bool settled = field.variability == Variability::constant || final;
  return !field.is_protected && !(settled && binding_layer(field.layers) != nullptr);
}

Signature signature_of_derivative(Classes& classes, Class& type) {
  const syntax::Class& definition = *type.core->definition;
  Class& base = classes.lookup_class(*type.core->enclosing, definition.base);
  if (!base.is_function() || base.core == type.core) {
    fail(definition.base.span, "invalid-base", "{} is not another function", base.name());
  }
  Signature signature = signature_of(classes, base);
  signature.type = &type;
  if (signature.differentiated == nullptr) signature.differentiated = &base;
  for (const std::string& name : definition.derivative_inputs) {
    const auto input = std::ranges::find(signature.inputs, name, &Member::name);
    if (input == signature.inputs.end() || (*input)->type->primitive != Base::real ||
        !(*input)->dimensions.empty()) {
      fail(definition.span, "invalid-base", "{} has no scalar Real input {}", base.name(), name);
    }
    signature.with_respect_to.push_back(input - signature.inputs.begin());
  }
  return signature;
}

}  // namespace

Signature signature_of(Classes& classes, Class& type) {
  if (type.core->definition->form == syntax::Class::Form::derivative) {
    return signature_of_derivative(classes, type);
  }
  Signature signature{&type, &classes.instance_of(type)};
  for (Member* member : signature.instance->components) {
    classes.declare(*member);
    if (!type.is_function()) {
      const bool final =
          member->element->final || std::ranges::any_of(member->layers, &Layer::final);
      if (is_constructor_input(*member, final)) signature.inputs.push_back(member);
    } else if (member->causality == Causality::input && !member->is_protected) {
      signature.inputs.push_back(member);
    } else if (member->causality == Causality::output && !member->is_protected) {
      signature.outputs.push_back(member);
    } else if (!member->is_protected && member->variability != Variability::constant) {
      fail(member->span(), "class-restriction",
           "{} is public in a function, so it must be an input or an output", member->name);
    }
  }
  if (!type.is_function()) return signature;
  for_each_scope(*signature.instance->root, [&](Scope& scope) { read_body(signature, scope); });
  for (const Class* at = &type; at->base != nullptr; at = at->base) {
    read_annotation(signature, *at->definition, at->enclosing);
  }
  if (signature.external != nullptr) complete_external(signature);
  signature.is_constructor =
      type.name() == "constructor" && type.enclosing->instance->external_object;
  return signature;
}

}  // namespace looprig::modelica
