#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"
#include "base/state_archive.hpp"
#include "base/time.hpp"
#include "sim/observer.hpp"

namespace looprig::sim {

using base::Time;
class Continuous;
class Stepped;

/// What a port holds: an integer, a Boolean as 0 or 1, the bits of a real, or the hash
/// of a text, which the parts that exchange texts look up among themselves.
struct Value {
  std::int64_t bits = 0;

  static Value of(double value) { return {std::bit_cast<std::int64_t>(value)}; }
  double real() const { return std::bit_cast<double>(bits); }
  bool operator==(const Value&) const = default;
};

struct Port {
  std::string name;
  ValueType type = ValueType::real;
  std::string unit = {};
  /// It may change between instants too. A part with such an output is `Continuous`.
  bool continuous = false;
  /// For an output: the inputs whose present value it depends on.
  std::vector<std::uint32_t> feed_through = {};
  bool is_unsigned = false;  ///< An integer whose bits reach up to 2^64.
};

/// What never changes about a part.
struct Interface {
  std::vector<Port> inputs = {};
  std::vector<Port> outputs = {};
  bool advances_itself = false;  ///< It needs `advance`.
  bool watches_steps = false;    ///< It needs `accept`.
  bool can_restore = false;      ///< It has `archive`.
  bool has_step_events = false;  ///< `accept` may make its next event the present time.
};

struct RunContext {
  base::TimeBase base;
  Time start;
  Time stop;
  double tolerance = 1e-6;
};

enum class Commit : std::uint8_t { settled, unsettled, failed };

/// Which laws of a continuous part an instant may have changed, by a jump or by a kink.
struct Disturbance {
  bool rates = false;  ///< Or the states themselves.
  bool outputs = false;
};

/// Anything that can sit in a rig. Time is superdense: an instant has one tick, and a microstep
/// for each commit. A master calls
///
///     configure, initialise (again while inputs change), begin, then an instant at the start
///     an instant:  enter, { fire (again while inputs change), commit } until settled, leave
///     in between:  advance, accept, observe
///     at the end:  a terminal instant, then finish
///
/// A part takes part in an instant if the instant is the first or the terminal one, if its own
/// event is due, or from the microstep in which one of its inputs changes. A method that returns
/// false has failed, and `failure` then says why. After `begin`, none allocates unless it fails.
class Part {
 public:
  virtual ~Part() = default;

  virtual const Interface& interface() const = 0;

  /// An input keeps its value until it is set again.
  virtual void set_input(std::uint32_t port, Value value) = 0;
  /// As last computed.
  virtual Value output(std::uint32_t port) const = 0;

  virtual bool configure(const RunContext& context) = 0;
  /// Computes the initial state and outputs for the present inputs. Repeatable.
  virtual bool initialise() = 0;
  virtual bool begin() { return true; }

  /// Comes before any input takes its new value.
  virtual bool enter(Time now, bool terminal) = 0;
  /// Computes the outputs of this microstep from the inputs and the committed state. Repeatable.
  virtual bool fire() = 0;
  /// Makes the last `fire` the state. An unsettled part is fired again in the next microstep.
  virtual Commit commit() = 0;
  /// What kept the last commit from settling, for messages.
  virtual std::string unsettled_signal() const { return {}; }
  virtual Disturbance leave() { return {}; }

  /// The next scheduled event, which is later than the part's last instant.
  virtual Time next_event() const { return Time::never(); }

  /// Runs towards `target` with the inputs held, and returns the time reached, or nothing on
  /// failure. It stops early only for an event of its own, which `next_event` then gives, as it
  /// does for one found at `target`.
  virtual std::optional<Time> advance(Time target) { return target; }

  /// The present time, state and inputs will not be taken back.
  virtual bool accept() { return true; }

  /// Set once the part wants the run to end, with its reason.
  virtual const std::string* termination() const { return nullptr; }

  /// The columns, parameters and row size of what the part records. After `begin`.
  virtual Layout layout() const { return {}; }
  /// Computes a row for the present time, state and inputs, without any effect on the run.
  virtual bool observe(std::span<double> /*row*/) { return true; }

  virtual bool finish() { return true; }
  /// Asked for once, however the run ends. A part bounds what it keeps for this.
  virtual Findings findings() const { return {}; }

  /// Without the time and the part's name, which the master adds.
  virtual base::Error failure() const = 0;
  /// The cause, if some value at the present point is not finite.
  virtual std::optional<base::Error> diagnose() { return std::nullopt; }

  /// Saves or restores all that the part remembers, inputs and outputs included.
  virtual void archive(base::StateArchive& /*archive*/) {}

  /// Not null if the master's solver is to carry this part between instants.
  virtual Continuous* continuous() { return nullptr; }
  /// Not null if it takes communication steps instead.
  virtual Stepped* stepped() { return nullptr; }
};

}  // namespace looprig::sim
