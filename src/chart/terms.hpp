#pragma once

#include <functional>
#include <optional>

#include "chart/model.hpp"

namespace looprig::chart {

struct Range {
  std::int64_t least = 0;
  std::int64_t most = 0;
};
/// Of an integer type.
Range range_of(Primitive type);

/// Adds expressions to a chart, and folds those of constants.
class Terms {
 public:
  explicit Terms(Chart& chart) : chart_(&chart) {}

  ExprId add(const Expr& expr);
  ir::Type type_of(ExprId id) const { return chart_->expressions[id].type; }
  std::optional<ir::Cell> known(ExprId id) const;
  /// The value of a constant of any type.
  std::optional<double> known_number(ExprId id) const;

  ExprId constant(ir::Type type, ir::Cell value);
  ExprId real(double value) { return constant(ir::Type::real, ir::Cell::of(value)); }
  ExprId integer(std::int64_t value) { return constant(ir::Type::integer, {value}); }
  ExprId boolean(bool value) { return constant(ir::Type::boolean, {value ? 1 : 0}); }

  /// `index` is an integer, counted from `element`.
  ExprId load(VariableId variable, std::uint32_t element = 0, ExprId index = none);
  ExprId active(StateId state);
  ExprId event_in(EventId first, EventId last);
  ExprId fail(ir::Type type, Fault fault);

  ExprId apply(ir::Op op, ExprId a, ExprId b = none, ExprId c = none);
  ExprId choose(ExprId condition, ExprId if_true, ExprId if_false);
  /// These two leave out the second operand when the first decides.
  ExprId both(ExprId a, ExprId b) { return choose(a, b, boolean(false)); }
  ExprId either(ExprId a, ExprId b) { return choose(a, boolean(true), b); }
  /// Evaluates `value` once, however often `body` uses it.
  ExprId with(ExprId value, const std::function<ExprId(ExprId)>& body);
  ExprId with(ExprId a, ExprId b, const std::function<ExprId(ExprId, ExprId)>& body);

  /// By `<`, `<=`, `>`, `>=`, `==` or `!=`, of two operands of one type.
  ExprId compare(std::string_view symbol, ExprId a, ExprId b);

  // From any type:
  ExprId to_real(ExprId value);
  ExprId is_nonzero(ExprId value);

  // On reals:
  ExprId truncate(ExprId value);
  ExprId round(ExprId value);  ///< Halves go away from zero.
  ExprId to_single(ExprId value);
  ExprId sign(ExprId value);

  // On two integers or two reals:
  ExprId remainder(ExprId a, ExprId b);  ///< With the sign of `a`.
  ExprId modulo(ExprId a, ExprId b);     ///< With the sign of `b`, and `a` if `b` is zero.

  // On integers:
  ExprId saturate(ExprId value, Primitive type);
  ExprId wrap(ExprId value, Primitive type);
  /// `logical_and`, `logical_or` or `not_equal` on each of the low 32 bits, giving a `uint32`.
  ExprId bitwise(ir::Op op, ExprId a, ExprId b);
  /// Two to a power from 0 to 31.
  ExprId power_of_two(ExprId exponent);

 private:
  Chart* chart_;
};

inline Statement assignment(ExprId target, ExprId value) {
  return {.targets = {target}, .values = {value}};
}

inline Statement branch(ExprId condition, Block body, Block other = {}) {
  return {.kind = Statement::Kind::branch,
          .condition = condition,
          .body = std::move(body),
          .other = std::move(other)};
}

/// Adds a clock to the chart, and returns the statement that runs `body` at its ticks.
Statement at_ticks(Chart& chart, Clock clock, Block body);

VariableId add_variable(Chart& chart, Variable variable);
VariableId add_hidden(Chart& chart, std::string name, Primitive type, ir::Cell initial = {});

}  // namespace looprig::chart
