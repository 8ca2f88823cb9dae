#include "modelica/functions/frame.hpp"

#include "modelica/evaluation/expressions.hpp"
#include "modelica/instances/components.hpp"
#include "modelica/instances/modifiers.hpp"
#include "modelica/instances/variables.hpp"

namespace looprig::modelica {
namespace {

Frame* frame_of(const Context& context, const Member& member) {
  Frame* frame = context.frame;
  while (frame != nullptr && frame->instance != member.owner) frame = frame->outer;
  return frame;
}

bool is_open(const Dimension& dimension) {
  return dimension.size->kind == syntax::Expression::Kind::colon;
}

void check_sizes(const Context& context, const Member& member, Value& value, const Span& span) {
  Shape shape = value.shape;
  shape.resize(member.dimensions.size());
  for (std::size_t k = 0; k < shape.size(); ++k) {
    if (is_open(member.dimensions[k])) continue;
    try {
      shape[k] = size_of(context, member.dimensions[k]);
    } catch (const Unresolved&) {
      // A size that only the run can give is taken on trust.
      continue;
    }
  }
  if (value.shape == shape) return;
  if (value.count() != 0 || count_of(shape) != 0) {
    fail(span, "size-mismatch", "{} is {}, but is given {}", member.name,
         describe(value.type, shape), describe(value));
  }
  value.shape = shape;
}

void check_type(const Context& context, const Member& member, Value& value, const Span& span) {
  const Type type = context.session.classes.type_of(*member.type);
  if (value.count() > 0 && !is_convertible(value.type, type)) {
    fail(span, "type-mismatch", "{} is {}, but is given {}", member.name,
         describe(type, value.shape), describe(value));
  }
  convert(context.pool(), value, type, span);
}

/// A record without a binding starts with the bindings and modifiers of its fields.
Value initial_record(const Context& context, Member& member) {
  if (member.elements.empty()) {
    Instance prototype{member.type, nullptr, member.owner, &member, std::string(member.name)};
    member.elements.push_back(
        &context.session.classes.instantiate(std::move(prototype), member.layers));
  }
  Frame frame(*member.elements.front(), context.frame);
  Context inner = context;
  inner.frame = &frame;
  return record_of(inner, *member.type);
}

Value initial_value(const Context& context, Member& member) {
  Classes& classes = context.session.classes;
  classes.declare(member);
  if (const Layer* layer = binding_layer(member.layers)) {
    const Span& span = layer->value()->span;
    Value value = share_of(context, *layer);
    check_type(context, member, value, span);
    Shape leading;
    for (std::size_t k = 0; k < layer->skipped; ++k) {
      leading.push_back(size_of(context, member.dimensions[k]));
    }
    if (!leading.empty()) value = repeat(value, leading);
    check_sizes(context, member, value, span);
    return value;
  }
  Shape shape;
  for (const Dimension& dimension : member.dimensions) {
    shape.push_back(is_open(dimension) ? 0 : size_of(context, dimension));
  }
  const Type type = classes.type_of(*member.type);
  if (type.is(Base::function)) return {type};
  if (type.is(Base::record)) return repeat(initial_record(context, member), shape);
  const auto start =
      member.owner->type->is_record() ? attribute_layer(member, "start") : std::nullopt;
  Value value = start ? share_of(context, *start, true) : Value{};
  if (!value || !value.is_scalar()) value = default_value(context.pool(), type);
  check_type(context, member, value, member.span());
  return repeat(value, shape);
}

}  // namespace

bool is_local(const Context& context, const Member& member) {
  return frame_of(context, member) != nullptr;
}

const Value* find_local(const Context& context, Member& member) {
  Frame* frame = frame_of(context, member);
  if (frame == nullptr) return nullptr;
  Progress& progress = frame->progress[member.position];
  if (progress == Progress::working) {
    fail(member.span(), "cyclic-binding", "the value of {} depends on itself", member.name);
  }
  if (progress == Progress::waiting) {
    const Nesting nesting(context.session, member.span());
    progress = Progress::working;
    Context own = context;
    own.frame = frame;
    frame->values[member.position] = initial_value(own, member);
    progress = Progress::done;
  }
  return &frame->values[member.position];
}

const Value* find_assigned(const Context& context, const Member& member) {
  if (context.frame == nullptr) return nullptr;
  const auto found = context.frame->positions.find(&member);
  return found != context.frame->positions.end() ? &context.frame->values[found->second] : nullptr;
}

void read_assigned(const Context& context, Value& value) {
  if (context.frame == nullptr || context.frame->positions.empty()) return;
  for_each_cell(value, [&](Expr& cell) {
    const equations::VariableId id = context.pool().variable_of(cell);
    if (id == equations::absent) return;
    const Member& owner = *context.session.owners[id];
    if (const Value* assigned = find_assigned(context, owner)) {
      cell = assigned->cells[id - context.pool().variable_of(owner.variables.cell())];
    }
  });
}

void pass_values(const Context& context, const std::vector<Member*>& members,
                 std::vector<Value>& given, const Span& span) {
  Frame& frame = *context.frame;
  for (std::size_t i = 0; i < members.size(); ++i) {
    if (!given[i]) continue;
    check_type(context, *members[i], given[i], span);
    frame.values[members[i]->position] = given[i];
    frame.progress[members[i]->position] = Progress::done;
  }
  for (std::size_t i = 0; i < members.size(); ++i) {
    if (!given[i]) {
      given[i] = *find_local(context, *members[i]);
      continue;
    }
    check_sizes(context, *members[i], given[i], span);
    frame.values[members[i]->position].shape = given[i].shape;
  }
}

Value record_of(const Context& context, Class& type) {
  Value record{context.session.classes.type_of(type)};
  for (Member* field : context.frame->instance->components) {
    record.fields.push_back(*find_local(context, *field));
  }
  return record;
}

}  // namespace looprig::modelica
