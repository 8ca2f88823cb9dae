#pragma once

#include <memory>

#include "parts/chip/board.hpp"

namespace looprig::chip {

/// The names of the serial channel's ports, which follow those of the bindings.
constexpr const char* serial_input = "SERIAL_RX";
constexpr const char* serial_output = "SERIAL_TX";

/// Times are in seconds.
struct Chip {
  std::unique_ptr<Firmware> firmware;
  software::Bindings bindings = {};
  Connection connection = {};
  double step = 1e-3;  ///< The first. It adapts if its bounds differ.
  double shortest_step = 1e-3;
  double longest_step = 1e-3;
  int samples = 0;  ///< Of the outputs in a step. Zero for as many as cost the chip little.
  /// Each budget ends at the cycle that matches the rig's time, whatever the last one overran by.
  bool compensates = true;
  bool records_serial = false;
};

/// It starts nothing before `configure`.
std::unique_ptr<sim::Part> make_part(Chip chip, base::Reporter warn);

}  // namespace looprig::chip
