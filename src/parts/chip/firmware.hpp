#pragma once

#include <optional>
#include <string>
#include <vector>

#include "parts/software/binding.hpp"

namespace looprig::chip {

/// An image with the monitor in it.
struct Firmware {
  /// Throws `base::Error` at `place` if the file is none.
  Firmware(std::string file, const base::Place& place);

  /// A watchpoint halts some processors before the write, and others a little after.
  bool is_halt(std::uint32_t address) const {
    return image.function_at(address) == image.function_at(halt);
  }

  std::string path;
  foreign::Image image;
  std::uint32_t bell = 0;
  std::uint32_t halt = 0;
  std::uint32_t resume = 0;
  std::uint32_t setup = 0;
  std::uint32_t orders = 0;
  std::uint32_t report = 0;
  std::optional<std::uint32_t> hard_fault;
};

/// The pins, the ADC and the extension registers that the firmware has linked in.
struct MonitorPorts {
  std::vector<software::Binding> inputs;
  std::vector<software::Binding> outputs;
};
/// The ADC gives its highest count at `reference` volts.
MonitorPorts monitor_ports(const Firmware& firmware, double reference);

}  // namespace looprig::chip
