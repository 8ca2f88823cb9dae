#include "modelica/instances/classes.hpp"

#include <algorithm>

#include "modelica/checks/declarations.hpp"
#include "modelica/checks/modifiers.hpp"
#include "modelica/instances/modifiers.hpp"

namespace looprig::modelica {
namespace {

using syntax::Element;
using syntax::Restriction;
using Form = syntax::Class::Form;

bool is_declaration(const Layer& layer) { return layer.declaration != nullptr; }

/// Takes over what `base` has, behind the modifiers and dimensions that `type` has already.
void derive(Class& type, Class& base) {
  type.base = &base;
  type.core = base.core;
  type.primitive = base.primitive;
  type.connector = type.connector || base.connector;
  type.expandable = type.expandable || base.expandable;
  type.partial = type.partial || base.partial;
  if (type.causality == syntax::Causality::none) type.causality = base.causality;
  for (Layer layer : base.layers) {
    layer.skipped += type.dimensions.size();
    type.layers.push_back(layer);
  }
  type.dimensions.insert(type.dimensions.end(), base.dimensions.begin(), base.dimensions.end());
}

bool may_be_simple(const syntax::Class& definition) {
  const Restriction kind = definition.restriction;
  return (kind == Restriction::type || kind == Restriction::connector ||
          kind == Restriction::class_) &&
         std::ranges::any_of(definition.elements, [](const Element& element) {
           return element.kind == Element::Kind::extends;
         });
}

Member* find_collected(const Scope& scope, std::string_view name) {
  if (!scope.members.empty()) {
    const auto found = scope.index->positions.find(name);
    if (found != scope.index->positions.end() && scope.members[found->second] != nullptr) {
      return scope.members[found->second];
    }
  }
  for (const Scope* base : scope.bases) {
    if (Member* member = find_collected(*base, name)) return member;
  }
  return nullptr;
}

bool includes(const Scope& scope, const syntax::Class* definition) {
  return scope.definition == definition || std::ranges::any_of(scope.bases, [&](const Scope* base) {
           return includes(*base, definition);
         });
}

std::size_t count_bases(const Scope& scope) {
  std::size_t count = scope.bases.size();
  for (const Scope* base : scope.bases) count += count_bases(*base);
  return count;
}

/// Inherited components take the place of their extends clause, also if they are redeclared.
void list_components(const Scope& scope, std::vector<Member*>& components) {
  auto base = scope.bases.begin();
  const auto list_base = [&](const Element* clause) {
    if (base != scope.bases.end() && (*base)->clause == clause) {
      list_components(**base++, components);
    }
  };
  list_base(nullptr);
  for (std::size_t i = 0; i < scope.members.size(); ++i) {
    const Element& element = scope.definition->elements[i];
    if (element.kind == Element::Kind::extends) list_base(&element);
    Member* member = scope.members[i];
    if (member == nullptr || member->is_class || member->listed || element.redeclare) continue;
    member->listed = true;
    member->position = components.size();
    components.push_back(member);
  }
}

/// A redeclaration keeps the prefixes and dimensions that it does not give anew.
void gather_declarations(Member& member) {
  member.element = nullptr;
  for (const Layer& layer : member.layers) {
    if (layer.declaration == nullptr) continue;
    const Element& element = *layer.declaration;
    if (member.element == nullptr) {
      member.element = &element;
      member.scope = layer.scope;
    }
    member.original = &element;
    member.original_scope = layer.scope;
    if (member.variability == Variability::none) member.variability = element.variability;
    if (member.causality == syntax::Causality::none) member.causality = element.causality;
    if (member.flow == syntax::Flow::none) member.flow = element.flow;
    if (!member.inner && !member.outer) {
      member.inner = element.inner;
      member.outer = element.outer;
    }
    member.evaluate = member.evaluate || flag(element.annotation, "Evaluate").value_or(false);
    if (!member.dimensions.empty()) continue;
    for (const syntax::Expression& size : element.dimensions) {
      member.dimensions.push_back({&size, layer.scope});
    }
  }
}

void take_prefixes(Member& member, const Member& owner) {
  member.variability = std::max(member.variability, owner.variability);
  if (member.causality == syntax::Causality::none) member.causality = owner.causality;
  if (member.flow == syntax::Flow::none) member.flow = owner.flow;
  member.evaluate = member.evaluate || owner.evaluate;
}

}  // namespace

Classes::Classes(syntax::Loader& loader, base::Reporter warn)
    : loader_(loader), warn_(std::move(warn)) {
  top_.root = &scopes_.emplace_back(Scope{.instance = &top_});
  predefine("Real", Base::real);
  predefine("Integer", Base::integer);
  predefine("Boolean", Base::boolean);
  predefine("String", Base::string);
  predefine("Clock", Base::clock);
  predefine("ExternalObject", Base::object);
  predefine("StateSelect", Base::enumeration, {"never", "avoid", "default", "prefer", "always"});
  predefine("AssertionLevel", Base::enumeration, {"warning", "error"});
}

void Classes::predefine(std::string name, Base base, const std::vector<std::string>& literals) {
  syntax::Class& definition = predefined_definitions_.emplace_back();
  definition.name = std::move(name);
  definition.restriction = Restriction::type;
  for (const std::string& literal : literals) definition.literals.push_back({literal, {}, {}});
  Member& member = add_stored(top(), definition);
  member.resolving = Progress::done;
  member.type->core = member.type;
  member.type->primitive = base;
  predefined_[definition.name] = &member;
}

const Index& Classes::index_of(const syntax::Class& definition) {
  Index& index = indices_[&definition];
  if (index.checked) return index;
  check_definition(definition);
  index.checked = true;
  for (std::uint32_t i = 0; i < definition.elements.size(); ++i) {
    const Element& element = definition.elements[i];
    if (element.kind == Element::Kind::component || element.kind == Element::Kind::class_) {
      index.positions.emplace(element.name, i);
    } else if (element.kind != Element::Kind::extends) {
      index.imports.push_back(&element);
    }
  }
  return index;
}

Class& Classes::make_class(Member& member, std::span<const Layer> layers) {
  const auto first = std::ranges::find_if(layers, is_declaration);
  const syntax::Class& definition = *first->declaration->definition;
  Class& type = classes_.emplace_back(Class{&definition, first->scope, &member});
  type.layers = modifiers_in_force(layers);
  if (definition.form == Form::class_extends) {
    const std::span<const Layer> rest(first + 1, layers.end());
    if (std::ranges::none_of(rest, is_declaration)) {
      fail(definition.span, "invalid-redeclaration", "no class {} is inherited, to be extended",
           definition.name);
    }
    type.replaced = &make_class(member, rest);
    complete(*type.replaced);
  }
  return type;
}

void Classes::complete(Class& type) {
  const syntax::Class& definition = *type.definition;
  type.expandable = definition.restriction == Restriction::expandable_connector;
  type.connector = type.expandable || definition.restriction == Restriction::connector;
  type.partial = definition.partial;
  type.modified = !type.layers.empty();
  if (definition.form == Form::short_class) {
    type.causality = definition.causality;
    for (const syntax::Expression& size : definition.dimensions) {
      type.dimensions.push_back({&size, type.enclosing});
    }
    Class& base = lookup_class(*type.enclosing, definition.base);
    check_short_class(type, base);
    derive(type, base);
    return;
  }
  type.core = &type;
  if (definition.form == Form::enumeration || definition.form == Form::open_enumeration) {
    index_of(definition);
    type.primitive = Base::enumeration;
  } else if (may_be_simple(definition)) {
    const Instance& instance = instance_of(type);
    if (instance.external_object) type.primitive = Base::object;
    if (instance.simple_base == nullptr) return;
    if (!instance.simple_modification->empty()) {
      type.layers.push_back(Layer::of(*instance.simple_modification, instance.root));
    }
    derive(type, *instance.simple_base);
    type.partial = definition.partial;
  }
}

Class& Classes::class_of(Member& member) {
  if (member.outer && &actual(member) != &member) return class_of(actual(member));
  if (member.resolving == Progress::done) return *member.type;
  if (member.resolving == Progress::working) {
    if (member.type != nullptr && member.type->core != nullptr) return *member.type;
    fail(member.span(), "cyclic-class", "{} is defined in terms of itself", member.name);
  }
  member.resolving = Progress::working;
  check_layers(member.name, member.layers);
  if (member.element != nullptr) {
    member.type = &make_class(member, member.layers);
  } else {
    member.type->layers = member.layers;
    const syntax::Class& definition = *member.type->definition;
    if (definition.form == Form::short_class && !definition.modification.empty()) {
      member.type->layers.push_back(Layer::of(definition.modification, member.scope));
    }
  }
  complete(*member.type);
  member.resolving = Progress::done;
  check_redeclarations(*this, member);
  return *member.type;
}

void Classes::declare(Member& member) {
  if (member.resolving == Progress::done) return;
  check_layers(member.name, member.layers);
  gather_declarations(member);
  Class& type = lookup_class(*member.scope, member.element->type);
  member.type = &type;
  member.resolving = Progress::done;
  check_component(member);
  check_redeclarations(*this, member);
  member.layers = modifiers_in_force(member.layers);
  member.layers.reserve(member.layers.size() + type.layers.size());
  for (Layer layer : type.layers) {
    layer.skipped += member.dimensions.size();
    member.layers.push_back(layer);
  }
  member.dimensions.insert(member.dimensions.end(), type.dimensions.begin(), type.dimensions.end());
  if (member.causality == syntax::Causality::none) member.causality = type.causality;
  if (member.owner->component != nullptr) take_prefixes(member, *member.owner->component);
  if (type.primitive == Base::object) {
    member.variability = std::max(member.variability, Variability::parameter);
  }
}

Type Classes::type_of(Class& type) {
  if (type.primitive == Base::enumeration || type.primitive == Base::object) {
    return {type.primitive, type.core};
  }
  if (type.primitive != Base::none) return {type.primitive};
  if (type.is_function()) return {Base::function, &type};
  if (type.core->fields.empty()) instance_of(*type.core);
  return {Base::record, type.core};
}

Instance& Classes::instance_of(Class& type) {
  if (type.instance != nullptr) return *type.instance;
  if (type.base != nullptr && (!type.modified || type.primitive != Base::none)) {
    type.instance = &instance_of(*type.base);
    return *type.instance;
  }
  Instance& instance = instances_.emplace_back(Instance{&type});
  type.instance = &instance;
  instance.root = &add_scope(*type.core, instance);
  try {
    collect(*instance.root, type.primitive == Base::none ? type.layers : Layers(), 0, false);
  } catch (const base::Error&) {
    type.instance = nullptr;
    throw;
  }
  return instance;
}

Instance& Classes::instantiate(Instance instance, std::span<const Layer> layers) {
  Instance& result = instances_.emplace_back(std::move(instance));
  result.root = &add_scope(*result.type->core, result);
  collect(*result.root, layers, 0, false);
  return result;
}

Scope& Classes::add_scope(Class& core, Instance& instance) {
  const syntax::Class& definition = *core.definition;
  return scopes_.emplace_back(
      Scope{&core, &definition, &index_of(definition), core.enclosing, &instance});
}

void Classes::add_element(Scope& scope, std::size_t position, std::uint16_t rank,
                          bool is_protected) {
  const Element& element = scope.definition->elements[position];
  const Layer layer{.declaration = &element, .scope = &scope, .rank = rank, .final = element.final};
  is_protected = is_protected || element.is_protected;
  Member* member =
      scope.derived != nullptr ? find_collected(*scope.instance->root, element.name) : nullptr;
  if (member == nullptr) {
    member =
        &members_.emplace_back(Member{element.name, scope.instance, &element, &scope, {layer}});
    member->is_class = element.kind == Element::Kind::class_;
    member->is_protected = is_protected;
    member->outer = member->is_class && element.outer;
  } else {
    const auto last = std::find_if(member->layers.rbegin(), member->layers.rend(),
                                   [](const Layer& l) { return is_declaration(l) && !l.argument; });
    const Element& known = *last->declaration;
    const bool replaces =
        known.redeclare || (known.definition && known.definition->form == Form::class_extends);
    if (replaces && &known != &element) {
      member->layers.push_back(layer);
      member->is_protected = member->is_protected || is_protected;
    } else if (!scope.repeated) {
      check_duplicate(known, element);
    }
  }
  scope.members[position] = member;
}

void Classes::inherit(Scope& scope, Class& base, const Element* clause, std::uint16_t rank,
                      bool is_protected) {
  Instance& instance = *scope.instance;
  const syntax::Modification& modification =
      clause != nullptr ? clause->modification : scope.definition->modification;
  const Span span = clause != nullptr ? clause->span : scope.definition->span;
  check_base(scope, base, clause);
  if (base.primitive == Base::object) {
    instance.external_object = true;
    return;
  }
  if (base.primitive != Base::none || !base.dimensions.empty() ||
      base.causality != syntax::Causality::none) {
    instance.simple_base = &base;
    instance.simple_modification = &modification;
    return;
  }
  for (const Scope* at = &scope; at != nullptr; at = at->derived) {
    if (at->definition == base.core->definition) {
      fail(span, "cyclic-class", "{} extends itself", base.name());
    }
  }
  constexpr std::size_t most_bases = 1000;
  if (count_bases(*instance.root) == most_bases) {
    fail(span, "limit", "{} inherits from more than {} classes", instance.type->name(), most_bases);
  }
  Scope& part = add_scope(*base.core, instance);
  part.derived = &scope;
  part.clause = clause;
  part.repeated = includes(*instance.root, part.definition);
  scope.bases.push_back(&part);
  Layers layers;
  if (!modification.empty()) layers.push_back(Layer::of(modification, &scope));
  layers.insert(layers.end(), base.layers.begin(), base.layers.end());
  collect(part, layers, rank + 2, is_protected);
}

void Classes::collect(Scope& scope, std::span<const Layer> layers, std::uint16_t rank,
                      bool is_protected) {
  const std::vector<Element>& elements = scope.definition->elements;
  scope.members.resize(elements.size());
  for (std::size_t i = 0; i < elements.size(); ++i) {
    if (elements[i].kind == Element::Kind::component || elements[i].kind == Element::Kind::class_) {
      add_element(scope, i, rank + 1, is_protected);
    }
  }
  if (scope.type->replaced != nullptr) {
    inherit(scope, *scope.type->replaced, nullptr, rank, is_protected);
  }
  for (const Element& element : elements) {
    if (element.kind != Element::Kind::extends) continue;
    inherit(scope, lookup_class(scope, element.type, false), &element, rank,
            is_protected || element.is_protected);
  }
  if (scope.instance->simple_base == nullptr) distribute(scope, layers, rank);
  if (scope.derived != nullptr) return;
  std::vector<Member*>& components = scope.instance->components;
  list_components(scope, components);
  if (scope.type->fields.empty()) {
    for (const Member* member : components) scope.type->fields.push_back(member->name);
  }
  check_instance(*scope.instance);
}

void Classes::distribute(Scope& scope, std::span<const Layer> layers, std::uint16_t rank) {
  // Each goes before those of its rank, so the outermost must come last.
  for (auto layer = layers.rbegin(); layer != layers.rend(); ++layer) {
    for_each_argument(*layer, [&](const std::string& name, Layer share) {
      Member* member = find_in(scope, name);
      if (member == nullptr) {
        std::vector<std::string> names;
        add_names(scope, names);
        fail_unknown(share.span(), "unknown-modifier",
                     fmt::format("{} has no element {}", scope.definition->name, name), name,
                     names);
      }
      check_modifiable(*member, share, scope);
      if (share.argument->kind == syntax::Argument::Kind::break_element) {
        member->removed = true;
        return;
      }
      share.rank = rank;
      Layers& own = member->layers;
      own.insert(std::ranges::find_if(own, [&](const Layer& l) { return l.rank >= rank; }), share);
    });
  }
}

}  // namespace looprig::modelica
