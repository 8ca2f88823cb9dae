#pragma once

#include "fixedpoint/native/kernel_runner.hpp"
#include "fixedpoint/sizing/sizing.hpp"

namespace looprig::fixedpoint {

/// Holds netlists against one kernel, which is compiled once.
class Referee {
 public:
  /// Both must outlive the referee.
  Referee(native::Compiler& compiler, const Kernel& kernel);

  std::vector<Comparison> compare(const Netlist& netlist, std::span<const Scenario> scenarios);

 private:
  native::Compiler* compiler_;
  const Kernel* kernel_;
  native::KernelRunner reference_;
};

}  // namespace looprig::fixedpoint
