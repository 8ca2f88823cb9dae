#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "fixedpoint/netlist.hpp"

/// From a bit-true netlist to a clocked design. docs/hardware.md describes the result.
///
/// The module `Design::core` has the ports `clk`, `rst`, `start`, `busy`, `ending`, `done` and
/// `overflow`, and one for each input, parameter and output. All is synchronous to the rising edge
/// of `clk`.
///
/// - One edge with `rst` high gives registers and outputs their start values and clears `overflow`.
/// - An edge with `start` high and `busy` low is the first of a step's `cycles_per_step` edges. The
///   inputs are read at that edge alone. Parameters must hold still during the step.
/// - The step's last edge, before which `ending` is high, loads the outputs and raises `done` for
///   one cycle. `busy` is low by then, so with `start` tied high the steps follow without a gap.
///
/// The module `Design::top` wraps the core. It has no parameter ports but an AXI4-Lite slave
/// (`s_axi_*`, idle when its inputs are zero), and a step timer with the output `overrun`.
namespace looprig::hls {

namespace rtl {
struct Library;
}

enum class Scheduler : std::uint8_t { asap, alap, list, force_directed };
enum class Control : std::uint8_t { state_machine, microcode };
enum class Target : std::uint8_t { ecp5, xilinx };

/// `asap`, `alap`, `list`, `force-directed`; `state-machine`, `microcode`; `ecp5`, `xilinx`.
std::string_view name_of(Scheduler scheduler);
std::string_view name_of(Control control);
std::string_view name_of(Target target);

/// Each throws a `base::Error` that lists the choices.
Scheduler scheduler_named(std::string_view name);
Control control_named(std::string_view name);
Target target_named(std::string_view name);

struct Options {
  double clock = 0;  ///< Hertz. Zero chooses a rate that gives a short step.
  Scheduler scheduler = Scheduler::list;
  Control control = Control::state_machine;
  Target target = Target::ecp5;
  int multipliers = 0;  ///< The most DSP blocks to use. Zero for as many as the device has.
  int cycles = 0;       ///< The length of an ALAP or force-directed schedule. Zero for the least.
  bool pack_registers = false;  ///< Share registers even where that takes a multiplexer.
  /// The inputs that are shares of the step, from 0 to 1. `Design::top` has a one-bit pin for each,
  /// and measures how long it was high since the step before.
  std::vector<std::size_t> gates = {};
};

struct Area {
  int luts = 0;
  int flip_flops = 0;
  int multipliers = 0;  ///< DSP blocks.
  int block_rams = 0;
};

/// One operation's place in the schedule. Wiring is left out.
struct Slot {
  std::string name;  ///< Of its result in the RTL.
  std::string kind;  ///< `add`, `multiply`, ..., or the name of the netlist's unit.
  std::string unit;  ///< The shared unit that it runs on, or empty if it has its own logic.
  int width = 0;
  int cycle = 0;
  double begin = 0;  ///< In cycles from the start of the step, by the delay model.
  double end = 0;
};

struct Design {
  /// Module names, safe as identifiers and file names.
  std::string top;
  std::string core;
  /// The ports' names, in the netlist's order. They are the same in VHDL and Verilog, and
  /// Verilator keeps them. Each port is as wide as its format.
  std::vector<std::string> inputs;
  std::vector<std::string> parameters;
  std::vector<std::string> outputs;

  Options options;  ///< As given, but with the clock that was chosen.
  int cycles_per_step = 0;
  /// The timer's period after a reset: the model's step in cycles, or `cycles_per_step` if the
  /// netlist has no step.
  std::int64_t timer_period = 0;
  bool may_meet_clock = true;  ///< By the delay model.
  Area estimate;               ///< By the cost model, not by a tool.
  std::vector<Slot> schedule;
  int held_values = 0;     ///< Results that outlive their cycle,
  int held_registers = 0;  ///< and the registers that they share.
  int control_bits = 0;    ///< Enables and selects,
  int microcode_bits = 0;  ///< and the width of the compressed word, if there is one.
  /// For the user: the step is too slow for real time, the design is too large, and the like.
  std::vector<std::string> warnings;

  std::shared_ptr<const rtl::Library> rtl;
};

/// Schedules, binds and builds the RTL, counting on one DSP block for each of the netlist's
/// products. Throws `base::Error` for options that cannot be met.
Design synthesise(const fixedpoint::Netlist& netlist, const Options& options = {});

/// A design that no other beats in both step time and area.
struct Tradeoff {
  Options options;  ///< Give these to `synthesise` to get it.
  int cycles_per_step = 0;
  Area estimate;
};

/// The front over clock rates (unless `options` has one), schedulers and multiplier counts, fastest
/// first.
std::vector<Tradeoff> explore(const fixedpoint::Netlist& netlist, const Options& options = {});

/// A table for a terminal.
std::string to_text(const std::vector<Tradeoff>& front);

}  // namespace looprig::hls
