#include "modelica/evaluation/references.hpp"

#include <algorithm>

#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/evaluation/subscripts.hpp"
#include "modelica/functions/frame.hpp"
#include "modelica/instances/components.hpp"

namespace looprig::modelica {
namespace {

using syntax::Expression;
using syntax::ReferencePart;
using Parts = std::span<const ReferencePart>;

/// Where the class names at the start of a reference end.
struct Head {
  Member* member = nullptr;
  Parts parts;           ///< The first is that of `member`.
  bool outside = false;  ///< It is not an element of the class in which the reference stands.
};

Head follow_classes(const Context& context, Classes::Found found, Parts parts) {
  Classes& classes = context.session.classes;
  Head head{found.member, parts, found.enclosing};
  while (head.member->is_class && head.parts.size() > 1) {
    Class& type = classes.class_of(*head.member);
    if (type.primitive == Base::enumeration) break;
    if (!head.parts.front().subscripts.empty()) {
      fail(head.parts.front().span, "invalid-expression", "a class cannot have subscripts");
    }
    head.parts = head.parts.subspan(1);
    head.member = &classes.lookup_within(type, head.parts.front().name, head.parts.front().span);
    head.outside = true;
    if (type.partial && !head.member->is_class) {
      fail(head.parts.front().span, "partial-class", "{} is partial, so its {} cannot be used",
           type.name(), head.member->name);
    }
  }
  return head;
}

/// Its member is null if the first name is unknown.
Head find_head(const Context& context, const syntax::Reference& reference) {
  Classes& classes = context.session.classes;
  const ReferencePart& first = reference.parts.front();
  const Classes::Found found =
      classes.lookup(reference.global ? classes.top() : *context.scope, first.name, first.span);
  return found.member != nullptr ? follow_classes(context, found, reference.parts) : Head{};
}

Value literal_of(const Context& context, Class& type, const ReferencePart& part) {
  const auto& literals = type.core->definition->literals;
  const auto found = std::ranges::find(literals, part.name, &syntax::EnumerationLiteral::name);
  if (found == literals.end()) {
    std::vector<std::string> names;
    names.reserve(literals.size());
    for (const auto& literal : literals) names.push_back(literal.name);
    fail_unknown(part.span, "unknown-name",
                 fmt::format("{} has no literal {}", type.name(), part.name), part.name, names);
  }
  return Value::scalar({Base::enumeration, type.core},
                       context.pool().integer(found - literals.begin() + 1));
}

Value value_of_class(const Context& context, const Head& head) {
  Class& type = context.session.classes.class_of(*head.member);
  if (head.parts.size() == 2) return literal_of(context, type, head.parts[1]);
  if (head.parts.size() == 1 && type.is_function()) return {{Base::function, &type}};
  fail(head.parts.front().span, "not-a-value", "{} is a class, not a value", head.member->name);
}

Value select_within(const Context& context, const Value& value, Parts parts);

Value select_field(const Context& context, const Value& records, Parts parts) {
  const ReferencePart& part = parts.front();
  const Class* type = records.type.is(Base::record) ? records.type.of : nullptr;
  const auto field = type != nullptr ? type->field_position(part.name) : std::nullopt;
  if (!field) {
    std::vector<std::string> names;
    if (type != nullptr) names = {type->fields.begin(), type->fields.end()};
    fail_unknown(part.span, "unknown-name",
                 fmt::format("{} has no element {}", describe(records.type), part.name), part.name,
                 names);
  }
  if (records.is_scalar()) return select_within(context, records.fields[*field], parts);
  std::vector<Value> values;
  for (std::size_t i = *field; i < records.fields.size(); i += type->fields.size()) {
    values.push_back(select_within(context, records.fields[i], parts));
  }
  return stack(context.pool(), std::move(values), records.shape, part.span);
}

/// `value` is what the first of `parts` names.
Value select_within(const Context& context, const Value& value, Parts parts) {
  const ReferencePart& part = parts.front();
  if (part.subscripts.empty()) {
    return parts.size() == 1 ? value : select_field(context, value, parts.subspan(1));
  }
  Value chosen =
      gather(context.pool(), value, select(context, part.subscripts, value.shape, part.span));
  return parts.size() == 1 ? chosen : select_field(context, chosen, parts.subspan(1));
}

Member& present_component(const Context& context, Member& named, const Span& span) {
  if (named.is_class) fail(span, "not-a-value", "{} is a class, not a value", named.name);
  Member& member =
      is_present(context.session, named) ? context.session.classes.actual(named) : named;
  if (!is_present(context.session, member)) {
    fail(span, "conditional-component", "{} is used, but its condition is false",
         full_name(member));
  }
  return member;
}

Value select_variables(const Context& context, Member& member, Parts parts) {
  const ReferencePart& part = parts.front();
  if (parts.size() > 1) {
    fail(parts[1].span, "unknown-name", "{} is {}, and has no element {}", member.name,
         member.type->name(), parts[1].name);
  }
  const Value* value = context.as_places ? nullptr : find_assigned(context, member);
  if (value == nullptr) value = &value_of(context.session, member, part.span);
  if (part.subscripts.empty()) return *value;
  return gather(context.pool(), *value,
                select(context, part.subscripts, member.shape, part.span, &member.index_types));
}

Value select_component(const Context& context, Member& named, Parts parts);

Value select_in_instance(const Context& context, Instance& instance, Parts rest, const Span& span) {
  if (!rest.empty()) {
    Member& member = context.session.classes.lookup_within(instance, rest[0].name, rest[0].span);
    return select_component(context, member, rest);
  }
  Value record = value_of(context.session, instance, span);
  if (!context.as_places) read_assigned(context, record);
  return record;
}

/// An empty array has no element to ask, so its class is asked.
Value select_in_empty(const Context& context, Member& member, Parts rest, Shape shape) {
  Classes& classes = context.session.classes;
  Member* last = &member;
  for (const ReferencePart& part : rest) {
    last = &classes.lookup_within(classes.instance_of(*last->type), part.name, part.span);
    if (last->is_class) fail(part.span, "not-a-value", "{} is a class, not a value", part.name);
    classes.declare(*last);
    if (part.subscripts.empty()) shape.resize(shape.size() + last->dimensions.size());
  }
  return {classes.type_of(*last->type), std::move(shape)};
}

Value select_component(const Context& context, Member& named, Parts parts) {
  const ReferencePart& part = parts.front();
  Member& member = present_component(context, named, part.span);
  expand(context.session, member);
  if (member.is_primitive()) return select_variables(context, member, parts);
  const Parts rest = parts.subspan(1);
  if (&member != &named && !rest.empty()) {
    Classes& classes = context.session.classes;
    classes.lookup_within(classes.instance_of(*named.type), rest[0].name, rest[0].span);
  }
  if (member.shape.empty() && part.subscripts.empty()) {
    return select_in_instance(context, *member.elements.front(), rest, part.span);
  }
  Selection selection =
      select(context, part.subscripts, member.shape, part.span, &member.index_types);
  if (selection.positions.empty() || member.elements.empty()) {
    return select_in_empty(context, member, rest, selection.shape);
  }
  std::vector<Value> values;
  for (const Selection::Position& position : selection.positions) {
    if (!position.varying) {
      values.push_back(
          select_in_instance(context, *member.elements[position.fixed], rest, part.span));
      continue;
    }
    Pool& pool = context.pool();
    Value& value = values.emplace_back();
    for (std::size_t i = 0; i < member.elements.size(); ++i) {
      const Value other = select_in_instance(context, *member.elements[i], rest, part.span);
      if (value && !same_shape(value, other)) {
        fail(part.span, "size-mismatch", "a varying subscript picks among different sizes");
      }
      const Expr index = Selection::Position{i}.expr(pool);
      value = value ? choose(pool, pool.apply(Op::equal, position.expr(pool), index), other, value)
                    : other;
    }
  }
  return stack(context.pool(), std::move(values), std::move(selection.shape), part.span);
}

Value evaluate_time(const Context& context, const Span& span) {
  const Class* type = context.scope->instance->type;
  if (context.in_function || (type != nullptr && (type->connector || type->is_record()))) {
    fail(span, "misplaced-time", "time is known only in models and blocks");
  }
  return Value::scalar(Base::real, context.pool().time());
}

/// Follows the parts to the last one, as long as each names a single instance.
Member* follow_components(const Context& context, Head& head) {
  Member* member = head.member;
  for (; head.parts.size() > 1 && !member->is_class; head.parts = head.parts.subspan(1)) {
    const ReferencePart& part = head.parts.front();
    member = &present_component(context, *member, part.span);
    expand(context.session, *member);
    if (member->is_primitive()) return nullptr;
    const Selection selection = select(context, part.subscripts, member->shape, part.span);
    if (!selection.shape.empty() || selection.positions.front().varying) return nullptr;
    Instance& instance = *member->elements[selection.positions.front().fixed];
    member =
        &context.session.classes.lookup_within(instance, head.parts[1].name, head.parts[1].span);
  }
  return member;
}

}  // namespace

const Value* find_iterator(const Context& context, const syntax::Reference& reference) {
  if (reference.global) return nullptr;
  for (const Iterator* at = context.iterators; at != nullptr; at = at->outer) {
    if (at->name == reference.parts.front().name) return &at->value;
  }
  return nullptr;
}

Value evaluate_reference(const Context& context, const Expression& expression) {
  const syntax::Reference& reference = expression.reference;
  if (const Value* value = find_iterator(context, reference)) {
    return select_within(context, *value, reference.parts);
  }
  const ReferencePart& first = reference.parts.front();
  Head head;
  if (first.name != "time" || context.session.classes.find(*context.scope->instance, "time")) {
    head = find_head(context, reference);
  } else if (reference.parts.size() == 1) {
    return evaluate_time(context, expression.span);
  }
  if (head.member == nullptr) {
    head.member = context.session.classes
                      .lookup_first(*context.scope, first.name, reference.global, first.span)
                      .member;
    head.parts = reference.parts;
  }
  if (head.member->is_class) return value_of_class(context, head);
  if (const Value* local = find_local(context, *head.member)) {
    return select_within(context, *local, head.parts);
  }
  if (head.outside) {
    context.session.classes.declare(*head.member);
    if (head.member->variability != Variability::constant) {
      fail(expression.span, "not-a-constant",
           "{} belongs to another class, so it can be used only if it is a constant",
           head.member->name);
    }
  }
  Value value = select_component(context, *head.member, head.parts);
  if (context.compiling && context.in_function) {
    for_each_cell(value, [&](Expr& cell) {
      if ((context.session.known->dependence(cell) & on_local) != 0) return;
      cell = context.session.known->require(cell, expression.span, "what a function reads here");
    });
  }
  return value;
}

Value values_of_type(const Context& context, const Expression& expression) {
  if (expression.kind != Expression::Kind::reference ||
      find_iterator(context, expression.reference) != nullptr) {
    return {};
  }
  const Head head = find_head(context, expression.reference);
  if (head.member == nullptr || !head.member->is_class || head.parts.size() != 1) return {};
  Pool& pool = context.pool();
  Class& type = context.session.classes.class_of(*head.member);
  if (type.primitive == Base::boolean) {
    return {{Base::boolean}, {2}, {pool.boolean(false), pool.boolean(true)}};
  }
  if (type.primitive != Base::enumeration) return {};
  const auto count = static_cast<std::int64_t>(type.core->definition->literals.size());
  Value values{{Base::enumeration, type.core}, {count}};
  for (std::int64_t i = 1; i <= count; ++i) values.cells.push_back(pool.integer(i));
  return values;
}

Callee find_callee(const Context& context, const syntax::Reference& name, const Span& span) {
  Head head = find_head(context, name);
  if (head.member == nullptr) return {};
  if (!head.member->is_class && head.parts.size() == 1) {
    const Value* local = find_local(context, *head.member);
    if (local == nullptr || !local->type.is(Base::function)) return {};
    return {local->type.of, local};
  }
  const bool through_component = !head.member->is_class;
  if (through_component) {
    Member* member = follow_components(context, head);
    if (member == nullptr) fail(span, "invalid-call", "{} is no single function", name.text());
    head = follow_classes(context, {member, false}, head.parts);
  }
  if (!head.member->is_class || head.parts.size() > 1) {
    fail(span, "invalid-call", "{} is not a function", name.text());
  }
  Class& type = context.session.classes.class_of(*head.member);
  if (through_component &&
      (type.restriction() == syntax::Restriction::operator_function ||
       head.member->owner->type->restriction() == syntax::Restriction::operator_)) {
    fail(span, "invalid-call", "an operator cannot be called through a component");
  }
  return {&type};
}

Member* find_component(const Context& context, const Expression& expression) {
  const syntax::Reference& reference = expression.reference;
  if (expression.kind != Expression::Kind::reference ||
      !reference.parts.back().subscripts.empty() || find_iterator(context, reference) != nullptr) {
    return nullptr;
  }
  Head head = find_head(context, reference);
  if (head.member == nullptr || head.member->is_class || is_local(context, *head.member)) {
    return nullptr;
  }
  Member* member = follow_components(context, head);
  return member != nullptr ? &present_component(context, *member, expression.span) : nullptr;
}

Shape shape_of(const Context& context, const Expression& expression,
               std::optional<std::size_t> dimension) {
  const syntax::Reference& reference = expression.reference;
  if (context.frame != nullptr && expression.kind == Expression::Kind::reference &&
      reference.parts.size() == 1 && reference.parts.front().subscripts.empty() &&
      find_iterator(context, reference) == nullptr) {
    Member* member = find_head(context, reference).member;
    if (member != nullptr && !member->is_class) {
      if (const Value* local = find_local(context, *member)) return local->shape;
    }
  }
  Member* member = find_component(context, expression);
  if (member == nullptr) return evaluate(context, expression).shape;
  if (member->expansion == Progress::done) return member->shape;
  for (std::size_t k = 0; k < member->dimensions.size(); ++k) {
    if (!dimension || k == *dimension) extent(context.session, *member, k);
  }
  member->shape.resize(member->dimensions.size(), -1);
  return member->shape;
}

}  // namespace looprig::modelica
