#pragma once

#include <deque>
#include <unordered_map>
#include <vector>

#include "modelica/connections/expandable.hpp"
#include "modelica/connections/graph.hpp"

namespace looprig::modelica {

/// Gathers the connections of a model into sets, and makes their equations.
class Connections {
 public:
  explicit Connections(Session& session) : session_(session), pool_(session.model.pool) {}

  void connect(const Context& context, const syntax::Equation& equation);
  /// `Connections.branch`, `Connections.root` or `Connections.potentialRoot`.
  void add_to_graph(const Context& context, const syntax::Expression& call);
  /// Adds the equations to the model. Only then can the questions below be answered.
  void finish();

  Value cardinality(const Context& context, const syntax::Expression& connector);
  bool is_root(const Context& context, const syntax::Expression& reference);
  bool is_rooted(const Context& context, const syntax::Expression& reference);
  Expr in_stream(Expr variable, const Span& span);
  /// The flow variable of a stream variable's connector.
  Expr flow_beside(Expr stream);

 private:
  /// A variable of a connector, seen from the inside or the outside: twice its id, plus `outside`.
  using Terminal = std::uint32_t;
  struct Set {
    std::vector<Terminal> terminals;
    equations::Origin origin;
  };
  struct Joint {
    bool a_outside;
    bool b_outside;
    equations::Origin origin;
  };

  void join_sides(const Context& context, const syntax::Equation& equation, const Side& a,
                  const Side& b);
  void join(const Endpoint& a, const Endpoint& b, const Joint& joint);
  void join_components(Instance& a, Instance& b, const Joint& joint);
  void join_variables(const Endpoint& a, const Endpoint& b, const Joint& joint);
  void equate(Expr a, Expr b, const equations::Origin& origin);
  void add_graph_equations();
  void form_sets();
  void add_flow_equation(const Set& set);
  void add_stream_equations(const Set& set);
  void add_zero_flows();
  void check_sources(const Set& set) const;

  Class* equality_constraint(Class& type);
  Endpoint graph_node(const Context& context, const syntax::Expression& reference);
  void require_finished(const Span& span) const;
  Expr mix(const Set& set, Terminal receiver, const Span& span);
  bool can_supply(Terminal terminal);

  Member& owner_of(Terminal terminal) const { return *session_.owners[terminal / 2]; }
  Expr variable_of(Terminal terminal) { return session_.model.reference(terminal / 2); }
  static bool is_outside(Terminal terminal) { return terminal % 2 == 1; }

  Session& session_;
  Pool& pool_;
  std::deque<DeferredConnect> deferred_;
  ConnectionGraph graph_;
  DisjointSets terminals_;
  DisjointSets potentials_;  ///< By variable, so that no equality is made twice.
  std::vector<std::pair<Terminal, equations::Origin>> joined_;
  std::vector<Set> sets_;
  std::vector<std::uint32_t> set_of_;         ///< For each terminal.
  std::vector<std::uint32_t> cardinalities_;  ///< For each variable.
  std::unordered_map<const Class*, Class*> constraints_;
  bool finished_ = false;
};

}  // namespace looprig::modelica
