#include "modelica/builtins/builtins.hpp"

#include <algorithm>
#include <unordered_map>

#include "base/words.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"

namespace looprig::modelica {
namespace {

const std::unordered_map<std::string_view, const Builtin*>& table() {
  static const auto builtins = [] {
    std::unordered_map<std::string_view, const Builtin*> all;
    for (const auto group :
         {math_builtins(), array_builtins(), model_builtins(), clock_builtins(), text_builtins()}) {
      for (const Builtin& builtin : group) all.emplace(builtin.name, &builtin);
    }
    return all;
  }();
  return builtins;
}

void add_named(BuiltinCall& call, const Builtin& builtin, const syntax::NamedArgument& argument) {
  const std::vector<std::string> names = base::words_of(builtin.parameters);
  const std::size_t position = std::ranges::find(names, argument.name) - names.begin();
  if (position == names.size()) {
    fail_unknown(argument.span, "invalid-call",
                 fmt::format("{} has no input {}", builtin.name, argument.name), argument.name,
                 names);
  }
  if (call.has(position)) fail(argument.span, "invalid-call", "{} is given twice", argument.name);
  call.arguments.resize(std::max(call.arguments.size(), position + 1));
  call.arguments[position] = &argument.value;
}

}  // namespace

Value BuiltinCall::value(std::size_t i) const { return evaluate(context, *arguments[i]); }

Expr BuiltinCall::scalar(std::size_t i, Base base) const {
  return evaluate_scalar(context, *arguments[i], base);
}

std::int64_t BuiltinCall::known_integer(std::size_t i) const {
  return context.session.known->require_integer(scalar(i, Base::integer), arguments[i]->span,
                                                "this argument");
}

Value BuiltinCall::reals(std::size_t i) const {
  Value result = value(i);
  convert(pool(), result, {Base::real}, arguments[i]->span);
  return result;
}

void BuiltinCall::refuse(std::size_t i, std::string_view wanted, const Value& given) const {
  fail(arguments[i]->span, "type-mismatch", "{} needs {}, but this is {}", name, wanted,
       describe(given));
}

void BuiltinCall::require_model() const {
  if (context.in_function) fail(span, "misplaced-operator", "a function cannot use {}", name);
}

const Builtin* find_builtin(std::string_view name) {
  const auto found = table().find(name);
  return found != table().end() ? found->second : nullptr;
}

std::vector<std::string> builtin_names() {
  std::vector<std::string> names;
  for (const auto& entry : table()) names.emplace_back(entry.first);
  std::ranges::sort(names);
  return names;
}

Value apply_builtin(const Context& context, const Builtin& builtin,
                    const syntax::Expression& call) {
  BuiltinCall use{context, builtin.name, {}, call.span};
  for (const syntax::Expression& operand : call.operands) use.arguments.push_back(&operand);
  const std::string_view parameters = builtin.parameters;
  const std::size_t most = parameters.empty() ? 0 : std::ranges::count(parameters, ' ') + 1;
  if (use.arguments.size() > most && !parameters.ends_with("...")) {
    fail(call.span, "invalid-call", "{} takes at most {} arguments", builtin.name, most);
  }
  for (const syntax::NamedArgument& argument : call.named) add_named(use, builtin, argument);
  for (std::size_t i = 0; i < builtin.required; ++i) {
    if (use.has(i)) continue;
    fail(call.span, "invalid-call", "{} needs {} arguments", builtin.name, builtin.required);
  }
  if (!call.iterators.empty()) {
    const std::string_view name = builtin.name;
    if (name != "sum" && name != "product" && name != "min" && name != "max" && name != "array") {
      fail(call.span, "invalid-call", "{} cannot have iterators", name);
    }
    use.reduction = &call;
  }
  ++context.session.work;
  return builtin.apply(use);
}

}  // namespace looprig::modelica
