#pragma once

#include <vector>

#include "parts/mcu/system/system.hpp"

namespace looprig::mcu {

/// Finds that the firmware is only waiting: after some blocks, all registers and all memory are
/// as they were, and no peripheral has been touched to any effect. It would then go round the same
/// lap until something disturbs it, so whole laps can be skipped without any trace in the result.
class WaitingLoop {
 public:
  WaitingLoop(System& system, Core& core);

  /// Of `budget` cycles, those that need not be run. Some are always left.
  std::int64_t skip(std::int64_t budget);
  /// How many cycles the core may run before `note_run`.
  std::int32_t allowance() const;
  void note_run(std::int32_t elapsed);

 private:
  enum class Stage : std::uint8_t { resting, comparing_registers, comparing_memory, found };

  void begin_lap(Stage stage);
  void give_up();
  void copy_memory(std::vector<std::byte>& copy);

  System& system_;
  Core& core_;
  Stage stage_ = Stage::resting;
  std::int32_t rest_;  ///< Between searches, in cycles. It grows while they do not pay.
  std::int32_t rested_ = 0;
  std::uint64_t disturbances_ = 0;
  Registers registers_;
  std::vector<std::byte> memory_before_;
  std::vector<std::byte> memory_after_;
  std::int32_t lap_ = 0;
  int blocks_ = 0;
  std::int64_t skipped_ = 0;
};

}  // namespace looprig::mcu
