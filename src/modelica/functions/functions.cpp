#include "modelica/functions/functions.hpp"

#include <algorithm>
#include <utility>

#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/functions/external.hpp"
#include "modelica/functions/inliner.hpp"

namespace looprig::modelica {
namespace {

/// The operations that one call may inline, beyond a few for each cell of its inputs.
constexpr std::int64_t inlining_budget = 600;
constexpr std::int64_t budget_for_each_input = 8;
/// The calls and iterations that translation spends on a call with constant arguments: where the
/// run could make it instead, and where it could not.
constexpr std::int64_t optional_budget = 50'000;
constexpr std::int64_t needed_budget = 3'000'000;
constexpr std::size_t deepest_inlining = 100;
/// Functions that each call the next twice would otherwise take for ever.
constexpr std::size_t most_calls_within_one = 200'000;

void add_structure(const Value& value, std::vector<std::int64_t>& key) {
  key.push_back(value.type.is(Base::function) ? reinterpret_cast<std::intptr_t>(value.type.of)
                                              : static_cast<std::int64_t>(value.type.base));
  key.push_back(static_cast<std::int64_t>(value.rank()));
  key.insert(key.end(), value.shape.begin(), value.shape.end());
  for (const Value& field : value.fields) add_structure(field, key);
}

void append(Effects& effects, const Effects& more) {
  effects.actions.insert(effects.actions.end(), more.actions.begin(), more.actions.end());
  effects.last_impure_call = more.last_impure_call;
}

}  // namespace

const Signature& Functions::signature(Class& type) {
  const Instance* instance = &session_.classes.instance_of(type);
  const auto found = signatures_.find(instance);
  if (found != signatures_.end()) return found->second;
  return signatures_.emplace(instance, signature_of(session_.classes, type)).first->second;
}

Functions::Key Functions::key_of(const Signature& signature, const std::vector<Value>& inputs,
                                 Specialised specialised) const {
  const Pool& pool = session_.model.pool;
  Key key = {reinterpret_cast<std::intptr_t>(&signature), static_cast<std::int64_t>(specialised)};
  for (const Value& input : inputs) {
    add_structure(input, key);
    if (specialised == Specialised::none) continue;
    for_each_cell(input, [&](Expr cell) {
      const bool counts = specialised == Specialised::all || pool.type_of(cell) != ir::Type::real;
      key.push_back(counts && pool.is_constant(cell) ? cell.id : equations::absent);
    });
  }
  return key;
}

std::vector<Value> Functions::execute(const Context& context, const Signature& signature,
                                      const std::vector<Value>& inputs, std::int64_t work_limit) {
  Frame frame(*signature.instance, nullptr);
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    frame.values[signature.inputs[i]->position] = inputs[i];
    frame.progress[signature.inputs[i]->position] = Progress::done;
  }
  Context inner =
      context.in(signature.scope != nullptr ? signature.scope : signature.instance->root);
  inner.frame = &frame;
  inner.in_function = true;
  inner.as_places = false;
  inner.events = context.events && signature.generates_events;
  for (Member* member : signature.instance->components) find_local(inner, *member);
  if (signature.algorithm != nullptr) {
    Inliner(context.pool(), frame, work_limit).run(inner, signature.algorithm->statements);
  } else if (builtin_behind(signature) != nullptr) {
    apply_builtin_external(inner, signature);
  } else if (signature.external != nullptr) {
    run_external(inner, signature, evaluator_);
  }
  std::vector<Value> outputs;
  outputs.reserve(signature.outputs.size());
  for (const Member* output : signature.outputs) {
    outputs.push_back(std::move(frame.values[output->position]));
  }
  return outputs;
}

std::vector<Value> Functions::interpret(const Context& context, const Signature& signature,
                                        const std::vector<Value>& inputs, std::int64_t budget) {
  const std::int64_t work = session_.work;
  const std::int64_t outer_limit = std::exchange(work_limit_, work + budget);
  const auto restore = [&] {
    session_.work = work;
    work_limit_ = outer_limit;
  };
  try {
    std::vector<Value> outputs = execute(context, signature, inputs, work_limit_);
    restore();
    return outputs;
  } catch (const base::Error& error) {
    const bool is_spent = budget == needed_budget && session_.work > work_limit_;
    restore();
    if (!is_spent || context.mode != Mode::forced) throw;
    throw Unresolved("limit",
                     fmt::format("this takes more than {} calls and loop rounds, and its value is "
                                 "needed before the run",
                                 needed_budget),
                     error.diagnostic().place);
  }
}

std::optional<std::vector<Value>> Functions::try_constant(const Context& context,
                                                          const Signature& signature,
                                                          const std::vector<Value>& inputs) {
  if (not_interpreted_.contains(&signature)) return std::nullopt;
  Effects effects;
  Context own = Context::of(session_, context.scope);
  own.effects = &effects;
  own.mode = context.in_when || context.compiling ? Mode::pure : Mode::constant;
  std::vector<Value> outputs;
  try {
    outputs = interpret(own, signature, inputs, optional_budget);
  } catch (const Unresolved& cause) {
    if (cause.diagnostic().code == "unsupported") not_interpreted_.insert(&signature);
    return std::nullopt;
  } catch (const base::Error&) {
    // It is a fault only if the run comes this way.
    if (context.is_unconditional() && !context.compiling) throw;
    return std::nullopt;
  }
  for (const equations::Action& action : effects.actions) {
    context.act(action.kind, action.condition, action.value, action.origin.span);
  }
  return outputs;
}

