#include "rig/testing/steps.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/suggest.hpp"

namespace looprig::rig {
namespace {

/// `key` means nothing without one of `owners`.
void require_owner(const Option& step, const char* key, const std::vector<std::string>& owners) {
  const Option* member = step.find(key);
  const auto has = [&](const std::string& owner) { return step.find(owner) != nullptr; };
  if (member == nullptr || std::ranges::any_of(owners, has)) return;
  throw base::Error("invalid-rig", fmt::format("{} needs the key {}", key, owners.front()),
                    member->name_place);
}

void add_steps(std::span<const Option> steps, std::vector<const Option*>& all) {
  for (const Option& step : steps) {
    step.allow_only({"at",     "wait",  "until",       "timeout", "barrier",    "if",
                     "expect", "set",   "release",     "fault",   "on",         "value",
                     "for",    "every", "probability", "bit",     "resolution", "clear",
                     "name",   "steps", "repeat",      "stop"});
    require_owner(step, "timeout", {"until"});
    require_owner(step, "repeat", {"steps"});
    require_owner(step, "for", {"fault", "set", "name"});
    require_owner(step, "fault", {"on"});
    for (const char* key : {"on", "value", "every", "probability", "bit", "resolution"})
      require_owner(step, key, {"fault"});
    all.push_back(&step);
    if (const Option* inner = step.find("steps")) add_steps(inner->as_list(), all);
  }
}

void add_entries(const Option& table, const std::string& prefix, std::vector<Entry>& entries) {
  for (const Option& member : table.as_table()) {
    const std::string name = prefix + member.name;
    const auto has = [&](const std::string& key) { return member.find(key) != nullptr; };
    const bool is_waveform =
        name.find('.') != std::string::npos && std::ranges::any_of(waveform_shapes(), has);
    if (member.type == Option::Type::table && !is_waveform && !member.members.empty()) {
      add_entries(member, name + ".", entries);
    } else {
      entries.push_back({name, &member});
    }
  }
}

}  // namespace

std::vector<ThreadSteps> threads_of(const Option& scenario) {
  std::vector<ThreadSteps> threads;
  if (const Option* steps = scenario.find("steps")) threads.push_back({"", steps->as_list()});
  if (const Option* others = scenario.find("threads")) {
    for (const Option& thread : others->as_table())
      threads.push_back({thread.name, thread.as_list()});
  }
  for (const Option& fault : scenario.list_at("faults")) {
    fault.require("fault");
    threads.push_back({"", {&fault, 1}});
  }
  return threads;
}

std::vector<const Option*> all_steps(const Option& scenario) {
  std::vector<const Option*> all;
  for (const ThreadSteps& thread : threads_of(scenario)) add_steps(thread.steps, all);
  return all;
}

std::vector<Entry> entries_of(const Option* table) {
  std::vector<Entry> entries;
  if (table != nullptr) add_entries(*table, "", entries);
  return entries;
}

const std::vector<std::string>& waveform_shapes() {
  static const std::vector<std::string> shapes = {"ramp",  "sine", "pulse",  "points",
                                                  "steps", "file", "random", "formula"};
  return shapes;
}

std::size_t part_of(const Description& description, const std::string& name,
                    const base::Place& place) {
  const std::string owner = name.substr(0, name.find('.'));
  const auto found = std::ranges::find(description.parts, owner, &PartDescription::name);
  if (found != description.parts.end()) return found - description.parts.begin();
  base::Error error("unknown-part", "there is no part " + owner, place);
  if (owner == name) throw std::move(error).help("a signal is written as part.signal");
  throw base::with_suggestion(std::move(error), owner, description.part_names());
}

}  // namespace looprig::rig
