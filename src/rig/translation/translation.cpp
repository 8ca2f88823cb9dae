#include "rig/translation/translation.hpp"

#include "base/names.hpp"
#include "equations/choices.hpp"
#include "rig/translation/flat_model.hpp"
#include "rig/translation/tunable.hpp"

namespace looprig::rig {
namespace {

using equations::Variable;

/// Whether it found any.
bool tap(equations::Model& model, const std::string& name) {
  bool found = false;
  for (Variable& variable : model.variables) {
    if (!base::is_within(variable.name, name)) continue;
    found = true;
    if (variable.causality == equations::Causality::local) {
      variable.causality = equations::Causality::output;
    }
  }
  return found;
}

}  // namespace

Translation translate_flat(equations::Model model, const PartDescription& part,
                           const std::vector<std::string>& tapped, equations::Choices* choices) {
  apply_tunables(part, model);
  Translation translation;
  translation.model = model.name;
  translation.experiment = model.experiment;
  bool found_all = true;
  for (const std::string& name : tapped) found_all = tap(model, name) && found_all;
  for (const Variable& variable : model.variables) {
    if (!found_all) translation.variable_names.push_back(variable.name);
    if (variable.causality == equations::Causality::input && !variable.binding) {
      translation.inputs_without_default.push_back(variable.name);
    }
  }
  translation.compiled = choices != nullptr
                             ? equations::compile(std::move(model), part.translation, *choices)
                             : equations::compile(std::move(model), part.translation);
  return translation;
}

Translation translate(const PartDescription& part, const std::vector<std::string>& libraries,
                      const std::vector<std::string>& tapped, const base::Reporter& warn,
                      void (*adjust)(equations::Model&)) {
  equations::Model model = flat_model_of(part, libraries, warn);
  if (adjust != nullptr) adjust(model);
  return translate_flat(std::move(model), part, tapped);
}

}  // namespace looprig::rig
