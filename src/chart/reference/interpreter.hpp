#pragma once

#include <memory>

#include "chart/runner.hpp"

namespace looprig::chart {

/// Walks the chart itself, as the two specifications describe it. It shares nothing with the
/// lowering but the model, and is written to be read, not to be fast.
std::unique_ptr<Runner> make_interpreter(const Chart& chart);

}  // namespace looprig::chart
