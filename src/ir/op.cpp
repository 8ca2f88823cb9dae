#include "ir/op.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace looprig::ir {
namespace {

constexpr std::array<std::string_view, static_cast<std::size_t>(Op::compare_text) + 1> op_names = {
    "negate",    "add",         "subtract",     "multiply",    "divide",        "abs",
    "min",       "max",         "multiply_add", "power",       "sqrt",          "exp",
    "log",       "log10",       "sin",          "cos",         "tan",           "asin",
    "acos",      "atan",        "atan2",        "sinh",        "cosh",          "tanh",
    "floor",     "ceil",        "less",         "less_equal",  "equal",         "not_equal",
    "not",       "and",         "or",           "select",      "to_real",       "to_integer",
    "constant",  "argument",    "load",         "store",       "load_local",    "store_local",
    "reference", "if",          "else",         "end_if",      "loop",          "break_if",
    "end_loop",  "leave",       "call",         "result",      "call_external", "solve",
    "report",    "concatenate", "format",       "compare_text"};

Cell truth(bool value) { return {value ? 1 : 0}; }

Cell nearest_integer(double value) {
  constexpr double limit = 0x1p63;
  if (std::isnan(value)) return {};
  if (value >= limit) return {std::numeric_limits<std::int64_t>::max()};
  if (value <= -limit) return {std::numeric_limits<std::int64_t>::min()};
  const double below = std::floor(value);
  return {static_cast<std::int64_t>(below) + (value - below >= 0.5 ? 1 : 0)};
}

Cell on_reals(Op op, double a, double b, double c) {
  switch (op) {
    case Op::negate: return Cell::of(-a);
    case Op::add: return Cell::of(a + b);
    case Op::subtract: return Cell::of(a - b);
    case Op::multiply: return Cell::of(a * b);
    case Op::divide: return Cell::of(a / b);
    case Op::abs: return Cell::of(std::fabs(a));
    case Op::min: return Cell::of(a < b ? a : b);
    case Op::max: return Cell::of(a > b ? a : b);
    case Op::multiply_add: return Cell::of(std::fma(a, b, c));
    case Op::power: return Cell::of(std::pow(a, b));
    case Op::sqrt: return Cell::of(std::sqrt(a));
    case Op::exp: return Cell::of(std::exp(a));
    case Op::log: return Cell::of(std::log(a));
    case Op::log10: return Cell::of(std::log10(a));
    case Op::sin: return Cell::of(std::sin(a));
    case Op::cos: return Cell::of(std::cos(a));
    case Op::tan: return Cell::of(std::tan(a));
    case Op::asin: return Cell::of(std::asin(a));
    case Op::acos: return Cell::of(std::acos(a));
    case Op::atan: return Cell::of(std::atan(a));
    case Op::atan2: return Cell::of(std::atan2(a, b));
    case Op::sinh: return Cell::of(std::sinh(a));
    case Op::cosh: return Cell::of(std::cosh(a));
    case Op::tanh: return Cell::of(std::tanh(a));
    case Op::floor: return Cell::of(std::floor(a));
    case Op::ceil: return Cell::of(std::ceil(a));
    case Op::less: return truth(a < b);
    case Op::less_equal: return truth(a <= b);
    case Op::equal: return truth(a == b);
    case Op::not_equal: return truth(a != b);
    case Op::to_integer: return nearest_integer(a);
    default: return Cell::of(a);
  }
}

Cell on_integers(Op op, std::int64_t a, std::int64_t b) {
  const auto wrapped = [](std::uint64_t value) { return Cell{static_cast<std::int64_t>(value)}; };
  const auto left = static_cast<std::uint64_t>(a);
  const auto right = static_cast<std::uint64_t>(b);
  switch (op) {
    case Op::negate: return wrapped(0 - left);
    case Op::add: return wrapped(left + right);
    case Op::subtract: return wrapped(left - right);
    case Op::multiply: return wrapped(left * right);
    case Op::divide: return b == 0 ? Cell{} : b == -1 ? wrapped(0 - left) : Cell{a / b};
    case Op::abs: return a < 0 ? wrapped(0 - left) : Cell{a};
    case Op::min: return {std::min(a, b)};
    case Op::max: return {std::max(a, b)};
    case Op::less: return truth(a < b);
    case Op::less_equal: return truth(a <= b);
    case Op::equal: return truth(a == b);
    case Op::not_equal: return truth(a != b);
    case Op::logical_not: return truth(a == 0);
    case Op::logical_and: return {a & b};
    case Op::logical_or: return {a | b};
    case Op::to_real: return Cell::of(static_cast<double>(a));
    default: return {a};
  }
}

}  // namespace

Cell evaluate(Op op, Type operand, Cell a, Cell b, Cell c) {
  if (op == Op::select) return a.bits != 0 ? b : c;
  return operand == Type::real ? on_reals(op, a.real(), b.real(), c.real())
                               : on_integers(op, a.bits, b.bits);
}

std::string_view name_of(Op op) { return op_names.at(static_cast<std::size_t>(op)); }

std::string_view name_of(Type type) {
  constexpr std::array names = {"none", "boolean", "integer", "real", "string", "object"};
  return names.at(static_cast<std::size_t>(type));
}

std::optional<Op> op_named(std::string_view name) {
  const auto* found = std::find(op_names.begin(), op_names.end(), name);
  if (found == op_names.end()) return std::nullopt;
  return static_cast<Op>(found - op_names.begin());
}

}  // namespace looprig::ir
