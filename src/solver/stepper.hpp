#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "base/state_archive.hpp"
#include "solver/ode.hpp"

namespace looprig::solver {

struct Settings {
  double tolerance = 1e-6;  ///< Relative; the absolute one is this times a state's scale.
  double longest_step = 1;
};

struct Work {
  std::uint64_t steps = 0;
  std::uint64_t evaluations = 0;
  std::uint64_t jacobians = 0;

  Work operator+(const Work& other) const {
    return {steps + other.steps, evaluations + other.evaluations, jacobians + other.jacobians};
  }
};

/// An error-controlled integrator with dense output. It counts time as an offset in seconds from
/// its last restart, so a transient after an event is resolved however late the event comes.
/// The `Ode` must outlive it. It does not allocate, except for a first sparse factorisation and
/// for one that needs new pivots.
class Stepper {
 public:
  virtual ~Stepper() = default;

  /// Forgets the past, and starts from `states` at the time `origin`.
  virtual void restart(double origin, std::span<const double> states) = 0;

  /// Takes one step, which ends no later than the offset `limit`, and exactly there if it gets
  /// that far. False if no step is short enough to succeed.
  virtual bool step(double limit) = 0;

  /// The offset at which the last step ended.
  virtual double reached() const = 0;

  /// The states at an offset within the last step.
  virtual void interpolate(double offset, std::span<double> states) = 0;

  /// The state with the largest share in the last error estimate.
  virtual std::size_t worst_state() const = 0;

  virtual Work work() const = 0;

  /// Saving changes nothing, and the steps after restoring repeat bit for bit.
  virtual void archive(base::StateArchive& archive) = 0;
};

enum class Method : std::uint8_t {
  automatic,  ///< `bdf`, but `dormand_prince` while restarts are frequent and nothing is stiff.
  bdf,
  dormand_prince,
};

/// `ode` has at least one state.
std::unique_ptr<Stepper> make_stepper(Method method, Ode& ode, const Settings& settings);

}  // namespace looprig::solver
