#pragma once

#include <memory>
#include <optional>
#include <span>

#include "sim/continuum.hpp"
#include "solver/inline/fixed_step.hpp"
#include "solver/stepper.hpp"

namespace looprig::sim {

/// A piece of the trajectory in which no guard is negative, except at its end if it is `crossed`.
struct Stretch {
  Time end;
  bool crossed = false;
};

/// Carries the continuum from one instant to the next. Its methods throw `base::Error` on failure.
class Integration {
 public:
  virtual ~Integration() = default;

  /// Takes the states from the parts, after an instant at `now`, which may lie before the end of
  /// the last stretch. Unless it `disturbed` them, the solver goes on as if there had been none.
  virtual void resume(Time now, bool disturbed) = 0;

  /// The stretch that follows the last one, or the last instant, and ends no later than `limit`.
  /// Its work is bounded, and so it may be empty. The caller will need no point of it before
  /// `first_stop`, or its end if that comes sooner; those are accepted here.
  virtual Stretch look_ahead(Time limit, Time first_stop) = 0;

  /// Puts the parts at a time within the last stretch.
  virtual void move_to(Time time) = 0;

  /// At the end of the last stretch, or just after the last instant.
  virtual std::span<const double> guards() = 0;

  virtual solver::Work work() const = 0;
  virtual void archive(base::StateArchive& archive) = 0;
};

/// `interval` is that of the results: guards are never looked at more coarsely for the sake of
/// speed.
std::unique_ptr<Integration> make_adaptive_integration(Continuum& continuum,
                                                       const RunContext& context,
                                                       solver::Method method, Time interval,
                                                       Time longest_step);

/// Unless it `locates_events`, state events wait for the end of their step.
std::unique_ptr<Integration> make_fixed_integration(Continuum& continuum, const RunContext& context,
                                                    solver::FixedMethod method, Time step,
                                                    bool locates_events);

}  // namespace looprig::sim
