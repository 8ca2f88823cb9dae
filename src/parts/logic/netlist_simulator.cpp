#include <unordered_set>

#include "parts/logic/simulators.hpp"

namespace looprig::logic {

NetlistSimulator::NetlistSimulator(Netlist netlist) : netlist_(std::move(netlist)) {
  for (const NetId net : netlist_.inputs) pins_.inputs.push_back({netlist_.gates[net].name});
  std::unordered_set<std::string_view> taken;
  for (const Netlist::Output& output : netlist_.outputs) {
    taken.insert(output.name);
    pins_.outputs.push_back({output.name});
    output_nets_.push_back(output.net);
  }
  for (NetId net = 0; net < netlist_.gates.size(); ++net) {
    const Gate& gate = netlist_.gates[net];
    if (gate.function == Function::input || gate.name.empty() || taken.contains(gate.name))
      continue;
    pins_.outputs.push_back({.name = gate.name, .is_inner = true});
    output_nets_.push_back(net);
  }
}

std::vector<NetId> NetlistSimulator::watched_nets(const Setup& setup) const {
  std::vector<NetId> nets;
  nets.reserve(setup.watched.size());
  for (const std::uint32_t pin : setup.watched) nets.push_back(output_nets_[pin]);
  return nets;
}

}  // namespace looprig::logic
