#include "modelica/functions/overloading.hpp"

#include <algorithm>

#include "modelica/functions/functions.hpp"

namespace looprig::modelica {
namespace {

void check_operator(Session& session, Class& record, std::string_view name, Class& function) {
  const Signature& signature = session.functions->signature(function);
  const Span& span = function.definition->span;
  if (signature.outputs.size() != 1) {
    fail(span, "invalid-operator", "the operator '{}' must have exactly one output", name);
  }
  const Type result = session.classes.type_of(*signature.outputs.front()->type);
  if (name == "String" && !result.is(Base::string)) {
    fail(span, "invalid-operator", "the operator 'String' must give a String");
  }
  if (name == "constructor" && !is_convertible(result, session.classes.type_of(record))) {
    fail(span, "invalid-operator", "a constructor of {} must give that record", record.name());
  }
}

void add_candidates(Session& session, Class& record, std::string_view name,
                    std::vector<Class*>& candidates) {
  if (record.core->restriction() != syntax::Restriction::operator_record && !record.connector) {
    return;
  }
  Classes& classes = session.classes;
  Member* member = classes.find(classes.instance_of(*record.core), fmt::format("'{}'", name));
  if (member == nullptr || !member->is_class) return;
  const auto add = [&](Class& function) {
    if (std::ranges::find(candidates, function.definition, &Class::definition) !=
        candidates.end()) {
      return;
    }
    check_operator(session, record, name, function);
    candidates.push_back(&function);
  };
  Class& found = classes.class_of(*member);
  if (found.is_function()) {
    add(found);
    return;
  }
  for_each_scope(*classes.instance_of(found).root, [&](const Scope& scope) {
    for (Member* function : scope.members) {
      if (function != nullptr && function->is_class) add(classes.class_of(*function));
    }
  });
}

Class* only_match(Session& session, const std::vector<Class*>& candidates,
                  const Arguments& arguments, const Span& span) {
  Class* match = nullptr;
  for (Class* candidate : candidates) {
    if (!accepts(session.classes, session.functions->signature(*candidate), arguments)) continue;
    if (match != nullptr) {
      fail(span, "invalid-operator", "both {} and {} suit these arguments", match->name(),
           candidate->name());
    }
    match = candidate;
  }
  return match;
}

std::optional<Value> call_match(const Context& context, const std::vector<Class*>& candidates,
                                const Arguments& arguments, const Span& span) {
  Class* match = only_match(context.session, candidates, arguments, span);
  if (match == nullptr) return std::nullopt;
  return std::move(call_class(context, *match, arguments, span).front());
}

}  // namespace

std::optional<Value> construct_overloaded(const Context& context, Class& record,
                                          const Arguments& arguments, const Span& span) {
  std::vector<Class*> candidates;
  add_candidates(context.session, record, "constructor", candidates);
  // Within a constructor, the name means the default one.
  std::erase_if(candidates, [&](const Class* candidate) {
    return context.scope->instance == candidate->instance;
  });
  return call_match(context, candidates, arguments, span);
}

std::optional<Value> apply_overloaded(const Context& context, std::string_view name,
                                      const Arguments& arguments, const Span& span) {
  const std::vector<Value>& operands = arguments.positional;
  std::vector<Class*> candidates;
  for (const Value& operand : operands) {
    if (operand.type.is(Base::record)) {
      add_candidates(context.session, *operand.type.of, name, candidates);
    }
  }
  if (auto result = call_match(context, candidates, arguments, span)) return result;
  if (candidates.empty() || operands.size() != 2) return std::nullopt;
  for (std::size_t i = 0; i < 2; ++i) {
    const Value& other = operands[1 - i];
    if (!other.is_scalar(Base::record) || is_convertible(operands[i].type, other.type)) continue;
    auto converted = construct_overloaded(context, *other.type.of, {{operands[i]}}, span);
    if (!converted) continue;
    Arguments adapted = arguments;
    adapted.positional[i] = std::move(*converted);
    if (auto result = call_match(context, candidates, adapted, span)) return result;
  }
  return std::nullopt;
}

Value zero_of(const Context& context, Class& record, const Span& span) {
  std::vector<Class*> candidates;
  add_candidates(context.session, record, "0", candidates);
  if (auto zero = call_match(context, candidates, {}, span)) return std::move(*zero);
  fail(span, "invalid-operator", "{} has no operator '0'", record.name());
}

}  // namespace looprig::modelica
