#include "api/caller.hpp"

#include <algorithm>

#include "api/port_values.hpp"
#include "base/names.hpp"
#include "base/suggest.hpp"
#include "rig/kinds/kind.hpp"
#include "sim/held_inputs.hpp"

namespace looprig::api {

void Caller::add_to(rig::Description& description, const std::map<std::string, double>& inputs) {
  const std::string name = "the calling program";
  const auto load = [inputs](const rig::Loading&) {
    auto caller = std::make_unique<Caller>();
    const auto wired = [inputs, caller = caller.get()](sim::Network& network, sim::PartId) {
      caller->connect(network, inputs);
    };
    return rig::Loaded{.part = std::move(caller), .wired = wired};
  };
  rig::PartDescription part = {.name = name};
  part.options.set({.name = "kind", .type = rig::Option::Type::text, .text = name});
  part.own_kinds = {std::make_shared<rig::Kind>(rig::Kind{.name = name, .load = load})};
  description.parts.insert(description.parts.begin(), std::move(part));
}

void Caller::connect(sim::Network& network, const std::map<std::string, double>& inputs) {
  std::vector<std::string> names;
  for (sim::PartId part = id + 1; part < network.size(); ++part) {
    const std::vector<sim::Port>& ports = network.part(part).interface().inputs;
    const auto* held = dynamic_cast<const sim::HeldInputs*>(&network.part(part));
    for (std::uint32_t port = 0; port < ports.size(); ++port) {
      if (ports[port].type == sim::ValueType::text) continue;
      const sim::Terminal input = {part, port};
      const auto given = inputs.find(names.emplace_back(network.input_name(input)));
      if (given == inputs.end() && (held == nullptr || network.driver(input))) continue;
      interface_.outputs.push_back({.name = names.back(),
                                    .type = ports[port].type,
                                    .unit = ports[port].unit,
                                    .is_unsigned = ports[port].is_unsigned});
      outputs_.push_back(given != inputs.end() ? value_for(interface_.outputs.back(), given->second)
                                               : held->held_input(port));
      network.disconnect(input);
      network.connect({id, static_cast<std::uint32_t>(outputs_.size() - 1)}, input);
    }
  }
  wanted_ = outputs_;
  for (const auto& given : inputs) {
    if (std::ranges::count(names, given.first) > 0) continue;
    throw base::with_suggestion({"unknown-port", "there is no input " + given.first}, given.first,
                                names);
  }
}

void Caller::set(const std::string& name, double number) {
  const auto port = std::ranges::find(interface_.outputs, name, &sim::Port::name);
  if (port == interface_.outputs.end()) {
    const std::vector<std::string> names = base::names_of(interface_.outputs);
    throw base::with_suggestion(
        {"unknown-port", name + " is no input that this simulation can set"}, name, names)
        .help("to drive an input in the place of its wire or default, give it to `start`");
  }
  wanted_[port - interface_.outputs.begin()] = value_for(*port, number);
}

bool Caller::enter(base::Time now, bool /*terminal*/) {
  if (now >= next_) next_ = base::Time::never();
  return true;
}

bool Caller::fire() {
  outputs_ = wanted_;
  return true;
}

}  // namespace looprig::api
