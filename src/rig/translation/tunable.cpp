#include "rig/translation/tunable.hpp"

#include <algorithm>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "equations/tunable.hpp"

namespace looprig::rig {
namespace {

bool is_parameter(const equations::Variable& variable) {
  return variable.variability == equations::Variability::parameter;
}

/// Whether there are any.
bool choose_within(const equations::Model& model, const std::string& name,
                   std::vector<equations::VariableId>& chosen) {
  const std::size_t before = chosen.size();
  for (equations::VariableId id = 0; id < model.variables.size(); ++id) {
    if (is_parameter(model.variables[id]) && base::is_within(model.variables[id].name, name))
      chosen.push_back(id);
  }
  return chosen.size() > before;
}

}  // namespace

void make_tunable(PartDescription& part, const std::string& parameter, const base::Place& place) {
  Option names = {.name = "tunable", .type = Option::Type::list};
  if (const Option* given = part.options.find("tunable"))
    names.members.assign(given->as_list().begin(), given->as_list().end());
  if (std::ranges::count(names.members, parameter, &Option::text) > 0) return;
  names.members.push_back(
      {.name = "tunable", .type = Option::Type::text, .text = parameter, .value_place = place});
  part.options.set(std::move(names));
}

void apply_tunables(const PartDescription& part, equations::Model& model) {
  std::vector<equations::VariableId> chosen;
  for (const Setting& input : part.inputs) {
    if (input.value.empty()) choose_within(model, input.name, chosen);
  }
  const Option* names = part.options.find("tunable");
  for (const Option& name : names != nullptr ? names->as_list() : std::span<const Option>()) {
    if (choose_within(model, name.as_text(), chosen)) continue;
    std::vector<std::string> others;
    for (const equations::Variable& variable : model.variables) {
      if (is_parameter(variable)) others.push_back(variable.name);
    }
    throw base::with_suggestion(
        {"not-tunable", model.name + " has no parameter " + name.as_text(), name.value_place},
        name.as_text(), others);
  }
  equations::make_tunable(model, chosen);
}

}  // namespace looprig::rig
