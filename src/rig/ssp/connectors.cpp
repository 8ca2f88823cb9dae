#include "rig/ssp/connectors.hpp"

#include <fmt/core.h>

#include "base/names.hpp"
#include "base/suggest.hpp"

namespace looprig::rig {
namespace {

using fmi::Element;

constexpr std::size_t longest_trail = 200;

/// As seen from outside its owner.
int pull_of(const std::string& kind) {
  if (kind == "input" || kind == "parameter" || kind == "structuralParameter") return -1;
  return kind == "inout" || kind == "unspecified" ? 0 : 1;
}

}  // namespace

void Connectors::declare(const Document& document, Element element, const std::string& owner,
                         std::optional<std::size_t> part) {
  Owner& entry = owners_[owner];
  entry.part = part;
  for (const Element connector : fmi::children(fmi::child(element, "Connectors"), "Connector")) {
    const std::string name = document.text(connector, "name");
    entry.kinds[name] = document.text(connector, "kind");
    Node& node = nodes_[{entry.dictionary.empty() ? owner : entry.dictionary, name}];
    for (const Element type : fmi::children(connector)) {
      if (type.attribute("unit")) node.unit = document.unit_of(type);
    }
  }
}

void Connectors::declare_reference(const Document& document, Element element,
                                   const std::string& owner, const std::string& dictionary) {
  // No element's name is like this one.
  owners_[owner].dictionary = '\n' + dictionary;
  owners_['\n' + dictionary];
  declare(document, element, owner, {});
}

Connectors::End Connectors::end_of(const Document& document, Element connection,
                                   const std::string& side, const std::string& system) const {
  // Some tools write an empty name for the system itself.
  const std::string element = connection.attribute((side + "Element").c_str()).value();
  const std::string name = element.empty() ? system : base::qualified(system, element);
  const auto owner = owners_.find(name);
  if (owner == owners_.end()) {
    std::vector<std::string> names;
    for (const auto& entry : owners_) names.push_back(entry.first);
    throw base::with_suggestion(
        {"unknown-part", "there is no element " + name, document.place(connection)}, name, names);
  }
  const std::string connector = document.text(connection, (side + "Connector").c_str());
  End end = {{owner->second.dictionary.empty() ? name : owner->second.dictionary, connector}, {}};
  const auto kind = owner->second.kinds.find(connector);
  if (kind != owner->second.kinds.end()) {
    end.pull = element.empty() ? -pull_of(kind->second) : pull_of(kind->second);
  } else if (!owner->second.part) {
    throw base::Error(
        "unknown-port",
        fmt::format("the system has no connector {}", base::qualified(name, connector)),
        document.place(connection));
  }
  for (const std::uint32_t index : document.indices(connection, (side + "Indices").c_str())) {
    end.index += fmt::format("{}{}", end.index.empty() ? '[' : ',', std::uint64_t{index} + 1);
  }
  if (!end.index.empty()) end.index += ']';
  return end;
}

/// Which end is written first says nothing of the direction.
void Connectors::connect(const Document& document, Element connection, const std::string& system) {
  End from = end_of(document, connection, "start", system);
  End to = end_of(document, connection, "end", system);
  if (from.pull < to.pull) std::swap(from, to);
  const auto name = [](const End& end) {
    return base::qualified(end.key.first, end.key.second) + end.index;
  };
  if (from.pull != 0 && from.pull == to.pull) {
    throw document.error(connection, fmt::format("{} and {} both {} a value", name(from), name(to),
                                                 from.pull > 0 ? "give" : "take"));
  }
  nodes_[from.key];
  Node& node = nodes_[to.key];
  for (const Edge& other : node.drivers) {
    if (other.to_index != to.index && !other.to_index.empty() && !to.index.empty()) continue;
    throw base::Error("two-drivers",
                      fmt::format("{} is driven by both {} and {}", name(to),
                                  name({other.from, other.from_index}), name(from)),
                      document.place(connection));
  }
  node.drivers.push_back(
      {from.key, from.index, to.index, document.leg_of(connection), document.place(connection)});
}

bool Connectors::bind(const Binding& binding) {
  for (const auto& [name, owner] : owners_) {
    if (owner.part || !owner.dictionary.empty() ||
        (!name.empty() && !binding.name.starts_with(name + ".")))
      continue;
    const auto node = nodes_.find({name, binding.name.substr(name.empty() ? 0 : name.size() + 1)});
    if (node == nodes_.end()) continue;
    node->second.value = binding;
    return true;
  }
  return false;
}

void Connectors::flatten(Description& description) const {
  for (const auto& [key, node] : nodes_) {
    if (const auto part = owners_.at(key.first).part)
      follow(node, {&description.parts[*part], key.second, "", {}, {}});
  }
}

void Connectors::follow(const Node& node, const Trail& so_far) const {
  for (const Edge& edge : node.drivers) {
    if (!so_far.index.empty() && !edge.to_index.empty() && so_far.index != edge.to_index) continue;
    Trail trail = so_far;
    if (trail.index.empty()) trail.input += edge.to_index;
    if (!edge.to_index.empty() || !edge.from_index.empty()) trail.index = edge.from_index;
    if (trail.legs.empty()) trail.place = edge.place;
    if (trail.legs.size() == longest_trail)
      throw base::Error("invalid-ssp", "these connections run in a circle", edge.place);
    trail.legs.insert(trail.legs.begin(), edge.leg)->unit = node.unit;
    const Node& source = nodes_.at(edge.from);
    if (owners_.at(edge.from.first).part) {
      trail.part->inputs.push_back(
          {trail.input, base::qualified(edge.from.first, edge.from.second) + trail.index,
           trail.place, trail.place, true,
           std::make_shared<Route>(Route{source.unit, trail.legs})});
    } else if (source.drivers.empty() && source.value) {
      Binding binding = *source.value;
      binding.name = trail.input;
      binding.route.legs.back().unit = source.unit;
      binding.route.legs.insert(binding.route.legs.end(), trail.legs.begin(), trail.legs.end());
      trail.part->bindings.push_back(std::move(binding));
    } else {
      follow(source, trail);
    }
  }
}

}  // namespace looprig::rig
