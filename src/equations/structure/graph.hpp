#pragma once

#include <cstdint>
#include <vector>

#include "equations/expression.hpp"

namespace looprig::equations {

using Adjacency = std::vector<std::vector<std::uint32_t>>;

/// The strongly connected components, each after those that it has edges to (Tarjan).
Adjacency strong_components(const Adjacency& edges);

/// A matching between equations and the variables that they may determine.
class Matching {
 public:
  /// Returns the new equation's position.
  std::uint32_t add_equation(std::vector<VariableId> variables);
  const std::vector<VariableId>& variables_in(std::uint32_t equation) const {
    return edges_[equation];
  }

  /// Matches what it can of the equations added so far, and returns those left over.
  std::vector<std::uint32_t> match_all();

  /// Tries to match one more equation, moving others if need be. After a failure, `reached()` are
  /// the variables that it competes for, less those reached by failures since the last `forget`.
  bool augment(std::uint32_t equation);
  const std::vector<VariableId>& reached() const { return reached_; }
  /// To be called when equations or variables change so that a failed search might now succeed.
  void forget();

  void assign(std::uint32_t equation, VariableId variable);
  /// Frees the variable's equation, and keeps any from taking the variable again.
  void retire(VariableId variable);

  VariableId variable_of(std::uint32_t equation) const { return variable_of_[equation]; }
  std::uint32_t equation_of(VariableId variable) const {
    return variable < columns_.size() ? columns_[variable].equation : absent;
  }

 private:
  struct Column {
    std::uint32_t equation = absent;
    std::uint32_t reached_from = absent;
    bool retired = false;
  };

  void match_forced();

  Adjacency edges_;
  std::vector<VariableId> variable_of_;
  std::vector<Column> columns_;
  std::vector<VariableId> reached_;
  std::vector<VariableId> dead_ends_;
};

}  // namespace looprig::equations
