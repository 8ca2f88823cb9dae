#pragma once

#include <cstdint>
#include <string>

#include "base/time.hpp"
#include "parts/mcu/core/core.hpp"
#include "parts/mcu/system/clock.hpp"
#include "sim/part.hpp"

namespace looprig::mcu {

enum class Reply : std::uint8_t {
  done,
  /// The device needs an instant of the rig first. The instruction is then run again, and
  /// `System::is_replay` holds.
  stall,
  unmodelled,
  bus_error,
};

/// Whatever answers on the bus or has events of its own. All that it remembers lies in the block of
/// `System::allocate`.
class Device {
 public:
  virtual ~Device() = default;

  virtual Reply access(Access& access) = 0;
  /// The word at an address, for a debugger and without any effect.
  virtual std::uint32_t peek(std::uint32_t /*address*/) { return 0; }
  /// Whether reading there again, with no event in between, gives the same and changes nothing.
  virtual bool is_steady(std::uint32_t /*address*/) const { return false; }

  /// The cycle that it has asked for with `System::schedule` has come.
  virtual void on_due() {}
  /// One of its inputs from the rig has a new value.
  virtual void on_terminal(int /*tag*/) {}
};

/// A signal that a rig may wire or record.
struct Terminal {
  std::string name;
  sim::ValueType type = sim::ValueType::boolean;
  std::string unit = {};
  bool is_input = false;
  Device* owner = nullptr;
  int tag = 0;
  sim::Value* value = nullptr;
  bool is_used = false;  ///< Wired or, for an output, recorded.
  bool was_set = false;  ///< An output has left zero at some time.
};

}  // namespace looprig::mcu
