#pragma once

#include <string>
#include <vector>

#include "equations/dae.hpp"

namespace looprig::equations {

/// A relation or rounding whose value a variable holds between events.
struct Relation {
  VariableId variable = absent;
  std::uint32_t equation = absent;
};

struct Guard {
  Expr value = {};
  std::string name;
};

struct Delay {
  Expr value = {};
  Expr longest = {};     ///< The longest delay time.
  bool is_fixed = true;  ///< Its delay time is a positive parameter, so it has no feed-through.
  base::Span span = {};
};

/// A reason for another microstep.
struct Change {
  Expr condition = {};
  VariableId variable = absent;
};

/// How events are found, and how the memory that serves them is kept. The definitions of one list
/// are evaluated together, then stored.
struct Events {
  std::vector<Relation> relations;
  std::vector<Guard> guards;
  std::vector<Expr> due_ticks;  ///< Of the scheduled events; past ones are ignored.
  std::vector<Delay> delays;
  std::vector<Change> changes;
  std::vector<Definition> at_start;
  std::vector<Definition> at_enter;
  std::vector<Definition> at_commit;
  /// If present, `time` is never less than this variable. See `watch_relations`.
  VariableId least_time = absent;
};

}  // namespace looprig::equations
