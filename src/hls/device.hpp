#pragma once

#include <span>
#include <string_view>

#include "fixedpoint/netlist.hpp"
#include "hls/synthesis.hpp"

/// The cost model: what logic takes in time and area. It steers the schedule and is no result.
namespace looprig::hls {

using Picoseconds = int;

struct Device {
  std::string_view name;
  Area capacity;
  int lut_inputs = 4;
  Picoseconds register_overhead = 0;  ///< Clock to output, set-up and skew.
  Picoseconds lut = 0;                ///< These four include the wire to them.
  Picoseconds adder = 0;
  Picoseconds multiplier = 0;
  Picoseconds block_ram = 0;  ///< From the clock to the data.
  Picoseconds carry = 0;  ///< For each bit; less than the true figure, as chained carries overlap.
};

const Device& device_of(Target target);

/// Whether a ROM of that many words is worth a block RAM, whose read takes a clock edge.
constexpr bool wants_block_ram(std::size_t words) { return words > 64; }

/// Of a cell among `cells` that is no call, as combinational logic.
Picoseconds delay_of(const Device& device, std::span<const fixedpoint::Cell> cells,
                     const fixedpoint::Cell& cell);

Picoseconds multiplexer_delay(const Device& device, int sources);

/// Of the library's last module, with all that it instantiates.
Area area_of(const rtl::Library& library, const Device& device);

}  // namespace looprig::hls
