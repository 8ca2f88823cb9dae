#pragma once

#include <string>

#include "base/process.hpp"
#include "parts/chip/remote.hpp"

namespace looprig::chip {

/// QEMU's STM32F405 in the place of a board, halted at its reset, with a GDB server on loopback.
/// Its time is counted in instructions, so runs repeat. It ends with this object or this thread.
class StandIn {
 public:
  /// Throws `error[missing-tool]` if QEMU cannot be started.
  explicit StandIn(const std::string& image);
  StandIn(const StandIn&) = delete;
  StandIn& operator=(const StandIn&) = delete;
  ~StandIn();

  const Address& address() const { return address_; }
  /// What QEMU has printed.
  std::string output() const;

 private:
  base::TemporaryFolder folder_;
  Address address_;
  int process_ = -1;
};

}  // namespace looprig::chip
