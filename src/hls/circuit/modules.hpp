#pragma once

#include "hls/rtl/module.hpp"
#include "hls/rtl/names.hpp"
#include "hls/schedule/plan.hpp"

namespace looprig::hls {

/// A unit of the netlist with registers between its cycles. Its ports are `operand_0` and so on,
/// and `result`.
rtl::Module pipeline_module(const std::string& name, const fixedpoint::Unit& unit,
                            std::span<const fixedpoint::Rom> roms, const Timed& timed,
                            rtl::Names names);

/// Binds the plan, and adds the core and the pipelines that it uses to `library`. The design must
/// have its names and options; it gets its schedule and its counts of registers and control bits.
void add_core(const Allocation& allocation, const Plan& plan, const rtl::Names& names,
              Design& design, rtl::Library& library);

/// The core with the step timer, the gate meters and the AXI4-Lite slave.
rtl::Module top_module(const Design& design, const fixedpoint::Netlist& netlist,
                       const rtl::Names& names);

/// The top with all its ports behind shift registers, so that a package's pins are no limit and
/// every path through it is timed.
rtl::Module pins_module(const Design& design, const fixedpoint::Netlist& netlist);

}  // namespace looprig::hls
