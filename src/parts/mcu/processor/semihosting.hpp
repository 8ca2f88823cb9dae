#pragma once

#include "parts/mcu/system/system.hpp"

namespace looprig::mcu {

/// What a debugger does for `BKPT 0xAB`: a console, the time, and the end of the program. The
/// firmware reaches no file of the host.
class Semihosting {
 public:
  static constexpr std::uint16_t instruction = 0xBEAB;

  explicit Semihosting(System& system);

  /// Returns the value for R0.
  std::uint32_t call(std::uint32_t operation, std::uint32_t argument);
  bool has_exited() const { return has_exited_; }

 private:
  std::uint32_t word(std::uint32_t address) const;
  void print(std::uint32_t address, std::uint32_t most, bool ends_at_zero);
  void exit(std::uint32_t reason, std::uint32_t status);

  System& system_;
  Transcript& console_;
  bool& has_exited_;
};

}  // namespace looprig::mcu
