#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <string>
#include <vector>

#include "base/time.hpp"
#include "solver/ode.hpp"

namespace looprig::sim {

/// Steps of a fixed-step method, on the states that its owner holds.
class FixedLoop {
 public:
  enum class Stop : std::uint8_t {
    done,
    held,       ///< The next step ends with a negative guard or a state that is not finite.
    abandoned,  ///< Some step or its acceptance failed. The states are left as they were.
  };
  struct Outcome {
    Stop stop = Stop::done;
    std::int64_t steps = 0;
  };

  virtual ~FixedLoop() = default;

  /// Takes and accepts up to `count` steps from `from`, and replaces `states` with their result.
  virtual Outcome run(base::Time from, base::Time step, std::int64_t count,
                      std::span<double> states) = 0;

  /// Takes one step that is not accepted. False if it fails.
  virtual bool try_step(base::Time from, base::Time step, std::span<double> states) = 0;

  /// The largest `count` that keeps a call short.
  virtual std::int64_t batch() const = 0;
};

/// The side of a part that the master's solver evaluates between instants, at any trial point and
/// in any order. A method that returns false has no value there; `Part::failure` says why.
class Continuous {
 public:
  struct Shape {
    std::vector<double> nominal = {};         ///< One for each state.
    std::vector<solver::Entry> pattern = {};  ///< Of d(rates) / d(states), with inputs held.
    std::size_t guard_count = 0;
    double longest_step = std::numeric_limits<double>::infinity();
  };

  virtual ~Continuous() = default;

  /// After `Part::begin`.
  virtual Shape shape() const = 0;
  virtual std::string state_name(std::size_t index) const = 0;
  virtual std::string guard_name(std::size_t index) const = 0;

  virtual void set_point(double time, const double* states) = 0;
  virtual void get_states(double* states) const = 0;

  /// Brings the continuous outputs up to date.
  virtual bool compute_outputs() = 0;
  virtual bool compute_rates(double* rates) = 0;
  /// None is negative after an instant. The part has a state event at the first tick at which one
  /// is.
  virtual bool compute_guards(double* guards) = 0;
  /// In the order of the pattern. False leaves it to finite differences.
  virtual bool compute_jacobian(double* /*entries*/) { return false; }

  /// The part's own loop for the run's fixed-step method, which holds the inputs; or null.
  virtual FixedLoop* fixed_loop() { return nullptr; }
};

}  // namespace looprig::sim
