#include "rig/kinds/fmu_values.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/names.hpp"
#include "base/numbers.hpp"
#include "base/suggest.hpp"
#include "fmi/xml.hpp"

namespace looprig::rig {
namespace {

using Words = std::vector<std::string>;

/// The scalars of a list in Modelica's or FMI's syntax, such as `{{1, 2}, {3, 4}}` or `1 2 3 4`.
Words scalars_of(std::string_view text) {
  constexpr std::string_view separators = "{}[],; \t\n";
  Words words;
  for (std::size_t at = 0;
       (at = text.find_first_not_of(separators, at)) != std::string_view::npos;) {
    std::string& word = words.emplace_back();
    if (text[at] != '"') {
      word = text.substr(at, text.find_first_of(separators, at) - at);
      at += word.size();
      continue;
    }
    for (++at; at < text.size() && text[at] != '"'; ++at) {
      word += text[at] == '\\' && at + 1 < text.size() ? text[++at] : text[at];
    }
    ++at;
  }
  return words;
}

/// A quantity such as "20 ms" in the variable's own unit.
std::optional<double> quantity(const Setting& setting, const Route::End& target) {
  const std::string& text = setting.value;
  const auto [number, unit] = base::amount_in(text).value_or(base::Amount{});
  if (unit.empty()) return std::nullopt;
  if (fmi::parse_real(unit) || (!base::parse_unit(unit) && unit != target.unit.name))
    return std::nullopt;
  const auto conversion = convert({unit}, target.unit);
  if (conversion && !target.unit.name.empty()) return (*conversion)(number);
  const std::string own = target.unit.name.empty() ? "has no unit" : "is in " + target.unit.name;
  throw base::Error("unit-mismatch",
                    fmt::format("{} {}, so it cannot be {}", target.name, own, text),
                    setting.value_place);
}

void replace_items(Words& words, const Items& items) {
  for (std::string& word : words) {
    if (const auto item = items.find(word); item != items.end())
      word = std::to_string(item->second);
  }
}

Words values_of(const Setting& setting, const fmi::Variable& variable, const Route::End& target) {
  if (setting.is_text && (is_text(variable.type) || target.items.contains(setting.value)))
    return {setting.value};
  if (setting.is_text && is_real(variable.type)) {
    if (const auto number = quantity(setting, target)) return {fmt::format("{}", *number)};
  }
  return scalars_of(setting.value);
}

Words values_of(const Binding& binding, const fmi::Variable& variable, const Route::End& target) {
  Words words = binding.values;
  for (const Route::Leg& leg : binding.route.legs) {
    for (std::string& word : words) {
      const std::string other = variable.type != fmi::Type::boolean ? word
                                : word == "true"                    ? "1"
                                : word == "false"                   ? "0"
                                : word == "1"                       ? "true"
                                                                    : "false";
      const auto entry = std::ranges::find_if(
          leg.mapping, [&](const auto& pair) { return pair.first == word || pair.first == other; });
      if (entry != leg.mapping.end()) word = entry->second;
    }
  }
  if (!is_real(variable.type)) return words;
  const base::Conversion conversion =
      binding.route.resolve({"its value"}, target, binding.place).conversion;
  for (std::string& word : words) {
    if (const auto number = fmi::parse_real(word)) word = fmt::format("{}", conversion(*number));
  }
  return words;
}

base::Error unknown_parameter(const Setting& setting, const fmi::ModelDescription& model) {
  Words names;
  for (const fmi::Variable& variable : model.variables) {
    if (variable.is_settable) names.push_back(variable.name);
  }
  return base::with_suggestion(
      {"unknown-name", fmt::format("{} has no variable {}", model.name, setting.name),
       setting.name_place},
      setting.name, names);
}

}  // namespace

std::optional<std::size_t> find_variable(const fmi::ModelDescription& model,
                                         const std::string& name) {
  const std::string_view array = std::string_view(name).substr(0, name.rfind('['));
  std::optional<std::size_t> found;
  for (std::size_t index = 0; index < model.variables.size(); ++index) {
    const fmi::Variable& variable = model.variables[index];
    if (variable.name == name) return index;
    if (!variable.dimensions.empty() && variable.name == array) found = index;
  }
  return found;
}

Route::End end_at(const fmi::ModelDescription& model, const fmi::Variable& variable,
                  std::string shown) {
  Route::End end = {std::move(shown), {variable.unit}};
  if (const auto unit = model.units.find(variable.unit); unit != model.units.end())
    end.unit.definition = unit->second;
  if (const auto items = model.enumerations.find(variable.enumeration);
      items != model.enumerations.end())
    end.items = items->second;
  return end;
}

base::Diagnostic ignored_values(const std::vector<Binding>& bindings, const std::string& owner) {
  const Words names = base::names_of(bindings);
  return {base::Severity::warning, "ignored-value",
          fmt::format("{} has no {}, so {} no effect", owner, sim::list_names(names),
                      names.size() == 1 ? "this value has" : "these values have"),
          bindings.front().place};
}

std::vector<fmu::Start> starts_of(const PartDescription& part, const fmi::ModelDescription& model,
                                  const base::Reporter& warn) {
  std::vector<fmu::Start> starts;
  const auto add = [&](const auto& given, std::size_t index, const base::Place& place) {
    const fmi::Variable& variable = model.variables[index];
    const Route::End target = end_at(model, variable, given.name);
    Words values = values_of(given, variable, target);
    replace_items(values, target.items);
    std::string element = given.name == variable.name ? "" : given.name;
    std::erase(element, ' ');
    starts.push_back({index, std::move(values), std::move(element), place});
  };
  std::vector<Binding> ignored;
  for (const Binding& binding : part.bindings) {
    if (const auto index = find_variable(model, binding.name)) {
      add(binding, *index, binding.place);
    } else {
      ignored.push_back(binding);
    }
  }
  if (warn && !ignored.empty()) warn(ignored_values(ignored, part.name));
  for (const Setting& setting : part.parameters) {
    const auto index = find_variable(model, setting.name);
    if (!index) throw unknown_parameter(setting, model);
    add(setting, *index, setting.value_place);
  }
  return starts;
}

}  // namespace looprig::rig
