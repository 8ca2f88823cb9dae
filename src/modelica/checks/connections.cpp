#include "modelica/checks/connections.hpp"

#include <algorithm>

#include "modelica/instances/components.hpp"

namespace looprig::modelica {
namespace {

using syntax::Causality;
using syntax::Flow;

bool is_in_expandable(const Member& member) {
  for (const Instance* at = member.owner; at->in_connector; at = at->parent) {
    if (at->type->expandable) return true;
  }
  return false;
}

void check_side(const syntax::Expression& name, const Side& side) {
  if (!side.lacking.empty()) {
    fail(name.span, "invalid-connect",
         "{} is not declared, and is connected to nothing that would give its type",
         name.reference.text());
  }
  if (side.endpoints.empty()) return;
  const Member& member = *side.endpoints.front().member;
  if (!member.type->connector && !member.owner->in_connector) {
    fail(name.span, "invalid-connect", "{} is not a connector", name.reference.text());
  }
}

}  // namespace

void check_connect(const syntax::Equation& equation, const Side& a, const Side& b) {
  check_side(equation.left, a);
  check_side(equation.right, b);
  if (a.endpoints.size() != b.endpoints.size() || (a.shape != b.shape && a.endpoints.size() > 1)) {
    fail(equation.span, "size-mismatch", "{} has {} connectors, but {} has {}",
         equation.left.reference.text(), a.endpoints.size(), equation.right.reference.text(),
         b.endpoints.size());
  }
}

void check_connected_variables(const Member& a, const Member& b, const Span& span) {
  const auto refuse = [&](std::string_view what) {
    fail(span, "invalid-connect", "{} and {} differ in {}", full_name(a), full_name(b), what);
  };
  const Type first = a.variables.type;
  const Type second = b.variables.type;
  if (a.flow != b.flow) refuse("being flow or stream");
  if (first.base != second.base || !is_convertible(first, second)) refuse("their types");
  if (std::max(a.variability, Variability::discrete) !=
      std::max(b.variability, Variability::discrete)) {
    refuse("being parameters or constants");
  }
  if ((a.causality == Causality::none) != (b.causality == Causality::none) &&
      !is_in_expandable(a) && !is_in_expandable(b)) {
    refuse("having a direction");
  }
}

void check_connected_records(Classes& classes, const Member& member, const Span& span) {
  Class& record = *member.type->core;
  if (member.flow != Flow::flow || record.restriction() != syntax::Restriction::operator_record) {
    return;
  }
  for (const std::string_view name : {"'+'", "'-'", "'0'"}) {
    if (classes.find(classes.instance_of(record), name) != nullptr) continue;
    fail(span, "invalid-operator", "{} is a flow, so {} needs the operator {}", full_name(member),
         record.name(), name);
  }
}

bool is_signal_source(const Member& member, bool outside) {
  if (is_in_expandable(member)) return false;
  if (!outside) return member.causality == Causality::output;
  const Member* connector = &member;
  while (connector->owner->in_connector) connector = connector->owner->component;
  return member.causality == Causality::input && !connector->is_protected;
}

void check_connector(const Instance& connector) {
  const std::vector<Member*>& components = connector.components;
  if (std::ranges::count(components, Flow::stream, &Member::flow) == 0) return;
  const auto flow = std::ranges::find(components, Flow::flow, &Member::flow);
  if (std::ranges::count(components, Flow::flow, &Member::flow) != 1 ||
      !(*flow)->variables.is_scalar(Base::real)) {
    fail(connector.type->core->definition->span, "invalid-connector",
         "{} has stream variables, so it needs exactly one scalar flow variable",
         connector.type->name());
  }
}

}  // namespace looprig::modelica
