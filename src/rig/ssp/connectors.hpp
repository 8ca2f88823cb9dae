#pragma once

#include <map>

#include "rig/ssp/document.hpp"

namespace looprig::rig {

/// The connectors of all levels of a system, and the connections between them. An owner is the
/// full name of a component or a system, which is empty for the outermost.
class Connectors {
 public:
  /// `part` is the owner's index in the description, if it is a component.
  void declare(const Document& document, fmi::Element element, const std::string& owner,
               std::optional<std::size_t> part);
  /// The owner's connectors are the entries of a signal dictionary, which all its references share.
  void declare_reference(const Document& document, fmi::Element element, const std::string& owner,
                         const std::string& dictionary);

  /// A connection within `system`, whose elements have been declared.
  void connect(const Document& document, fmi::Element connection, const std::string& system);

  /// Gives a value to a system's connector of this full name. False if there is none.
  bool bind(const Binding& binding);

  /// Follows each component's inputs back, and gives it a wire or a value for each.
  void flatten(Description& description) const;

 private:
  using Key = std::pair<std::string, std::string>;  ///< The owner, and the connector's own name.

  struct Owner {
    std::optional<std::size_t> part = {};
    std::string dictionary = {};
    std::map<std::string, std::string> kinds = {};
  };
  struct Edge {
    Key from;
    std::string from_index;  ///< Such as "[2]", or empty for the whole; as is `to_index`.
    std::string to_index;
    Route::Leg leg;
    base::Place place;
  };
  struct Node {
    NamedUnit unit;
    std::vector<Edge> drivers;
    std::optional<Binding> value;
  };
  struct End {
    Key key;
    std::string index;
    int pull = 0;  ///< 1 if it must be the source, -1 if the target, 0 if either.
  };
  /// A way back from an input.
  struct Trail {
    PartDescription* part = nullptr;
    std::string input;
    std::string index;  ///< Of the element that is wanted, at the point reached.
    std::vector<Route::Leg> legs;
    base::Place place;
  };

  End end_of(const Document& document, fmi::Element connection, const std::string& side,
             const std::string& system) const;
  void follow(const Node& node, const Trail& trail) const;

  std::map<std::string, Owner> owners_;
  std::map<Key, Node> nodes_;
};

}  // namespace looprig::rig
