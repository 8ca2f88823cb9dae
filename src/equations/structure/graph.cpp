#include "equations/structure/graph.hpp"

#include <algorithm>

namespace looprig::equations {

Adjacency strong_components(const Adjacency& edges) {
  struct Frame {
    std::uint32_t node;
    std::uint32_t next_edge;
    std::uint32_t number;
  };
  constexpr std::uint32_t finished = absent;
  Adjacency components;
  std::vector<std::uint32_t> lowest(edges.size(), 0);
  std::vector<std::uint32_t> open;
  std::vector<Frame> path;
  std::uint32_t visits = 0;
  const auto visit = [&](std::uint32_t node) {
    lowest[node] = ++visits;
    open.push_back(node);
    path.push_back({node, 0, visits});
  };
  for (std::uint32_t root = 0; root < edges.size(); ++root) {
    if (lowest[root] == 0) visit(root);
    while (!path.empty()) {
      Frame& top = path.back();
      if (top.next_edge < edges[top.node].size()) {
        const std::uint32_t target = edges[top.node][top.next_edge];
        if (lowest[target] == 0) {
          visit(target);
        } else {
          lowest[top.node] = std::min(lowest[top.node], lowest[target]);
          ++top.next_edge;
        }
        continue;
      }
      if (lowest[top.node] == top.number) {
        const auto first = std::find(open.rbegin(), open.rend(), top.node).base() - 1;
        std::ranges::sort(components.emplace_back(first, open.end()));
        open.erase(first, open.end());
        for (const std::uint32_t node : components.back()) lowest[node] = finished;
      }
      path.pop_back();
    }
  }
  return components;
}

std::uint32_t Matching::add_equation(std::vector<VariableId> variables) {
  for (const VariableId variable : variables) {
    if (variable >= columns_.size()) columns_.resize(variable + 1);
  }
  edges_.push_back(std::move(variables));
  variable_of_.push_back(absent);
  return static_cast<std::uint32_t>(edges_.size() - 1);
}

void Matching::assign(std::uint32_t equation, VariableId variable) {
  variable_of_[equation] = variable;
  columns_[variable].equation = equation;
}

void Matching::retire(VariableId variable) {
  if (variable >= columns_.size()) columns_.resize(variable + 1);
  Column& column = columns_[variable];
  if (column.equation != absent) variable_of_[column.equation] = absent;
  column.equation = absent;
  column.retired = true;
}

/// Matches each equation that has one free variable left, and otherwise the next that has any.
/// This leaves few and short searches, where a plain greedy start makes chains quadratic.
void Matching::match_forced() {
  const auto is_free = [&](VariableId id) {
    return columns_[id].equation == absent && !columns_[id].retired;
  };
  Adjacency users(columns_.size());
  std::vector<std::uint32_t> choices(edges_.size());
  std::vector<std::uint32_t> forced;
  for (std::uint32_t equation = 0; equation < edges_.size(); ++equation) {
    if (variable_of_[equation] != absent) continue;
    for (const VariableId variable : edges_[equation]) {
      if (!is_free(variable)) continue;
      users[variable].push_back(equation);
      ++choices[equation];
    }
    if (choices[equation] == 1) forced.push_back(equation);
  }
  std::size_t next_forced = 0;
  for (std::uint32_t next = 0; next < edges_.size() || next_forced < forced.size();) {
    const std::uint32_t equation = next_forced < forced.size() ? forced[next_forced++] : next++;
    if (variable_of_[equation] != absent || choices[equation] == 0) continue;
    VariableId best = absent;
    for (const VariableId variable : edges_[equation]) {
      if (is_free(variable) && (best == absent || users[variable].size() < users[best].size()))
        best = variable;
    }
    assign(equation, best);
    for (const std::uint32_t user : users[best]) {
      if (--choices[user] == 1) forced.push_back(user);
    }
  }
}

std::vector<std::uint32_t> Matching::match_all() {
  match_forced();
  std::vector<std::uint32_t> left_over;
  for (std::uint32_t equation = 0; equation < edges_.size(); ++equation) {
    if (variable_of_[equation] == absent && !augment(equation)) left_over.push_back(equation);
  }
  forget();
  return left_over;
}

bool Matching::augment(std::uint32_t equation) {
  reached_.clear();
  for (std::size_t next = 0;; equation = columns_[reached_[next++]].equation) {
    for (VariableId variable : edges_[equation]) {
      Column& column = columns_[variable];
      if (column.retired || column.reached_from != absent) continue;
      column.reached_from = equation;
      reached_.push_back(variable);
      if (column.equation != absent) continue;
      while (variable != absent) {
        const std::uint32_t taker = columns_[variable].reached_from;
        const VariableId released = variable_of_[taker];
        assign(taker, variable);
        variable = released;
      }
      for (const VariableId seen : reached_) columns_[seen].reached_from = absent;
      return true;
    }
    if (next == reached_.size()) break;
  }
  // No later path can leave this set either, so its marks stay.
  dead_ends_.insert(dead_ends_.end(), reached_.begin(), reached_.end());
  return false;
}

void Matching::forget() {
  for (const VariableId variable : dead_ends_) columns_[variable].reached_from = absent;
  dead_ends_.clear();
}

}  // namespace looprig::equations
