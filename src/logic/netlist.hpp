#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

/// Gates with two values. docs/netlists.md gives their timing.
namespace looprig::logic {

/// A net has one driver, and the number of that gate.
using NetId = std::uint32_t;

enum class Function : std::uint8_t {
  input,
  all,     ///< AND. Of one input it is a buffer, and of none the constant 1.
  any,     ///< OR. Of no inputs it is the constant 0.
  parity,  ///< XOR.
  latch,   ///< (data, enable) Follows while it is enabled.
  /// (data, clock) or (data, clock, clear) Takes, at a rising edge, the value from before it.
  flip_flop,
  pulse,  ///< A source, whose shape is in `Netlist::pulses`.
};

struct Gate {
  std::string name;  ///< Unique, or empty for a net that the user has no name for.
  Function function = Function::input;
  std::vector<NetId> inputs = {};
  bool inverts = false;  ///< Only `all`, `any` and `parity` can.
  bool start = false;    ///< Of a latch or a flip-flop.
  double delay = 0;      ///< Inertial, in seconds.

  /// Whether its output is a function of its present inputs.
  bool is_combinational() const {
    return function >= Function::all && function <= Function::parity;
  }
};

/// True from `first + k * period` for `width`, in seconds after the start. Both may be infinite.
struct Pulse {
  NetId net = 0;
  double first = 0;
  double width = 0;
  double period = 0;
};

/// Any set of gates is a netlist again, once each net that it reads from the others is an `input`
/// of it and an output of theirs. Neither the gates' order nor such a cut has a meaning.
struct Netlist {
  struct Output {
    std::string name;
    NetId net = 0;
  };

  std::string name = {};
  std::vector<Gate> gates = {};
  std::vector<NetId> inputs = {};  ///< All gates whose function is `input`.
  std::vector<Output> outputs = {};
  std::vector<Pulse> pulses = {};
  /// The input that the flip-flops have in common, if they do.
  std::optional<NetId> clock = {};
  /// If not zero, the clock's period in seconds, at which all inputs are sampled too.
  double sample_time = 0;

  NetId add(Gate gate);
};

struct Order {
  /// Each after the combinational gates and latches that it reads, as far as loops allow.
  std::vector<NetId> nets;
  bool has_loop = false;
};

/// The gates whose present values `roots` depend on, themselves included. Neighbours stay close.
Order order_towards(const Netlist& netlist, std::span<const NetId> roots);
Order order_of(const Netlist& netlist);

/// Whether one pass over the gates gives a cycle: there are no delays, loops, latches or sources,
/// and the one clock drives nothing but all flip-flops.
bool is_synchronous(const Netlist& netlist);

}  // namespace looprig::logic
