#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "modelica/connections/endpoints.hpp"

namespace looprig::modelica {

/// Sets that can be merged, of numbers that need not be announced.
class DisjointSets {
 public:
  std::uint32_t find(std::uint32_t element);
  /// Returns false if they were in one set already.
  bool merge(std::uint32_t a, std::uint32_t b);

 private:
  std::vector<std::uint32_t> parents_;
};

/// The virtual connection graph of overdetermined types, from which spanning trees are cut.
class ConnectionGraph {
 public:
  struct Edge {
    Endpoint a;
    Endpoint b;
    equations::Origin origin;
    bool broken = false;  ///< It would close a loop, so `equalityConstraint` stands in for it.
  };

  void add_branch(const Endpoint& a, const Endpoint& b, const Span& span);
  void add_connection(const Edge& edge) { connections_.push_back(edge); }
  void add_root(const Endpoint& root) { roots_.push_back(node(root)); }
  void add_potential_root(const Endpoint& root, std::int64_t priority) {
    potential_roots_.emplace_back(priority, node(root));
  }

  /// Chooses the roots, and returns the connections with those marked that are broken.
  const std::vector<Edge>& cut();

  bool is_root(const Endpoint& endpoint) const;
  /// Whether this end of a branch is the one nearer to the root; nothing if it starts no branch.
  std::optional<bool> is_rooted(const Endpoint& endpoint) const;

 private:
  struct Branch {
    std::uint32_t a;
    std::uint32_t b;
    Span span;
  };

  std::uint32_t node(const Endpoint& endpoint);
  void choose_roots();
  void measure_depths();

  std::map<Endpoint, std::uint32_t> nodes_;
  std::vector<Branch> branches_;
  std::vector<Edge> connections_;
  std::vector<std::uint32_t> roots_;
  std::vector<std::pair<std::int64_t, std::uint32_t>> potential_roots_;
  std::vector<std::uint32_t> depths_;
  std::map<std::uint32_t, std::uint32_t> branch_ends_;
};

}  // namespace looprig::modelica
