#include <algorithm>

#include "modelica/connections/connections.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/instances/components.hpp"
#include "modelica/instances/variables.hpp"

namespace looprig::modelica {
namespace {

/// No weight in a mixture is below this, so that it is defined when nothing flows.
constexpr double least_flow = 1e-10;

}  // namespace

Expr Connections::flow_beside(Expr stream) {
  const Member* member = session_.owners[pool_.variable_of(stream)];
  while (!member->owner->type->connector) member = member->owner->component;
  const std::vector<Member*>& siblings = member->owner->components;
  const auto flow = std::ranges::find(siblings, syntax::Flow::flow, &Member::flow);
  return (*flow)->variables.cell();
}

/// False if the bound of its flow says that nothing ever comes from there.
bool Connections::can_supply(Terminal terminal) {
  const Member& flow = *session_.owners[pool_.variable_of(flow_beside(variable_of(terminal)))];
  const auto layer = attribute_layer(flow, is_outside(terminal) ? "max" : "min");
  if (!layer) return true;
  Value bound = share_of(Context::of(session_, layer->scope), *layer, true);
  if (!bound.is_scalar() || !session_.known->attempt(bound)) return true;
  const double value = pool_.number(bound.cell()).value_or(0);
  return is_outside(terminal) ? value > 0 : value < 0;
}

/// The value that flows from the other connectors of a set towards one of them.
Expr Connections::mix(const Set& set, Terminal receiver, const Span& span) {
  const Nesting nesting(session_, span);
  std::vector<Terminal> others;
  for (const Terminal terminal : set.terminals) {
    if (terminal != receiver) others.push_back(terminal);
  }
  if (others.empty()) return variable_of(receiver);
  const auto supplies = [&](Terminal terminal) { return can_supply(terminal); };
  if (others.size() > 1 && std::ranges::any_of(others, supplies)) {
    std::erase_if(others, [&](Terminal terminal) { return !can_supply(terminal); });
  }
  Expr weighted = pool_.real(0);
  Expr total = weighted;
  for (const Terminal terminal : others) {
    const Expr variable = variable_of(terminal);
    const Expr value = is_outside(terminal) ? in_stream(variable, span) : variable;
    if (others.size() == 1) return value;
    const Expr flow = flow_beside(variable);
    const Expr weight = pool_.apply(Op::max, is_outside(terminal) ? flow : pool_.negate(flow),
                                    pool_.real(least_flow));
    weighted = pool_.add(weighted, pool_.multiply(weight, value));
    total = pool_.add(total, weight);
  }
  return pool_.divide(weighted, total);
}

Expr Connections::in_stream(Expr variable, const Span& span) {
  const equations::Node node = pool_[variable];
  if (node.kind == Kind::pick) {
    std::vector<Expr> operands(node.first, node.first + node.count);
    for (std::size_t i = 1; i < operands.size(); ++i) operands[i] = in_stream(operands[i], span);
    return pool_.rebuild(variable, operands);
  }
  if (node.kind != Kind::variable || session_.owners[node.payload]->flow != syntax::Flow::stream) {
    fail(span, "type-mismatch", "this needs a stream variable");
  }
  require_finished(span);
  const auto inside = static_cast<Terminal>(node.payload * 2);
  if (set_of_[inside] == equations::absent) return variable;
  return mix(sets_[set_of_[inside]], inside, span);
}

void Connections::add_stream_equations(const Set& set) {
  for (const Terminal terminal : set.terminals) {
    if (!is_outside(terminal)) continue;
    const Expr value = mix(set, terminal, set.origin.span);
    session_.model.equations.push_back({variable_of(terminal), value, false, set.origin});
  }
}

}  // namespace looprig::modelica
