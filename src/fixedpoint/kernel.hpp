#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <span>
#include <string>
#include <string_view>
#include <vector>

/// A kernel is one step of a model as a straight-line graph over real numbers. A step reads the
/// inputs, parameters and registers, computes every node in order, shows the outputs, and then
/// loads all registers at once. Booleans and integers are exact; only reals are ever rounded.
namespace looprig::fixedpoint {

using NodeId = std::uint32_t;

enum class Kind : std::uint8_t { boolean, integer, real };

/// Operands have the node's own kind, unless said otherwise.
enum class Operation : std::uint8_t {
  constant,   ///< `Node::value`.
  input,      ///< `Kernel::inputs[index]`.
  parameter,  ///< `Kernel::parameters[index]`; in `Kernel::setup`, `Kernel::tunables[index]`.
  state,      ///< `Kernel::registers[index]`, as the step before left it.

  // On integers and reals:
  negate,
  abs,
  add,
  subtract,
  multiply,  ///< A constant factor comes second. By a power of two it is only wiring.
  divide,    ///< Integers truncate towards zero. A zero divisor gives zero.
  min,
  max,

  // On reals:
  sqrt,  ///< Zero for a negative operand.
  exp,
  log,   ///< Zero for an operand that is not positive.
  sin,   ///< Of an angle in turns: sin(2 pi a). Only the fraction of the operand matters.
  cos,   ///< Likewise.
  wrap,  ///< a - floor(a), in [0, 1). Its errors count modulo 1.

  floor,    ///< From a real to an integer.
  convert,  ///< From a Boolean or an integer to the node's wider kind, exactly.

  // From two operands of one kind to a Boolean:
  less,
  less_equal,
  equal,

  logical_not,
  logical_and,
  logical_or,
  select,  ///< (Boolean, if true, if false), of any kind.

  rom,    ///< (integer) That entry of `tables[index]`, of any kind. The operand is clamped.
  table,  ///< (real) Linear interpolation in `tables[index]`, whose entry k stands at k. Clamped.
};

constexpr int arity(Operation operation) {
  using enum Operation;
  if (operation <= state) return 0;
  if (operation == select) return 3;
  const bool binary = (operation >= add && operation <= max) ||
                      (operation >= less && operation <= equal) || operation == logical_and ||
                      operation == logical_or;
  return binary ? 2 : 1;
}

struct Node {
  Operation operation = Operation::constant;
  Kind kind = Kind::real;
  std::array<NodeId, 3> operands = {};  ///< Earlier nodes; the first `arity` count.
  std::uint32_t index = 0;
  double value = 0;
  std::string name = {};  ///< The user's name for this value, if it has one. Any text.
};

/// What the user declared, or what holds by construction. Infinite where nothing is known.
struct Bounds {
  double min = -std::numeric_limits<double>::infinity();
  double max = std::numeric_limits<double>::infinity();
};

struct Input {
  std::string name;
  Kind kind = Kind::real;
  std::string unit = {};
  Bounds bounds = {};
  double start = 0;  ///< Its value where no stimulus gives one.
  /// The model's input is a Boolean gate, and the kernel's is a real in [0, 1]: the share of the
  /// step during which the gate was on.
  bool averaged = false;
};

struct Output {
  std::string name;
  NodeId node = 0;
  std::string unit = {};
  Bounds bounds = {};
  double period =
      0;  ///< If not zero, a wrapped angle in [0, period), whose errors count modulo it.
};

struct Register {
  std::string name;
  Kind kind = Kind::real;
  double start = 0;  ///< After a reset.
  NodeId next = 0;
  std::string unit = {};
  Bounds bounds = {};
  bool wraps = false;  ///< An angle in turns: `next` is a `wrap`, and errors count modulo 1.
};

/// A parameter of the model that the user may change at run time, in its physical unit.
struct Tunable {
  std::string name;
  Kind kind = Kind::real;
  double value = 0;
  std::string unit = {};
  Bounds bounds = {};  ///< Finite: the range that the design must serve.
};

/// A register that the host writes: a term of the tunables alone, such as step / inductance.
struct Parameter {
  std::string name;
  Kind kind = Kind::real;
  double value = 0;   ///< For the tunables' own values.
  NodeId source = 0;  ///< In `Kernel::setup`.
};

struct Table {
  std::string name;
  std::vector<double> values;  ///< Not empty.
};

struct Kernel {
  std::string name;
  double step = 0;  ///< Seconds. Zero for a design that takes one step at each clock edge.
  std::vector<Node> nodes;
  std::vector<Input> inputs;
  std::vector<Output> outputs;
  std::vector<Register> registers;
  std::vector<Table> tables;

  std::vector<Tunable> tunables;
  /// What the host computes, in double precision, to get the parameters from the tunables. It has
  /// no `input`, `state`, `rom` or `table`.
  std::vector<Node> setup;
  std::vector<Parameter> parameters;

  std::vector<std::string> notes;  ///< How the model was discretised, in sentences for a report.
};

/// One input over time: straight lines between the points, and level beyond the ends. Two points
/// at one time are a jump. A Boolean or integer input holds each value until the next point.
struct Waveform {
  std::vector<double> times;  ///< Seconds, or steps if `Kernel::step` is zero. Not falling.
  std::vector<double> values;
};

/// One run from reset. Step k has the inputs at time k * step; an `averaged` input has the mean
/// over that step of its waveform, which is held between the points.
struct Scenario {
  std::string name;
  std::int64_t steps = 0;
  std::vector<Waveform> inputs;  ///< One for each of the kernel's; an empty one is `Input::start`.
  std::vector<double> tunables = {};  ///< One for each of the kernel's, or none for their own.
};

std::string_view name_of(Operation operation);

/// The meaning of a node that has operands.
double evaluate(const Node& node, std::span<const Table> tables, double a, double b = 0,
                double c = 0);

/// The values of `Kernel::parameters` for those of the tunables (none: their own).
std::vector<double> parameter_values(const Kernel& kernel, std::span<const double> tunables = {});

/// Throws `std::logic_error` if the kernel breaks a rule of this file.
void verify(const Kernel& kernel);

/// One node a line, for people.
std::string print(const Kernel& kernel);

/// Gives a scenario's inputs, step by step. Both arguments must outlive it.
class Stimulus {
 public:
  Stimulus(const Kernel& kernel, const Scenario& scenario);

  /// The inputs of that step, valid until the next call. Fastest when the steps rise.
  std::span<const double> at(std::int64_t step);

 private:
  const Kernel* kernel_;
  const Scenario* scenario_;
  std::vector<std::size_t> cursors_;
  std::vector<double> values_;
};

/// Runs a kernel in double precision: the truth for every rounded form of it.
class Evaluator {
 public:
  /// The kernel must outlive the evaluator.
  explicit Evaluator(const Kernel& kernel, std::span<const double> tunables = {});

  void step(std::span<const double> inputs);

  /// Of every node, in the last step.
  std::span<const double> values() const { return values_; }
  double output(std::size_t index) const { return values_[kernel_->outputs[index].node]; }
  std::span<double> registers() { return registers_; }

 private:
  const Kernel* kernel_;
  std::vector<double> parameters_;
  std::vector<double> registers_;
  std::vector<double> values_;
};

}  // namespace looprig::fixedpoint
