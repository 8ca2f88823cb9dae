#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "hls/rtl/names.hpp"
#include "hls/synthesis.hpp"

/// What the RTL, the C header and the test bench must agree on.
namespace looprig::hls {

/// Fills in the design's module and port names. Returns them with all else that a net must not be
/// called.
rtl::Names name_ports(const fixedpoint::Netlist& netlist, Design& design);

/// What all names of a design begin with.
std::string stem_of(const Design& design);

/// `"speed" in "rad/s", Q9.13`, safe in any comment.
std::string describe(const fixedpoint::Signal& signal);

bool is_gate(const Design& design, std::size_t input);

struct Port {
  std::string name;
  int width = 1;
  bool is_input = true;
};

/// All of `Design::top` but the clock.
std::vector<Port> top_ports(const Design& design, const fixedpoint::Netlist& netlist);

/// The 32-bit words behind the AXI4-Lite port.
namespace bus {

enum Word : std::uint8_t { control, status, period, steps, gate_weight, first_parameter };
enum ControlBit : std::uint8_t { run_timer, single_step, apply, restart, clear_overrun };
enum StatusBit : std::uint8_t { busy, overflow, overrun, applying };

/// Each parameter takes one or two words, the low one first.
int words_of(const fixedpoint::Signal& parameter);
/// Of the parameter's first word; one past the last parameter gives the number of words.
int word_of(const fixedpoint::Netlist& netlist, std::size_t parameter);
int address_bits(const fixedpoint::Netlist& netlist);

}  // namespace bus

/// A gate's share adds up in steps of `gate_weight`, and is whole at 2^31.
constexpr int share_bits = 31;
constexpr std::int64_t gate_weight(std::int64_t period) {
  return ((std::int64_t{1} << share_bits) + period - 1) / period;
}
/// The edges from a gate's pin to the share that a step reads.
constexpr int gate_delay = 3;

/// What the core gets of a gate that was high at `count` edges.
fixedpoint::Word gate_share(const fixedpoint::Format& format, std::int64_t count,
                            std::int64_t period);

}  // namespace looprig::hls
