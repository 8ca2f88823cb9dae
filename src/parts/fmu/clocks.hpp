#pragma once

#include "fmi/instance.hpp"
#include "parts/fmu/variables.hpp"

namespace looprig::fmu {

/// The clocks of an FMI 3 FMU, and the variables that may be touched only while those tick. On a
/// wire a tick is a rising edge. A method that returns false has failed in the instance.
class Clocks {
 public:
  explicit Clocks(const Variables& variables);

  bool empty() const { return clocks_.empty(); }

  /// Where a clocked variable belongs. All are added before `seal`.
  Bank& inputs_of(const fmi::Variable& variable) { return partitions_[variable.clocks].inputs; }
  Bank& outputs_of(const fmi::Variable& variable) { return partitions_[variable.clocks].outputs; }
  void seal();
  /// The level on a clock's wire.
  Slot slot(std::size_t variable);
  /// After an input clock's level has changed.
  void note_edges();

  /// At the end of initialisation mode.
  bool start(fmi::Instance& instance, const sim::RunContext& context);

  sim::Time next_tick() const;
  bool is_due(sim::Time now) const;

  /// In event mode: ticks the clocks that are due, and exchanges the variables of all that tick.
  bool tick(fmi::Instance& instance, sim::Time now);
  /// Under scheduled execution: runs the most urgent partition that is due.
  bool activate_next(fmi::Instance& instance, sim::Time now);
  /// Ends the ticks, and learns when the next are.
  bool close(fmi::Instance& instance, sim::Time now);

  /// Takes the output clocks off their wires, and says whether any was on.
  bool lower();

  void archive(base::StateArchive& archive);

 private:
  struct Clock {
    std::size_t variable = 0;
    sim::Time next = sim::Time::never();
    sim::Time origin = {};  ///< Ticks are counted from here, so that they do not drift.
    double shift = 0;
    double interval = 0;
    std::int64_t count = 0;
    bool level = false;
    bool last_level = false;
    bool is_triggered = false;
    bool is_active = false;
  };
  struct Partition {
    Bank inputs;
    Bank outputs;
    Calls send;
    Calls fetch;
  };

  const fmi::Variable& about(const Clock& clock) const { return variables_[clock.variable]; }
  bool is_input(const Clock& clock) const {
    return about(clock).causality == fmi::Causality::input;
  }
  static bool is_due(const Clock& clock, sim::Time now) {
    return !clock.is_active && (clock.is_triggered || clock.next <= now);
  }
  bool transfer(fmi::Instance& instance, fmi::Op op, const Clock& clock, bool& value) const;
  bool poll(fmi::Instance& instance);
  bool exchange(fmi::Instance& instance, Calls Partition::*calls);
  void begin_tick(Clock& clock, sim::Time now);
  void plan(Clock& clock) const;

  const Variables& variables_;
  base::TimeBase base_;
  std::vector<Clock> clocks_;  ///< The most urgent first.
  std::map<std::vector<std::size_t>, Partition> partitions_;
};

}  // namespace looprig::fmu
