#pragma once

#include <span>
#include <string>
#include <vector>

#include "foreign/image.hpp"
#include "sim/part.hpp"

/// Ports that stand for the variables of a C program, wherever that program runs.
namespace looprig::software {

using base::Time;

/// One port and its number in the program's memory.
struct Binding {
  sim::Port port;
  foreign::Scalar scalar;
  /// A real port is `scale * variable + offset`.
  double scale = 1;
  double offset = 0;
  /// If above zero, the port is a Boolean train of centred pulses, whose duty is that value.
  double pwm_period = 0;
  bool is_wired = false;  ///< Of an output.
  bool is_recorded = false;
  bool has_events = true;  ///< Each of its changes matters, unlike those of a sampled quantity.

  /// `bytes` are those of the scalar. For pulses it is the duty.
  sim::Value load(const void* bytes) const;
  /// Saturates, and returns whether the variable could hold the value.
  bool store(void* bytes, sim::Value value) const;
};

/// A value that a variable gets before the run.
struct Preset {
  Binding binding;
  sim::Value value;
  base::Place place;
};

struct Bindings {
  std::vector<Binding> inputs = {};
  std::vector<Binding> outputs = {};
  std::vector<Preset> presets = {};

  sim::Interface interface() const;
};

/// The times `start + offset + k * period`, each rounded by itself so that they do not drift.
class Schedule {
 public:
  Schedule() = default;
  Schedule(const sim::RunContext& context, double period, double offset = 0);

  Time next() const { return next_; }
  void pass();

 private:
  Time point() const;

  sim::RunContext context_;
  double period_ = 0;
  double offset_ = 0;
  std::int64_t count_ = 0;
  Time next_ = Time::never();
};

/// The present values of inputs, and how often their variables were too small for them.
class Inputs {
 public:
  explicit Inputs(std::span<const Binding> bindings);

  void set(std::size_t index, sim::Value value) { values_[index] = value; }
  const std::vector<sim::Value>& values() const { return values_; }
  /// Throws `base::Error` for a value that is not a number.
  void store(std::size_t index, void* bytes);

  void report(sim::Findings& findings) const;
  void archive(base::StateArchive& archive) { archive(values_, saturations_); }

 private:
  std::span<const Binding> bindings_;
  std::vector<sim::Value> values_;
  std::vector<std::int64_t> saturations_;
};

/// The present values of outputs. It stands in for the timers of those that are pulses.
class Outputs {
 public:
  explicit Outputs(std::span<const Binding> bindings);

  void start(const sim::RunContext& context);
  /// Returns whether the value has changed. Throws `base::Error` if a wire would carry no number.
  bool load(std::size_t index, const void* bytes);
  /// Moves the pulses on. A period that starts now takes the duty that was loaded last.
  void modulate(Time now);
  Time next_event() const { return next_edge_; }

  sim::Value value(std::size_t index) const { return shown_[index]; }
  sim::Layout layout() const;
  void observe(std::span<double> row) const;
  void archive(base::StateArchive& archive) { archive(loaded_, shown_, pulses_, next_edge_); }

 private:
  struct Pulse {
    std::size_t output = 0;
    Schedule periods = {};
    Time rise = {};
    Time fall = {};
  };

  std::span<const Binding> bindings_;
  std::vector<std::size_t> recorded_;
  std::vector<sim::Value> loaded_;
  std::vector<sim::Value> shown_;
  std::vector<Pulse> pulses_;
  Time next_edge_ = Time::never();
};

}  // namespace looprig::software
