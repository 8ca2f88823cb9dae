#include "logic/netlist.hpp"

#include <algorithm>
#include <numeric>

namespace looprig::logic {

NetId Netlist::add(Gate gate) {
  const auto net = static_cast<NetId>(gates.size());
  if (gate.function == Function::input) inputs.push_back(net);
  gates.push_back(std::move(gate));
  return net;
}

Order order_towards(const Netlist& netlist, std::span<const NetId> roots) {
  enum class Mark : std::uint8_t { unseen, open, done };
  struct Visit {
    NetId net;
    std::size_t inputs_seen;
  };
  Order order;
  std::vector<Mark> marks(netlist.gates.size(), Mark::unseen);
  std::vector<Visit> path;
  const auto visit = [&](NetId net) {
    order.has_loop |= marks[net] == Mark::open;
    if (marks[net] != Mark::unseen) return;
    marks[net] = Mark::open;
    path.push_back({net, 0});
  };
  for (const NetId root : roots) {
    for (visit(root); !path.empty();) {
      Visit& last = path.back();
      const Gate& gate = netlist.gates[last.net];
      if (gate.function != Function::flip_flop && last.inputs_seen < gate.inputs.size()) {
        visit(gate.inputs[last.inputs_seen++]);
        continue;
      }
      marks[last.net] = Mark::done;
      order.nets.push_back(last.net);
      path.pop_back();
    }
  }
  return order;
}

Order order_of(const Netlist& netlist) {
  std::vector<NetId> all(netlist.gates.size());
  std::iota(all.begin(), all.end(), 0);
  return order_towards(netlist, all);
}

bool is_synchronous(const Netlist& netlist) {
  const auto is_clock = [&](NetId net) { return net == netlist.clock; };
  const auto fits = [&](const Gate& gate) {
    if (gate.delay > 0) return false;
    if (gate.function == Function::flip_flop) {
      return gate.inputs.size() == 2 && !is_clock(gate.inputs[0]) && is_clock(gate.inputs[1]);
    }
    return gate.function == Function::input ||
           (gate.is_combinational() && std::ranges::none_of(gate.inputs, is_clock));
  };
  return std::ranges::all_of(netlist.gates, fits) &&
         std::ranges::none_of(netlist.outputs, is_clock, &Netlist::Output::net) &&
         !order_of(netlist).has_loop;
}

}  // namespace looprig::logic
