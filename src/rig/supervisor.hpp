#pragma once

#include "sim/master.hpp"

namespace looprig::rig {

/// Acts on the sequential master between its steps.
class Supervisor {
 public:
  virtual ~Supervisor() = default;

  virtual void before_steps(sim::Master& master) = 0;
  /// After each step but the last. False cancels the run.
  virtual bool goes_on(sim::Master& master) = 0;
  /// Before the master finishes, unless a step has failed.
  virtual void after_steps(sim::Master& master) = 0;
};

}  // namespace looprig::rig
