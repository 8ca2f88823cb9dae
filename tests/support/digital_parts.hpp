#pragma once

#include "logic/readers.hpp"
#include "parts/logic/simulators.hpp"
#include "parts/rtl/simulators.hpp"
#include "parts/systemc/systemc_part.hpp"

/// A part of each digital kind, without a rig. Each has a Boolean as its first input.
namespace looprig::support {

inline std::string design_file(const std::string& name) {
  return LOOPRIG_SOURCES "/tests/digital/designs/" + name;
}

inline void ignore_warning(const base::Diagnostic& /*warning*/) {}

/// A clock of 300 Hz, whose period is no whole number of ticks, and every port recorded.
inline digital::Harness plain_harness(const digital::Pins& pins) {
  digital::Harness harness;
  for (std::uint32_t pin = 0; pin < pins.inputs.size(); ++pin) {
    const std::string& name = pins.inputs[pin].name;
    if (name == "clk" || name == "clock") {
      harness.clock = {pin, 1.0 / 300};
    } else if (name == "rst_n") {
      harness.reset = {pin, true};
    } else {
      const double start = name == "enable" || name == "duty" ? 1 : 0;
      harness.inputs.push_back({name, pin, digital::Coding::of(pins.inputs[pin]), "", start});
    }
  }
  for (std::uint32_t pin = 0; pin < pins.outputs.size(); ++pin) {
    harness.outputs.push_back(
        {pins.outputs[pin].name, pin, digital::Coding::of(pins.outputs[pin]), "", 0, true});
  }
  return harness;
}

inline std::unique_ptr<sim::Part> part_of(std::unique_ptr<digital::Simulator> simulator) {
  digital::Harness harness = plain_harness(simulator->pins());
  return std::make_unique<digital::DigitalPart>(std::move(simulator), std::move(harness),
                                                ignore_warning);
}

inline std::unique_ptr<sim::Part> netlist_part(bool has_delays) {
  logic::Netlist netlist = logic::parse_bench(
      {"counter.bench",
       "INPUT(enable)\nOUTPUT(carry)\nq0 = DFF(d0)\nq1 = DFF(d1)\nd0 = XOR(q0, enable)\n"
       "half = AND(q0, enable)\nd1 = XOR(q1, half)\ncarry = AND(q1, half)\n"},
      {.otherwise = has_delays ? 7e-4 : 0}, ignore_warning);
  return part_of(has_delays
                     ? logic::make_event_driven(std::move(netlist))
                     : logic::make_levelised(std::move(netlist), {.mode = jit::Mode::interpreter}));
}

inline std::unique_ptr<sim::Part> verilog_part() {
  return part_of(rtl::compile_verilog({{design_file("chopper.sv")}}, ignore_warning).simulator);
}

inline std::unique_ptr<sim::Part> vhdl_part() {
  return part_of(rtl::compile_vhdl({{design_file("chopper.vhd")}}, "08", ignore_warning).simulator);
}

inline std::unique_ptr<sim::Part> systemc_part() {
  systemc::Wrapped model = systemc::wrap({{design_file("probe.hpp")}}, {});
  digital::Harness harness = plain_harness(model.pins);
  return systemc::make_part(std::move(model), {}, std::move(harness), ignore_warning);
}

}  // namespace looprig::support
