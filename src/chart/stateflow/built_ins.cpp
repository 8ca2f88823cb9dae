#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "chart/stateflow/compiler.hpp"

namespace looprig::chart::stateflow {
namespace {

using ir::Op;
using syntax::unsupported;

constexpr double infinity = std::numeric_limits<double>::infinity();

Value boolean_value(ExprId id) { return Value::of({id, Primitive::boolean}); }

/// Zero for what is no unit of time.
double units_per_second(const Node& base) {
  return base.is_name("sec") ? 1 : base.is_name("msec") ? 1e3 : base.is_name("usec") ? 1e6 : 0;
}

bool is_temporal(const std::string& name) {
  return name == "after" || name == "before" || name == "at" || name == "every";
}

/// False if the expression needs more than lasting data.
bool collect_data(const Chart& chart, ExprId id, std::set<VariableId>& data) {
  using Kind = Expr::Kind;
  if (id == none) return true;
  const Expr& expr = chart.expressions[id];
  if (expr.kind == Kind::store || expr.kind > Kind::bound) return false;
  if (expr.kind == Kind::load) {
    if (chart.variables[expr.subject].scope == Variable::Scope::temporary) return false;
    data.insert(expr.subject);
  }
  return std::ranges::all_of(expr.operands,
                             [&](ExprId operand) { return collect_data(chart, operand, data); });
}

}  // namespace

std::optional<Value> Compiler::constant(const std::string& name) {
  if (name == "true" || name == "false") return boolean_value(terms_.boolean(name == "true"));
  if (name == "pi") return Value::of(arithmetic_.real(std::numbers::pi));
  if (name == "inf" || name == "Inf") return Value::of(arithmetic_.real(infinity));
  if (name == "nan" || name == "NaN") return Value::of(arithmetic_.real(std::nan("")));
  if (name == "eps") return Value::of(arithmetic_.real(0x1p-52));
  if (reads_settings_) return std::nullopt;
  return name == "t" || name == "et" || name == "getSimulationTime"
             ? of_chart(name, {}, scope_->span())
             : std::nullopt;
}

std::optional<Scalar> Compiler::of_one(const std::string& name, Scalar operand) {
  if (const std::optional<Primitive> type = primitive_named(name)) {
    return Scalar{arithmetic_.convert(operand, *type), *type};
  }
  if (name == "not") return arithmetic_.unary("!", operand, {});
  const Primitive own = operand.type == Primitive::boolean ? Primitive::real : operand.type;
  const ExprId real = terms_.to_real(operand.id);
  if (name == "isnan") {
    return Scalar{terms_.with(real, [&](ExprId x) { return terms_.compare("!=", x, x); }),
                  Primitive::boolean};
  }
  if (name == "isinf" || name == "isfinite") {
    return Scalar{terms_.compare(name == "isinf" ? "==" : "<", terms_.apply(Op::abs, real),
                                 terms_.real(infinity)),
                  Primitive::boolean};
  }
  if (name == "sign") return arithmetic_.result(terms_.sign(real), own);
  if (name == "abs" || name == "fabs" || name == "labs") {
    if (!is_integer(own)) return Scalar{terms_.apply(Op::abs, real), own};
    const Scalar size = {terms_.apply(Op::abs, operand.id), Primitive::uint32};
    const Primitive type = arithmetic_.common_type(own, own);
    return Scalar{arithmetic_.convert(size, type), type};
  }
  if (name == "floor" || name == "ceil" || name == "round" || name == "fix") {
    if (is_integer(own) && arithmetic_.is_matlab()) return operand;
    const ExprId whole = name == "round" ? terms_.round(real)
                         : name == "fix"
                             ? terms_.truncate(real)
                             : terms_.apply(name == "floor" ? Op::floor : Op::ceil, real);
    return Scalar{whole, is_integer(own) ? Primitive::real : own};
  }
  const std::optional<Op> op = ir::op_named(name);
  if (!op || *op < Op::sqrt || *op > Op::tanh || *op == Op::atan2) return std::nullopt;
  return arithmetic_.result(terms_.apply(*op, real),
                            own == Primitive::single ? own : Primitive::real);
}

std::optional<Scalar> Compiler::of_two(const std::string& name, Scalar a, Scalar b,
                                       const base::Span& span) {
  if (name == "min" || name == "max")
    return arithmetic_.extreme(name == "min" ? Op::min : Op::max, a, b);
  if (name == "mod" || name == "rem") return arithmetic_.remainder(name == "mod", a, b);
  if (name == "fmod") return Scalar{terms_.remainder(terms_.to_real(a.id), terms_.to_real(b.id))};
  if (name == "pow" || name == "power") return arithmetic_.binary("**", a, b, span);
  if (name == "atan2") {
    const bool is_single = arithmetic_.common_type(a.type, b.type) == Primitive::single;
    return arithmetic_.result(terms_.apply(Op::atan2, terms_.to_real(a.id), terms_.to_real(b.id)),
                              is_single ? Primitive::single : Primitive::real);
  }
  if (name == "and" || name == "or" || name == "xor") {
    const Op op = name == "and" ? Op::logical_and : name == "or" ? Op::logical_or : Op::not_equal;
    return Scalar{terms_.apply(op, arithmetic_.truth(a), arithmetic_.truth(b)), Primitive::boolean};
  }
  if (name == "bitand" || name == "bitor" || name == "bitxor") {
    return arithmetic_.bits(name == "bitand" ? "&" : name == "bitor" ? "|" : "^", a, b, span);
  }
  if (name != "bitshift") return std::nullopt;
  const std::optional<double> by = terms_.known_number(b.id);
  if (!by || !(std::abs(*by) < 32))
    throw unsupported("a shift by other than a constant below 32", span);
  return arithmetic_.bits(*by < 0 ? ">>" : "<<", a, arithmetic_.real(std::abs(*by)), span);
}

std::optional<Value> Compiler::of_array(const std::string& name, Arguments arguments,
                                        const base::Span& span) {
  const auto whole = [&](const Node& node) {
    const double number = terms_.known_number(scalar(node).id).value_or(0);
    if (!(number >= 1 && number <= 1024))
      throw unsupported("a size that is no constant up to 1024", node.span);
    return static_cast<std::uint32_t>(number);
  };
  if ((name == "zeros" || name == "ones") && (arguments.size() == 1 || arguments.size() == 2)) {
    const Shape shape = {whole(arguments.front()), whole(arguments.back())};
    return Value{std::vector(length_of(shape), arithmetic_.real(name == "ones" ? 1 : 0)),
                 length_of(shape) == 1 ? Shape{} : shape};
  }
  if (name == "size" && arguments.size() == 2) {
    const Shape shape = numbers(arguments[0]).shape;
    const std::uint32_t dimension = whole(arguments[1]);
    return Value::of(arithmetic_.real(dimension <= shape.size() ? shape[dimension - 1] : 1));
  }
  const bool measures = name == "numel" || name == "length";
  const bool reduces =
      name == "sum" || name == "min" || name == "max" || name == "any" || name == "all";
  if (arguments.size() != 1 || (!measures && !reduces)) return std::nullopt;
  const Value array = numbers(arguments[0]);
  const std::uint32_t longest = array.shape.empty() ? 1 : std::ranges::max(array.shape);
  if (measures)
    return Value::of(arithmetic_.real(name == "length" ? longest : length_of(array.shape)));
  if (longest != array.elements.size() || longest > 1024) {
    throw unsupported(fmt::format("`{}` of a matrix, or of over 1024 elements,", name), span);
  }
  Scalar total = name == "sum"    ? arithmetic_.real(0)
                 : name[0] == 'a' ? Scalar{terms_.boolean(name == "all"), Primitive::boolean}
                                  : array.elements.front();
  for (const Scalar item : array.elements) {
    total = name[0] == 'm' ? arithmetic_.extreme(name == "min" ? Op::min : Op::max, total, item)
                           : arithmetic_.binary(name == "sum"   ? "+"
                                                : name == "all" ? "&&"
                                                                : "||",
                                                total, item, span);
  }
  return Value::of(total);
}

std::uint32_t Compiler::counter(const Node& base, double limit, const base::Span& span) {
  if (timer_ == none) throw unsupported("temporal logic in this place", span);
  has_used_timer_ = true;
  if (units_per_second(base) > 0)
    return reading_->counter(timer_, Counter::Kind::time, no_event, limit);
  const Object* event = object_named(base);
  if (event != nullptr && event->kind == Object::Kind::event && event->id != none) {
    return reading_->counter(timer_, Counter::Kind::event, event->id, limit);
  }
  if (base.is_name("tick") || base.is_name("wakeup")) {
    return reading_->counter(timer_, Counter::Kind::wakes, no_event, limit);
  }
  throw invalid("temporal logic counts an event, tick, sec, msec or usec", base.span);
}

/// Those that count an event hold only while that event is the present one.
ExprId Compiler::temporal(const std::string& name, Arguments arguments, const base::Span& span) {
  const Scalar amount = scalar(arguments[0]);
  if (const double units = units_per_second(arguments[1]); units > 0) {
    if (name == "at" || name == "every")
      throw unsupported(fmt::format("`{}` with a unit of time", name), span);
    const ExprId seconds = terms_.apply(Op::divide, terms_.to_real(amount.id), terms_.real(units));
    const ExprId reached =
        terms_.add({Expr::Kind::reached,
                    ir::Type::boolean,
                    Op::constant,
                    counter(arguments[1], terms_.known_number(seconds).value_or(infinity), span),
                    {seconds, none, none}});
    return name == "after" ? reached : terms_.apply(Op::logical_not, reached);
  }
  const double limit =
      name == "every" ? infinity : terms_.known_number(amount.id).value_or(infinity);
  const Scalar count = {terms_.add({.kind = Expr::Kind::count,
                                    .type = ir::Type::integer,
                                    .subject = counter(arguments[1], limit, span)}),
                        Primitive::uint32};
  const auto compare = [&](const char* symbol, Scalar a, Scalar b) {
    return arithmetic_.binary(symbol, a, b, span).id;
  };
  const Scalar zero = {terms_.integer(0), Primitive::uint32};
  const ExprId holds =
      name != "every"
          ? compare(name == "after" ? ">="
                    : name == "at"  ? "=="
                                    : "<",
                    count, amount)
          : terms_.both(compare(">", count, zero),
                        compare("==", arithmetic_.remainder(true, count, amount), zero));
  return terms_.both(trigger(arguments[1]), holds);
}

/// For how long a condition has held within the state: in time for `duration`, in wake-ups for
/// `count`. It is looked at as the chart wakes, and whenever a datum of it is assigned.
ExprId Compiler::persistence(const std::string& name, Arguments arguments, const base::Span& span) {
  if (timer_ == none) throw unsupported("temporal logic in this place", span);
  has_used_timer_ = true;
  Chart& chart = reading_->chart;
  const ExprId holds = condition(arguments[0]);
  std::set<VariableId> read;
  if (!collect_data(chart, holds, read))
    throw unsupported(fmt::format("`{}` of more than the chart's data", name), span);
  const double units = arguments.size() == 2 ? units_per_second(arguments[1]) : 1;
  if (units == 0) throw invalid("a duration is in sec, msec or usec", arguments[1].span);

  Block& on_waking = reading_->machines[&scope_->chart()].before;
  const ExprId now =
      name == "count"
          ? terms_.load(add_hidden(chart, "wake-ups", Primitive::real))
          : terms_.add({.kind = Expr::Kind::elapsed,
                        .subject = reading_->counter(0, Counter::Kind::time, no_event, infinity)});
  if (name == "count")
    on_waking.push_back(assignment(now, terms_.apply(Op::add, now, terms_.real(1))));
  const ExprId since = terms_.load(add_hidden(chart, name + " since", Primitive::real));
  const ExprId held = terms_.load(add_hidden(chart, name + " held", Primitive::boolean));
  const Statement update = {.targets = {since, held},
                            .values = {terms_.choose(terms_.both(held, holds), since, now), holds}};
  on_waking.push_back(update);
  for (const VariableId id : read) reading_->after_assigning[id].push_back(update);
  Block& entry = chart.states[timer_].entry;
  entry.insert(entry.begin(), {.targets = {since, held}, .values = {now, holds}});
  // In whole nanoseconds, so that 0.3 s - 0.1 s is 0.2 s.
  constexpr double grain = 1e9;
  const ExprId length = terms_.apply(Op::subtract, now, since);
  if (name == "count") return length;
  return terms_.apply(Op::divide,
                      terms_.round(terms_.apply(Op::multiply, length, terms_.real(grain))),
                      terms_.real(grain / units));
}

/// Compares the values at the start of this wake-up and of the one before.
ExprId Compiler::change(const std::string& name, Arguments arguments, const base::Span& span) {
  const std::optional<VariableId> subject = variable_named(syntax::dotted(arguments[0]));
  if (!subject || reading_->chart.variables[*subject].scope == Variable::Scope::temporary) {
    throw unsupported(fmt::format("`{}` of other than whole data of the chart", name), span);
  }
  if (!reading_->samples.contains(*subject)) {
    Variable copy = reading_->chart.variables[*subject];
    copy.scope = Variable::Scope::hidden;
    const VariableId now = add_variable(reading_->chart, copy);
    const VariableId before = add_variable(reading_->chart, copy);
    reading_->samples[*subject] = {now, before};
    Block& sampling = reading_->machines[&scope_->chart()].before;
    sampling.push_back(assign_whole(before, reading_->value_of(now), span));
    sampling.push_back(assign_whole(now, reading_->value_of(*subject), span));
  }
  const Value now = reading_->value_of(reading_->samples[*subject].first);
  const Value before = reading_->value_of(reading_->samples[*subject].second);
  ExprId any = terms_.boolean(false);
  for (std::size_t i = 0; i < now.elements.size(); ++i) {
    ExprId differs = arithmetic_.binary("!=", now.elements[i], before.elements[i], span).id;
    if (arguments.size() == 2) {
      const Scalar tested = (name == "hasChangedTo" ? now : before).elements[i];
      differs =
          terms_.both(differs, arithmetic_.binary("==", tested, scalar(arguments[1]), span).id);
    }
    any = terms_.either(any, differs);
  }
  return any;
}

std::optional<Value> Compiler::of_chart(const std::string& name, Arguments arguments,
                                        const base::Span& span) {
  const std::size_t count = arguments.size();
  if (is_temporal(name) && count == 2) return boolean_value(temporal(name, arguments, span));
  if ((name == "hasChanged" && count == 1) ||
      ((name == "hasChangedTo" || name == "hasChangedFrom") && count == 2)) {
    return boolean_value(change(name, arguments, span));
  }
  if ((name == "duration" && (count == 1 || count == 2)) || (name == "count" && count == 1))
    return Value::of({persistence(name, arguments, span)});
  if (name == "in" && count == 1) {
    const Object* state = look_up_state(*scope_, syntax::dotted(arguments[0]));
    if (state == nullptr) {
      throw invalid(fmt::format("`{}` names no state, or several", syntax::dotted(arguments[0])),
                    arguments[0].span);
    }
    return boolean_value(terms_.active(state->id));
  }
  const auto elapsed = [&](std::uint32_t subject) {
    return terms_.add({.kind = Expr::Kind::elapsed, .subject = subject});
  };
  if ((name == "t" || name == "getSimulationTime") && count == 0) {
    return Value::of({elapsed(reading_->counter(0, Counter::Kind::time, no_event, infinity))});
  }
  if (!(name == "et" && count == 0) &&
      !((name == "elapsed" || name == "temporalCount") && count == 1))
    return std::nullopt;
  const Node base = count == 0 ? Node{Node::Kind::name, span, "sec"} : arguments[0];
  const std::uint32_t subject = counter(base, infinity, span);
  if (const double units = units_per_second(base); units > 0) {
    return Value::of({terms_.apply(Op::multiply, elapsed(subject), terms_.real(units))});
  }
  const ExprId seen =
      terms_.add({.kind = Expr::Kind::count, .type = ir::Type::integer, .subject = subject});
  return Value::of({terms_.to_real(seen)});
}

std::optional<Value> Compiler::built_in(const std::string& name, Arguments arguments,
                                        const base::Span& span) {
  if (std::optional<Value> result =
          reads_settings_ ? std::nullopt : of_chart(name, arguments, span))
    return result;
  if (std::optional<Value> result = of_array(name, arguments, span)) return result;
  // The function is tried on constants first, so that an unknown one is named before its arguments.
  const Scalar one = {terms_.integer(1), Primitive::uint8};
  if (arguments.size() == 1 && of_one(name, one)) {
    Value result = numbers(arguments[0]);
    for (Scalar& item : result.elements) item = of_one(name, item).value_or(item);
    return result;
  }
  if (arguments.size() != 2 || !of_two(name, one, one, span)) return std::nullopt;
  const Value first = numbers(arguments[0]);
  return each(first, numbers(arguments[1]), span,
              [&](Scalar a, Scalar b) { return of_two(name, a, b, span).value_or(a); });
}

ExprId Compiler::trigger(const Node& node) {
  if (node.kind == Node::Kind::call) {
    const std::string name = syntax::dotted(node[0]);
    if (is_temporal(name)) return condition(node);
    throw unsupported(fmt::format("the implicit event `{}`", name), node.span);
  }
  const Object* object = object_named(node);
  if (object != nullptr && object->kind == Object::Kind::event && object->id != none) {
    return terms_.event_in(object->id, object->id);
  }
  if (object != nullptr && object->kind == Object::Kind::message &&
      reading_->messages.at(object).take != none) {
    return terms_.add({.kind = Expr::Kind::call,
                       .type = ir::Type::boolean,
                       .subject = reading_->add_call({reading_->messages.at(object).take})});
  }
  if (!node.is_name("tick") && !node.is_name("wakeup")) {
    throw invalid(fmt::format("`{}` is no event that the chart can receive", syntax::dotted(node)),
                  node.span)
        .help("a condition stands in square brackets");
  }
  return reading_->has_local_events ? terms_.event_in(no_event, reading_->last_input_event)
                                    : terms_.boolean(true);
}

}  // namespace looprig::chart::stateflow
