#include <algorithm>
#include <limits>
#include <utility>

#include "modelica/evaluation/known.hpp"
#include "modelica/functions/external.hpp"
#include "modelica/functions/functions.hpp"
#include "modelica/functions/inliner.hpp"

namespace looprig::modelica {
namespace {

using equations::FunctionId;

constexpr std::int64_t single_step_budget = 2000;

bool has_reals(const Value& value) {
  return value.type.is(Base::real) || std::ranges::any_of(value.fields, has_reals);
}

bool is_named_by(const syntax::Modification& annotation, std::string_view key,
                 const Member& input) {
  return std::ranges::any_of(annotation.arguments, [&](const syntax::Argument& argument) {
    const auto& value = argument.modification.value;
    if (argument.name.text() != key) return false;
    return value ? value->reference.text() == input.name
                 : argument.modification.find(input.name) != nullptr;
  });
}

syntax::Name name_in(const syntax::Expression& expression) {
  syntax::Name name{{}, expression.reference.global, expression.span};
  for (const auto& part : expression.reference.parts) name.parts.push_back(part.name);
  if (name.empty()) fail(expression.span, "invalid-annotation", "this must name a function");
  return name;
}

/// A body that is a single assignment can still be inlined after index reduction.
bool run_as_one_step(const Context& context, const Signature& signature) {
  Frame& frame = *context.frame;
  const std::vector<Value> before = frame.values;
  const Effects effects = *context.effects;
  try {
    Inliner(context.pool(), frame, context.session.work + single_step_budget)
        .run(context, signature.algorithm->statements);
    return true;
  } catch (const Unresolved&) {
    frame.values = before;
    *context.effects = effects;
    return false;
  }
}

}  // namespace

equations::Function Functions::build(FunctionId id, Specialised specialised) {
  Pool& pool = session_.model.pool;
  Compiled& compiled = compiled_[id];
  const Signature& signature = *compiled.signature;
  equations::Function function{.name = Classes::full_name(*signature.type),
                               .impure = signature.impure,
                               .span = signature.type->definition->span};
  const std::size_t doubtful_calls = doubtful_calls_;
  Frame frame(*signature.instance, nullptr);
  Compiler compiler(pool, frame, function);
  Context context = compiler.inside(Context::of(
      session_, signature.scope != nullptr ? signature.scope : signature.instance->root));
  context.in_function = true;
  for (std::size_t i = 0; i < compiled.inputs.size(); ++i) {
    const std::size_t position = signature.inputs[i]->position;
    frame.values[position] = compiled.inputs[i];
    frame.progress[position] = Progress::done;
    compiler.receive(position);
    const std::vector<Expr> given = cells_of(compiled.inputs[i]);
    std::size_t next = 0;
    for_each_cell(frame.values[position], [&](Expr& cell) {
      const Expr value = given[next++];
      const bool is_real = pool.type_of(value) == ir::Type::real;
      const Specialised needed = is_real ? Specialised::all : Specialised::all_but_reals;
      if (specialised >= needed && pool.is_constant(value)) cell = value;
    });
  }
  for (Member* member : signature.instance->components) find_local(context, *member);
  for (const Member* output : signature.outputs) {
    compiled.outputs.push_back(frame.values[output->position]);
  }

  Statements statements;
  if (signature.algorithm != nullptr &&
      !(signature.inline_late && run_as_one_step(context, signature))) {
    statements = signature.algorithm->statements;
  }
  const std::vector<std::size_t> assigned = compiler.assigned_by(context, statements);
  for (const Member* member : signature.instance->components) {
    const std::size_t position = member->position;
    if (compiler.storage(position)) continue;
    const bool is_read_later = !statements.empty() && !is_constant(pool, frame.values[position]);
    if (std::ranges::count(signature.outputs, member) > 0 || signature.external != nullptr ||
        is_read_later || std::ranges::binary_search(assigned, position)) {
      compiler.keep(position);
    }
  }
  compiler.flush(function.span);
  compiler.run(context, statements);
  if (signature.external != nullptr)
    function.external = compile_external(context, signature, compiler);
  compiled.calls_doubtful = doubtful_calls_ > doubtful_calls;

  for (std::size_t i = 0; i < signature.outputs.size(); ++i) {
    const Value& output = compiler.storage(signature.outputs[i]->position);
    if (compiled.called && !same_shape(output, compiled.outputs[i])) {
      throw Unresolved("unsupported", "a recursive function must declare the sizes of its outputs",
                       function.span);
    }
    compiled.outputs[i] = output;
    for_each_cell(output, [&](Expr cell) { function.outputs.push_back(cell); });
  }
  return function;
}

std::optional<equations::Function::Derivative> Functions::compile_derivative(
    FunctionId id, const Signature::Derivative& derivative) {
  const Pool& pool = session_.model.pool;
  const Compiled& compiled = compiled_[id];
  const syntax::Modification& annotation = *derivative.annotation;
  const Signature& rule =
      signature(session_.classes.lookup_class(*derivative.scope, name_in(*annotation.value)));
  const std::size_t count = compiled.inputs.size();
  if (rule.inputs.size() < count || rule.type->partial) return std::nullopt;
  // A higher derivative takes those of the last inputs only, which are derivatives themselves.
  const syntax::Expression* order = annotation.find_value("order");
  const std::size_t added = std::min(rule.inputs.size() - count, count);
  const std::size_t first = order != nullptr && order->integer > 1 ? count - added : 0;

  equations::Function::Derivative result;
  std::vector<Value> inputs = compiled.inputs;
  std::uint32_t cell = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const Member& input = *compiled.signature->inputs[i];
    const bool held = is_named_by(annotation, "zeroDerivative", input);
    const bool passed = i >= first && !held && has_reals(compiled.inputs[i]) &&
                        !is_named_by(annotation, "noDerivative", input);
    if (passed) inputs.push_back(compiled.inputs[i]);
    for (const Expr own : cells_of(compiled.inputs[i])) {
      if (passed && pool.type_of(own) != ir::Type::real) return std::nullopt;
      if (passed) result.differentiated.push_back(cell);
      if (held && pool.type_of(own) == ir::Type::real) result.held_constant.push_back(cell);
      ++cell;
    }
  }
  if (inputs.size() != rule.inputs.size()) return std::nullopt;
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    const Type type = session_.classes.type_of(*rule.inputs[i]->type);
    if (inputs[i].rank() != rule.inputs[i]->dimensions.size() || inputs[i].type.base != type.base) {
      return std::nullopt;
    }
  }
  try {
    result.function = compile_somehow(rule, inputs);
  } catch (const Unresolved&) {
    return std::nullopt;
  }
  std::size_t real_outputs = 0;
  std::size_t given_outputs = 0;
  for (const Value& output : compiled.outputs) {
    for_each_cell(output, [&](Expr own) { real_outputs += pool.type_of(own) == ir::Type::real; });
  }
  for (const Value& output : compiled_[result.function].outputs) {
    given_outputs += cells_of(output).size();
  }
  return real_outputs == given_outputs ? std::optional(result) : std::nullopt;
}

