#pragma once

#include "harness/harness.hpp"
#include "ir/verify.hpp"
#include "logic/levelised.hpp"
#include "logic/netlist.hpp"

namespace looprig::fuzz {

/// A program that we made from an accepted input breaks no rule of the verifier.
inline void require_valid(const ir::Program& program) {
  try {
    ir::verify(program);
  } catch (const base::Error& error) {
    require(false, std::string("a generated program is valid: ") + error.what());
  }
}

inline void require_valid(const logic::Netlist& netlist) {
  for (const logic::Gate& gate : netlist.gates) {
    require(gate.delay >= 0, "a delay is not negative");
    for (const logic::NetId net : gate.inputs) require(net < netlist.gates.size(), "a net exists");
  }
  std::vector<logic::NetId> observed;
  for (const logic::Netlist::Output& output : netlist.outputs) {
    require(output.net < netlist.gates.size(), "an output has a driver");
    observed.push_back(output.net);
  }
  if (logic::is_synchronous(netlist)) require_valid(logic::levelise(netlist, observed).program);
}

}  // namespace looprig::fuzz
