#include "modelica/instances/variables.hpp"

#include <algorithm>
#include <array>

#include "modelica/checks/modifiers.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/instances/components.hpp"
#include "modelica/instances/modifiers.hpp"

namespace looprig::modelica {
namespace {

using equations::Variable;

enum Attribute : std::uint8_t {
  start,
  fixed,
  quantity,
  min,
  max,
  unit,
  display_unit,
  nominal,
  unbounded,
  state_select,
  attribute_count
};
constexpr std::array<std::string_view, attribute_count> attribute_names = {
    "start", "fixed",       "quantity", "min",       "max",
    "unit",  "displayUnit", "nominal",  "unbounded", "stateSelect"};
constexpr std::uint16_t depth_of_types = 1000;

/// Each type has a leading part of `attribute_names`.
std::size_t attributes_of(Base base) {
  switch (base) {
    case Base::real: return attribute_count;
    case Base::integer:
    case Base::enumeration: return unit;
    case Base::boolean:
    case Base::string: return min;
    default: return 0;
  }
}

Type type_of_attribute(Session& session, const Member& member, Attribute attribute) {
  switch (attribute) {
    case fixed:
    case unbounded: return {Base::boolean};
    case quantity:
    case unit:
    case display_unit: return {Base::string};
    case state_select: return {Base::enumeration, session.classes.predefined("StateSelect")->type};
    default: return member.variables.type;
  }
}

template <class Visit>
void for_each_attribute(const Member& member, Visit&& visit) {
  for (Layer layer : member.layers) {
    if (layer.skipped < member.dimensions.size()) layer.selector_for_each = layer.selector;
    for_each_argument(layer, visit);
  }
}

/// A value that lacks leading dimensions serves for all their elements.
Value attribute_value(Session& session, Member& member, Attribute attribute, const Layer& layer) {
  const Span& span = layer.value()->span;
  Value value = share_of(Context::of(session, layer.scope), layer, true);
  const auto split = member.shape.end() - std::min(value.rank(), member.shape.size());
  conform(session.model.pool, value, type_of_attribute(session, member, attribute),
          {split, member.shape.end()}, span);
  if (session.known->varies(value)) {
    fail(span, "variability", "the attribute {} of {} must not vary", attribute_names.at(attribute),
         full_name(member));
  }
  if (attribute == fixed || attribute == state_select || value.type.is(Base::string)) {
    if (attribute != start) session.known->require(value, span, "this attribute");
  }
  return value.rank() == member.shape.size() ? value : repeat(value, {member.shape.begin(), split});
}

void set_attribute(Pool& pool, Variable& variable, Attribute attribute, Expr value) {
  switch (attribute) {
    case start: variable.start = value; break;
    case fixed: variable.fixed = !pool.is_zero(value); break;
    case min: variable.min = value; break;
    case max: variable.max = value; break;
    case unit: variable.unit = pool.text(value); break;
    case nominal: variable.nominal = value; break;
    case state_select:
      variable.state_select = static_cast<equations::StateSelect>(pool[value].payload - 1);
      break;
    default: break;
  }
}

std::span<Variable> variables_of(Session& session, const Member& member) {
  const auto first = session.model.pool.variable_of(member.variables.cell());
  return {&session.model.variables[first], member.variables.cells.size()};
}

void set_attributes(Session& session, Member& member) {
  std::vector<std::pair<Attribute, Layer>> given;
  const std::span names(attribute_names.data(), attributes_of(member.variables.type.base));
  for_each_attribute(member, [&](const std::string& name, const Layer& layer) {
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) {
      fail_unknown(layer.span(), "unknown-modifier",
                   fmt::format("{} has no attribute {}", describe(member.variables.type), name),
                   name, {names.begin(), names.end()});
    }
    given.emplace_back(static_cast<Attribute>(found - names.begin()), layer);
  });
  Layers layers;
  for (std::size_t a = 0; a < names.size(); ++a) {
    const auto attribute = static_cast<Attribute>(a);
    layers.clear();
    for (const auto& [which, layer] : given) {
      if (which == attribute) layers.push_back(layer);
    }
    check_layers(names[a], layers);
    const Layer* layer = binding_layer(layers);
    if (layer == nullptr) continue;
    const bool unused = attribute == quantity || attribute == display_unit;
    if (unused && layer->value()->kind == syntax::Expression::Kind::string) continue;
    const Value value = attribute_value(session, member, attribute, *layer);
    const Instance& giver = *layer->scope->instance;
    for (std::size_t i = 0; Variable & variable : variables_of(session, member)) {
      set_attribute(session.model.pool, variable, attribute, value.cells[i++]);
      if (attribute == start) variable.start_depth = giver.in_model ? giver.depth : depth_of_types;
    }
  }
}

bool is_hidden(const Member& member) {
  for (const Member* at = &member; at != nullptr; at = at->owner->component) {
    if (const auto hide = flag(at->element->annotation, "HideResult")) return *hide;
    if (at->is_protected) return true;
  }
  return false;
}

void describe_variables(Session& session, const Member& member) {
  const bool is_port =
      member.owner->is_port && !member.is_protected && member.variability < Variability::parameter;
  const bool hidden = is_hidden(member);
  for (Variable& variable : variables_of(session, member)) {
    variable.description = member.element->description;
    variable.hidden = hidden;
    variable.fixed = member.variability >= Variability::parameter;
    variable.start_depth = depth_of_types + 1;
    if (member.variables.type.is(Base::enumeration)) variable.start = session.model.pool.integer(1);
    if (is_port && member.causality == syntax::Causality::input) {
      variable.causality = equations::Causality::input;
    } else if (is_port && member.causality == syntax::Causality::output) {
      variable.causality = equations::Causality::output;
    }
  }
}

void bind_parameters(Session& session, Member& member) {
  const Value& binding = binding_of(session, member);
  if (binding && session.known->varies(binding)) {
    fail(binding_layer(member.layers)->span(), "variability",
         "{} is a parameter, but its value varies", full_name(member));
  }
  const bool in_record = member.owner->type->is_record();
  if (!binding && member.variability == Variability::constant && !in_record) {
    fail(member.span(), "missing-value", "the constant {} has no value", full_name(member));
  }
  const Value values = binding ? binding : start_of(session, member);
  const std::span<Variable> variables = variables_of(session, member);
  for (std::size_t i = 0; i < variables.size(); ++i) {
    if (binding || variables[i].fixed) variables[i].binding = values.cells[i];
  }
  if (binding || !variables.front().fixed || in_record) return;
  if (member.variables.type.is(Base::object)) {
    fail(member.span(), "missing-value", "{} is never constructed", full_name(member));
  }
  session.warning(
      member.span(), "missing-value",
      fmt::format("the parameter {} has no value, so its start value is used", full_name(member)));
}

}  // namespace

