#pragma once

#include "ir/program.hpp"
#include "logic/netlist.hpp"

namespace looprig::logic {

/// A synchronous netlist as straight-line code over Boolean slots.
struct Levelised {
  static constexpr ir::SlotId inputs = 0;  ///< As `Netlist::inputs`.
  static constexpr ir::SlotId state = 1;   ///< The flip-flops.
  static constexpr ir::SlotId next_state = 2;
  static constexpr ir::SlotId outputs = 3;

  static constexpr ir::RoutineId compute_next_state = 0;
  static constexpr ir::RoutineId compute_outputs = 1;

  ir::Program program;
};

/// Each routine holds only the gates that it needs. `observed` are the nets of the slot `outputs`.
Levelised levelise(const Netlist& netlist, std::span<const NetId> observed);

}  // namespace looprig::logic
