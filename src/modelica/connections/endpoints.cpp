#include "modelica/connections/endpoints.hpp"

#include <algorithm>

#include "modelica/evaluation/subscripts.hpp"
#include "modelica/instances/components.hpp"

namespace looprig::modelica {
namespace {

using Parts = std::span<const syntax::ReferencePart>;

bool awaits_size(Session& session, Member& member) {
  if (member.is_class || member.expansion == Progress::done) return false;
  session.classes.declare(member);
  return std::ranges::any_of(member.dimensions, [](const Dimension& dimension) {
    return dimension.size->kind == syntax::Expression::Kind::colon;
  });
}

struct Search {
  const Context& context;
  bool into_expandable;
  Side side = {};

  void follow_into(Instance& instance, Parts parts, bool first) {
    Classes& classes = context.session.classes;
    if (instance.type->expandable) {
      if (!into_expandable) return;
      Member* member = classes.find(instance, parts.front().name);
      if (member == nullptr || awaits_size(context.session, *member)) {
        side.lacking.push_back(&instance);
        side.missing = parts;
        return;
      }
    }
    follow(classes.lookup_within(instance, parts[0].name, parts[0].span), parts, first);
  }

  /// The shape is taken along the `first` path through arrays.
  void follow(Member& named, Parts parts, bool first) {
    Session& session = context.session;
    const syntax::ReferencePart& part = parts.front();
    if (named.is_class) fail(part.span, "invalid-connect", "{} is a class", named.name);
    if (!is_present(session, named) || !is_present(session, session.classes.actual(named))) {
      side.removed = true;
      return;
    }
    Member& member = session.classes.actual(named);
    expand(session, member);
    if (member.is_primitive() && parts.size() > 1) {
      fail(parts[1].span, "unknown-name", "{} has no element {}", member.name, parts[1].name);
    }
    if (parts.size() == 1) side.last = &member;
    side.expandable = side.expandable || member.type->expandable;
    if (first && !member.type->connector && !member.owner->in_connector) ++side.models;
    const Selection selection =
        select(context, part.subscripts, member.shape, part.span, &member.index_types);
    if (first) side.shape.insert(side.shape.end(), selection.shape.begin(), selection.shape.end());
    for (const Selection::Position& position : selection.positions) {
      if (position.varying) {
        fail(part.span, "not-a-parameter", "a connector's subscripts must be known before the run");
      }
      if (parts.size() == 1) {
        side.endpoints.push_back({&member, position.fixed});
      } else {
        follow_into(*member.elements[position.fixed], parts.subspan(1), first);
      }
      first = false;
    }
  }
};

}  // namespace

Side resolve_side(const Context& context, const syntax::Expression& reference,
                  bool into_expandable) {
  if (reference.kind != syntax::Expression::Kind::reference) {
    fail(reference.span, "invalid-connect", "this must name a connector");
  }
  const Parts parts = reference.reference.parts;
  const Classes::Found found = context.session.classes.lookup_first(
      *context.scope, parts[0].name, reference.reference.global, parts[0].span);
  if (found.enclosing) {
    fail(parts[0].span, "invalid-connect", "{} is no component of this class", parts[0].name);
  }
  Search search{context, into_expandable};
  search.follow(*found.member, parts, true);
  search.side.outside = search.side.models == 0;
  return std::move(search.side);
}

bool is_connectable(Session& session, Member& member) {
  if (member.owner->type->expandable) return member.expansion == Progress::done;
  if (!is_present(session, member)) return false;
  expand(session, member);
  return true;
}

}  // namespace looprig::modelica
