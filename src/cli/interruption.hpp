#pragma once

#include <atomic>

#include "sim/observer.hpp"

namespace looprig::cli {

/// From the start of the result on, turns Ctrl-C, SIGTERM and SIGHUP into a request to stop, so
/// that the files are completed. Before that there is nothing to save, and they end the process at
/// once, as does another signal a second or more after the first.
class Interruption final : public sim::Observer {
 public:
  static const std::atomic<bool>* requested();
  /// As a shell reports death by the signal that came.
  static int exit_status();

  void begin(const sim::Layout& layout) override;
  void row(double, std::span<const double>, sim::RowKind) override {}
  void end(sim::Ending) override {}
};

}  // namespace looprig::cli
