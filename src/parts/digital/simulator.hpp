#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/diagnostic.hpp"
#include "base/state_archive.hpp"
#include "parts/digital/clock.hpp"

namespace looprig::digital {

/// The value of a pin, in its low bits. All others are zero.
using Bits = std::uint64_t;

constexpr Bits mask_of(int width) { return ~Bits{0} >> (64 - width); }

/// A port of a digital design, as its own language declares it.
struct Pin {
  enum class Type : std::uint8_t {
    natural,
    integer,  ///< Two's complement.
    real,     ///< An IEEE double.
  };

  std::string name;
  int width = 1;  ///< At most 64.
  Type type = Type::natural;
  std::optional<int> fraction = {};  ///< The bits after the point, if its type is a fixed point.
  bool is_inner = false;             ///< An output that is no port, but can be looked at.
  /// The values of an input whose type allows fewer than its bits do.
  std::optional<std::pair<std::int64_t, std::int64_t>> range = {};
};

struct Pins {
  std::vector<Pin> inputs = {};
  std::vector<Pin> outputs = {};
};

/// One line a pin: `input`, `output` or `inner`; `natural`, `integer` or `real`; the width; the
/// name. Reading passes over other lines.
std::string to_text(const Pins& pins);
Pins parse_pins(std::string_view text);

/// A digital design in some simulator. Its time starts at zero. Methods throw `base::Error`.
class Simulator {
 public:
  struct Setup {
    base::TimeBase base;
    Time length;
    std::optional<std::uint32_t> clock_pin;
    /// The outputs that matter. The others need not be computed, and never stop a run.
    std::vector<std::uint32_t> watched;
  };

  virtual ~Simulator() = default;

  virtual const Pins& pins() const = 0;
  /// Whether it has `archive`.
  virtual bool can_restore() const { return false; }
  /// Whether it has `next_activity`, and so is never run past an event of its own.
  virtual bool is_scheduled() const { return false; }

  virtual void open(const Setup& setup) = 0;

  /// Sets all inputs, and runs delta cycles until nothing changes. If the clock rises here, what it
  /// triggers may see the other inputs' old values or their new ones.
  virtual void apply(std::span<const Bits> inputs) = 0;
  /// Like `apply`, but it may wait for the end of the next `run`, ahead of the events there.
  virtual void prepare(std::span<const Bits> inputs) { apply(inputs); }
  /// Lets delays run out before time zero, without counting the time.
  virtual void rest(Time /*length*/) {}

  /// Makes the clock's edges and all other events up to and including `target`. Returns the time
  /// reached, which is earlier only if a watched output changes there or the design ends the run;
  /// a scheduled simulator may stop at any event.
  virtual Time run(Time target, Clock& clock) = 0;
  /// Apart from the clock.
  virtual Time next_activity() const { return Time::never(); }

  /// One for each of `Setup::watched`.
  virtual std::span<const Bits> outputs() const = 0;
  /// The first of those that has bits which are neither 0 nor 1. They read as 0.
  virtual std::optional<std::uint32_t> unknown_output() const { return std::nullopt; }
  /// Whether a process is known to wait for changes of this input.
  virtual bool awaits(std::uint32_t /*input*/) const { return false; }
  virtual const std::string* termination() const { return nullptr; }

  virtual void archive(base::StateArchive& /*archive*/) {}
  virtual void close() {}
};

}  // namespace looprig::digital
