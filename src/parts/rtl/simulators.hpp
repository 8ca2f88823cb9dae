#pragma once

#include <memory>

#include "parts/digital/simulator.hpp"
#include "parts/digital/workshop.hpp"

namespace looprig::rtl {

struct Compiled {
  std::string top;
  std::unique_ptr<digital::Simulator> simulator;
};

/// Verilog or SystemVerilog, built by Verilator or taken from the cache, in this process. The
/// values of parameters are as the user typed them. Throws `base::Error`.
Compiled compile_verilog(const digital::Sources& sources, const base::Reporter& warn);

/// VHDL of a `standard` such as `08`, in a GHDL process that starts when the simulator is opened.
Compiled compile_vhdl(const digital::Sources& sources, const std::string& standard,
                      const base::Reporter& warn);

}  // namespace looprig::rtl
