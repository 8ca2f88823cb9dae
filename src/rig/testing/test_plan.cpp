#include "rig/testing/test_plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "parts/scenario/calculator.hpp"
#include "rig/testing/steps.hpp"
#include "rig/testing/values.hpp"
#include "rig/wires/wire_options.hpp"
#include "sim/network.hpp"

namespace looprig::rig {
namespace {

const Option& scenario_named(const Description& description, const std::string& name) {
  const std::vector<std::string> names = scenario_names(description);
  if (std::ranges::count(names, name) > 0)
    return description.sections.require("scenarios").require(name);
  throw base::with_suggestion({"unknown-scenario", "there is no scenario " + name}, name, names)
      .help(names.empty() ? "a rig file gives one as [scenarios.NAME]"
                          : "the rig has " + sim::list_names(names));
}

/// What a formula of random values comes to; nothing for any other text.
std::optional<std::string> drawn_value(const ValueReader& values, const Option& option) {
  try {
    if (scenario::Formula(option.text, {}).is_constant() || !values.formula(option).is_constant())
      return std::nullopt;
  } catch (const base::Error&) {
    return std::nullopt;
  }
  return scenario::Formula(scenario::constant_of(values.formula(option))).text();
}

Option with_drawn_value(const ValueReader& values, Option option) {
  if (option.type == Option::Type::text)
    option.text = drawn_value(values, option).value_or(option.text);
  return option;
}

/// In Modelica's syntax, or as a quantity.
std::string parameter_text(const ValueReader& values, const Option& option, bool is_element) {
  if (option.type == Option::Type::text)
    return drawn_value(values, option)
        .value_or(is_element ? string_literal(option.text) : option.text);
  if (option.type == Option::Type::real) option.as_number();
  if (option.type != Option::Type::table && option.type != Option::Type::list) return option.text;
  if (option.type == Option::Type::table || option.members.empty())
    throw option.invalid("a finite number, a Boolean, a string or a list of these");
  std::string text;
  for (const Option& element : option.members)
    text += (text.empty() ? "{" : ", ") + parameter_text(values, element, true);
  return text + "}";
}

/// The part that a name starts with, and the rest of the name.
std::pair<PartDescription&, std::string> split(Description& description, const Entry& entry) {
  if (is_wire_key(description, entry.name)) {
    throw base::Error("not-tunable", entry.name + " cannot change during a run",
                      entry.value->name_place)
        .help("give its value under parameters, or put a fault on the wire");
  }
  PartDescription& part =
      description.parts[part_of(description, entry.name, entry.value->name_place)];
  if (entry.name.size() <= part.name.size() + 1) {
    throw base::Error("invalid-rig", fmt::format("name something within {}", part.name),
                      entry.value->name_place);
  }
  return {part, entry.name.substr(part.name.size() + 1)};
}

/// A value from the command line, which has no place, stays.
void add_parameter(Description& description, const ValueReader& values, const Entry& entry) {
  auto [part, name] = split(description, entry);
  const Option& value = *entry.value;
  const auto old = std::ranges::find(part.parameters, name, &Setting::name);
  if (old != part.parameters.end() && old->name_place.line == 0) return;
  const std::string text = parameter_text(values, value, false);
  const bool is_number = text != value.text && text.find(' ') == std::string::npos;
  override_setting(part.parameters, {name, text, value.name_place, value.value_place,
                                     value.type == Option::Type::text && !is_number});
}

bool has_wire(const PartDescription& part, const std::string& name) {
  return std::ranges::any_of(part.inputs, [&](const Setting& input) {
    return !is_scripted(input) &&
           (base::is_within(name, input.name) || base::is_within(input.name, name));
  });
}

/// Some kinds of part have only the inputs that the rig names.
void claim_input(Description& description, const Entry& entry) {
  auto [part, name] = split(description, entry);
  if (has_wire(part, name) || std::ranges::count(part.inputs, name, &Setting::name) > 0) return;
  part.inputs.push_back({name, "", entry.value->name_place, entry.value->value_place});
}

/// What a thread sets before any time has passed is a stimulus, so the input needs no default.
void promote_first_values(Description& description, const ValueReader& values, Option& scenario) {
  Option stimuli = {.name = "stimuli"};
  for (const Entry& entry : entries_of(scenario.find("stimuli"))) {
    stimuli.members.push_back(*entry.value);
    stimuli.members.back().name = entry.name;
  }
  const double start = description.run.start.value_or(0);
  for (const ThreadSteps& thread : threads_of(scenario)) {
    for (const Option& step : thread.steps) {
      const auto has = [&](const char* key) { return step.find(key) != nullptr; };
      if (std::ranges::any_of(std::array{"wait", "until", "barrier", "if", "for"}, has) ||
          (has("at") && values.seconds(step.require("at")) > start)) {
        break;
      }
      for (const Entry& entry : entries_of(step.find("set"))) {
        const auto overlaps = [&](const Option& other) {
          return base::is_within(other.name, entry.name) || base::is_within(entry.name, other.name);
        };
        const auto [part, name] = split(description, entry);
        const bool needs_present = entry.value->find("ramp") && !entry.value->find("from");
        if (needs_present || has_wire(part, name) || std::ranges::any_of(stimuli.members, overlaps))
          continue;
        stimuli.members.push_back(*entry.value);
        stimuli.members.back().name = entry.name;
      }
      if (has("steps")) break;
    }
  }
  std::erase_if(scenario.members, [](const Option& key) { return key.name == "stimuli"; });
  scenario.members.push_back(std::move(stimuli));
}

void prepare_ports(Description& description, const ValueReader& values, const Option& scenario) {
  for (const Entry& entry : entries_of(scenario.find("stimuli"))) claim_input(description, entry);
  for (const Option* step : all_steps(scenario)) {
    for (const Entry& entry : entries_of(step->find("set"))) claim_input(description, entry);
    for (const char* key : {"until", "if", "expect"}) {
      const Option* condition = step->find(key);
      if (condition == nullptr) continue;
      for (std::string& name : values.formula(*condition).signals())
        description.taps.push_back(std::move(name));
    }
  }
}

}  // namespace

std::vector<std::string> scenario_names(const Description& description) {
  std::vector<std::string> names;
  if (const Option* scenarios = description.sections.find("scenarios")) {
    for (const Option& scenario : scenarios->as_table()) names.push_back(scenario.name);
  }
  return names;
}

void name_scenario(Description& description, const std::string& name,
                   std::optional<std::uint64_t> seed) {
  Option scenario = scenario_named(description, name);
  scenario.allow_only({"description", "stop", "interval", "parameters", "stimuli", "steps",
                       "threads", "faults", "random", "constraints", "seed", "runs", "checks",
                       "skip_levels"});
  if (const Option* text = scenario.find("description")) text->as_text();
  all_steps(scenario);
  if (seed) scenario.set({"seed", Option::Type::integer, std::to_string(*seed)});
  scenario.text = std::exchange(scenario.name, "scenario");
  description.sections.members.push_back(std::move(scenario));
}

void choose_scenario(Description& description, const std::string& name,
                     std::optional<std::uint64_t> seed) {
  name_scenario(description, name, seed);
  const auto twin = std::ranges::find(description.parts, scenario_part, &PartDescription::name);
  if (twin != description.parts.end()) {
    throw base::Error("invalid-rig", "in a rig with scenarios, no part can be called scenario",
                      twin->place);
  }
  Option& scenario = description.sections.members.back();
  const ValueReader values(description);
  if (const Option* stop = scenario.find("stop")) description.run.stop = values.seconds(*stop);
  if (const Option* interval = scenario.find("interval"))
    description.run.interval = values.period(*interval);
  std::vector<std::pair<std::string, Option>> wire_keys;
  for (const Entry& entry : entries_of(scenario.find("parameters"))) {
    if (is_wire_key(description, entry.name)) {
      wire_keys.emplace_back(entry.name, with_drawn_value(values, *entry.value));
    } else {
      add_parameter(description, values, entry);
    }
  }
  promote_first_values(description, values, scenario);
  prepare_ports(description, values, scenario);
  // Last, since a new section moves the scenario's table.
  for (auto& [key, value] : wire_keys) offer_wire_key(description, key, std::move(value));
}

}  // namespace looprig::rig
