#include "modelica/builtins/builtins.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"

namespace looprig::modelica {
namespace {

Expr unique(const BuiltinCall& call, Kind kind, ir::Type type, std::span<const Expr> operands) {
  call.require_model();
  return call.pool().make(kind, type, operands, ++call.context.session.serial);
}

Value make_clock(const BuiltinCall& call, Kind kind, const std::vector<Expr>& operands) {
  return Value::scalar(Base::clock, unique(call, kind, ir::Type::none, operands));
}

Expr known_or(const BuiltinCall& call, std::size_t i, std::int64_t otherwise) {
  return call.pool().integer(call.has(i) ? call.known_integer(i) : otherwise);
}

/// The forms differ in the names of their arguments, so each name has a position of its own, and
/// the first two positions stand for any of them.
Value clock(const BuiltinCall& given) {
  BuiltinCall call = given;
  call.arguments.resize(2);
  for (std::size_t i = 2; i < given.arguments.size(); ++i) {
    if (given.has(i)) call.arguments[i < 5 ? 0 : 1] = given.arguments[i];
  }
  if (!call.has(0)) return make_clock(call, Kind::inferred_clock, {});
  Context context = call.context;
  context.events = true;
  const Value first = evaluate(context, *call.arguments[0]);
  if (first.is_scalar(Base::boolean)) {
    const Expr start = call.has(1) ? call.scalar(1, Base::real) : call.pool().real(0);
    return make_clock(call, Kind::event_clock, {first.cell(), start});
  }
  if (first.is_scalar(Base::integer)) {
    const Expr counter = context.session.known->attempt(first.cell());
    return make_clock(call, Kind::rational_clock,
                      {counter ? counter : first.cell(), known_or(call, 1, 1)});
  }
  if (first.is_scalar(Base::real) && !call.has(1)) {
    return make_clock(call, Kind::real_clock, {first.cell()});
  }
  if (!first.is_scalar(Base::clock) || !call.has(1)) {
    call.refuse(0, "an interval, a condition, or a clock and a solver", first);
  }
  const Expr method =
      context.session.known->require(call.scalar(1, Base::string), call.span, "the solver");
  return make_clock(call, Kind::solver_clock, {first.cell(), method});
}

Value convert_each(const BuiltinCall& call, Kind kind, Value value, std::vector<Expr> operands) {
  operands.insert(operands.begin(), Expr{});
  for_each_cell(value, [&](Expr& cell) {
    operands.front() = cell;
    cell = unique(call, kind, call.pool().type_of(cell), operands);
  });
  return value;
}

template <Kind kind>
Value plain(const BuiltinCall& call) {
  return convert_each(call, kind, call.value(0), {});
}

template <Kind kind>
Value with_factor(const BuiltinCall& call) {
  return convert_each(call, kind, call.value(0), {known_or(call, 1, 0)});
}

template <Kind kind>
Value with_shift(const BuiltinCall& call) {
  return convert_each(call, kind, call.value(0), {known_or(call, 1, 0), known_or(call, 2, 1)});
}

Value previous(const BuiltinCall& call) {
  call.require_model();
  Context context = call.context;
  context.as_places = true;
  Value value = evaluate(context, *call.arguments[0]);
  for_each_cell(value, [&](Expr& cell) {
    if (!context.session.known->varies(cell)) return;
    cell = call.pool().make(Kind::previous, call.pool().type_of(cell), {cell});
  });
  return value;
}

template <Kind kind, Base base>
Value of_clock(const BuiltinCall& call) {
  std::vector<Expr> operands = call.has(0) ? cells_of(call.value(0)) : std::vector<Expr>();
  if (operands.size() > 1) operands.resize(1);
  return Value::scalar(base, unique(call, kind, cell_type(base), operands));
}

constexpr Builtin builtins[] = {
    {"Clock", "c solverMethod intervalCounter interval condition resolution startInterval", 0,
     clock},
    {"previous", "u", 1, previous},
    {"hold", "u", 1, plain<Kind::hold>},
    {"noClock", "u", 1, plain<Kind::no_clock>},
    {"subSample", "u factor", 1, with_factor<Kind::sub_sample>},
    {"superSample", "u factor", 1, with_factor<Kind::super_sample>},
    {"shiftSample", "u shiftCounter resolution", 2, with_shift<Kind::shift_sample>},
    {"backSample", "u backCounter resolution", 2, with_shift<Kind::back_sample>},
    {"interval", "u", 0, of_clock<Kind::interval, Base::real>},
    {"firstTick", "u", 0, of_clock<Kind::first_tick, Base::boolean>},
};

}  // namespace

Value sample_on_clock(const BuiltinCall& call, const Value& clock) {
  if (clock && !clock.is_scalar()) call.refuse(1, "one clock", clock);
  const Expr cell = clock ? clock.cell() : make_clock(call, Kind::inferred_clock, {}).cell();
  return convert_each(call, Kind::clocked_sample, call.value(0), {cell});
}

std::span<const Builtin> clock_builtins() { return builtins; }

}  // namespace looprig::modelica
