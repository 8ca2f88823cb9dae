#pragma once

#include "sim/coupling/sweeper.hpp"
#include "sim/instant.hpp"
#include "sim/result_grid.hpp"

namespace looprig::sim {

/// The master of the stepped parts, within the exact master. It decides where their steps end.
///
/// Where all parts are stepped, `advance` moves time. Otherwise the exact parts move first, each
/// communication point is an instant, and `arrive` takes the steps that end there. Either way an
/// instant lies between `enter` and `resume`. Its methods throw `base::Error` on failure.
class Coupling {
 public:
  /// Null if no part is stepped. The parts have begun. `interval` is that of the results.
  static std::unique_ptr<Coupling> make(Network& network, CouplingSettings settings,
                                        const RunContext& context, double interval,
                                        const base::Reporter& note);
  Coupling(Network& network, const CouplingSettings& settings, const RunContext& context);

  bool is_closed() const { return plan_.is_closed; }

  /// Takes a bounded number of the steps that end by `limit`, and returns the time reached.
  Time advance(Time limit);
  /// When an instant is needed next.
  Time next_event() const;

  /// The exact parts stand at an instant, whose left limits are on their wires.
  void arrive(Time now);
  /// The left limits have been recorded.
  void enter(Time now, Instant& instant);
  void resume(Time now);

  std::uint64_t step_count() const { return at_.steps; }
  void archive(base::StateArchive& archive);

 private:
  /// The multiples of a member's period.
  struct Beat {
    ResultGrid grid;
    std::int64_t count = 0;
    Time next;
  };
  struct Position {
    Time now;
    Time next;                      ///< The earliest end of a step.
    Time shared;                    ///< Where the members stand that split their steps.
    Time crossing = Time::never();  ///< Just after a located change,
    Time brink = Time::never();     ///< and just before it.
    Time longest = Time::never();   ///< That the tolerance allows a step.
    bool needs_instant = false;
    std::uint64_t steps = 0;
  };

  void step(bool is_free);
  Time find_end(Sweeper::Goal goal);
  Time locate(Time end);
  bool has_changed() const;
  bool meets_tolerance(Time end);
  void schedule();
  bool can_reach_stop(const CouplingPlan::Member& member, Time from) const;
  void shorten();
  void split_at(Time time);
  void foresee();
  void explain(double interval, const base::Reporter& note) const;

  Network& network_;
  CouplingSettings settings_;
  RunContext context_;
  CouplingPlan plan_;
  std::vector<Time> due_;
  std::vector<Beat> beats_;
  Sweeper sweeper_;
  Time shortest_;  ///< Of steps under a tolerance, and of the bracket around a change.
  bool has_event_member_ = false;
  bool takes_exact_events_ = false;
  std::vector<Value> watched_;
  Position at_;
};

}  // namespace looprig::sim