FunctionId Functions::compile(const Signature& signature, const std::vector<Value>& inputs,
                              Specialised specialised) {
  const Key key = key_of(signature, inputs, specialised);
  if (const auto found = ids_.find(key); found != ids_.end()) return found->second;
  if (const auto failed = failures_.find(key); failed != failures_.end()) throw failed->second;
  std::vector<equations::Function>& functions = session_.model.functions;
  const auto id = static_cast<FunctionId>(functions.size());
  functions.emplace_back();
  ids_[key] = id;
  Compiled& compiled = compiled_[id] = {&signature, inputs};
  // What is not built in must not be built into a derivative either.
  for (Value& input : compiled.inputs) {
    for_each_cell(input, [&](Expr& cell) {
      Pool& pool = session_.model.pool;
      const bool is_real = pool.type_of(cell) == ir::Type::real;
      if (specialised < (is_real ? Specialised::all : Specialised::all_but_reals) ||
          !pool.is_constant(cell)) {
        cell = pool.make(Kind::local, pool.type_of(cell));
      }
    });
  }
  const std::int64_t work = session_.work;
  auto inlining = std::exchange(inlining_, {});
  try {
    equations::Function function = build(id, specialised);
    functions[id] = std::move(function);
  } catch (const base::Error& error) {
    inlining_ = std::move(inlining);
    ids_.erase(key);
    if (const auto* cause = dynamic_cast<const Unresolved*>(&error)) failures_.emplace(key, *cause);
    throw;
  }
  for (const Signature::Derivative& derivative : signature.derivatives) {
    if (specialised == Specialised::all) break;
    if (auto rule = compile_derivative(id, derivative)) functions[id].derivatives.push_back(*rule);
  }
  inlining_ = std::move(inlining);
  session_.work = work;
  return id;
}

FunctionId Functions::compile_somehow(const Signature& signature, std::vector<Value> inputs) {
  const Pool& pool = session_.model.pool;
  for (const Specialised specialised : {Specialised::none, Specialised::all_but_reals}) {
    try {
      return compile(signature, inputs, specialised);
    } catch (const Unresolved&) {
      for (Value& input : inputs) {
        for_each_cell(input, [&](Expr& cell) {
          if (specialised == Specialised::none && pool.type_of(cell) == ir::Type::real) return;
          const bool forced =
              specialised != Specialised::none && pool.type_of(cell) == ir::Type::integer;
          if (const Expr value = session_.known->attempt(cell, forced)) cell = value;
        });
      }
    }
  }
  return compile(signature, inputs, Specialised::all);
}

}  // namespace looprig::modelica
