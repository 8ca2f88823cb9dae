#pragma once

#include "parts/digital/simulator.hpp"

namespace looprig::rtl {

struct VhdlPorts {
  digital::Pins pins = {};                 ///< Spelt as in the source.
  std::vector<std::string> left_out = {};  ///< Outputs that no signal of a rig can hold.
};

/// From what GHDL prints for `--disp-tree=port --dump-rti`. Throws `base::Error` for an input that
/// no signal of a rig can drive.
VhdlPorts read_vhdl_ports(const std::string& dump, const base::Place& place);

}  // namespace looprig::rtl
