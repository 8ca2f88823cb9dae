#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <string_view>

namespace looprig::ir {

enum class Type : std::uint8_t {
  none,
  boolean,  ///< 0 or 1.
  integer,  ///< 64 bits, wrapping.
  real,     ///< IEEE double.
  string,   ///< An index into the host's table of texts, which starts as `Program::strings`.
  object,   ///< A pointer that only foreign code looks at.
};

/// The bits of one value of any type.
struct Cell {
  std::int64_t bits = 0;

  static Cell of(double value) { return {std::bit_cast<std::int64_t>(value)}; }
  double real() const { return std::bit_cast<double>(bits); }
  bool operator==(const Cell&) const = default;
};

enum class Op : std::uint8_t {
  // Pure operations: no effect, and they never trap. Operands share one type.
  // On integers and reals:
  negate,
  add,
  subtract,
  multiply,
  divide,  ///< Integers truncate towards zero, and a zero divisor gives zero.
  abs,
  min,  ///< `a < b ? a : b`
  max,  ///< `a > b ? a : b`
  // On reals:
  multiply_add,  ///< a * b + c, rounded once.
  power,
  sqrt,
  exp,
  log,
  log10,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  atan2,
  sinh,
  cosh,
  tanh,
  floor,
  ceil,
  // On Booleans, integers and reals, giving a Boolean:
  less,
  less_equal,
  equal,
  not_equal,
  // On Booleans:
  logical_not,
  logical_and,
  logical_or,
  select,      ///< (condition, if true, if false), of any type.
  to_real,     ///< From an integer or a Boolean.
  to_integer,  ///< From a Boolean, or the nearest to a real (halves go up; saturates; NaN gives 0).

  constant,  ///< `immediate` holds the bits.
  argument,  ///< The routine's argument number `immediate`.

  // Memory. `immediate` names the slot or local. The cell is `element`, plus an integer index if
  // that is given as one more, last operand. A load out of range gives zero, a store is dropped.
  load,
  store,  ///< (value)
  load_local,
  store_local,  ///< (value)
  reference,    ///< The address of local `immediate`; only as an operand of `call_external`.

  // Structured control. A value is visible until the end of the region that defines it; what must
  // outlive a region goes through a local.
  begin_if,  ///< (condition)
  begin_else,
  end_if,
  begin_loop,
  break_if,  ///< (condition) Leaves the innermost loop.
  end_loop,
  leave,  ///< (results...) Returns, from any depth. Optional at the end if there are no results.

  call,           ///< (arguments...) of routine `immediate`. Has no value itself.
  result,         ///< (call) Result number `immediate` of a call.
  call_external,  ///< (arguments...) of external `immediate`. Its value is the C return value.
  solve,          ///< Solves system `immediate`, through that system's slots.
  report,         ///< (string) Raises message `immediate`. An error abandons all running routines.

  // Text, done by the host.
  concatenate,   ///< (string, string)
  format,        ///< (integer or real, string) The string is a printf conversion without its `%`.
  compare_text,  ///< (string, string) -1, 0 or 1.
};

constexpr bool is_pure(Op op) { return op <= Op::to_integer; }

/// The number of operands of a pure operation.
constexpr int arity(Op op) {
  switch (op) {
    case Op::multiply_add:
    case Op::select: return 3;
    case Op::add:
    case Op::subtract:
    case Op::multiply:
    case Op::divide:
    case Op::min:
    case Op::max:
    case Op::power:
    case Op::atan2:
    case Op::less:
    case Op::less_equal:
    case Op::equal:
    case Op::not_equal:
    case Op::logical_and:
    case Op::logical_or: return 2;
    default: return 1;
  }
}

/// The type of a pure operation's value, given the type of its last operand.
constexpr Type result_type(Op op, Type operand) {
  if (op >= Op::less && op <= Op::logical_or) return Type::boolean;
  if (op == Op::to_real) return Type::real;
  return op == Op::to_integer ? Type::integer : operand;
}

/// The meaning of a pure operation whose last operand has the type `operand`.
Cell evaluate(Op op, Type operand, Cell a, Cell b = {}, Cell c = {});

std::string_view name_of(Op op);
std::string_view name_of(Type type);
std::optional<Op> op_named(std::string_view name);

}  // namespace looprig::ir
