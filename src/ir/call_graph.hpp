#pragma once

#include <initializer_list>
#include <string_view>
#include <vector>

#include "ir/program.hpp"

namespace looprig::ir {

/// Which routines each routine runs, by calls and by solves.
class CallGraph {
 public:
  explicit CallGraph(const Program& program);

  /// The routines that the host may run; see `Routine::exported`.
  std::vector<RoutineId> entry_points() const;

  /// Those of the given routines that exist.
  std::vector<RoutineId> named(std::initializer_list<std::string_view> names) const;

  /// The roots and all that they run, callees first where there is no recursion.
  std::vector<RoutineId> below(const std::vector<RoutineId>& roots) const;
  /// The same, as a flag for each routine.
  std::vector<bool> reached(const std::vector<RoutineId>& roots) const;

  /// For each routine, whether it or anything that it runs has one of these operations.
  std::vector<bool> containing(std::initializer_list<Op> ops) const;

  bool is_run_by_another(RoutineId routine) const { return !callers_[routine].empty(); }

 private:
  const Program& program_;
  std::vector<std::vector<RoutineId>> callees_;
  std::vector<std::vector<RoutineId>> callers_;
};

}  // namespace looprig::ir
