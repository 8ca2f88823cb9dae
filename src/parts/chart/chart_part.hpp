#pragma once

#include <functional>
#include <memory>

#include "chart/runner.hpp"
#include "sim/part.hpp"

namespace looprig::chart {

struct PartOptions {
  /// Whether to record a datum, or a state as `in.NAME`. Without it, those that are not hidden.
  std::function<bool(const std::string& name, bool hidden)> records = {};
  /// Receives what each step has printed, once that step stands.
  std::function<void(double time, const std::string& text)> print = {};
};

/// A chart as a part. Its outputs follow its inputs within one microstep. `runner` runs `chart`.
std::unique_ptr<sim::Part> make_part(std::shared_ptr<const Chart> chart,
                                     std::unique_ptr<Runner> runner, PartOptions options = {});

}  // namespace looprig::chart
