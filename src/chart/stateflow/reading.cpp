#include "chart/stateflow/reading.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/words.hpp"
#include "chart/stateflow/compiler.hpp"

namespace looprig::chart::stateflow {
namespace {

using ir::Op;
using Scope = Variable::Scope;

constexpr double most_elements = 1 << 20;

std::optional<Primitive> type_in(const Property* source) {
  if (source == nullptr || source->value.starts_with("Inherit")) return std::nullopt;
  if (const std::optional<Primitive> type = primitive_named(source->value)) return type;
  throw syntax::unsupported(fmt::format("the type `{}`", source->value), source->span);
}

/// Older files give only a constant such as `SF_UINT8_TYPE`, or a word such as `uint8`.
std::optional<Primitive> type_of(const Object& data) {
  if (const Property* written = data.nested({"dataType"})) return type_in(written);
  const Property* method = data.nested({"props", "type", "method"});
  if (method != nullptr && method->value == "SF_INHERITED_TYPE") return std::nullopt;
  if (method != nullptr && method->value != "SF_SIMPLE_TYPE" && method->value != "SF_DOUBLE_TYPE")
    throw syntax::unsupported(fmt::format("the type {}", method->value), method->span);
  const Property* primitive = data.nested({"props", "type", "primitive"});
  if (primitive == nullptr || primitive->value.size() < 8) return Primitive::real;
  const std::string name =
      base::lower_case(primitive->value.substr(3, primitive->value.size() - 8));
  const Property spelt = {"", name, primitive->span};
  return type_in(&spelt);
}

std::optional<Shape> shape_of(Reading& reading, Object& data) {
  const Property* size = data.nested({"props", "array", "size"});
  if (size == nullptr) return Shape{};
  const std::string bracketed = fmt::format("[{}]", size->value);
  Shape shape;
  double length = 1;
  for (const Scalar extent :
       constant_value(reading, *data.parent, {"", bracketed, size->span}).elements) {
    const double number = reading.terms.known_number(extent.id).value_or(0);
    if (number == -1) return std::nullopt;
    length *= number;
    if (!(number >= 1) || number != std::floor(number) || length > most_elements) {
      throw invalid(fmt::format("`{}` is no size of up to {} elements", size->value, most_elements),
                    size->span);
    }
    shape.push_back(static_cast<std::uint32_t>(number));
  }
  if (shape.size() == 1) shape.push_back(1);
  return length == 1 ? Shape{} : shape;
}

void set_initial(Reading& reading, VariableId id, const Value& value, const base::Span& span) {
  Variable& variable = reading.chart.variables[id];
  if (value.elements.size() != 1 && value.elements.size() != variable.length()) {
    throw invalid(fmt::format("{} has {} elements, but its initial value has {}", variable.name,
                              variable.length(), value.elements.size()),
                  span);
  }
  Arithmetic arithmetic(reading.chart, syntax::Language::matlab, true);
  for (std::uint32_t i = 0; i < variable.length(); ++i) {
    const Scalar element = value.elements[value.elements.size() == 1 ? 0 : i];
    variable.initial[i] =
        reading.terms.known(arithmetic.convert(element, variable.type)).value_or(ir::Cell{});
  }
}

VariableId declare(Reading& reading, Object& scope, Variable variable, const Declaration& declared,
                   std::optional<Property> initial) {
  if (const std::optional<Property> set = reading.setting(variable.name)) initial = set;
  std::optional<Value> value;
  if (initial) value = constant_value(reading, scope, *initial);
  variable.type = declared.type.value_or(Primitive::real);
  variable.shape = declared.shape.value_or(Shape{});
  // An empty size stands for a scalar, but older files leave a parameter's size to its value.
  const bool inherits_shape =
      !declared.shape || (variable.scope == Scope::constant && variable.shape.empty());
  const std::string key = variable.name;
  const VariableId id =
      reading.add_inheriting(std::move(variable), &scope, key, !declared.type, inherits_shape);
  if (!value) return id;
  reading.note_assignment(id, value->elements.front().type, value->shape);
  set_initial(reading, id, *value, initial->span);
  return id;
}

}  // namespace

std::uint32_t length_of(const Shape& shape) {
  return std::accumulate(shape.begin(), shape.end(), 1U, std::multiplies<>());
}

VariableId Reading::add_inheriting(Variable variable, const Object* declarer,
                                   const std::string& key, bool inherits_type,
                                   bool inherits_shape) {
  if (inherits_type || inherits_shape) {
    Inference::Entry& entry = inference.entries[{declarer, key}];
    if (inherits_type) variable.type = entry.type.value_or(Primitive::real);
    if (inherits_shape) variable.shape = entry.shape;
    inherited[chart.variables.size()] = {&entry, inherits_type, inherits_shape};
  }
  variable.initial.resize(length_of(variable.shape));
  return add_variable(chart, std::move(variable));
}

/// Types only ever rise, in the order of `Primitive`, and a scalar becomes an array once.
void Reading::note_assignment(VariableId id, Primitive type, const Shape& shape) {
  const auto found = inherited.find(id);
  if (found == inherited.end()) return;
  Inference::Entry& entry = *found->second.entry;
  Variable& variable = chart.variables[id];
  if (found->second.type) {
    entry.type = std::max(entry.type.value_or(type), type);
    if (std::exchange(variable.type, *entry.type) != *entry.type) inference.has_changed = true;
  }
  if (found->second.shape && variable.shape.empty() && !shape.empty()) {
    entry.shape = variable.shape = shape;
    variable.initial.resize(length_of(shape));
    inference.has_changed = true;
  }
}

std::uint32_t Reading::counter(StateId state, Counter::Kind kind, EventId event, double limit) {
  for (const std::uint32_t id : chart.states[state].counters) {
    Counter& known = chart.counters[id];
    if (known.kind != kind || known.event != event) continue;
    known.limit = std::max(known.limit, limit);
    return id;
  }
  chart.states[state].counters.push_back(chart.counters.size());
  chart.counters.push_back({state, kind, event, limit});
  return chart.states[state].counters.back();
}

Value Reading::value_of(VariableId id) {
  Value value = {.shape = chart.variables[id].shape};
  for (std::uint32_t i = 0; i < chart.variables[id].length(); ++i) {
    value.elements.push_back({terms.load(id, i), chart.variables[id].type});
  }
  return value;
}

std::uint32_t Reading::add_function(Function function) {
  chart.functions.push_back(std::move(function));
  return static_cast<std::uint32_t>(chart.functions.size() - 1);
}

std::uint32_t Reading::add_call(Call call) {
  chart.calls.push_back(std::move(call));
  return static_cast<std::uint32_t>(chart.calls.size() - 1);
}

/// Where several charts share a parameter, its own name sets it for all.
std::optional<Property> Reading::setting(const std::string& name) {
  for (const std::string& candidate : {name, name.substr(name.rfind('.') + 1)}) {
    settable.insert(candidate);
    const auto found = std::ranges::find(options.settings, candidate, &ReadOptions::Setting::name);
    if (found != options.settings.end()) return Property{"", found->value, {}};
  }
  return std::nullopt;
}

Declaration declaration_of(Reading& reading, Object& data) {
  const Property* complexity = data.nested({"props", "complexity"});
  if (complexity != nullptr && complexity->value == "SF_COMPLEX_YES") {
    throw syntax::unsupported("complex data", data.span());
  }
  Declaration declared = {type_of(data), shape_of(reading, data)};
  // An inherited size is fixed here, whatever the datum would allow.
  if (const Property* dynamic = data.nested({"props", "array", "isDynamic"});
      dynamic != nullptr && dynamic->value == "1" && declared.shape) {
    throw syntax::unsupported("data of variable size", data.span());
  }
  return declared;
}

Value constant_value(Reading& reading, Object& scope, const Property& source) {
  Value value = Compiler::for_constants(reading, scope)
                    .value(syntax::parse_expression(source, syntax::Language::matlab));
  const auto is_known = [&](Scalar element) { return reading.terms.known(element.id).has_value(); };
  if (value.elements.empty() || !std::ranges::all_of(value.elements, is_known)) {
    throw invalid(fmt::format("`{}` is no constant number", source.value), source.span);
  }
  return value;
}

double constant_number(Reading& reading, Object& scope, const Property& source) {
  const Value value = constant_value(reading, scope, source);
  if (value.elements.size() > 1) throw syntax::unsupported("an array as this setting", source.span);
  const double number = reading.terms.known_number(value.elements.front().id).value_or(0);
  if (std::isnan(number))
    throw invalid(fmt::format("`{}` is no number", source.value), source.span);
  return number;
}

void declare_data(Reading& reading, Object& data, const std::string& name, Scope scope) {
  const Property* initial = data.nested({"props", "initialValue"});
  const bool is_external = data.text("scope") == "PARAMETER_DATA" || data.flag("initFromWorkspace");
  if (is_external && !reading.setting(name)) {
    throw base::Error("missing-parameter",
                      fmt::format("{} takes its value from MATLAB's workspace", name), data.span())
        .help(fmt::format("give it with --set {}=VALUE, or under `parameters` in a rig", name));
  }
  Variable variable = {.name = name, .scope = scope};
  const Property* unit = data.nested({"props", "unit", "name"});
  if (unit != nullptr && unit->value != "inherit") variable.unit = unit->value;
  if (language_of(data.chart()) != syntax::Language::matlab) {
    const Property* first = data.nested({"props", "array", "firstIndex"});
    variable.first_index = first == nullptr
                               ? 0
                               : static_cast<int>(std::clamp(
                                     constant_number(reading, *data.parent, *first), -1e6, 1e6));
  }
  data.id = declare(reading, *data.parent, std::move(variable), declaration_of(reading, data),
                    initial != nullptr ? std::optional(*initial) : std::nullopt);
}

VariableId declare_store(Reading& reading, Object& machine, const std::string& name,
                         const Property* type, const Property* initial) {
  return declare(reading, machine, {.name = name}, {type_in(type), std::nullopt},
                 initial != nullptr ? std::optional(*initial) : std::nullopt);
}

/// A message stays valid from being taken until the end of the wake-up.
void declare_message(Reading& reading, Object& message, const std::string& name) {
  Chart& chart = reading.chart;
  Terms& terms = reading.terms;
  const Declaration declared = declaration_of(reading, message);
  if (!declared.shape.value_or(Shape{}).empty())
    throw syntax::unsupported("a message of an array", message.span());
  const Property* order = message.nested({"message", "queueType"});
  if (order != nullptr && order->value.find("FIFO") == std::string_view::npos) {
    throw syntax::unsupported(fmt::format("the queue type {}", order->value), order->span);
  }
  const Primitive type = declared.type.value_or(Primitive::real);
  Message& own = reading.messages[&message];
  message.id = own.payload = add_hidden(chart, name + ".data", type);
  if (message.text("scope") == "OUTPUT_DATA") return;
  if (message.text("scope") == "LOCAL_DATA") own.receivers.push_back(&message);
  const Property* written = message.nested({"message", "queueLength"});
  const auto length = static_cast<std::uint32_t>(
      written == nullptr
          ? 10
          : std::clamp(constant_number(reading, *message.parent, *written), 1.0, 65536.0));
  own.queue = add_variable(
      chart, {name + " queue", type, Scope::hidden, {length, 1}, std::vector<ir::Cell>(length)});
  own.count = add_hidden(chart, name + " count", Primitive::uint32);
  const ExprId is_valid = terms.load(add_hidden(chart, name + " is valid", Primitive::boolean));
  const ExprId count = terms.load(own.count);
  Statement take = {
      .targets = {is_valid, count, terms.load(own.payload)},
      .values = {terms.boolean(true), terms.apply(Op::subtract, count, terms.integer(1)),
                 terms.load(own.queue)}};
  for (std::uint32_t i = 1; i < length; ++i) {
    take.targets.push_back(terms.load(own.queue, i - 1));
    take.values.push_back(terms.load(own.queue, i));
  }
  const VariableId result = add_variable(chart, {"result", Primitive::boolean, Scope::temporary});
  const ExprId can_take =
      terms.both(terms.apply(Op::logical_not, is_valid), terms.is_nonzero(count));
  own.take =
      reading.add_function({"take " + name,
                            {},
                            {result},
                            {result},
                            {branch(can_take, {take}), assignment(terms.load(result), is_valid)}});
  reading.machines[&message.chart()].after.push_back(assignment(is_valid, terms.boolean(false)));
}

Block send_message(Reading& reading, const Object& message, const base::Span& span) {
  Terms& terms = reading.terms;
  const Message& sent = reading.messages.at(&message);
  if (sent.receivers.empty())
    throw syntax::unsupported("a message that no chart of the file receives", span);
  Block block;
  for (const Object* receiver : sent.receivers) {
    const Message& own = reading.messages.at(receiver);
    const Variable queue = reading.chart.variables[own.queue];
    const ExprId count = terms.load(own.count);
    const ExprId payload =
        Arithmetic(reading.chart, syntax::Language::matlab, true)
            .convert(reading.value_of(sent.payload).elements.front(), queue.type);
    const Fault overflow = {"full-queue", fmt::format("the queue of {} is full", receiver->name),
                            span};
    block.push_back(branch(terms.compare("<", count, terms.integer(queue.length())),
                           {{.targets = {terms.load(own.queue, 0, count), count},
                             .values = {payload, terms.apply(Op::add, count, terms.integer(1))}}},
                           {{.values = {terms.fail(ir::Type::boolean, overflow)}}}));
  }
  return block;
}

}  // namespace looprig::chart::stateflow
