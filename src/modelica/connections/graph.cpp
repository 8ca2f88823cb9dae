#include "modelica/connections/graph.hpp"

#include <algorithm>

namespace looprig::modelica {

std::uint32_t DisjointSets::find(std::uint32_t element) {
  while (parents_.size() <= element) parents_.push_back(parents_.size());
  while (parents_[element] != element) {
    parents_[element] = parents_[parents_[element]];
    element = parents_[element];
  }
  return element;
}

bool DisjointSets::merge(std::uint32_t a, std::uint32_t b) {
  a = find(a);
  b = find(b);
  parents_[std::max(a, b)] = std::min(a, b);
  return a != b;
}

std::uint32_t ConnectionGraph::node(const Endpoint& endpoint) {
  return nodes_.try_emplace(endpoint, nodes_.size()).first->second;
}

void ConnectionGraph::add_branch(const Endpoint& a, const Endpoint& b, const Span& span) {
  branches_.push_back({node(a), node(b), span});
  branch_ends_.emplace(node(a), node(b));
}

/// A part of the graph without a definite root takes its potential root of the lowest number.
void ConnectionGraph::choose_roots() {
  DisjointSets parts;
  for (const Branch& branch : branches_) parts.merge(branch.a, branch.b);
  for (const Edge& edge : connections_) parts.merge(node(edge.a), node(edge.b));
  std::vector<bool> has_root(nodes_.size());
  for (const std::uint32_t root : roots_) has_root[parts.find(root)] = true;
  std::ranges::stable_sort(potential_roots_, {}, [](const auto& root) { return root.first; });
  for (const auto& [priority, root] : potential_roots_) {
    if (has_root[parts.find(root)]) continue;
    has_root[parts.find(root)] = true;
    roots_.push_back(root);
  }
}

void ConnectionGraph::measure_depths() {
  std::vector<std::vector<std::uint32_t>> neighbours(nodes_.size());
  const auto join = [&](std::uint32_t a, std::uint32_t b) {
    neighbours[a].push_back(b);
    neighbours[b].push_back(a);
  };
  for (const Branch& branch : branches_) join(branch.a, branch.b);
  for (const Edge& edge : connections_) {
    if (!edge.broken) join(node(edge.a), node(edge.b));
  }
  depths_.assign(nodes_.size(), equations::absent);
  std::vector<std::uint32_t> queue = roots_;
  for (const std::uint32_t root : roots_) depths_[root] = 0;
  for (std::size_t i = 0; i < queue.size(); ++i) {
    for (const std::uint32_t next : neighbours[queue[i]]) {
      if (depths_[next] != equations::absent) continue;
      depths_[next] = depths_[queue[i]] + 1;
      queue.push_back(next);
    }
  }
}

const std::vector<ConnectionGraph::Edge>& ConnectionGraph::cut() {
  choose_roots();
  // Connections near the roots are kept first, so that the trees are shallow.
  measure_depths();
  std::ranges::stable_sort(connections_, {}, [&](const Edge& edge) {
    return std::min(depths_[node(edge.a)], depths_[node(edge.b)]);
  });
  DisjointSets trees;
  for (const std::uint32_t root : roots_) trees.merge(root, roots_.front());
  for (const Branch& branch : branches_) {
    if (trees.merge(branch.a, branch.b)) continue;
    fail(branch.span, "overconstrained",
         "this branch closes a loop of branches, or joins two roots");
  }
  DisjointSets connected;
  std::vector<Edge> distinct;
  for (Edge edge : connections_) {
    if (!connected.merge(node(edge.a), node(edge.b))) continue;
    edge.broken = !trees.merge(node(edge.a), node(edge.b));
    distinct.push_back(edge);
  }
  connections_ = std::move(distinct);
  measure_depths();
  return connections_;
}

bool ConnectionGraph::is_root(const Endpoint& endpoint) const {
  const auto found = nodes_.find(endpoint);
  return found != nodes_.end() && depths_[found->second] == 0;
}

std::optional<bool> ConnectionGraph::is_rooted(const Endpoint& endpoint) const {
  const auto found = nodes_.find(endpoint);
  if (found == nodes_.end()) return std::nullopt;
  const auto end = branch_ends_.find(found->second);
  if (end == branch_ends_.end()) return std::nullopt;
  return depths_[found->second] < depths_[end->second];
}

}  // namespace looprig::modelica
