#pragma once

#include "parts/mcu/firmware.hpp"
#include "parts/mcu/outside_devices.hpp"
#include "parts/mcu/processor/processor.hpp"

namespace looprig::mcu {

/// A chip with its firmware, which runs by itself from one time to another.
class Chip {
 public:
  /// Throws `base::Error` if the firmware or the settings do not fit the chip.
  Chip(const Firmware& firmware, const Settings& settings, base::Reporter warn);

  System& system() { return system_; }
  const System& system() const { return system_; }
  Processor& processor() { return processor_; }
  const Processor& processor() const { return processor_; }
  const Firmware& firmware() const { return firmware_; }
  std::span<const std::unique_ptr<Window>> windows() const { return windows_; }

  void power_up(base::TimeBase base, base::Time start);
  /// Runs to `target`, or to an earlier time at which it wants an instant, and returns that time.
  base::Time advance(base::Time target);
  /// Goes on after the inputs of an instant have been given to their devices.
  void close_instant();
  void archive(base::StateArchive& archive);

  /// Called each time that the firmware reaches `main`, once its variables have been initialised.
  std::function<void()> on_start;

 private:
  void check_settings() const;
  void set_parameters(bool in_flash);

  const Firmware& firmware_;
  System system_;
  Processor processor_;
  std::vector<std::unique_ptr<PortRegister>> registers_;
  std::vector<std::unique_ptr<Window>> windows_;
  std::vector<std::pair<foreign::Scalar, double>> parameters_;
};

}  // namespace looprig::mcu
