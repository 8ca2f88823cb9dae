#pragma once

#include "fixedpoint/kernel.hpp"
#include "fixedpoint/native/loop.hpp"

namespace looprig::fixedpoint::native {

/// A kernel in native code, with the values of `Evaluator`.
class KernelRunner {
 public:
  /// The compiler and the kernel must outlive the runner. A step's row holds the `recorded` nodes.
  KernelRunner(Compiler& compiler, const Kernel& kernel, const std::vector<NodeId>& recorded);

  /// Starts a scenario, which must outlive its steps.
  void start(const Scenario& scenario);
  /// Takes at least one step, and fills a row for each.
  void advance(std::size_t steps, double* rows);
  /// Those of the last `advance`, step by step.
  const std::vector<double>& inputs() const { return inputs_; }

 private:
  const Kernel* kernel_;
  Loop loop_;
  Memory memory_{0};
  std::unique_ptr<Stimulus> stimulus_;
  std::int64_t step_ = 0;
  std::vector<double> inputs_;
};

/// A double as LLVM spells it.
std::string spelling_of(double value);

}  // namespace looprig::fixedpoint::native
