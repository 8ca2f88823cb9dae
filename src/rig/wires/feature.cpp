#include "rig/wires/feature.hpp"

#include <algorithm>

#include "base/names.hpp"
#include "base/suggest.hpp"

namespace looprig::rig {
namespace {

/// `[wires.part.input]`, without quotes, reaches us as tables within tables.
void collect_wires(const Option& table, const std::string& prefix,
                   const std::vector<std::string>& keys, std::vector<Option>& wires) {
  for (const Option& member : table.as_table()) {
    const std::string name = prefix + member.name;
    const auto leads_on = [&](const Option& inner) {
      const bool is_key =
          name.find('.') != std::string::npos && std::ranges::count(keys, inner.name);
      return inner.type == Option::Type::table && !is_key;
    };
    if (!member.as_table().empty() && std::ranges::all_of(member.members, leads_on)) {
      collect_wires(member, name + ".", keys, wires);
    } else {
      wires.push_back(member);
      wires.back().name = name;
    }
  }
}

std::vector<std::string> feature_keys() {
  std::vector<std::string> keys;
  for (const WireFeature& feature : all_wire_features())
    keys.insert(keys.end(), feature.keys.begin(), feature.keys.end());
  return keys;
}

std::vector<Option> wire_tables(const Description& description) {
  const Option* section = description.sections.find("wires");
  if (section == nullptr) return {};
  const std::vector<std::string> keys = feature_keys();
  std::vector<Option> wires;
  collect_wires(*section, "", keys, wires);
  for (const Option& wire : wires) wire.allow_only(keys);
  return wires;
}

std::string written(const Option& value) {
  const bool is_table = value.type == Option::Type::table;
  if (!is_table && value.type != Option::Type::list) return value.text;
  std::string text;
  for (const Option& member : value.members)
    text += (text.empty() ? "" : ", ") + (is_table ? member.name + " = " : "") + written(member);
  return is_table ? "{ " + text + " }" : "[" + text + "]";
}

}  // namespace

std::vector<sim::Terminal> wired_inputs(const sim::Network& network, const std::string& name,
                                        const base::Place& place) {
  std::vector<sim::Terminal> inputs;
  std::vector<std::string> names;
  std::vector<std::string> fed;
  for (const sim::Wire& wire : network.wires()) {
    names.push_back(network.input_name(wire.to));
    if (base::is_within(names.back(), name)) inputs.push_back(wire.to);
    if (base::is_within(network.output_name(wire.from), name)) fed.push_back(names.back());
  }
  if (!inputs.empty()) return inputs;
  base::Error error("unknown-port", "no wire ends at " + name, place);
  if (fed.empty()) throw base::with_suggestion(error, name, names);
  throw std::move(error).help("a wire is named by its input: " + sim::list_names(fed));
}

void apply_wire_features(const Description& description, sim::Network& network,
                         Selection& selection, const base::Reporter& warn) {
  const std::vector<Option> wires = wire_tables(description);
  // All names are looked up first, while no wire ends at a spliced part, which no user knows.
  std::vector<std::pair<const Option*, sim::Terminal>> sites;
  for (const Option& wire : wires) {
    for (const sim::Terminal input : wired_inputs(network, wire.name, wire.name_place))
      sites.emplace_back(&wire, input);
  }
  for (const auto& site : sites) {
    const Option& wire = *site.first;
    const sim::Terminal input = site.second;
    const auto is_given = [&](const std::string& key) { return wire.find(key) != nullptr; };
    for (const WireFeature& feature : all_wire_features()) {
      if (std::ranges::none_of(feature.keys, is_given)) continue;
      feature.apply(
          {description, wire, network.input_name(input), network, input, selection, warn});
    }
  }
}

std::string written_features(const Description& description, const std::string& input) {
  std::string text;
  for (const Option& wire : wire_tables(description)) {
    if (!base::is_within(input, wire.name)) continue;
    for (const std::string& name : feature_keys()) {
      if (const Option* key = wire.find(name))
        text += (text.empty() ? "" : ", ") + name + " = " + written(*key);
    }
  }
  return text;
}

}  // namespace looprig::rig
