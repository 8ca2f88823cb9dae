#pragma once

#include <memory>

#include "jit/engine.hpp"
#include "logic/netlist.hpp"
#include "parts/digital/simulator.hpp"

namespace looprig::logic {

/// A netlist in a rig. Its input pins are the netlist's. Its output pins are the netlist's, and
/// then every other net that has a name.
class NetlistSimulator : public digital::Simulator {
 public:
  explicit NetlistSimulator(Netlist netlist);

  const digital::Pins& pins() const final { return pins_; }
  bool can_restore() const final { return true; }

 protected:
  const Netlist& netlist() const { return netlist_; }
  std::vector<NetId> watched_nets(const Setup& setup) const;

 private:
  Netlist netlist_;
  digital::Pins pins_;
  std::vector<NetId> output_nets_;
};

/// For any netlist.
std::unique_ptr<digital::Simulator> make_event_driven(Netlist netlist);

/// For one that `is_synchronous`, and whose own clock is the only one that the rig makes.
std::unique_ptr<digital::Simulator> make_levelised(Netlist netlist, jit::Options options = {});

}  // namespace looprig::logic
