#pragma once

#include <string>

namespace looprig::hls {

/// Yosys's JSON netlist of an LFE5U-85F, with a site for each multiplier of the module `top`.
///
/// nextpnr scatters multipliers along their three rows nearly at random, and the logic between them
/// then needs wires across the chip. Here those that exchange many bits get sites near each other.
/// Multipliers that outnumber the sites are left for nextpnr to refuse.
std::string with_placed_multipliers(const std::string& netlist, const std::string& top, int seed);

}  // namespace looprig::hls
