#include "rig/translation/flat_model.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/numbers.hpp"
#include "base/units.hpp"

namespace looprig::rig {
namespace {

using equations::Variable;

modelica::Request request_for(const PartDescription& part,
                              const std::vector<std::string>& libraries) {
  return {.source = part.source, .model = part.model, .libraries = libraries};
}

/// The variables as they are without the settings whose meaning depends on their type.
std::vector<Variable> survey(const PartDescription& part,
                             const std::vector<std::string>& libraries) {
  if (std::ranges::none_of(part.parameters, &Setting::is_text)) return {};
  modelica::Request request = request_for(part, libraries);
  for (const Setting& setting : part.parameters) {
    if (!setting.is_text) request.overrides.push_back({setting.name, setting.value});
  }
  try {
    return modelica::flatten(request, {}).variables;
  } catch (const base::Error&) {
    return {};  // The model may need those settings; if not, it will fail again.
  }
}

std::string expression(const Setting& setting, const std::vector<Variable>& variables) {
  const auto parameter = std::ranges::find(variables, setting.name, &Variable::name);
  if (!setting.is_text || parameter == variables.end()) return setting.value;
  if (parameter->type == equations::Type::string) return string_literal(setting.value);
  const std::optional<double> number = quantity_of(setting, parameter->unit);
  return number ? fmt::format("{}", *number) : setting.value;
}

/// An error that has no place in a Modelica file gets the place in the rig that led to it.
base::Error placed(const base::Error& error, const PartDescription& part) {
  base::Diagnostic diagnostic = error.diagnostic();
  const base::Place& place = diagnostic.place;
  const bool is_in_file = place.line > 0 && !place.path.starts_with("--set");
  if (is_in_file || part.place.line == 0) return error;
  const auto setting = std::ranges::find_if(part.parameters, [&](const Setting& candidate) {
    return place.path == "--set " + candidate.name ||
           (place.path == "--set" && place.excerpt == candidate.name);
  });
  if (setting == part.parameters.end()) {
    diagnostic.place = part.source.empty() ? part.place : part.source_place;
  } else if (setting->name_place.line > 0) {
    diagnostic.place = place.path == "--set" ? setting->name_place : setting->value_place;
  }
  return base::Error(std::move(diagnostic), error.kind());
}

}  // namespace

std::optional<double> quantity_of(const Setting& setting, const std::string& unit) {
  const std::string& text = setting.value;
  const auto [number, given] = base::amount_in(text).value_or(base::Amount{});
  if (given.empty() || !base::parse_unit(given)) return std::nullopt;
  const auto conversion = base::convert_units(given, unit);
  if (conversion && !unit.empty()) return (*conversion)(number);
  const std::string own = unit.empty() ? "has no unit" : "is in " + unit;
  throw base::Error("unit-mismatch",
                    fmt::format("{} {}, so it cannot be {}", setting.name, own, text),
                    setting.value_place);
}

modelica::Request request_of(const PartDescription& part,
                             const std::vector<std::string>& libraries) {
  const std::vector<Variable> variables = survey(part, libraries);
  modelica::Request request = request_for(part, libraries);
  for (const Setting& setting : part.parameters) {
    request.overrides.push_back({setting.name, expression(setting, variables)});
  }
  return request;
}

equations::Model flat_model_of(const PartDescription& part,
                               const std::vector<std::string>& libraries,
                               const base::Reporter& warn) {
  try {
    return modelica::flatten(request_of(part, libraries), warn);
  } catch (const base::Error& error) {
    throw placed(error, part);
  }
}

}  // namespace looprig::rig
