#pragma once

#include <optional>
#include <vector>

#include "sim/continuous.hpp"
#include "sim/instant.hpp"
#include "sim/network.hpp"
#include "solver/ode.hpp"

namespace looprig::sim {

/// All continuous parts and the wires between them, as one ODE with guards. Each evaluation first
/// carries the continuous signals that it needs along their wires, so wires add no delay or error.
class Continuum final : public solver::Ode {
 public:
  /// The parts have begun, at the given time.
  Continuum(Network& network, double time);

  std::span<const double> nominal() const override { return nominal_; }
  std::span<const solver::Entry> pattern() const override { return pattern_; }
  bool rates(double time, const double* states, double* rates) override;
  bool jacobian(double time, const double* states, double* entries) override;

  std::size_t guard_count() const { return guard_count_; }
  double longest_step() const { return longest_step_; }

  /// Puts every part at this point, without computing anything.
  void set_point(double time, const double* states);
  void get_states(double* states) const;

  /// These act at the point last set. They return false if a part fails.
  bool guards(double* guards);
  bool propagate();
  bool accept();
  bool watches_steps() const { return !watchers_.empty(); }

  /// Whether the last instant changed the states or the ODE's right-hand side.
  bool is_disturbed(const Instant& instant) const;

  /// The loop of the one part that has anything to do between instants, if it is so; or null.
  FixedLoop* lone_loop() const;

  PartId guard_owner(std::size_t guard) const;
  std::string guard_name(std::size_t guard) const;
  std::string state_name(std::size_t state) const;

  /// Whether an evaluation has failed since `forget_failure`, and why the last one did.
  bool has_failed() const { return failure_.has_value(); }
  void forget_failure() { failure_.reset(); }
  /// The message gives no time after `latest`, since a trial point may lie far ahead.
  base::Error explain_failure(double latest = std::numeric_limits<double>::infinity());

 private:
  struct Member {
    PartId id = 0;
    Continuous* side = nullptr;
    std::size_t first_state = 0;
    std::size_t state_count = 0;
    std::size_t first_guard = 0;
    std::size_t guard_count = 0;
    std::size_t first_entry = 0;
  };
  /// Compute one part's outputs, then serve these wires.
  struct Hop {
    const Member* member = nullptr;
    std::vector<WireId> wires;
  };
  using Route = std::vector<Hop>;
  struct Failure {
    PartId part = 0;
    double time = 0;
    bool refused = false;   ///< The part returned false, and did not just give a NaN.
    std::size_t index = 0;  ///< Of the rate that is not finite.
  };

  void add_member(PartId id, Continuous& side);
  const Member* find_member(PartId id) const;
  std::vector<WireId> wires_needed_by(const std::vector<PartId>& parts) const;
  Route route_to(const std::vector<PartId>& parts) const;
  void couple_pattern();
  bool follow(const Route& route);
  bool fail(PartId part, bool refused, std::size_t index = 0);

  Network* network_;
  std::vector<Member> members_;
  std::vector<PartId> watchers_;
  std::vector<double> nominal_;
  std::vector<solver::Entry> pattern_;
  std::size_t guard_count_ = 0;
  double longest_step_;
  bool coupled_ = false;  ///< Some part's rates depend on states by way of a wire.
  Route rate_route_;
  Route guard_route_;
  Route watcher_route_;
  Route full_route_;
  double time_;
  std::optional<Failure> failure_;
  std::vector<double> failed_states_;
};

}  // namespace looprig::sim
