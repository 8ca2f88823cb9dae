#include "parts/native/inlined_loop.hpp"

#include "ir/protocol.hpp"

namespace looprig::native {

InlinedLoop::InlinedLoop(Machine& machine, const solver::FixedStepLoop& loop)
    : machine_(&machine), loop_(loop), states_(machine.range(ir::protocol::states)) {}

bool InlinedLoop::call(base::Time from, base::Time step, std::int64_t count, bool trial,
                       const double* states) {
  machine_->write(states_, states);
  cell(loop_.tick) = {from.ticks};
  cell(loop_.step) = {step.ticks};
  cell(loop_.count) = {count};
  cell(loop_.trial) = {trial ? 1 : 0};
  return machine_->run(loop_.routine);
}

sim::FixedLoop::Outcome InlinedLoop::run(base::Time from, base::Time step, std::int64_t count,
                                         std::span<double> states) {
  if (!call(from, step, count, false, states.data())) return {Stop::abandoned, 0};
  const std::int64_t steps = (cell(loop_.tick).bits - from.ticks) / step.ticks;
  if (static_cast<solver::FixedStop>(cell(loop_.stop).bits) == solver::FixedStop::done) {
    machine_->read(states_, states.data());
    return {Stop::done, steps};
  }
  machine_->read({machine_->range(loop_.start).first, states_.length}, states.data());
  return {Stop::held, steps - 1};
}

bool InlinedLoop::try_step(base::Time from, base::Time step, std::span<double> states) {
  if (!call(from, step, 1, true, states.data())) return false;
  machine_->read(states_, states.data());
  return true;
}

}  // namespace looprig::native