std::optional<std::vector<Value>> Functions::try_inline(const Context& context,
                                                        const Signature& signature,
                                                        const std::vector<Value>& inputs) {
  const bool endless = std::ranges::any_of(inlining_, [&](const auto& active) {
    return active.first == &signature && active.second != context.guard;
  });
  if (endless || inlining_.size() >= deepest_inlining) return std::nullopt;
  const bool recurses = std::ranges::any_of(
      inlining_, [&](const auto& active) { return active.first == &signature; });
  Key key = key_of(signature, inputs, Specialised::none);
  std::int64_t budget = inlining_budget;
  for (const Value& input : inputs) {
    key.push_back(session_.known->varies(input) ? 0 : is_constant(context.pool(), input) ? 1 : 2);
    budget += budget_for_each_input * static_cast<std::int64_t>(input.count());
  }
  if (not_inlined_.contains(key)) return std::nullopt;
  calls_within_one_ = inlining_.empty() ? 0 : calls_within_one_ + 1;
  if (calls_within_one_ > most_calls_within_one) {
    fail(inlining_.front().first->instance->type->definition->span, "limit",
         "one call of this function unfolds into more than {} calls", most_calls_within_one);
  }
  if (signature.always_inline || signature.generates_events) budget *= 20;

  Effects effects{{}, context.effects->last_impure_call};
  Context own = context;
  own.effects = &effects;
  const std::int64_t work = session_.work;
  std::optional<std::vector<Value>> outputs;
  inlining_.emplace_back(&signature, context.guard);
  try {
    outputs = execute(own, signature, inputs, work + budget);
    // Whoever uses the outputs relies on the effects having happened, which only a call ensures.
    const bool has_effects = effects.last_impure_call != context.effects->last_impure_call;
    // Calls within one statement can outgrow the budget unseen, as those of a recursion do.
    if ((!outputs->empty() && has_effects) || (recurses && ++session_.work > work + budget)) {
      outputs.reset();
      not_inlined_.insert(std::move(key));
    } else {
      append(*context.effects, effects);
    }
  } catch (const Unresolved&) {
    not_inlined_.insert(std::move(key));
    session_.work = work;
  } catch (const base::Error&) {
    inlining_.pop_back();
    throw;
  }
  inlining_.pop_back();
  return outputs;
}

std::vector<Value> Functions::emit_call(const Context& context, equations::FunctionId id,
                                        const std::vector<Value>& inputs, const Span& span) {
  Pool& pool = context.pool();
  Compiled& compiled = compiled_[id];
  compiled.called = true;
  const Signature& signature = *compiled.signature;
  std::vector<Expr> arguments;
  for (const Value& input : inputs) {
    for_each_cell(input, [&](Expr cell) { arguments.push_back(cell); });
  }
  const bool is_doubtful = signature.doubtful || compiled.calls_doubtful;
  if (is_doubtful) ++doubtful_calls_;
  const bool has_effects =
      signature.impure ||
      (is_doubtful && (context.in_when || context.compiling || signature.outputs.empty()));
  const bool unique = has_effects || signature.is_constructor;
  const bool ordered = has_effects && context.effects != &session_.effects;
  const Expr call =
      pool.call(id, context.guard, arguments, ordered ? context.effects->last_impure_call : Expr{},
                unique ? ++session_.serial : 0);
  if (ordered) context.effects->last_impure_call = call;
  std::vector<Value> outputs = compiled.outputs;
  std::uint32_t next = 0;
  for (Value& output : outputs) {
    for_each_cell(output,
                  [&](Expr& cell) { cell = pool.result(call, next++, pool.type_of(cell)); });
  }
  if (next == 0) context.act(equations::Action::Kind::evaluate, context.guard, call, span);
  return outputs;
}

