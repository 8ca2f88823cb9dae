#pragma once

#include <memory>

#include "chart/lower/lower.hpp"
#include "chart/runner.hpp"
#include "jit/engine.hpp"

namespace looprig::chart {

/// Lowers and optimises a chart for `make_compiled`.
Lowered compile(const Chart& chart);

/// Runs a chart's step program. All that it remembers is the program's flat block.
std::unique_ptr<Runner> make_compiled(const Chart& chart, Lowered compiled, jit::Mode engine);

}  // namespace looprig::chart
