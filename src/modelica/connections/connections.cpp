#include "modelica/connections/connections.hpp"

#include <algorithm>

#include "modelica/checks/connections.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/functions/calls.hpp"
#include "modelica/instances/components.hpp"

namespace looprig::modelica {
namespace {

using equations::absent;
using syntax::Expression;

bool is_gained(const Member& member) {
  const Member* at = &member;
  while (at->listed && at->owner->in_connector) at = at->owner->component;
  return at->owner->in_connector;
}

Value value_of_node(Session& session, const Endpoint& node, const Span& span) {
  return node.member->is_primitive() ? value_of(session, *node.member, span)
                                     : value_of(session, node.instance(), span);
}

}  // namespace

Class* Connections::equality_constraint(Class& type) {
  if (type.primitive != Base::none && type.dimensions.empty() && type.instance == nullptr &&
      type.definition->form == syntax::Class::Form::short_class) {
    return equality_constraint(*type.base);
  }
  const auto [entry, added] = constraints_.try_emplace(&type, nullptr);
  if (!added) return entry->second;
  Classes& classes = session_.classes;
  for (Class* at = &type; at != nullptr; at = at->base) {
    if (at->definition->form != syntax::Class::Form::composition) continue;
    Member* function = classes.find(classes.instance_of(*at), "equalityConstraint");
    if (function != nullptr && function->is_class)
      return entry->second = &classes.class_of(*function);
  }
  return nullptr;
}

void Connections::equate(Expr a, Expr b, const equations::Origin& origin) {
  if (potentials_.merge(pool_.variable_of(a), pool_.variable_of(b))) {
    session_.model.equations.push_back({a, b, false, origin});
  }
}

void Connections::join_variables(const Endpoint& a, const Endpoint& b, const Joint& joint) {
  const Span& span = joint.origin.span;
  check_connected_variables(*a.member, *b.member, span);
  const Expr first = a.member->variables.cells[a.element];
  const Expr second = b.member->variables.cells[b.element];
  cardinalities_.resize(session_.owners.size());
  ++cardinalities_[pool_.variable_of(first)];
  ++cardinalities_[pool_.variable_of(second)];
  if (a.member->variability >= Variability::parameter) {
    const Expr x = value_of(session_, *a.member, span).cells[a.element];
    const Expr y = value_of(session_, *b.member, span).cells[b.element];
    const Expr differ =
        pool_.type_of(x) == ir::Type::string
            ? pool_.apply(Op::not_equal, pool_.apply(Op::compare_text, x, y), pool_.integer(0))
            : pool_.apply(Op::not_equal, x, y);
    const Expr known =
        pool_.type_of(x) != ir::Type::real ? session_.known->attempt(differ) : Expr{};
    const Expr condition = known ? known : differ;
    if (pool_.is_zero(condition) || pool_.type_of(x) == ir::Type::object) return;
    const std::string message = fmt::format("{} and {} are connected, but have different values",
                                            full_name(*a.member), full_name(*b.member));
    if (pool_.is_constant(condition)) fail(span, "invalid-connect", "{}", message);
    session_.effects.actions.push_back(
        {equations::Action::Kind::error, condition, pool_.string(message), {}, true, joint.origin});
    return;
  }
  if (a.member->flow == syntax::Flow::none) equate(first, second, joint.origin);
  const Terminal x = pool_.variable_of(first) * 2 + (joint.a_outside ? 1 : 0);
  const Terminal y = pool_.variable_of(second) * 2 + (joint.b_outside ? 1 : 0);
  if (a.member->flow == syntax::Flow::none && a.member->causality == syntax::Causality::none)
    return;
  terminals_.merge(x, y);
  joined_.emplace_back(x, joint.origin);
  joined_.emplace_back(y, joint.origin);
}

void Connections::join_components(Instance& a, Instance& b, const Joint& joint) {
  const Span& span = joint.origin.span;
  const auto count = [&](Instance& instance) {
    return std::ranges::count_if(instance.components,
                                 [&](Member* member) { return is_connectable(session_, *member); });
  };
  if (a.type->expandable != b.type->expandable) {
    fail(span, "invalid-connect", "only one of {} and {} is expandable", a.name, b.name);
  }
  const bool swapped = count(a) < count(b);
  for (Member* own : (swapped ? b : a).components) {
    if (!is_connectable(session_, *own)) continue;
    Member* other = session_.classes.find(swapped ? a : b, own->name);
    if (other == nullptr || other->is_class || !is_connectable(session_, *other)) {
      fail(span, "invalid-connect", "{} has {}, but {} does not", own->owner->name, own->name,
           (swapped ? a : b).name);
    }
    if (own->shape != other->shape) {
      fail(span, "size-mismatch", "{} and {} differ in size", full_name(*own), full_name(*other));
    }
    // An overdetermined array is one node of the graph, even if it is empty.
    const bool is_node = own->is_primitive() && !own->shape.empty() &&
                         own->flow == syntax::Flow::none &&
                         equality_constraint(*own->type) != nullptr;
    for (std::size_t i = 0; i < (is_node ? 1 : count_of(own->shape)); ++i) {
      join({swapped ? other : own, i}, {swapped ? own : other, i}, joint);
    }
  }
}

void Connections::join(const Endpoint& a, const Endpoint& b, const Joint& joint) {
  if (a.member->is_primitive() != b.member->is_primitive()) {
    fail(joint.origin.span, "invalid-connect", "{} is {}, but {} is {}", full_name(*a.member),
         a.member->type->name(), full_name(*b.member), b.member->type->name());
  }
  if (a.member->flow == syntax::Flow::none && equality_constraint(*a.member->type) != nullptr) {
    if (a.element == 0 || !a.member->is_primitive()) graph_.add_connection({a, b, joint.origin});
  } else if (a.member->is_primitive()) {
    join_variables(a, b, joint);
  } else {
    ++a.instance().cardinality;
    ++b.instance().cardinality;
    check_connected_records(session_.classes, *a.member, joint.origin.span);
    join_components(a.instance(), b.instance(), joint);
  }
}

void Connections::join_sides(const Context& context, const syntax::Equation& equation,
                             const Side& a, const Side& b) {
  if (a.removed || b.removed) return;
  check_connect(equation, a, b);
  const Joint joint{a.outside, b.outside, context.origin(equation.span)};
  for (std::size_t i = 0; i < a.endpoints.size(); ++i) join(a.endpoints[i], b.endpoints[i], joint);
}

void Connections::connect(const Context& context, const syntax::Equation& equation) {
  const Side a = resolve_side(context, equation.left, false);
  const Side b = resolve_side(context, equation.right, false);
  if (a.removed || b.removed) return;
  if (a.expandable || b.expandable) {
    deferred_.emplace_back(context, equation);
  } else {
    join_sides(context, equation, a, b);
  }
}

Endpoint Connections::graph_node(const Context& context, const Expression& reference) {
  const Side side = resolve_side(context, reference);
  if (side.last == nullptr || equality_constraint(*side.last->type) == nullptr ||
      (side.endpoints.size() != 1 && !side.last->is_primitive())) {
    fail(reference.span, "invalid-connect",
         "this must be one component whose class has an equalityConstraint");
  }
  return side.endpoints.empty() ? Endpoint{side.last} : side.endpoints.front();
}

void Connections::add_to_graph(const Context& context, const Expression& call) {
  const std::string& name = call.reference.parts.back().name;
  const std::size_t count = call.operands.size() + call.named.size();
  const bool fits = name == "branch" ? call.operands.size() == 2 && count == 2
                                     : !call.operands.empty() && count <= (name == "root" ? 1 : 2);
  if (!fits) fail(call.span, "invalid-call", "Connections.{} has the wrong arguments", name);
  const Endpoint node = graph_node(context, call.operands.front());
  if (name == "branch") {
    graph_.add_branch(node, graph_node(context, call.operands.back()), call.span);
  } else if (name == "root") {
    graph_.add_root(node);
  } else if (count == 1) {
    graph_.add_potential_root(node, 0);
  } else {
    const Expression& given = call.named.empty() ? call.operands[1] : call.named[0].value;
    const Expr priority = pool_.apply(Op::to_integer, evaluate_scalar(context, given, Base::real));
    graph_.add_potential_root(node, session_.known->require_integer(priority, given.span, "this"));
  }
}

void Connections::add_graph_equations() {
  for (const ConnectionGraph::Edge& edge : graph_.cut()) {
    const Span& span = edge.origin.span;
    const Value a = value_of_node(session_, edge.a, span);
    Value b = value_of_node(session_, edge.b, span);
    conform(pool_, b, a.type, a.shape, span);
    if (!same_shape(a, b)) fail(span, "size-mismatch", "the connectors differ in size");
    if (edge.broken) {
      const Context context = Context::of(session_, edge.a.member->owner->root);
      for (const Value& residue :
           call_class(context, *equality_constraint(*edge.a.member->type), {{a, b}}, span)) {
        for (const Expr cell : residue.cells) {
          session_.model.equations.push_back({cell, pool_.real(0), false, edge.origin});
        }
      }
      continue;
    }
    const std::vector<Expr> others = cells_of(b);
    std::size_t next = 0;
    for_each_cell(a, [&](Expr cell) {
      const Expr other = others[next++];
      if (session_.known->varies(cell) && session_.known->varies(other))
        equate(cell, other, edge.origin);
    });
  }
}

void Connections::form_sets() {
  set_of_.assign(session_.owners.size() * 2, absent);
  std::vector<std::uint32_t> set_of_root(set_of_.size(), absent);
  for (const auto& [terminal, origin] : joined_) {
    if (set_of_[terminal] != absent) continue;
    std::uint32_t& set = set_of_root[terminals_.find(terminal)];
    if (set == absent) {
      set = sets_.size();
      sets_.push_back({{}, origin});
    }
    set_of_[terminal] = set;
    sets_[set].terminals.push_back(terminal);
  }
}

void Connections::add_flow_equation(const Set& set) {
  Expr sum = pool_.real(0);
  for (const Terminal terminal : set.terminals) {
    sum = pool_.apply(is_outside(terminal) ? Op::subtract : Op::add, sum, variable_of(terminal));
  }
  session_.model.equations.push_back({sum, pool_.real(0), false, set.origin});
}

void Connections::add_zero_flows() {
  for (const Member* member : session_.primitives) {
    if (member->flow != syntax::Flow::flow || !member->owner->in_connector) continue;
    for (const Expr cell : member->variables.cells) {
      const Terminal inside = pool_.variable_of(cell) * 2;
      // Nothing within a class gives an equation for what its expandable connector has gained.
      if (set_of_[inside] != absent && (set_of_[inside + 1] != absent || !is_gained(*member)))
        continue;
      session_.model.equations.push_back(
          {cell, pool_.real(0), false, {member->owner->component->span(), member->owner->origin}});
    }
  }
}

void Connections::check_sources(const Set& set) const {
  const Member* source = nullptr;
  for (const Terminal terminal : set.terminals) {
    const Member& member = owner_of(terminal);
    if (!is_signal_source(member, is_outside(terminal))) continue;
    if (source != nullptr) {
      fail(set.origin.span, "invalid-connect", "{} and {} both give the value of one signal",
           full_name(*source), full_name(member));
    }
    source = &member;
  }
}

void Connections::finish() {
  complete_expandable_connectors(session_, deferred_);
  for (const DeferredConnect& connect : deferred_) {
    const syntax::Equation& equation = connect.equation();
    join_sides(connect.context(), equation, resolve_side(connect.context(), equation.left),
               resolve_side(connect.context(), equation.right));
  }
  add_graph_equations();
  form_sets();
  finished_ = true;
  for (const Set& set : sets_) {
    switch (owner_of(set.terminals.front()).flow) {
      case syntax::Flow::flow: add_flow_equation(set); break;
      case syntax::Flow::stream: add_stream_equations(set); break;
      case syntax::Flow::none: check_sources(set); break;
    }
  }
  add_zero_flows();
}

void Connections::require_finished(const Span& span) const {
  if (finished_) return;
  fail(span, "unsupported", "a size or a connection that depends on the connections");
}

Value Connections::cardinality(const Context& context, const Expression& connector) {
  require_finished(connector.span);
  const Side side = resolve_side(context, connector);
  Value counts{{Base::integer}, side.shape};
  if (side.removed) return default_value(pool_, counts.type);
  cardinalities_.resize(session_.owners.size());
  for (const Endpoint& endpoint : side.endpoints) {
    const Member& member = *endpoint.member;
    if (!member.type->connector) {
      fail(connector.span, "type-mismatch", "cardinality needs a connector");
    }
    counts.cells.push_back(pool_.integer(
        member.is_primitive()
            ? cardinalities_[pool_.variable_of(member.variables.cells[endpoint.element])]
            : endpoint.instance().cardinality));
  }
  if (counts.cells.size() != counts.count()) return default_value(pool_, counts.type);
  return counts;
}

bool Connections::is_root(const Context& context, const Expression& reference) {
  require_finished(reference.span);
  return graph_.is_root(graph_node(context, reference));
}

bool Connections::is_rooted(const Context& context, const Expression& reference) {
  require_finished(reference.span);
  const std::optional<bool> rooted = graph_.is_rooted(graph_node(context, reference));
  if (!rooted) fail(reference.span, "invalid-connect", "no Connections.branch starts at this");
  return *rooted;
}

}  // namespace looprig::modelica
