#pragma once

#include "parts/digital/simulator.hpp"

namespace looprig::rtl {

struct VerilogPorts {
  std::string top;
  digital::Pins pins = {};
  /// For each pin, how C++ names it within the model.
  std::vector<std::string> input_members = {};
  std::vector<std::string> output_members = {};
  std::vector<std::string> left_out = {};  ///< Outputs that no signal of a rig can hold.
};

/// From Verilator's XML and the model's header. Throws `base::Error` for an input that no signal of
/// a rig can drive.
VerilogPorts read_ports(const std::string& xml, const std::string& header,
                        const base::Place& place);

}  // namespace looprig::rtl
