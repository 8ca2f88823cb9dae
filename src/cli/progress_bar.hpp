#pragma once

#include <chrono>
#include <optional>

#include "rig/rig.hpp"

namespace looprig::cli {

/// One line on standard error, redrawn in place. It draws nothing unless that is a terminal.
class ProgressBar {
 public:
  /// Clears the line, so that other text can take it.
  static void erase();

  /// The first call starts the clock.
  void update(const rig::Progress& progress);

 private:
  std::optional<std::chrono::steady_clock::time_point> started_;
};

}  // namespace looprig::cli
