#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/diagnostic.hpp"
#include "fixedpoint/kernel.hpp"
#include "fixedpoint/netlist.hpp"

/// From a kernel and its stimuli to a netlist that is accurate enough, and the evidence for that.
namespace looprig::fixedpoint {

enum class Arithmetic : std::uint8_t { fixed, float32, float64 };
enum class Trigonometry : std::uint8_t { table, cordic };

/// The user's word on a port, parameter, register or named node.
template <class Value>
struct Override {
  std::string name;
  Value value;
};

struct SizingOptions {
  Arithmetic arithmetic = Arithmetic::fixed;
  Trigonometry trigonometry = Trigonometry::table;
  /// An output may be off by 2^-accuracy of the span that it covers in the scenarios.
  int accuracy = 16;
  /// A port or register holds at least so many times the largest magnitude seen, unless its range
  /// is declared. A reversal at full speed alone doubles the current of a start from rest.
  double margin = 3;
  std::vector<Override<double>> tolerances = {};  ///< Of outputs, in their own units.
  std::vector<Override<Bounds>> ranges = {};      ///< As if the model declared them.
  std::vector<Override<Format>> formats = {};     ///< Never widened.
};

/// Each reads the text of one option, and throws `base::Error` if it is malformed.
Arithmetic parse_arithmetic(std::string_view text);       ///< `fixed`, `float32` or `float64`
Trigonometry parse_trigonometry(std::string_view text);   ///< `table` or `cordic`
Override<double> parse_tolerance(std::string_view text);  ///< `NAME=0.01`
Override<Bounds> parse_range(std::string_view text);      ///< `NAME=-30:30`
Override<Format> parse_format(std::string_view text);     ///< `NAME=Q6.12`

std::string_view name_of(Arithmetic arithmetic);

/// The extremes over a stretch of steps, for plots.
struct Stretch {
  std::int64_t first_step = 0;
  Bounds reference;
  Bounds error;  ///< The netlist's output less the reference.
};

/// One output of the netlist against double precision, at every step of one scenario.
struct Deviation {
  double error = 0;  ///< The largest.
  std::int64_t step = 0;
  /// The largest but for the steps at which a jump of the output comes one step early or late.
  double error_between_jumps = 0;
  std::vector<Stretch> stretches = {};
};

struct Comparison {
  std::string scenario;
  std::int64_t steps = 0;
  std::vector<Deviation> outputs = {};
  std::vector<std::size_t> overflows = {};  ///< Those of `Netlist::overflows` that were raised.
  std::vector<std::size_t> clipped_inputs = {};  ///< Those that their formats could not hold.
};

/// Runs both in native code. The netlist must have been made from the kernel.
std::vector<Comparison> compare(const Kernel& kernel, const Netlist& netlist,
                                std::span<const Scenario> scenarios);

struct SizedValue {
  enum class Role : std::uint8_t { input, parameter, state, output, term };
  Role role = Role::term;
  std::string name;  ///< For a term without a name, its operation and number.
  std::string unit;
  Format format;
  Bounds seen;
  bool pinned = false;  ///< By `SizingOptions::formats`.
};

struct Accuracy {
  double tolerance = 0;  ///< Zero for a Boolean or an integer.
  double error = 0;      ///< The largest in any scenario.
  double error_between_jumps = 0;
};

struct Sized {
  /// Its inputs, parameters, registers and outputs are the kernel's, in the same order.
  Netlist netlist;
  SizingOptions options;
  std::vector<SizedValue> values = {};
  std::vector<Accuracy> outputs = {};
  std::vector<Comparison> comparisons = {};
  int rounds = 0;  ///< How many netlists were made and verified.
  /// Whether nothing overflowed, and each output kept its tolerance between its jumps.
  bool holds = false;
  std::vector<std::string> overflow_sites = {};  ///< The value behind each of `Netlist::overflows`.
  std::vector<std::string> notes = {};  ///< What the user should know; each was also reported.
};

/// Chooses every format, verifies the netlist bit-true in all scenarios, and widens it until it
/// holds or nothing helps. If the kernel has tunables, a scenario that sets none also runs at the
/// corners of their bounds. A kernel without reals needs no scenario. Throws `base::Error`.
Sized size(const Kernel& kernel, std::span<const Scenario> scenarios,
           const SizingOptions& options = {}, const base::Reporter& report = {});

/// The names of the inputs that were clipped and of the values that saturated.
std::vector<std::string> out_of_range(const Sized& sized, const Comparison& comparison);

/// Throws `base::Error` (`accuracy-not-reached`) if a fixed-point design does not hold. Floating
/// point has no widths to choose, so there `size` only warns.
void demand_accuracy(const Sized& sized);

}  // namespace looprig::fixedpoint
