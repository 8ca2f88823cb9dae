#pragma once

#include "chart/lower/target.hpp"

namespace looprig::chart::lowering {

/// Which states are active, and for how long they have been.
///
/// Each region that is active has a lane: one integer with the number of its innermost active
/// state. As states are numbered in document order, a state is active if its lane lies in its
/// range. Regions that exclude each other share lanes and counters, so there are only as many as
/// can be active at once.
class Configuration {
 public:
  explicit Configuration(Target& target);

  Cells lanes() const { return lanes_; }
  Cells lane(StateId state) const { return lanes_.at(places_[state].lane); }
  /// Those of the regions within a state.
  Cells inner_lanes(StateId state) const {
    return {lanes_.owner, lanes_.first + places_[state].inner, places_[state].inner_count};
  }

  Value is_active(Frame& frame, StateId state) const;
  /// Active, but without an active child.
  Value is_vacant(Frame& frame, StateId state) const;

  void activate(Frame& frame, StateId state);
  /// The state alone.
  void deactivate(Frame& frame, StateId state);
  /// The regions within it.
  void clear_inner_lanes(Frame& frame, StateId state);

  /// Once in each step.
  void count_time(Frame& frame);
  void count_wake(Frame& frame, StateId root);
  /// As the state is executed.
  void count_event(Frame& frame, StateId state);
  /// In ticks for a counter of time.
  Value count(Frame& frame, std::uint32_t counter);

 private:
  struct Place {
    std::uint32_t lane = 0;
    std::uint32_t inner = 0;
    std::uint32_t inner_count = 0;
  };
  /// Counters either count up to their limit, or hold the value that time or their machine's
  /// count of wake-ups had at their start. The second costs nothing per step, but needs 64 bits.
  struct Register {
    Cells cell;
    Counter::Kind kind;
    StateId root;
    double limit = 0;
  };

  void place_lanes();
  void place_counters();
  bool is_stamp(const Register& counter) const;
  Value origin(Frame& frame, const Register& counter);
  void increment(Frame& frame, const Register& counter);

  Target* target_;
  const Chart* chart_;
  std::vector<Place> places_;
  Cells lanes_;
  std::vector<Register> registers_;
  std::vector<std::uint32_t> register_of_;
  std::map<StateId, Cells> wakes_;
};

}  // namespace looprig::chart::lowering
