#include "modelica/checks/declarations.hpp"

#include <algorithm>
#include <unordered_set>

#include "modelica/checks/statements.hpp"
#include "modelica/checks/subtypes.hpp"

namespace looprig::modelica {
namespace {

using syntax::Causality;
using syntax::Element;
using syntax::Flow;
using syntax::Restriction;

bool is_any(Restriction kind, std::initializer_list<Restriction> kinds) {
  return std::ranges::find(kinds, kind) != kinds.end();
}
bool is_record(Restriction kind) {
  return is_any(kind, {Restriction::record, Restriction::operator_record});
}
bool is_connector(Restriction kind) {
  return is_any(kind, {Restriction::connector, Restriction::expandable_connector});
}
bool is_function(Restriction kind) {
  return is_any(kind, {Restriction::function, Restriction::operator_function});
}
bool is_model(Restriction kind) { return is_any(kind, {Restriction::model, Restriction::block}); }

[[noreturn]] void forbid(const syntax::Class& definition, const Span& span, std::string_view what) {
  fail(span, "class-restriction", "the {} {} cannot have {}", spelling(definition.restriction),
       definition.name, what);
}

void check_name(const std::string& name, const Span& span) {
  if (span.file != nullptr &&
      (name == "Real" || name == "Integer" || name == "Boolean" || name == "String")) {
    fail(span, "reserved-name", "{} is the name of a predefined type", name);
  }
}

void check_literals(const syntax::Class& definition) {
  std::unordered_set<std::string_view> names;
  for (const syntax::EnumerationLiteral& literal : definition.literals) {
    const std::string& name = literal.name;
    if (name == "quantity" || name == "min" || name == "max" || name == "start" ||
        name == "fixed") {
      fail(literal.span, "reserved-name", "{} is an attribute of enumerations", name);
    }
    if (!names.insert(name).second) {
      fail(literal.span, "duplicate-name", "the literal {} is given twice", name);
    }
  }
}

void check_sections(const syntax::Class& definition) {
  const Restriction kind = definition.restriction;
  if (definition.external && !is_function(kind)) {
    forbid(definition, definition.external->span, "an external clause");
  }
  if (is_model(kind) || kind == Restriction::class_) return;
  if (definition.equation_section.file != nullptr) {
    forbid(definition, definition.equation_section, "equations");
  }
  if (!definition.initial_algorithms.empty()) {
    forbid(definition, definition.initial_algorithms.front().span, "an initial algorithm");
  }
  if (!is_function(kind) && !definition.algorithms.empty()) {
    forbid(definition, definition.algorithms.front().span, "an algorithm");
  }
}

void check_function_component(const syntax::Class& definition, const Element& element) {
  if (element.is_protected && element.causality != Causality::none) {
    forbid(definition, element.span, "a protected input or output");
  }
  if (element.inner || element.outer) forbid(definition, element.span, "inner or outer elements");
}

void check_element(const syntax::Class& definition, const Element& element) {
  const Restriction kind = definition.restriction;
  const bool component = element.kind == Element::Kind::component;
  check_name(element.name, element.span);
  if (component && element.type.parts == std::vector{element.name} && !element.type.global) {
    fail(element.span, "duplicate-name", "{} has the same name as its class", element.name);
  }
  if (element.outer && !element.inner && !element.modification.empty()) {
    fail(element.span, "invalid-outer", "{} is outer, so only its inner can be modified",
         element.name);
  }
  if (is_record(kind) || is_connector(kind)) {
    if (element.is_protected) forbid(definition, element.span, "protected elements");
    if (element.inner || element.outer) forbid(definition, element.span, "inner or outer elements");
  }
  if (kind == Restriction::operator_ &&
      (component || !is_function(element.definition->restriction))) {
    forbid(definition, element.span, "anything but functions");
  }
  if (!component) return;
  if (is_record(kind) && (element.causality != Causality::none || element.flow != Flow::none)) {
    forbid(definition, element.span, "input, output, flow or stream components");
  }
  if (kind == Restriction::package && element.variability != Variability::constant) {
    forbid(definition, element.span, "components that are not constants");
  }
  if (kind == Restriction::expandable_connector && element.flow == Flow::flow) {
    forbid(definition, element.span, "flow variables");
  }
  if (element.flow == Flow::stream && !is_connector(kind)) {
    forbid(definition, element.span, "stream variables");
  }
  if (is_function(kind)) check_function_component(definition, element);
}

bool may_extend(Restriction derived, Restriction base) {
  if (derived == base || derived == Restriction::class_ || base == Restriction::class_) return true;
  switch (derived) {
    case Restriction::operator_function: return base == Restriction::function;
    case Restriction::function: return base == Restriction::operator_function;
    case Restriction::operator_: return base == Restriction::package;
    case Restriction::operator_record: return base == Restriction::record;
    case Restriction::connector: return is_record(base) || base == Restriction::type;
    case Restriction::block: return base == Restriction::record;
    case Restriction::model: return base == Restriction::record || base == Restriction::block;
    default: return false;
  }
}

void check_kind(const syntax::Class& derived, const Class& base, const Span& span) {
  if (may_extend(derived.restriction, base.restriction())) return;
  fail(span, "invalid-base", "the {} {} cannot be derived from the {} {}",
       spelling(derived.restriction), derived.name, spelling(base.restriction()), base.name());
}

bool satisfies_package_rules(const Instance& instance) {
  bool satisfied = std::ranges::all_of(instance.components, [](const Member* member) {
    return member->element->variability == Variability::constant;
  });
  for_each_scope(*instance.root, [&](const Scope& scope) {
    satisfied = satisfied && scope.definition->equations.empty();
  });
  return satisfied;
}

std::string value_text(const Element& element) {
  const auto& value = element.modification.value;
  return value ? compact_text(value->span) : std::string();
}

bool reads_the_same(const Element& a, const Element& b) {
  if (a.kind != b.kind) return false;
  if (a.kind == Element::Kind::component) {
    return a.type.parts.back() == b.type.parts.back() && a.variability == b.variability &&
           a.causality == b.causality && a.flow == b.flow &&
           a.dimensions.size() == b.dimensions.size() && value_text(a) == value_text(b);
  }
  if (a.kind != Element::Kind::class_) return a.type.parts == b.type.parts;
  const syntax::Class& first = *a.definition;
  const syntax::Class& second = *b.definition;
  return first.restriction == second.restriction && first.base.parts == second.base.parts &&
         first.equations.size() == second.equations.size() &&
         std::ranges::equal(first.elements, second.elements,
                            [](const Element& x, const Element& y) {
                              return x.name == y.name && reads_the_same(x, y);
                            });
}

void check_prefix_conflicts(const Member& member) {
  const Member* owner = member.owner->component;
  const bool directed = member.causality != Causality::none;
  const bool class_directed = member.type->causality != Causality::none;
  if (owner != nullptr && owner->flow != Flow::none && member.flow != Flow::none) {
    fail(member.span(), "prefix-conflict", "{} is flow or stream, and so is {}, which holds it",
         member.name, owner->name);
  }
  if (owner != nullptr && owner->causality != Causality::none && (directed || class_directed)) {
    fail(member.span(), "prefix-conflict", "{} is input or output, and so is {}, which holds it",
         member.name, owner->name);
  }
  if (directed && class_directed && member.causality != member.type->causality) {
    fail(member.span(), "prefix-conflict", "{} and its class differ in input and output",
         member.name);
  }
}

}  // namespace

void check_definition(const syntax::Class& definition) {
  check_name(definition.name, definition.span);
  check_literals(definition);
  check_sections(definition);
  check_statements(definition);
  std::unordered_set<std::string_view> names;
  std::unordered_set<std::string_view> imported;
  for (const Element& element : definition.elements) {
    if (element.kind == Element::Kind::import && !imported.insert(element.name).second) {
      fail(element.span, "ambiguous-import", "{} is imported twice", element.name);
    }
    if (element.kind != Element::Kind::component && element.kind != Element::Kind::class_) continue;
    if (!names.insert(element.name).second) {
      fail(element.span, "duplicate-name", "{} is declared twice in {}", element.name,
           definition.name);
    }
    check_element(definition, element);
  }
}

void check_short_class(const Class& type, const Class& base) {
  const syntax::Class& definition = *type.definition;
  check_name(definition.name, definition.span);
  check_kind(definition, base, definition.base.span);
  if (type.causality != Causality::none && base.causality != Causality::none) {
    fail(definition.span, "prefix-conflict", "{} is input or output, and so is {}", type.name(),
         base.name());
  }
}

void check_base(const Scope& scope, const Class& base, const Element* clause) {
  const syntax::Class& definition = *scope.definition;
  const Span span = clause != nullptr ? clause->span : definition.span;
  check_kind(definition, base, span);
  if (clause == nullptr) return;
  const Element* element = base.member->element;
  if (element != nullptr && element->replaceable && base.member->owner == scope.instance) {
    fail(span, "invalid-base", "{} is replaceable, so it cannot be extended", base.name());
  }
  if (base.restriction() == Restriction::operator_record && !base.partial) {
    fail(span, "invalid-base", "the operator record {} can be extended only by a short class",
         base.name());
  }
}

void check_duplicate(const Element& first, const Element& second) {
  if (&first == &second || reads_the_same(first, second)) return;
  fail(first.span, "duplicate-name", "{} is also inherited, with another declaration", first.name);
}

void check_instance(const Instance& instance) {
  const syntax::Class& definition = *instance.root->definition;
  if (instance.simple_base != nullptr && !instance.components.empty()) {
    fail(instance.components.front()->span(), "invalid-base",
         "{} extends {}, which is a simple type, an array or has a prefix, so it cannot have "
         "components",
         definition.name, instance.simple_base->name());
  }
  for_each_scope(*instance.root, [](const Scope& scope) {
    for (const Member* member : scope.members) {
      if (member != nullptr && !member->is_class && !member->listed) {
        fail(member->span(), "invalid-redeclaration", "no {} is inherited, to be redeclared",
             member->name);
      }
    }
  });
}

void check_component(const Member& member) {
  const Class& type = *member.type;
  const Restriction kind = type.restriction();
  const bool in_function = member.owner->type->is_function();
  if (is_any(kind, {Restriction::package, Restriction::operator_}) ||
      (type.is_function() && !in_function) || (in_function && is_model(kind))) {
    fail(member.span(), "invalid-component", "{} cannot be of the {} {}", member.name,
         spelling(kind), type.name());
  }
  const bool prefixed = member.variability != Variability::none ||
                        member.causality != Causality::none || member.flow != Flow::none;
  if (prefixed && is_model(kind)) {
    fail(member.span(), "invalid-prefix", "{} is a {}, so it cannot have a type prefix",
         member.name, spelling(kind));
  }
  if (type.connector && type.primitive == Base::none &&
      member.variability >= Variability::parameter) {
    fail(member.span(), "invalid-prefix",
         "{} is a connector, so it cannot be a parameter or a constant", member.name);
  }
  const Member* owner = member.owner->component;
  const bool flows = member.flow != Flow::none || (owner != nullptr && owner->flow != Flow::none);
  if (flows && type.primitive != Base::none && type.primitive != Base::real) {
    fail(member.span(), "invalid-prefix", "{} is flow or stream, so it must be Real", member.name);
  }
  check_prefix_conflicts(member);
}

void check_lookup_within(Classes& classes, Class& outer, Member& found, const Span& span) {
  if (is_any(outer.restriction(), {Restriction::package, Restriction::operator_})) return;
  const syntax::Class* definition = !found.is_class            ? nullptr
                                    : found.element != nullptr ? found.element->definition.get()
                                                               : found.type->definition;
  if (definition != nullptr && definition->encapsulated) return;
  if (satisfies_package_rules(classes.instance_of(outer))) return;
  fail(span, "invalid-lookup", "{} is not a package, and {} is not an encapsulated class",
       outer.name(), found.name);
}

void check_import_source(const Class& source, const Member& imported, const Span& span) {
  if (source.restriction() == Restriction::package) return;
  if (imported.element != nullptr && imported.is_class &&
      imported.element->definition->restriction == Restriction::package) {
    return;
  }
  fail(span, "invalid-import", "{} is not a package, so {} cannot be imported from it",
       source.name(), imported.name);
}

void check_inner(Classes& classes, Member& outer, Member& inner) {
  if (outer.is_class != inner.is_class) {
    fail(outer.span(), "invalid-outer", "only one of the inner and the outer {} is a class",
         outer.name);
  }
  if (outer.is_class) return;
  classes.declare(inner);
  const std::string fault = inner.dimensions.size() != outer.dimensions.size()
                                ? "they differ in their dimensions"
                                : subtype_fault(classes, *inner.type, *outer.type);
  if (fault.empty()) return;
  fail(outer.span(), "not-a-subtype", "the inner {} does not fit the outer: {}", outer.name, fault);
}

}  // namespace looprig::modelica
