#include "modelica/functions/calls.hpp"

#include <algorithm>

#include "modelica/builtins/builtins.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/references.hpp"
#include "modelica/functions/frame.hpp"
#include "modelica/functions/functions.hpp"
#include "modelica/functions/overloading.hpp"
#include "modelica/instances/modifiers.hpp"
#include "modelica/instances/variables.hpp"

namespace looprig::modelica {
namespace {

using syntax::Expression;

std::size_t position_of(const Signature& signature, std::string_view name) {
  return std::ranges::find(signature.inputs, name, &Member::name) - signature.inputs.begin();
}

void place_named(const Signature& signature, std::vector<Value>& inputs, std::string_view name,
                 Value value, const Span& span) {
  const std::size_t position = position_of(signature, name);
  if (position == inputs.size()) {
    std::vector<std::string> names;
    for (const Member* input : signature.inputs) names.emplace_back(input->name);
    fail_unknown(span, "invalid-call",
                 fmt::format("{} has no input {}", signature.type->name(), name), name, names);
  }
  if (inputs[position]) fail(span, "invalid-call", "the input {} is given twice", name);
  inputs[position] = std::move(value);
}

bool has_default(const Member& input) {
  if (binding_layer(input.layers) != nullptr) return true;
  // The fields of a record can have their values from within.
  return input.owner->type->is_record() &&
         (input.is_primitive() ? attribute_layer(input, "start").has_value() : true);
}

/// One value for each input; empty for those that take their defaults.
std::vector<Value> place_arguments(const Signature& signature, Arguments arguments,
                                   const Value* bound, const Span& span) {
  std::vector<Value> inputs = bound != nullptr ? bound->fields : std::vector<Value>();
  inputs.resize(signature.inputs.size());
  std::size_t next = 0;
  for (Value& value : arguments.positional) {
    while (next < inputs.size() && inputs[next]) ++next;
    if (next == inputs.size()) {
      fail(span, "invalid-call", "{} takes at most {} arguments", signature.type->name(),
           inputs.size());
    }
    inputs[next] = std::move(value);
  }
  for (auto& [name, value] : arguments.named) {
    place_named(signature, inputs, name, std::move(value), span);
  }
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    if (inputs[i] || has_default(*signature.inputs[i])) continue;
    fail(span, "invalid-call", "{} needs a value for its input {}", signature.type->name(),
         signature.inputs[i]->name);
  }
  return inputs;
}

std::vector<Value> call_once(const Context& context, const Signature& signature,
                             std::vector<Value> inputs, const Span& span) {
  const Nesting nesting(context.session, span);
  Frame frame(*signature.instance, nullptr);
  Context inner = context.in(signature.instance->root);
  inner.frame = &frame;
  inner.as_places = false;
  pass_values(inner, signature.inputs, inputs, span);
  if (!signature.type->is_function()) return {record_of(inner, *signature.type)};
  return context.session.functions->call(context, signature, inputs, span);
}

/// The leading dimensions that some arguments have beyond those of their inputs.
Shape excess_shape(const Signature& signature, const std::vector<Value>& inputs, const Span& span) {
  Shape excess;
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    const std::size_t rank = signature.inputs[i]->dimensions.size();
    if (inputs[i].rank() <= rank) continue;
    const Shape own(inputs[i].shape.begin(), inputs[i].shape.end() - rank);
    if (!excess.empty() && own != excess) {
      fail(span, "size-mismatch", "{} is applied to arrays of different sizes",
           signature.type->name());
    }
    excess = own;
  }
  return excess;
}

Value call_for_each(const Context& context, const Signature& signature,
                    const std::vector<Value>& inputs, const Shape& excess, const Span& span) {
  if (signature.type->is_function() && signature.outputs.size() != 1) {
    fail(span, "invalid-call", "{} can be applied to each element only if it has one output",
         signature.type->name());
  }
  std::vector<Value> results;
  for (std::size_t k = 0; k < count_of(excess); ++k) {
    std::vector<Value> own;
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      const bool shared = inputs[i].rank() <= signature.inputs[i]->dimensions.size();
      own.push_back(shared ? inputs[i] : inputs[i].slice(excess.size(), k));
    }
    results.push_back(std::move(call_once(context, signature, std::move(own), span).front()));
  }
  return stack(context.pool(), std::move(results), excess, span);
}

Arguments evaluate_arguments(const Context& context, const Expression& call) {
  if (!call.iterators.empty()) {
    fail(call.span, "invalid-call", "{} cannot have iterators", call.reference.text());
  }
  Arguments arguments;
  for (const Expression& operand : call.operands) {
    arguments.positional.push_back(evaluate(context, operand));
  }
  for (const syntax::NamedArgument& argument : call.named) {
    arguments.named.emplace_back(argument.name, evaluate(context, argument.value));
  }
  return arguments;
}

Value convert_to_enumeration(const Context& context, Class& type, const Expression& call) {
  if (call.operands.size() != 1 || !call.named.empty()) {
    fail(call.span, "invalid-call", "{} converts one Integer", type.name());
  }
  Pool& pool = context.pool();
  Value value = evaluate(context, call.operands.front());
  convert(pool, value, {Base::integer}, call.span);
  const auto last = static_cast<std::int64_t>(type.core->definition->literals.size());
  const std::string message = fmt::format("{} has only the literals 1 to {}", type.name(), last);
  for (const Expr cell : value.cells) {
    const Expr outside = pool.logical_or(pool.apply(Op::less, cell, pool.integer(1)),
                                         pool.apply(Op::less, pool.integer(last), cell));
    if (outside == pool.boolean(true) && context.is_unconditional() && !context.compiling) {
      fail(call.span, "invalid-argument", "{}", message);
    }
    context.act(equations::Action::Kind::error, outside, pool.string(message), call.span);
  }
  value.type = {Base::enumeration, type.core};
  return value;
}

