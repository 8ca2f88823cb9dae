#pragma once

#include "parts/native/machine.hpp"
#include "sim/continuous.hpp"
#include "solver/inline/fixed_step.hpp"

namespace looprig::native {

/// Drives the fixed-step loop that is part of a program.
class InlinedLoop final : public sim::FixedLoop {
 public:
  InlinedLoop(Machine& machine, const solver::FixedStepLoop& loop);

  Outcome run(base::Time from, base::Time step, std::int64_t count,
              std::span<double> states) override;
  bool try_step(base::Time from, base::Time step, std::span<double> states) override;
  std::int64_t batch() const override { return loop_.batch; }

 private:
  ir::Cell& cell(ir::SlotId slot) { return (*machine_)[machine_->range(slot).first]; }
  bool call(base::Time from, base::Time step, std::int64_t count, bool trial, const double* states);

  Machine* machine_;
  solver::FixedStepLoop loop_;
  Range states_;
};

}  // namespace looprig::native
