#include "modelica/selection.hpp"

#include <algorithm>

#include "modelica/syntax/parser.hpp"

namespace looprig::modelica {
namespace {

using syntax::Restriction;

bool can_be_simulated(const syntax::Class& definition) {
  const Restriction kind = definition.restriction;
  return kind == Restriction::model || kind == Restriction::block || kind == Restriction::class_;
}

/// The model may be protected, or lie within another model.
Member& find_member(Classes& classes, const syntax::Name& name) {
  Member* member = classes.lookup_first(classes.top(), name.parts.front(), true, {}).member;
  for (std::size_t i = 1; i < name.parts.size() && member->is_class; ++i) {
    Instance& outer = classes.instance_of(classes.class_of(*member));
    member = classes.find(outer, name.parts[i]);
    if (member == nullptr) classes.lookup_within(outer, name.parts[i], {});
  }
  if (!member->is_class) fail({}, "not-a-class", "{} is a component, not a class", member->name);
  return *member;
}

/// A name may leave out the packages that the source lies in, or is.
syntax::Name complete_name(Classes& classes, const syntax::Name& name,
                           const std::vector<syntax::Name>& loaded) {
  if (classes.lookup(classes.top(), name.parts.front(), {}).member != nullptr) return name;
  for (syntax::Name outer : loaded) {
    if (outer.parts.back() == name.parts.front()) {
      outer.parts.pop_back();
    } else {
      Class& type = classes.class_of(find_member(classes, outer));
      if (classes.find(classes.instance_of(type), name.parts.front()) == nullptr) continue;
    }
    outer.parts.insert(outer.parts.end(), name.parts.begin(), name.parts.end());
    return outer;
  }
  return name;
}

std::vector<Class*> candidates_in(Classes& classes, const std::vector<syntax::Name>& loaded) {
  std::vector<Class*> all;
  all.reserve(loaded.size());
  for (const syntax::Name& name : loaded)
    all.push_back(&classes.class_of(find_member(classes, name)));
  if (all.size() == 1 && all.front()->restriction() == Restriction::package) {
    Instance& package = classes.instance_of(*all.front());
    all.clear();
    for (const std::string& name : classes.names_in(package)) {
      Member* member = classes.find(package, name);
      if (member != nullptr && member->is_class) all.push_back(&classes.class_of(*member));
    }
  }
  std::erase_if(
      all, [](const Class* type) { return type->partial || !can_be_simulated(*type->definition); });
  return all;
}

bool is_used_by(const Class& user, const Class& type) {
  return user.definition->base.parts == std::vector{type.name()} ||
         std::ranges::any_of(user.definition->elements, [&](const syntax::Element& element) {
           return !element.type.empty() && element.type.parts.back() == type.name();
         });
}

/// The only model, else the only one with an experiment, else the only one that no other uses.
Class& obvious_model(const std::vector<Class*>& candidates, const std::string& source) {
  std::vector<Class*> experiments;
  std::vector<Class*> unused;
  std::string names;
  for (Class* type : candidates) {
    if (type->definition->annotation.find("experiment") != nullptr) experiments.push_back(type);
    if (std::ranges::none_of(candidates,
                             [&](const Class* user) { return is_used_by(*user, *type); })) {
      unused.push_back(type);
    }
    names += (names.empty() ? "" : ", ") + Classes::full_name(*type);
  }
  for (const std::vector<Class*>& group : {candidates, experiments, unused}) {
    if (group.size() == 1) return *group.front();
  }
  if (candidates.empty()) {
    throw base::Error("no-model", fmt::format("{} has no model at its top", source))
        .help("name one with --model");
  }
  throw base::Error("no-model", fmt::format("{} has several models", source))
      .help("choose one with --model: " + names);
}

}  // namespace

Class& select_model(Classes& classes, syntax::Loader& loader, const Request& request) {
  std::vector<syntax::Name> loaded;
  if (!request.text.empty()) {
    loaded = loader.load_text(request.source, request.text);
  } else if (!request.source.empty()) {
    loaded = loader.load(request.source);
  } else if (request.model.empty()) {
    fail({}, "no-model", "neither a source nor a model is given");
  }
  if (request.model.empty()) return obvious_model(candidates_in(classes, loaded), request.source);
  const base::SourceFile text("--model", request.model);
  const syntax::Name name = complete_name(classes, syntax::parse_name(text), loaded);
  Class& type = classes.class_of(find_member(classes, name));
  if (!can_be_simulated(*type.definition) || type.primitive != Base::none) {
    fail(type.definition->span, "no-model", "{} is a {}, so it cannot be simulated", name.text(),
         spelling(type.restriction()));
  }
  if (type.partial) {
    fail(type.definition->span, "partial-class", "{} is partial, so it cannot be simulated",
         name.text());
  }
  return type;
}

}  // namespace looprig::modelica
