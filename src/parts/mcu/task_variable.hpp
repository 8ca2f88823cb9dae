#pragma once

#include "parts/mcu/chip.hpp"

namespace looprig::mcu {

/// The variable in which a kernel keeps its running task: a pointer to a control block, as in
/// FreeRTOS, or a number, as in OSEK. It tells the profiler of each store.
class TaskVariable {
 public:
  /// Without a name in the settings it takes FreeRTOS's, if the firmware has that. Throws
  /// `base::Error` if a name is given and there is no such variable.
  explicit TaskVariable(Chip& chip);

  std::string name_of(std::int64_t key) const;

 private:
  void note_store();
  std::string text_at(std::uint32_t address) const;

  Chip& chip_;
  foreign::Scalar scalar_;
  std::optional<foreign::Image::Pointer> pointer_;
};

}  // namespace looprig::mcu
