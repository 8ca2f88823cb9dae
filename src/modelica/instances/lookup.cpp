#include <algorithm>
#include <cctype>

#include "base/suggest.hpp"
#include "modelica/checks/declarations.hpp"
#include "modelica/instances/classes.hpp"

namespace looprig::modelica {
namespace {

Member* find_declared(const Scope& scope, std::string_view name) {
  if (scope.members.empty()) return nullptr;
  const auto found = scope.index->positions.find(name);
  return found != scope.index->positions.end() ? scope.members[found->second] : nullptr;
}

bool is_inner(const Member& member) {
  return member.inner || std::ranges::any_of(member.layers, [](const Layer& layer) {
           return layer.declaration != nullptr && layer.declaration->inner;
         });
}

Instance* surroundings(const Instance& instance) {
  if (instance.parent != nullptr || instance.in_model) return instance.parent;
  return instance.root->enclosing != nullptr ? instance.root->enclosing->instance : nullptr;
}

}  // namespace

Member* Classes::predefined(std::string_view name) {
  const auto found = predefined_.find(name);
  return found != predefined_.end() ? found->second : nullptr;
}

Member& Classes::add_stored(Scope& scope, const syntax::Class& definition) {
  Member& member = members_.emplace_back(Member{definition.name, scope.instance, nullptr, &scope});
  member.is_class = true;
  member.type = &classes_.emplace_back(Class{&definition, &scope, &member});
  return member;
}

Member* Classes::find_stored(Scope& scope, std::string_view name) {
  auto& known = added_[&scope];
  if (const auto found = known.find(name); found != known.end()) return found->second;
  const syntax::Class* definition = scope.definition == nullptr
                                        ? loader_.find_top_level(name)
                                        : loader_.find_stored(*scope.definition, name);
  Member* member = definition != nullptr ? &add_stored(scope, *definition) : nullptr;
  known.emplace(name, member);
  return member;
}

Member* Classes::find_in(Scope& scope, std::string_view name, bool inherited) {
  if (Member* member = find_declared(scope, name)) return member;
  if (scope.definition == nullptr || !scope.definition->folder.empty()) {
    if (Member* member = find_stored(scope, name)) return member;
  }
  if (!inherited) return nullptr;
  for (Scope* base : scope.bases) {
    if (Member* member = find_in(*base, name)) return member;
  }
  return nullptr;
}

Member* Classes::find(Instance& instance, std::string_view name) {
  if (Member* member = find_in(*instance.root, name)) return member;
  const auto added = added_.find(instance.root);
  if (added == added_.end()) return nullptr;
  const auto found = added->second.find(name);
  return found != added->second.end() ? found->second : nullptr;
}

Member& Classes::resolve_import(const syntax::Name& name) {
  Member* member = lookup_first(top(), name.parts.front(), true, name.span).member;
  for (std::size_t i = 1; i < name.parts.size(); ++i) {
    if (!member->is_class) fail(name.span, "invalid-import", "{} is not a package", member->name);
    Class& outer = class_of(*member);
    member = &lookup_within(outer, name.parts[i], name.span);
    if (i + 1 == name.parts.size()) check_import_source(outer, *member, name.span);
  }
  return *member;
}

Member* Classes::find_imported(Scope& scope, std::string_view name, const Span& span) {
  for (const syntax::Element* import : scope.index->imports) {
    if (import->kind == syntax::Element::Kind::import && import->name == name) {
      return &resolve_import(import->type);
    }
  }
  Member* result = nullptr;
  for (const syntax::Element* import : scope.index->imports) {
    if (import->kind != syntax::Element::Kind::import_all) continue;
    Member& package = resolve_import(import->type);
    if (!package.is_class || class_of(package).restriction() != syntax::Restriction::package) {
      fail(import->span, "invalid-import", "{} is not a package", import->type.text());
    }
    Member* member = find(instance_of(class_of(package)), name);
    if (member == nullptr || member->is_protected) continue;
    if (result != nullptr && result != member) {
      fail(span, "ambiguous-import", "{} is imported from more than one package", name);
    }
    result = member;
  }
  return result;
}

Classes::Found Classes::lookup(Scope& scope, std::string_view name, const Span& span,
                               bool inherited) {
  if (name == "Real") return {predefined(name), true};
  for (Scope* at = &scope; at != nullptr; at = at->enclosing) {
    if (Member* member = find_in(*at, name, inherited || at != &scope)) {
      return {member, at != &scope};
    }
    if (at->definition == nullptr) break;
    if (Member* member = find_imported(*at, name, span)) return {member, true};
    if (at->definition->encapsulated) break;
  }
  return {predefined(name), true};
}

void Classes::add_names(Scope& scope, std::vector<std::string>& names) {
  std::vector<std::string> stored;
  if (scope.definition == nullptr) {
    stored = loader_.top_level_names();
  } else if (!scope.definition->folder.empty()) {
    stored = loader_.stored_names(*scope.definition);
  }
  names.insert(names.end(), stored.begin(), stored.end());
  for (const Member* member : scope.members) {
    if (member != nullptr) names.emplace_back(member->name);
  }
  for (Scope* base : scope.bases) add_names(*base, names);
}

std::vector<std::string> Classes::names_in(Instance& instance) {
  std::vector<std::string> names;
  add_names(*instance.root, names);
  return names;
}

Classes::Found Classes::lookup_first(Scope& scope, std::string_view name, bool global,
                                     const Span& span, bool inherited) {
  Scope& start = global ? top() : scope;
  const Found found = lookup(start, name, span, inherited);
  if (found.member != nullptr) return found;
  if (!inherited && find_in(start, name) != nullptr) {
    fail(span, "invalid-base", "the base class {} is itself inherited", name);
  }
  std::vector<std::string> names = {"time"};
  for (Scope* at = &start; at != nullptr; at = at->enclosing) {
    add_names(*at, names);
    if (at->definition == nullptr) break;
    for (const syntax::Element* import : at->index->imports) names.push_back(import->name);
    if (at->definition->encapsulated) break;
  }
  for (const syntax::Class& definition : predefined_definitions_) names.push_back(definition.name);
  const std::string message =
      start.definition != nullptr
          ? fmt::format("{} is not known in {}", name, start.definition->name)
          : fmt::format("no library or class is named {}", name);
  if (std::isupper(static_cast<unsigned char>(name.front())) != 0 && !base::closest(name, names)) {
    throw base::Error("unknown-name", message, span)
        .help(fmt::format("if {} is a library, give its folder with --lib or MODELICAPATH", name));
  }
  fail_unknown(span, "unknown-name", message, name, names);
}

Member& Classes::lookup_within(Instance& outer, std::string_view name, const Span& span) {
  Member* member = find(outer, name);
  const std::string& owner = outer.component != nullptr ? outer.name : outer.type->name();
  if (member == nullptr) {
    fail_unknown(span, "unknown-name", fmt::format("{} has no element {}", owner, name), name,
                 names_in(outer));
  }
  if (member->is_protected) fail(span, "protected-access", "{} is protected in {}", name, owner);
  return *member;
}

Member& Classes::lookup_within(Class& outer, std::string_view name, const Span& span) {
  Instance& instance = instance_of(outer);
  Member& member = lookup_within(instance, name, span);
  check_lookup_within(*this, outer, member, span);
  return member;
}

Class& Classes::lookup_class(Scope& scope, const syntax::Name& name, bool inherited) {
  Member* member = lookup_first(scope, name.parts[0], name.global, name.span, inherited).member;
  for (std::size_t i = 1;; ++i) {
    if (!member->is_class) {
      fail(name.span, "not-a-class", "{} is a component, not a class", member->name);
    }
    Class& type = class_of(*member);
    if (i == name.parts.size()) return type;
    member = &lookup_within(type, name.parts[i], name.span);
  }
}

Member& Classes::add_component(Instance& instance, std::string_view name, Member& model) {
  const auto entry = added_[instance.root].insert_or_assign(std::string(name), nullptr).first;
  Member& member = members_.emplace_back(Member{entry->first, &instance, model.element});
  entry->second = &member;
  member.scope = model.scope;
  member.original = model.original;
  member.original_scope = model.original_scope;
  member.type = model.type;
  member.resolving = Progress::done;
  member.condition = Progress::done;
  member.position = instance.components.size();
  instance.components.push_back(&member);
  return member;
}

Member& Classes::add_missing_inner(Member& outer, Instance& model) {
  if (outer.is_class || outer.type->partial || find(model, outer.name) != nullptr) {
    fail(outer.span(), "missing-inner", "no enclosing component declares an inner {}", outer.name);
  }
  Member& inner = add_component(model, outer.name, outer);
  inner.inner = true;
  inner.layers = outer.type->layers;
  inner.dimensions = outer.dimensions;
  inner.variability = outer.variability;
  if (warn_) {
    warn_({base::Severity::note, "missing-inner",
           fmt::format("the model has no inner {}, so one is added with its defaults", outer.name),
           outer.span().place()});
  }
  return inner;
}

Member& Classes::actual(Member& member) {
  if (member.target != nullptr) return *member.target;
  if (!member.is_class) declare(member);
  if (!member.outer) return member;
  Instance* model = member.owner;
  for (Instance* at = surroundings(*member.owner); at != nullptr; at = surroundings(*at)) {
    Member* inner = find(*at, member.name);
    if (inner != nullptr && is_inner(*inner)) {
      member.target = inner;
      check_inner(*this, member, *inner);
      return *inner;
    }
    if (at->in_model) model = at;
  }
  const bool is_its_own = model == member.owner && (member.inner || !model->in_model);
  if (model == member.owner && !is_its_own && !member.is_class && !member.type->partial) {
    member.inner = true;
  }
  member.target = model == member.owner && (is_its_own || member.inner)
                      ? &member
                      : &add_missing_inner(member, *model);
  return *member.target;
}

std::string Classes::full_name(const Class& type) {
  const Scope* outer = type.enclosing;
  if (outer == nullptr || outer->type == nullptr) return type.name();
  return full_name(*outer->type) + "." + type.name();
}

}  // namespace looprig::modelica