std::optional<Layer> attribute_layer(const Member& member, std::string_view name) {
  std::optional<Layer> result;
  for_each_attribute(member, [&](const std::string& given, const Layer& layer) {
    if (!result && given == name && layer.has_value()) result = layer;
  });
  return result && result->value() != nullptr ? result : std::nullopt;
}

Value start_of(Session& session, Member& member) {
  if (const auto layer = attribute_layer(member, "start")) {
    return attribute_value(session, member, start, *layer);
  }
  return repeat(default_value(session.model.pool, member.variables.type), member.shape);
}

Expr parameter_value(Session& session, equations::VariableId id) {
  Member& member = *session.owners[id];
  const std::size_t position = id - session.model.pool.variable_of(member.variables.cell());
  if (const Value& binding = binding_of(session, member)) return binding.cells[position];
  if (const auto layer = attribute_layer(member, "fixed")) {
    const Value value = attribute_value(session, member, fixed, *layer);
    if (session.model.pool.is_zero(value.cells[position])) return {};
  }
  return start_of(session, member).cells[position];
}

void define_variables(Session& session, Member& member) {
  const Value& binding = binding_of(session, member);
  if (member.variables.cells.empty()) return;
  describe_variables(session, member);
  set_attributes(session, member);
  if (member.variability >= Variability::parameter) {
    bind_parameters(session, member);
    return;
  }
  if (!binding) return;
  const Layer* layer = binding_layer(member.layers);
  const equations::Origin origin{layer != nullptr ? layer->span() : member.span(),
                                 member.owner->origin};
  for (std::size_t i = 0; Variable & variable : variables_of(session, member)) {
    const Expr value = binding.cells[i];
    if (variable.causality == equations::Causality::input && session.known->varies(value)) {
      variable.causality = equations::Causality::local;
    }
    if (variable.causality == equations::Causality::input) {
      variable.binding = value;
    } else {
      session.model.equations.push_back({member.variables.cells[i], value, false, origin});
    }
    ++i;
  }
}

}  // namespace looprig::modelica
