#include "rig/wires/wire_options.hpp"

#include <algorithm>

#include "rig/wires/feature.hpp"

namespace looprig::rig {
namespace {

constexpr std::string_view key_prefix = "wires.";

Option* find_wire(Option& table, const std::string& input) {
  for (Option& member : table.members) {
    if (member.name == input) return &member;
    if (!input.starts_with(member.name + ".")) continue;
    if (Option* found = find_wire(member, input.substr(member.name.size() + 1))) return found;
  }
  return nullptr;
}

void collect_wires(const Option& table, const std::string& prefix, const std::string& key,
                   std::vector<std::string>& inputs) {
  for (const Option& member : table.members) {
    const std::string name = prefix + member.name;
    if (name.find('.') != std::string::npos && member.find(key) != nullptr) {
      inputs.push_back(name);
    } else {
      collect_wires(member, name + ".", key, inputs);
    }
  }
}

/// Where the last key of a wire begins within a dotted path; or zero.
std::size_t start_of_key(const std::string& path) {
  std::size_t start = 0;
  for (const WireFeature& feature : all_wire_features()) {
    for (const std::string& key : feature.keys) {
      const std::size_t found = (path + ".").rfind("." + key + ".");
      if (found != std::string::npos) start = std::max(start, found + 1);
    }
  }
  return start;
}

struct WireKey {
  std::string input;
  Option option;  ///< A member of the wire's table, which may hold the value further down.
};

WireKey split_key(const std::string& name, Option value) {
  const std::string path = name.substr(key_prefix.size());
  const std::size_t start = start_of_key(path);
  if (start == 0) {
    throw base::Error("usage", name + " names no key of a wire", value.name_place)
        .help("write it as in wires.plant.u.delay=2ms");
  }
  return {path.substr(0, start - 1), nested_at(path.substr(start), std::move(value))};
}

bool holds_a_word(const Option& option) {
  return option.type == Option::Type::word || std::ranges::any_of(option.members, holds_a_word);
}

/// Whether `table.set(member)` would undo something that the command line has set.
bool replaces_a_word(const Option& table, const Option& member) {
  const Option* old = table.find(member.name);
  if (old == nullptr) return false;
  if (old->type != Option::Type::table || member.type != Option::Type::table)
    return holds_a_word(*old);
  return std::ranges::any_of(member.members,
                             [&](const Option& inner) { return replaces_a_word(*old, inner); });
}

}  // namespace

Option& keys_of_wire(Description& description, const std::string& input) {
  if (description.sections.find("wires") == nullptr) description.sections.set({.name = "wires"});
  Option& section = *std::ranges::find(description.sections.members, "wires", &Option::name);
  section.as_table();
  Option* found = find_wire(section, input);
  return found != nullptr ? *found : section.members.emplace_back(Option{.name = input});
}

std::vector<std::string> wires_with_key(const Description& description, const std::string& key) {
  std::vector<std::string> inputs;
  if (const Option* section = description.sections.find("wires"))
    collect_wires(*section, "", key, inputs);
  return inputs;
}

bool is_wire_key(const Description& description, const std::string& name) {
  return name.starts_with(key_prefix) &&
         std::ranges::count(description.parts, "wires", &PartDescription::name) == 0;
}

bool set_wire_key(Description& description, const Assignment& assignment) {
  if (!is_wire_key(description, assignment.name)) return false;
  WireKey key = split_key(assignment.name, {.type = Option::Type::word, .text = assignment.value});
  keys_of_wire(description, key.input).set(std::move(key.option));
  return true;
}

void offer_wire_key(Description& description, const std::string& name, Option value) {
  WireKey key = split_key(name, std::move(value));
  Option& keys = keys_of_wire(description, key.input);
  if (keys.members.empty()) keys.name_place = keys.value_place = key.option.name_place;
  if (!replaces_a_word(keys, key.option)) keys.set(std::move(key.option));
}

}  // namespace looprig::rig
