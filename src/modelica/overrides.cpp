#include "modelica/overrides.hpp"

#include <algorithm>

#include "modelica/instances/components.hpp"
#include "modelica/syntax/parser.hpp"

namespace looprig::modelica {

syntax::Expression Overrides::parse(std::string name, const std::string& text) {
  auto source = std::make_shared<const base::SourceFile>(std::move(name), text);
  session_.model.sources.push_back(source);
  return syntax::parse_expression(*source);
}

Overrides::Overrides(Session& session, const std::vector<Override>& overrides) : session_(session) {
  for (const Override& given : overrides) {
    const syntax::Expression name = parse("--set", given.name);
    if (name.kind != syntax::Expression::Kind::reference) {
      fail(name.span, "unknown-modifier", "{} is not the name of a parameter", given.name);
    }
    syntax::Modification value;
    value.value = parse("--set " + given.name, given.value);
    value.span = value.value->span;
    const auto& parts = name.reference.parts;
    if (std::ranges::any_of(parts, [](const auto& part) { return !part.subscripts.empty(); })) {
      session.element_overrides[compact_text(name.span)] =
          Layer::of(element_values_.emplace_back(std::move(value)), &scope_);
      continue;
    }
    syntax::Argument argument;
    for (const auto& part : parts) argument.name.parts.push_back(part.name);
    argument.span = name.span;
    argument.modification = std::move(value);
    // Of two for one name, the later holds.
    std::erase_if(modification_.arguments, [&](const syntax::Argument& earlier) {
      return earlier.name.parts == argument.name.parts;
    });
    modification_.arguments.push_back(std::move(argument));
  }
}

Instance& Overrides::instantiate(Class& model) {
  Instance& instance = instantiate_model(session_, model, {Layer::of(modification_, &scope_)});
  scope_ = *instance.root;
  return instance;
}

void Overrides::check_used(Instance& model) const {
  if (!session_.element_overrides.empty()) {
    const std::string& name = session_.element_overrides.begin()->first;
    std::vector<std::string> names;
    for (const equations::Variable& variable : session_.model.variables)
      names.push_back(variable.name);
    fail_unknown({}, "unknown-modifier", fmt::format("the model has no parameter {}", name), name,
                 names);
  }
  for (const syntax::Argument& argument : modification_.arguments) {
    Instance* instance = &model;
    for (const std::string& part : argument.name.parts) {
      Member* member = session_.classes.find(*instance, part);
      if (member == nullptr || member->is_class) break;
      if (!is_present(session_, *member)) {
        fail(argument.span, "conditional-component", "{} is switched off", full_name(*member));
      }
      const bool is_last = &part == &argument.name.parts.back();
      if (is_last && member->variability < Variability::parameter && member->is_primitive() &&
          member->causality != syntax::Causality::input &&
          std::ranges::count_if(member->layers, &Layer::has_value) == 1) {
        throw base::Error("not-a-parameter",
                          fmt::format("{} is a variable, so it cannot be set", full_name(*member)),
                          argument.span)
            .help(fmt::format("{}.start is its start value", full_name(*member)));
      }
      if (member->elements.empty()) break;
      instance = member->elements.front();
    }
  }
}

}  // namespace looprig::modelica
