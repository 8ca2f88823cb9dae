#include "ir/call_graph.hpp"

#include <algorithm>

#include "ir/protocol.hpp"

namespace looprig::ir {
namespace {

using Edges = std::vector<std::vector<RoutineId>>;

std::vector<RoutineId> postorder(const Edges& edges, const std::vector<RoutineId>& roots) {
  std::vector<RoutineId> order;
  std::vector<bool> seen(edges.size());
  std::vector<std::pair<RoutineId, std::size_t>> path;
  const auto enter = [&](RoutineId routine) {
    if (!seen[routine]) path.emplace_back(routine, 0);
    seen[routine] = true;
  };
  for (const RoutineId root : roots) {
    for (enter(root); !path.empty();) {
      auto& [routine, next] = path.back();
      if (next < edges[routine].size()) {
        enter(edges[routine][next++]);
      } else {
        order.push_back(routine);
        path.pop_back();
      }
    }
  }
  return order;
}

std::vector<bool> flags(std::size_t count, const std::vector<RoutineId>& routines) {
  std::vector<bool> result(count);
  for (const RoutineId routine : routines) result[routine] = true;
  return result;
}

}  // namespace

CallGraph::CallGraph(const Program& program)
    : program_(program), callees_(program.routines.size()), callers_(program.routines.size()) {
  for (RoutineId caller = 0; caller < program.routines.size(); ++caller) {
    const auto link = [&](RoutineId callee) {
      if (callee == absent) return;
      if (!callers_[callee].empty() && callers_[callee].back() == caller) return;
      callers_[callee].push_back(caller);
      callees_[caller].push_back(callee);
    };
    for (const Instruction& instruction : program.routines[caller].body) {
      if (instruction.op == Op::call) link(instruction.immediate);
      if (instruction.op != Op::solve) continue;
      link(program.systems[instruction.immediate].evaluate);
      link(program.systems[instruction.immediate].fill);
    }
  }
}

std::vector<RoutineId> CallGraph::entry_points() const {
  std::vector<bool> of_system(program_.routines.size());
  for (const System& system : program_.systems) {
    if (system.evaluate != absent) of_system[system.evaluate] = true;
    if (system.fill != absent) of_system[system.fill] = true;
  }
  std::vector<RoutineId> entries;
  for (RoutineId id = 0; id < program_.routines.size(); ++id) {
    const Routine& routine = program_.routines[id];
    const auto& names = protocol::routine::all;
    const bool unnamed = callers_[id].empty() && !of_system[id];
    if (routine.exported || std::ranges::find(names, routine.name) != names.end() ||
        (unnamed && routine.arguments.empty() && routine.results.empty())) {
      entries.push_back(id);
    }
  }
  return entries;
}

std::vector<RoutineId> CallGraph::named(std::initializer_list<std::string_view> names) const {
  std::vector<RoutineId> routines;
  for (const std::string_view name : names) {
    if (const std::optional<RoutineId> id = program_.find_routine(name)) routines.push_back(*id);
  }
  return routines;
}

std::vector<RoutineId> CallGraph::below(const std::vector<RoutineId>& roots) const {
  return postorder(callees_, roots);
}

std::vector<bool> CallGraph::reached(const std::vector<RoutineId>& roots) const {
  return flags(callees_.size(), below(roots));
}

std::vector<bool> CallGraph::containing(std::initializer_list<Op> ops) const {
  const auto wanted = [&](const Instruction& instruction) {
    return std::ranges::find(ops, instruction.op) != ops.end();
  };
  std::vector<RoutineId> direct;
  for (RoutineId id = 0; id < program_.routines.size(); ++id) {
    if (std::ranges::any_of(program_.routines[id].body, wanted)) direct.push_back(id);
  }
  return flags(callers_.size(), postorder(callers_, direct));
}

}  // namespace looprig::ir
