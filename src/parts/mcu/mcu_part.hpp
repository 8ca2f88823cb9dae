#pragma once

#include <memory>

#include "parts/mcu/settings.hpp"
#include "sim/bus_target.hpp"
#include "sim/part.hpp"

namespace looprig::mcu {

/// A virtual chip that runs a firmware image.
class McuPart : public sim::Part {
 public:
  /// Lets another part answer the window of this index in the settings.
  virtual void attach(std::size_t window, sim::BusTarget& target) = 0;
  /// Tells that an input's driver changes between instants too.
  virtual void mark_continuous(std::uint32_t input) = 0;

  /// All that a wire could start at.
  virtual std::vector<std::string> signal_names() const = 0;
  /// Headings and texts about the chip and the firmware.
  virtual std::vector<std::pair<std::string, std::string>> facts() const = 0;
};

/// Throws `base::Error` if the firmware or the settings do not fit the chip.
std::unique_ptr<McuPart> make_part(const Named& firmware, const Settings& settings,
                                   const base::Reporter& warn);

}  // namespace looprig::mcu
