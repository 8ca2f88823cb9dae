#pragma once

#include <vector>

#include "sim/network.hpp"

namespace looprig::sim {

/// Settles one instant: a fixed point of all wires in each microstep, and microsteps until no part
/// has more to do. It keeps nothing from one instant to the next.
class Instant {
 public:
  Instant(Network& network, base::TimeBase base);

  /// Includes a part in the coming instant, whether or not its inputs change.
  void wake(PartId id) { status_[id].stale = true; }
  void wake_all();

  /// Throws `base::Error` if a part fails or the instant does not end.
  void settle(Time now, bool terminal);

  /// What the last instant did to a part.
  Disturbance disturbance(PartId id) const { return status_[id].disturbance; }

 private:
  struct Status {
    bool stale = false;  ///< It must fire in this microstep.
    bool entered = false;
    bool fired = false;
    bool failed = false;
    Disturbance disturbance;
  };

  void enter(PartId id);
  void fire(PartId id);
  void find_fixed_point();
  bool commit();
  bool any_stale() const;
  base::Error loop_error();
  base::Error chattering_error();

  Network* network_;
  base::TimeBase base_;
  std::vector<PartId> order_;
  std::vector<Status> status_;
  Time now_;
  bool terminal_ = false;
};

}  // namespace looprig::sim