std::vector<Value> Functions::call_partial_derivative(const Context& context,
                                                      const Signature& signature,
                                                      const std::vector<Value>& inputs,
                                                      const Span& span) {
  Pool& pool = context.pool();
  std::vector<equations::Function>& functions = session_.model.functions;
  equations::FunctionId id = compile_somehow(this->signature(*signature.differentiated), inputs);
  std::vector<Value> outputs = compiled_[id].outputs;
  std::vector<Expr> arguments;
  std::vector<std::size_t> first_cells;
  for (const Value& input : inputs) {
    first_cells.push_back(arguments.size());
    for_each_cell(input, [&](Expr cell) { arguments.push_back(cell); });
  }
  for (const std::size_t input : signature.with_respect_to) {
    const auto tangent = std::ranges::find(functions, id, &equations::Function::tangent_of);
    const auto next = static_cast<equations::FunctionId>(tangent - functions.begin());
    if (tangent == functions.end()) {
      functions.push_back(
          {.name = "der(" + functions[id].name + ")", .tangent_of = id, .span = span});
    }
    id = next;
    for (std::size_t i = 0, count = arguments.size(); i < count; ++i) {
      if (pool.type_of(arguments[i]) != ir::Type::real) continue;
      arguments.push_back(pool.real(i == first_cells[input] ? 1 : 0));
    }
  }
  const Expr call = pool.call(id, context.guard, arguments);
  std::uint32_t next = 0;
  for (Value& output : outputs) {
    for_each_cell(output, [&](Expr& cell) {
      const ir::Type type = pool.type_of(cell);
      cell = type == ir::Type::real ? pool.result(call, next++, type) : pool.constant(type, {});
    });
  }
  return outputs;
}

std::vector<Value> Functions::call(const Context& context, const Signature& signature,
                                   const std::vector<Value>& inputs, const Span& span) {
  const auto refuse_now = [&] {
    return Unresolved("not-a-parameter", "this call cannot be made before the run", span);
  };
  if (signature.differentiated != nullptr) {
    if (context.mode != Mode::symbolic) throw refuse_now();
    return call_partial_derivative(context, signature, inputs, span);
  }
  Known& known = *session_.known;
  const bool constant = std::ranges::all_of(
      inputs, [&](const Value& input) { return is_constant(context.pool(), input); });
  const bool can_run = constant && context.mode != Mode::symbolic &&
                       !(signature.doubtful && context.mode == Mode::pure);
  if (can_run && ++session_.work > work_limit_) {
    throw Unresolved("unsupported", "this call takes too long to be made before the run", span);
  }
  if (builtin_behind(signature) != nullptr || can_run) {
    return execute(context, signature, inputs, work_limit_);
  }
  if (context.mode != Mode::symbolic) throw refuse_now();
  if (signature.external == nullptr && !signature.impure) {
    if (constant) {
      if (auto outputs = try_constant(context, signature, inputs)) return std::move(*outputs);
    }
    const bool varies =
        std::ranges::any_of(inputs, [&](const Value& input) { return known.varies(input); });
    if (signature.derivatives.empty() || !varies ||
        (signature.always_inline && !signature.inline_late)) {
      if (auto outputs = try_inline(context, signature, inputs)) return std::move(*outputs);
    }
    std::vector<Value> values = inputs;
    if (!varies && !constant &&
        std::ranges::all_of(values, [&](Value& value) { return known.attempt(value); })) {
      if (auto outputs = try_constant(context, signature, values)) return std::move(*outputs);
    }
  }
  equations::FunctionId id = equations::absent;
  try {
    id = compile_somehow(signature, inputs);
  } catch (const Unresolved& cause) {
    // What cannot be compiled, such as the reading of an array of unknown size, may still run now.
    std::vector<Value> values = inputs;
    if (!context.is_unconditional() || context.compiling ||
        !std::ranges::all_of(values, [&](Value& value) { return known.attempt(value); })) {
      base::Diagnostic diagnostic = cause.diagnostic();
      diagnostic.code = "unsupported";
      throw Unresolved(std::move(diagnostic));
    }
    Context now = context;
    now.mode = Mode::forced;
    return interpret(now, signature, values, needed_budget);
  }
  return emit_call(context, id, inputs, span);
}

std::optional<std::vector<Expr>> Functions::run(equations::FunctionId id,
                                                const std::vector<Expr>& inputs, bool forced) {
  const auto found = compiled_.find(id);
  if (found == compiled_.end()) return std::nullopt;
  const Signature& signature = *found->second.signature;
  std::vector<Value> values = found->second.inputs;
  std::size_t next = 0;
  for (Value& value : values) for_each_cell(value, [&](Expr& cell) { cell = inputs[next++]; });
  Effects ignored;
  Context context = Context::of(session_, signature.instance->root);
  context.effects = &ignored;
  context.mode = forced ? Mode::forced : Mode::constant;
  try {
    std::vector<Expr> results;
    for (Value& output : interpret(context, signature, values, needed_budget)) {
      if (!session_.known->attempt(output)) return std::nullopt;
      for_each_cell(output, [&](Expr cell) { results.push_back(cell); });
    }
    return results;
  } catch (const Unresolved& cause) {
    if (forced && cause.diagnostic().code == "limit") throw;
    return std::nullopt;
  }
}

equations::FunctionId Functions::destructor_of(Class& object, const Span& span) {
  Classes& classes = session_.classes;
  Member& member = classes.lookup_within(classes.instance_of(object), "destructor", span);
  const Signature& destructor = signature(classes.class_of(member));
  if (destructor.inputs.size() != 1 || !destructor.outputs.empty()) {
    fail(member.span(), "invalid-external", "a destructor takes the object, and gives nothing");
  }
  return compile(destructor, {default_value(session_.model.pool, classes.type_of(object))},
                 Specialised::none);
}

}  // namespace looprig::modelica
