#pragma once

#include <span>
#include <vector>

#include "modelica/evaluation/context.hpp"

namespace looprig::modelica {

/// One element of a component.
struct Endpoint {
  Member* member = nullptr;
  std::size_t element = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): a false alarm
  auto operator<=>(const Endpoint&) const = default;
  Instance& instance() const { return *member->elements[element]; }
};

/// What an argument of `connect` names.
struct Side {
  std::vector<Endpoint> endpoints;
  Shape shape;
  Member* last = nullptr;   ///< What the last part names, even if that has no elements.
  bool outside = false;     ///< A connector of the class itself, not of one of its components.
  bool removed = false;     ///< It names a conditional component that is not there.
  bool expandable = false;  ///< It is or lies in an expandable connector.
  int models = 0;           ///< How many parts of the name come before the first connector.
  /// The expandable connectors that do not have the first of the `missing` parts yet.
  std::vector<Instance*> lacking;
  std::span<const syntax::ReferencePart> missing;
};

/// Naming a component that an expandable connector declares makes it present. So unless
/// `into_expandable`, the search ends at such a connector.
Side resolve_side(const Context& context, const syntax::Expression& reference,
                  bool into_expandable = true);

/// Whether a component of a connector takes part in connections.
bool is_connectable(Session& session, Member& member);

}  // namespace looprig::modelica
