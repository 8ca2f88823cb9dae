#include "modelica/builtins/builtins.hpp"
#include "modelica/connections/connections.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"

namespace looprig::modelica {
namespace {

using equations::Action;

/// The variables that an argument names, whatever an algorithm has assigned to them.
Value variables(const BuiltinCall& call, std::size_t i) {
  call.require_model();
  Context context = call.context;
  context.as_places = true;
  return evaluate(context, *call.arguments[i]);
}

Expr unvarying(const BuiltinCall& call, std::size_t i) {
  const Expr value = call.scalar(i, Base::real);
  if (call.context.session.known->varies(value)) {
    fail(call.arguments[i]->span, "variability", "this argument of {} must not vary", call.name);
  }
  return value;
}

/// The derivative of a product grows by a factor with each order.
void require_low_order(const Pool& pool, Expr derivative, const Span& span) {
  constexpr int highest = 50;
  for (int order = 0; pool[derivative].kind == Kind::der; derivative = pool[derivative].first[0]) {
    if (++order > highest) fail(span, "limit", "this derivative's order is above {}", highest);
  }
}

Value der(const BuiltinCall& call) {
  Pool& pool = call.pool();
  Value value = variables(call, 0);
  if (!value.type.is(Base::real) && !value.type.is(Base::record) && value.count() > 0) {
    call.refuse(0, "a Real", value);
  }
  for_each_cell(value, [&](Expr& cell) {
    const bool varies = call.context.session.known->varies(cell);
    cell = varies ? pool.make(Kind::der, ir::Type::real, {cell}) : pool.real(0);
    require_low_order(pool, cell, call.span);
  });
  return value;
}

Value pre(const BuiltinCall& call) {
  Value value = variables(call, 0);
  for_each_cell(value, [&](Expr& cell) {
    if (!call.context.session.known->varies(cell)) return;
    cell = call.pool().make(Kind::pre, call.pool().type_of(cell), {cell});
  });
  return value;
}

Value edge(const BuiltinCall& call) {
  Pool& pool = call.pool();
  const Value before = pre(call);
  Value value = call.value(0);
  if (!value.type.is(Base::boolean)) call.refuse(0, "a Boolean", value);
  for (std::size_t i = 0; i < value.cells.size(); ++i) {
    value.cells[i] = pool.logical_and(value.cells[i], pool.logical_not(before.cells[i]));
  }
  return value;
}

Value change(const BuiltinCall& call) {
  Pool& pool = call.pool();
  const Value before = pre(call);
  Value value = call.value(0);
  if (value.type.has_fields()) call.refuse(0, "a variable of a simple type", value);
  for (std::size_t i = 0; i < value.cells.size(); ++i) {
    Expr& cell = value.cells[i];
    cell = value.type.is(Base::string)
               ? pool.apply(Op::not_equal, pool.apply(Op::compare_text, cell, before.cells[i]),
                            pool.integer(0))
               : pool.apply(Op::not_equal, cell, before.cells[i]);
  }
  value.type = {Base::boolean};
  return value;
}

template <Kind kind>
Value phase(const BuiltinCall& call) {
  call.require_model();
  return Value::scalar(Base::boolean, call.pool().make(kind, ir::Type::boolean));
}

Value sample(const BuiltinCall& call) {
  call.require_model();
  const Value second = call.has(1) ? call.value(1) : Value{};
  if (!second || second.type.is(Base::clock)) return sample_on_clock(call, second);
  const Expr start = unvarying(call, 0);
  const Expr interval = unvarying(call, 1);
  return Value::scalar(Base::boolean,
                       call.pool().make(Kind::sample, ir::Type::boolean, {start, interval}));
}

Value no_event(const BuiltinCall& call) {
  Context context = call.context;
  context.events = false;
  return evaluate(context, *call.arguments[0]);
}

Value smooth(const BuiltinCall& call) {
  call.scalar(0, Base::integer);
  Value value = call.value(1);
  if (!value.type.is(Base::record)) convert(call.pool(), value, {Base::real}, call.span);
  return value;
}

Value first_argument(const BuiltinCall& call) { return call.value(0); }

Value delay(const BuiltinCall& call) {
  Pool& pool = call.pool();
  call.require_model();
  Value value = call.value(0);
  if (value.type.has_fields() || value.type.is(Base::string)) call.refuse(0, "a number", value);
  const Expr time = call.has(2) ? call.scalar(1, Base::real) : unvarying(call, 1);
  const Expr longest = call.has(2) ? unvarying(call, 2) : time;
  const Expr outside = pool.logical_or(pool.apply(Op::less, time, pool.real(0)),
                                       pool.apply(Op::less, longest, time));
  call.context.act(Action::Kind::error,
                   time == longest ? pool.apply(Op::less, time, pool.real(0)) : outside,
                   pool.string("the delay time is negative, or above its maximum"), call.span);
  for (Expr& cell : value.cells) {
    const ir::Type type = pool.type_of(cell);
    cell = pool.make(Kind::delay, ir::Type::real, {pool.to_real(cell), time, longest});
    if (type == ir::Type::real) continue;
    cell = pool.apply(Op::to_integer,
                      pool.event(pool.apply(Op::floor, pool.add(cell, pool.real(0.5)))));
    if (type == ir::Type::boolean) cell = pool.apply(Op::not_equal, cell, pool.integer(0));
  }
  return value;
}

Value homotopy(const BuiltinCall& call) {
  Value actual = call.reals(0);
  if (call.context.in_function) return actual;
  Value simplified = call.value(1);
  conform(call.pool(), simplified, actual.type, actual.shape, call.arguments[1]->span);
  for (std::size_t i = 0; i < actual.cells.size(); ++i) {
    if (!call.context.session.known->varies(actual.cells[i])) continue;
    actual.cells[i] =
        call.pool().make(Kind::homotopy, ir::Type::real, {actual.cells[i], simplified.cells[i]});
  }
  return actual;
}

Value reinit(const BuiltinCall& call) {
  const Value targets = variables(call, 0);
  if (!call.context.in_when) fail(call.span, "misplaced-operator", "reinit needs a when-clause");
  Value values = call.value(1);
  if (!targets.type.is(Base::real)) call.refuse(0, "a Real variable", targets);
  conform(call.pool(), values, targets.type, targets.shape, call.arguments[1]->span);
  for (std::size_t i = 0; i < targets.cells.size(); ++i) {
    const Expr target = targets.cells[i];
    if (call.pool().variable_of(target) == equations::absent ||
        !call.context.session.known->varies(target)) {
      fail(call.arguments[0]->span, "invalid-target", "reinit needs a variable that is a state");
    }
    call.context.act(Action::Kind::reinit, call.pool().boolean(true), values.cells[i], call.span,
                     target);
  }
  return {};
}

/// The condition raises no events: it is checked at each step that the solver accepts.
Value assertion(const BuiltinCall& call) {
  Pool& pool = call.pool();
  Context context = call.context;
  context.events = false;
  const Expr fails = pool.logical_not(evaluate_scalar(context, *call.arguments[0], Base::boolean));
  if (pool.is_zero(fails) && context.in_function) return {};
  const Expr text = evaluate_scalar(context.under(fails), *call.arguments[1], Base::string);
  Expr is_error = pool.boolean(true);
  if (call.has(2)) {
    Value level = call.value(2);
    const Type type{Base::enumeration, context.session.classes.predefined("AssertionLevel")->type};
    conform(pool, level, type, {}, call.arguments[2]->span);
    if (!context.in_function) context.session.known->require(level, call.span, "the level");
    is_error = pool.apply(Op::equal, level.cell(), pool.integer(2));
  }
  const Expr fatal = pool.logical_and(fails, is_error);
  if (context.mode != Mode::symbolic && fatal == pool.boolean(true) && pool.is_constant(text)) {
    fail(call.span, "assertion-failed", "{}", pool.text(text));
  }
  context.act(Action::Kind::error, fatal, text, call.span);
  context.act(Action::Kind::warning, pool.logical_and(fails, pool.logical_not(is_error)), text,
              call.span);
  return {};
}

Value terminate(const BuiltinCall& call) {
  call.require_model();
  call.context.act(Action::Kind::terminate, call.pool().boolean(true), call.scalar(0, Base::string),
                   call.span);
  return {};
}

Connections& connections(const BuiltinCall& call) {
  call.require_model();
  return *call.context.session.connections;
}

Value cardinality(const BuiltinCall& call) {
  return connections(call).cardinality(call.context, *call.arguments[0]);
}

Value in_stream(const BuiltinCall& call) {
  Value value = variables(call, 0);
  for_each_cell(value, [&](Expr& cell) { cell = connections(call).in_stream(cell, call.span); });
  return value;
}

Value actual_stream(const BuiltinCall& call) {
  Pool& pool = call.pool();
  Value value = variables(call, 0);
  for_each_cell(value, [&](Expr& cell) {
    const Expr incoming = connections(call).in_stream(cell, call.span);
    const Expr enters = pool.apply(Op::less, pool.real(0), connections(call).flow_beside(cell));
    cell = pool.select(enters, incoming, cell);
  });
  return value;
}

Value is_root(const BuiltinCall& call) {
  const bool root = connections(call).is_root(call.context, *call.arguments[0]);
  return Value::scalar(Base::boolean, call.pool().boolean(root));
}

Value rooted(const BuiltinCall& call) {
  const bool nearer = connections(call).is_rooted(call.context, *call.arguments[0]);
  return Value::scalar(Base::boolean, call.pool().boolean(nearer));
}

/// Those in their proper places have been read with the connections, and are not evaluated.
Value graph_statement(const BuiltinCall& call) {
  fail(call.span, "misplaced-connect", "{} can stand only where connect can", call.name);
}

Value unsupported(const BuiltinCall& call) {
  fail(call.span, "unsupported", "{} is not supported", call.name);
}

constexpr Builtin builtins[] = {
    {"der", "expr", 1, der},
    {"pre", "y", 1, pre},
    {"edge", "b", 1, edge},
    {"change", "v", 1, change},
    {"initial", "", 0, phase<Kind::initial>},
    {"terminal", "", 0, phase<Kind::terminal>},
    {"sample", "u c", 1, sample},
    {"noEvent", "expr", 1, no_event},
    {"smooth", "p expr", 2, smooth},
    {"pure", "expr", 1, first_argument},
    {"delay", "expr delayTime delayMax", 2, delay},
    {"homotopy", "actual simplified", 2, homotopy},
    {"reinit", "x expr", 2, reinit},
    {"assert", "condition message level", 2, assertion},
    {"terminate", "message", 1, terminate},
    {"cardinality", "c", 1, cardinality},
    {"inStream", "v", 1, in_stream},
    {"actualStream", "v", 1, actual_stream},
    {"rooted", "A", 1, rooted},
    {"Connections.rooted", "A", 1, rooted},
    {"Connections.isRoot", "A", 1, is_root},
    {"Connections.branch", "...", 0, graph_statement},
    {"Connections.root", "...", 0, graph_statement},
    {"Connections.potentialRoot", "A priority", 0, graph_statement},
    {"spatialDistribution", "in0 in1 x positiveVelocity initialPoints initialValues", 0,
     unsupported},
    {"transition", "from to condition immediate reset synchronize priority", 0, unsupported},
    {"initialState", "...", 0, unsupported},
    {"activeState", "...", 0, unsupported},
    {"ticksInState", "...", 0, unsupported},
    {"timeInState", "...", 0, unsupported},
};

}  // namespace

std::span<const Builtin> model_builtins() { return builtins; }

}  // namespace looprig::modelica