std::vector<Value> call_builtin(const Context& context, const Expression& call) {
  const auto& parts = call.reference.parts;
  const std::string name = parts.size() == 2 ? parts[0].name + "." + parts[1].name : parts[0].name;
  const Builtin* builtin = find_builtin(name);
  if (builtin == nullptr) {
    Classes& classes = context.session.classes;
    if (parts.size() > 1) classes.lookup_first(*context.scope, parts[0].name, false, parts[0].span);
    std::vector<std::string> names = builtin_names();
    for (const Scope* at = context.scope; at->definition != nullptr; at = at->enclosing) {
      const std::vector<std::string> own = classes.names_in(*at->instance);
      names.insert(names.end(), own.begin(), own.end());
    }
    std::erase(names, name);
    fail_unknown(parts[0].span, "unknown-name", fmt::format("no function {} is known", name), name,
                 names);
  }
  if (name == "String" && !call.operands.empty() &&
      call.operands[0].kind != Expression::Kind::string) {
    Effects ignored;
    Context trial = context;
    trial.effects = &ignored;
    if (evaluate(trial, call.operands[0]).type.is(Base::record)) {
      auto text = apply_overloaded(context, name, evaluate_arguments(context, call), call.span);
      if (text) return {std::move(*text)};
    }
  }
  Value value = apply_builtin(context, *builtin, call);
  if (!value) return {};
  return {std::move(value)};
}

/// A model instance becomes a record with the components that the record has.
bool is_cast(const Arguments& arguments) {
  if (arguments.positional.size() != 1 || !arguments.named.empty()) return false;
  const Type type = arguments.positional.front().type;
  return type.is(Base::record) && !type.of->is_record() && !type.of->connector;
}

}  // namespace

bool accepts(Classes& classes, const Signature& signature, const Arguments& arguments) {
  const std::size_t count = signature.inputs.size();
  if (arguments.positional.size() > count) return false;
  std::vector<const Value*> given;
  given.reserve(count);
  for (const Value& value : arguments.positional) given.push_back(&value);
  given.resize(count);
  for (const auto& [name, value] : arguments.named) {
    const std::size_t position = position_of(signature, name);
    if (position == count || given[position] != nullptr) return false;
    given[position] = &value;
  }
  for (std::size_t i = 0; i < count; ++i) {
    const Member& input = *signature.inputs[i];
    const bool fits = given[i] == nullptr
                          ? has_default(input)
                          : given[i]->rank() == input.dimensions.size() &&
                                is_convertible(given[i]->type, classes.type_of(*input.type));
    if (!fits) return false;
  }
  return true;
}

std::vector<Value> call_class(const Context& context, Class& type, Arguments arguments,
                              const Span& span, const Value* bound) {
  if (type.partial && type.is_function()) {
    fail(span, "partial-class", "the function {} is partial, so it cannot be called", type.name());
  }
  const Signature& signature = context.session.functions->signature(type);
  std::vector<Value> inputs = place_arguments(signature, std::move(arguments), bound, span);
  const Shape excess = excess_shape(signature, inputs, span);
  if (excess.empty()) return call_once(context, signature, std::move(inputs), span);
  return {call_for_each(context, signature, inputs, excess, span)};
}

std::vector<Value> evaluate_call(const Context& context, const Expression& call) {
  Classes& classes = context.session.classes;
  const bool is_keyword = call.reference.parts.front().name == "der";
  const Callee callee = is_keyword ? Callee{} : find_callee(context, call.reference, call.span);
  if (callee.type == nullptr) return call_builtin(context, call);
  Class& type = *callee.type;
  if (type.primitive == Base::enumeration) return {convert_to_enumeration(context, type, call)};
  if (type.primitive == Base::object) {
    Member& constructor =
        classes.lookup_within(classes.instance_of(type), "constructor", call.span);
    return call_class(context, classes.class_of(constructor), evaluate_arguments(context, call),
                      call.span);
  }
  if (!type.is_function() && !type.is_record()) {
    if (find_builtin(call.reference.parts.back().name) != nullptr)
      return call_builtin(context, call);
    fail(call.span, "invalid-call", "{} is neither a function nor a record", call.reference.text());
  }
  Arguments arguments = evaluate_arguments(context, call);
  if (type.is_record()) {
    if (auto record = construct_overloaded(context, type, arguments, call.span)) return {*record};
    if (is_cast(arguments)) {
      convert(context.pool(), arguments.positional.front(), classes.type_of(type), call.span);
      return std::move(arguments.positional);
    }
  }
  return call_class(context, type, std::move(arguments), call.span, callee.bound);
}

void execute_call(const Context& context, const Expression& call) {
  for (const Value& result : evaluate_call(context, call)) {
    for_each_cell(result, [&](Expr cell) {
      const equations::Node node = context.pool()[cell];
      if (node.kind != Kind::result || node.payload != 0) return;
      context.act(equations::Action::Kind::evaluate, context.guard, node.first[0], call.span);
    });
  }
}

Value evaluate_partial_call(const Context& context, const Expression& call) {
  const Callee callee = find_callee(context, call.reference, call.span);
  if (callee.type == nullptr || !callee.type->is_function()) {
    fail(call.span, "invalid-call", "{} is not a function", call.reference.text());
  }
  const Signature& signature = context.session.functions->signature(*callee.type);
  Value function = callee.bound != nullptr ? *callee.bound : Value{{Base::function, callee.type}};
  function.fields.resize(signature.inputs.size());
  for (const syntax::NamedArgument& argument : call.named) {
    place_named(signature, function.fields, argument.name, evaluate(context, argument.value),
                argument.span);
  }
  return function;
}

}  // namespace looprig::modelica
