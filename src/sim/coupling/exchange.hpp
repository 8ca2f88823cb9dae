#pragma once

#include <span>
#include <vector>

#include "sim/coupling/history.hpp"
#include "sim/coupling/plan.hpp"

namespace looprig::sim {

/// Gives stepped parts their inputs for a step, and judges afterwards how good those were.
class Exchange {
 public:
  /// `times` is where each member stands. It and the plan must outlive the exchange.
  Exchange(Network& network, const CouplingPlan& plan, const CouplingSettings& settings,
           base::TimeBase base, std::span<const Time> times);

  /// Notes the signals for the members that stand at `now`, which will not be taken back.
  void latch(Time now);

  /// Sets a member's inputs for a step to `end`.
  void feed(const CouplingPlan::Member& member, Time end) {
    for (std::size_t index = member.first_link; index < member.end_link; ++index) {
      if (const Shortcut& shortcut = shortcuts_[index]; shortcut.input != nullptr) {
        *shortcut.input = *shortcut.fed;
      } else if (plan_.links[index].timing != Timing::by_event) {
        feed(member, index, end);
      }
    }
  }
  /// Sets its smooth inputs to the present values.
  void feed_present(const CouplingPlan::Member& member);

  /// What a link's source offers now.
  Value present(const CouplingPlan::Link& link);
  /// What a link that is an unknown is taken to be at the end of the step.
  void guess(std::size_t link, double value) { signals_[link].guess = value; }

  /// Whether a wire that instants deliver has changed.
  bool has_news() const;

  /// How far the signals at the end of a step lie from their extrapolation, where 1 is the
  /// tolerance. Before `latch`.
  double error_at(Time end);
  /// The signals have jumped, so the next step does not extrapolate.
  void forget();

  void archive(base::StateArchive& archive) { archive(signals_); }

 private:
  using Timing = CouplingPlan::Link::Timing;

  struct Signal {
    double start = 0;  ///< Or the bits of a value that is no real.
    double guess = 0;
    double peak = 0;
    History history;
  };

  /// For a link that only passes a real on. Each is null where there is no short way.
  struct Shortcut {
    const double* output = nullptr;
    const double* fed = nullptr;
    double* input = nullptr;
  };

  Shortcut shortcut_for(std::size_t index);
  void feed(const CouplingPlan::Member& member, std::size_t index, Time end);
  void relay(const CouplingPlan::Link& link, bool is_trial);

  Network& network_;
  const CouplingPlan& plan_;
  CouplingSettings settings_;
  base::TimeBase base_;
  std::span<const Time> times_;
  bool keeps_history_;
  std::vector<Signal> signals_;
  std::vector<Shortcut> shortcuts_;
  std::vector<std::size_t> latched_;
  std::vector<WireId> event_wires_;
};

}  // namespace looprig::sim
