#include "modelica/instances/components.hpp"

#include <algorithm>

#include "modelica/checks/modifiers.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/evaluation/references.hpp"
#include "modelica/instances/modifiers.hpp"
#include "modelica/instances/variables.hpp"

namespace looprig::modelica {
namespace {

constexpr std::int64_t unknown_size = -1;
constexpr std::int64_t size_in_progress = -2;
constexpr int deepest_component = 200;
constexpr std::size_t most_instances = 500'000;
constexpr std::size_t most_variables = 5'000'000;

/// Marks a step as under way, so that a cycle is found, and as undone again if the step fails.
class Step {
 public:
  Step(Session& session, Progress& progress, const Member& member, const char* what)
      : nesting_(session, member.span()),
        progress_(progress),
        work_(session.work),
        session_(session) {
    if (progress == Progress::working) {
      fail(member.span(), "cyclic-binding", "the {} of {} depends on itself", what,
           full_name(member));
    }
    progress = Progress::working;
  }
  Step(const Step&) = delete;
  Step& operator=(const Step&) = delete;
  ~Step() {
    if (progress_ == Progress::working) progress_ = Progress::waiting;
    session_.work = work_;
  }
  void finish() { progress_ = Progress::done; }

 private:
  Nesting nesting_;
  Progress& progress_;
  std::int64_t work_;
  Session& session_;
};

struct Part {
  const Value* whole;
  std::size_t depth = 0;
  std::size_t position = 0;
};

Part select_part(const Value& whole, const Selector* selector, bool lenient, const Span& span) {
  if (selector == nullptr) return {&whole};
  Part part = select_part(whole, selector->before, lenient, span);
  const Value& value = *part.whole;
  if (selector->field.empty()) {
    if (part.depth == value.rank() && lenient) return part;
    if (part.depth == value.rank() || value.shape[part.depth] != selector->size) {
      throw base::Error("size-mismatch",
                        fmt::format("an array of {} elements is modified with {}", selector->size,
                                    describe(value)),
                        span)
          .help("with `each`, every element gets the same value");
    }
    return {&value, part.depth + 1, part.position * selector->size + selector->index};
  }
  const bool is_record = part.depth == value.rank() && value.type.is(Base::record);
  const auto field = is_record ? value.type.of->field_position(selector->field) : std::nullopt;
  if (!field) {
    fail(span, "type-mismatch", "expected a record with the field {}, but this is {}",
         selector->field, describe(value));
  }
  return {&value.fields[part.position * value.type.of->fields.size() + *field]};
}

std::string subscript_text(const Member& member, std::size_t position) {
  std::string text;
  for (std::size_t k = member.shape.size(); k-- > 0;) {
    const std::size_t index = position % member.shape[k];
    position /= member.shape[k];
    const Type type = member.index_types.empty() ? Type{} : member.index_types[k];
    std::string label = std::to_string(index + 1);
    if (type.is(Base::boolean)) label = index == 0 ? "false" : "true";
    if (type.is(Base::enumeration)) {
      label = Classes::full_name(*type.of) + "." + type.of->definition->literals[index].name;
    }
    text = (k == 0 ? "[" : ",") + label + (text.empty() ? "]" : text);
  }
  return text;
}

void add_variables(Session& session, Member& member) {
  member.variables = {session.classes.type_of(*member.type), member.shape};
  if (!member.owner->in_model) return;
  session.primitives.push_back(&member);
  const std::string name = full_name(member);
  equations::Variable variable;
  variable.type = cell_type(member.variables.type.base);
  variable.span = member.span();
  if (member.variability == Variability::constant) {
    variable.variability = equations::Variability::constant;
  } else if (member.variability == Variability::parameter) {
    variable.variability = equations::Variability::parameter;
  } else if (member.variability == Variability::discrete || variable.type != ir::Type::real) {
    variable.variability = equations::Variability::discrete;
  }
  for (std::size_t i = 0, count = member.variables.count(); i < count; ++i) {
    variable.name = name + subscript_text(member, i);
    member.variables.cells.push_back(session.model.add(variable));
    session.owners.push_back(&member);
  }
}

/// The modifiers of one element of an array.
Layers layers_of_element(Classes& classes, const Member& member, std::size_t position) {
  Layers layers = member.layers;
  for (Layer& layer : layers) {
    if (layer.skipped >= member.shape.size()) continue;
    layer.selector_for_each = layer.selector;
    std::size_t stride = count_of(member.shape);
    for (std::size_t k = 0; k < member.shape.size(); ++k) {
      stride /= member.shape[k];
      if (k < layer.skipped) continue;
      const auto index = static_cast<std::int64_t>(position / stride % member.shape[k]);
      layer.selector = classes.select({layer.selector, index, member.shape[k]});
    }
  }
  return layers;
}

/// The value of a record overrides what the same and inner modifiers give its fields.
void share_among_fields(Classes& classes, Instance& instance, const Layers& layers) {
  const Layer* binding = binding_layer(layers);
  if (binding == nullptr) return;
  const std::span outer(layers.data(), binding);
  for (Member* field : instance.components) {
    Layer share = *binding;
    share.whole = true;
    share.final = false;
    share.rank = 0;
    share.skipped = 0;
    share.selector = classes.select({binding->selector, 0, 0, field->name});
    const auto is_outer = [&](const Layer& own) {
      return own.rank == 0 &&
             std::ranges::any_of(outer, [&](const Layer& l) { return l.origin == own.origin; });
    };
    field->layers.insert(std::ranges::find_if_not(field->layers, is_outer), share);
  }
}

void enter_into_model(Session& session, Instance& instance, const Span& span) {
  session.instances.push_back(&instance);
  if (instance.type->connector || instance.type->is_record()) return;
  instance.origin = session.model.components.size();
  session.model.components.push_back({instance.name, span});
}

void add_elements(Session& session, Member& member) {
  Instance& owner = *member.owner;
  Class& type = *member.type;
  if (type.partial && !owner.type->partial) {
    fail(member.span(), "partial-class", "{} is of the partial class {}", full_name(member),
         type.name());
  }
  if (owner.depth == deepest_component) {
    fail(member.span(), "recursion-limit", "{} contains itself without end", type.name());
  }
  const bool is_data = type.connector || type.is_record();
  if (const Layer* binding = binding_layer(member.layers); binding != nullptr && !is_data) {
    session.classes.instance_of(type);
    fail(binding->span(), "type-mismatch", "{} is no record, so it cannot be given a value",
         full_name(member));
  }
  if (owner.in_model && session.instances.size() + count_of(member.shape) > most_instances) {
    fail(member.span(), "limit", "the model has more than {} components and connectors",
         most_instances);
  }
  const std::string name = full_name(member);
  for (std::size_t i = 0, count = count_of(member.shape); i < count; ++i) {
    Instance instance{&type, nullptr, &owner, &member, name + subscript_text(member, i)};
    instance.depth = owner.depth + 1;
    instance.in_model = owner.in_model;
    instance.in_connector = owner.in_connector || type.connector;
    instance.is_port = owner.is_port && is_data && !member.is_protected && !type.expandable;
    instance.origin = owner.origin;
    const Layers layers = layers_of_element(session.classes, member, i);
    Instance& element = session.classes.instantiate(std::move(instance), layers);
    share_among_fields(session.classes, element, layers);
    member.elements.push_back(&element);
    if (element.in_model) enter_into_model(session, element, member.span());
  }
}

/// The variables that `member` adds. Once a second element of an array of components has as many
/// as the first, the rest are expected to follow, so that a refusal comes before they fill memory.
std::size_t variables_to_come(const Member& member) {
  const std::size_t count = count_of(member.shape);
  const Member* array = member.owner->component;
  if (array == nullptr || array->elements.size() < 2 || array->elements[1] != member.owner)
    return count;
  const std::vector<Member*>& first = array->elements.front()->components;
  const bool repeats =
      member.position < first.size() && first[member.position]->shape == member.shape;
  return repeats ? count * (array->elements.size() - 1) : count;
}

std::int64_t size_from_binding(Session& session, Member& member, std::size_t dimension) {
  std::optional<Layer> layer;
  if (const Layer* binding = binding_layer(member.layers)) {
    layer = *binding;
  } else if (member.is_primitive()) {
    layer = attribute_layer(member, "start");
  }
  if (layer) {
    const Value value = share_of(Context::of(session, layer->scope), *layer);
    if (value.rank() + layer->skipped == member.dimensions.size() && dimension >= layer->skipped) {
      return value.shape[dimension - layer->skipped];
    }
    if (value.count() == 0) return 0;
    fail(layer->span(), "size-mismatch", "{} has {} dimensions, but its value is {}",
         full_name(member), member.dimensions.size(), describe(value));
  }
  if (member.owner->type->expandable) return 0;
  fail(member.span(), "unknown-size", "{} has no value that would give the size of its `:`",
       full_name(member));
}

/// A package may be given a parameter for a constant, which makes that parameter structural.
void check_constant(Session& session, const Member& member, const Span& span) {
  if (!member.owner->in_model || member.owner->type->is_record()) return;
  for (const Expr cell : member.binding.cells) {
    if (session.model.pool.variable_of(cell) == equations::absent) continue;
    fail(span, "variability", "{} is a constant, but its value is not", full_name(member));
  }
}

void check_sizes_of_outer(Session& session, Member& outer, Member& inner) {
  for (std::size_t k = 0; k < outer.dimensions.size(); ++k) {
    if (outer.dimensions[k].size->kind == syntax::Expression::Kind::colon ||
        extent(session, outer, k) == extent(session, inner, k)) {
      continue;
    }
    fail(outer.span(), "size-mismatch", "the inner and the outer {} differ in size", outer.name);
  }
}

void apply_element_overrides(Session& session, Member& member) {
  for (std::size_t i = 0; i < member.variables.cells.size(); ++i) {
    const auto id = session.model.pool.variable_of(member.variables.cells[i]);
    const auto found = session.element_overrides.find(session.model.variables[id].name);
    if (found == session.element_overrides.end()) continue;
    const Layer layer = found->second;
    session.element_overrides.erase(found);
    Layers layers = member.layers;
    layers.insert(layers.begin(), layer);
    check_layers(member.name, layers);
    if (member.element->final) {
      fail(layer.span(), "final-modified", "{} is final, and cannot be modified", member.name);
    }
    Value value = share_of(Context::of(session, layer.scope), layer);
    conform(session.model.pool, value, member.variables.type, {}, layer.value()->span);
    if (!member.binding) member.binding = start_of(session, member);
    member.binding.cells[i] = value.cell();
  }
}

}  // namespace

std::string full_name(const Member& member) {
  const std::string& prefix = member.owner->name;
  return prefix.empty() ? std::string(member.name) : prefix + "." + std::string(member.name);
}

Value share_of(const Context& context, const Layer& layer, bool lenient) {
  const syntax::Expression& expression = *layer.value();
  const Context own = context.in(layer.scope);
  const auto share = [&](const Value& whole) {
    const Part part = select_part(whole, layer.selector, lenient, expression.span);
    return part.whole->slice(part.depth, part.position);
  };
  if (context.frame != nullptr) return share(evaluate(own, expression));
  auto& shared = context.session.shared_values;
  const std::pair key(&expression, layer.scope);
  if (const auto found = shared.find(key); found != shared.end()) return share(found->second);
  Value value = evaluate(own, expression);
  // An array is asked for twice where it gives the size.
  if (layer.selector == nullptr && value.is_scalar()) return value;
  return share(shared.emplace(key, std::move(value)).first->second);
}

std::int64_t size_of(const Context& context, const Dimension& dimension, Type* index) {
  const Context own = context.in(dimension.scope);
  const Span& span = dimension.size->span;
  if (const Value values = values_of_type(own, *dimension.size)) {
    if (index != nullptr) *index = values.type;
    return values.shape.front();
  }
  const Expr size = evaluate_scalar(own, *dimension.size, Base::integer);
  const std::int64_t value = context.session.known->require_integer(size, span, "an array's size");
  if (value < 0) fail(span, "invalid-size", "an array cannot have the size {}", value);
  if (value > static_cast<std::int64_t>(largest_array)) {
    fail(span, "invalid-size", "an array of {} elements is too large", value);
  }
  return value;
}

bool is_present(Session& session, Member& member) {
  if (member.condition == Progress::done) return member.present;
  Step step(session, member.condition, member, "condition");
  member.present = !member.removed;
  const auto original = std::find_if(member.layers.rbegin(), member.layers.rend(),
                                     [](const Layer& l) { return l.declaration != nullptr; });
  const bool declared = member.original != nullptr;
  const syntax::Element& element = declared ? *member.original : *original->declaration;
  if (element.condition && member.present) {
    const Context context =
        Context::of(session, declared ? member.original_scope : original->scope);
    const Expr condition = evaluate_scalar(context, *element.condition, Base::boolean);
    member.present = session.known->require_integer(condition, element.condition->span,
                                                    "the condition of a component") != 0;
  }
  step.finish();
  return member.present;
}

std::int64_t extent(Session& session, Member& member, std::size_t dimension) {
  if (member.shape.empty()) member.shape.assign(member.dimensions.size(), unknown_size);
  std::int64_t& size = member.shape[dimension];
  if (size >= 0) return size;
  Progress progress = size == size_in_progress ? Progress::working : Progress::waiting;
  const Step step(session, progress, member, "size");
  size = size_in_progress;
  Type index{Base::integer};
  try {
    const Dimension& given = member.dimensions[dimension];
    size = given.size->kind == syntax::Expression::Kind::colon
               ? size_from_binding(session, member, dimension)
               : size_of(Context::of(session, given.scope), given, &index);
  } catch (const base::Error&) {
    size = unknown_size;
    throw;
  }
  if (!index.is(Base::integer)) {
    member.index_types.resize(member.shape.size(), Type{Base::integer});
    member.index_types[dimension] = index;
  }
  return size;
}

void expand_as(Session& session, Member& member, Shape shape) {
  member.shape = std::move(shape);
  double count = 1;
  for (const std::int64_t size : member.shape) count *= static_cast<double>(size);
  if (count > largest_array) fail(member.span(), "invalid-size", "{} is too large", member.name);
  if (member.is_primitive()) {
    if (member.owner->in_model &&
        session.owners.size() + variables_to_come(member) > most_variables)
      fail(member.span(), "limit", "the model has more than {} variables", most_variables);
    add_variables(session, member);
  } else {
    member.elements.clear();
    add_elements(session, member);
  }
  member.expansion = Progress::done;
}

void expand(Session& session, Member& member) {
  if (member.expansion == Progress::done) return;
  session.classes.declare(member);
  for (std::size_t k = 0; k < member.dimensions.size(); ++k) extent(session, member, k);
  if (member.expansion != Progress::done) expand_as(session, member, member.shape);
}

const Value& binding_of(Session& session, Member& member) {
  if (member.bound == Progress::done) return member.binding;
  expand(session, member);
  Step step(session, member.bound, member, "value");
  if (const Layer* layer = binding_layer(member.layers)) {
    const Span& span = layer->value()->span;
    Value value = share_of(Context::of(session, layer->scope), *layer);
    const auto split = member.shape.begin() + layer->skipped;
    if (value) {
      conform(session.model.pool, value, member.variables.type, {split, member.shape.end()}, span);
      member.binding = repeat(value, {member.shape.begin(), split});
    }
    if (member.variability == Variability::constant) {
      check_constant(session, member, span);
      session.known->require(member.binding, span, "the value of a constant");
    }
  }
  if (!session.element_overrides.empty()) apply_element_overrides(session, member);
  step.finish();
  return member.binding;
}

const Value& value_of(Session& session, Member& member, const Span& use) {
  if (member.value != nullptr) return *member.value;
  expand(session, member);
  if (member.variability == Variability::constant && member.variables.count() > 0) {
    if (!binding_of(session, member)) {
      fail(use, "missing-value", "the constant {} has no value", full_name(member));
    }
    return *(member.value = &member.binding);
  }
  if (!member.owner->in_model && member.variables.count() > 0) {
    fail(use, "not-a-constant", "{} is no constant, so it has no value outside a component",
         member.name);
  }
  if (member.evaluate && member.variability == Variability::parameter) {
    if (member.bound == Progress::working) return member.variables;
    member.value = &member.variables;
    if (Value known = member.variables; session.known->attempt(known) && member.binding) {
      member.binding = std::move(known);
      member.value = &member.binding;
    }
    return *member.value;
  }
  return *(member.value = &member.variables);
}

Value value_of(Session& session, Instance& instance, const Span& use) {
  Value record{session.classes.type_of(*instance.type)};
  for (std::size_t i = 0; i < record.type.of->fields.size(); ++i) {
    Member& field = session.classes.actual(*instance.components[i]);
    Value& value = record.fields.emplace_back();
    if (!is_present(session, field)) continue;
    expand(session, field);
    if (!field.is_primitive()) {
      value = {session.classes.type_of(*field.type), field.shape};
      for (Instance* element : field.elements) value.append(value_of(session, *element, use));
    } else if (field.variability == Variability::constant && !binding_of(session, field)) {
      value = start_of(session, field);
    } else {
      value = value_of(session, field, use);
    }
  }
  return record;
}

Instance& instantiate_model(Session& session, Class& type, Layers layers) {
  layers.insert(layers.end(), type.layers.begin(), type.layers.end());
  Instance& model =
      session.classes.instantiate({.type = &type, .in_model = true, .is_port = true}, layers);
  session.instances.push_back(&model);
  return model;
}

void expand_all(Session& session, Instance& instance) {
  // A missing inner may be added meanwhile.
  for (std::size_t i = 0; i < instance.components.size(); ++i) {
    Member& member = *instance.components[i];
    if (instance.type->expandable && member.expansion != Progress::done) continue;
    within(instance, [&] {
      if (!is_present(session, member)) return;
      Member& actual = session.classes.actual(member);
      if (&actual != &member) check_sizes_of_outer(session, member, actual);
      if (!member.outer || member.inner) expand(session, member);
    });
    for (Instance* element : member.elements) expand_all(session, *element);
  }
}

}  // namespace looprig::modelica
