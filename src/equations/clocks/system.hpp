#pragma once

#include <optional>
#include <string>
#include <vector>

#include "equations/clocks/ratio.hpp"
#include "equations/dae.hpp"

/// What the stages of `partition_clocks` hand to each other, and the stages in their order.
namespace looprig::equations::clocks {

/// When a clock ticks: at `shift + k * period`, counted in intervals of its base clock's source.
struct Timing {
  Ratio period = 1;
  Ratio shift = 0;

  bool operator==(const Timing&) const = default;
};

/// A clock in plain expressions, which hold in the microstep of a tick.
struct Ticks {
  Expr active = {};
  Expr first = {};     ///< Meaningful only while `active`.
  Expr interval = {};  ///< Likewise.
};

/// A sub-clock partition: what shares one clock.
struct Partition {
  std::vector<VariableId> variables = {};
  std::vector<Equation> equations = {};
  std::vector<Equation> initial_equations = {};
  std::vector<Action> actions = {};
  base::Span place = {};
  std::string name = {};  ///< For messages.
  std::optional<Timing> timing = {};
  std::vector<std::string> methods = {};  ///< The solver methods that apply; one at most is legal.
  Ticks ticks = {};

  bool is_empty() const { return variables.empty() && equations.empty() && actions.empty(); }
};

/// A clock constructor, and the partition that it drives.
struct Source {
  Expr constructor;
  std::uint32_t partition = absent;
  base::Span place = {};
};

/// A conversion operator or a solver clock between two partitions.
struct Link {
  Expr conversion;
  std::uint32_t from = absent;
  std::uint32_t to = absent;
  base::Span place = {};
};

/// A base-clock partition.
struct Base {
  std::vector<std::uint32_t> partitions = {};
  std::vector<Source> sources = {};
  std::vector<Link> links = {};
  /// The real, event or varying clock that all others derive from. Without one, timings are in
  /// seconds.
  std::optional<Source> leader = {};
};

struct System {
  std::vector<Partition> partitions;
  std::vector<Base> bases;
};

/// Equations that determine `unknowns` whenever `active` holds.
struct Task {
  Expr active;
  std::vector<VariableId> unknowns = {};
  std::vector<Equation> equations = {};
  std::vector<Action> actions = {};
  std::string name = {};
};

/// Gives each compound operand of a conversion operator a variable of its own, and settles choices
/// between clocks.
void name_operands(Dae& dae);
/// Takes all that is clocked out of `dae`.
System split_by_clock(Dae& dae);
/// Finds the leader, and the timing and the solver methods of each partition.
void infer_timings(Dae& dae, System& system, Base& base);
/// Adds the equations that make the clocks tick, and sets each partition's `ticks`.
void schedule_ticks(Dae& dae, System& system, const Base& base);
/// Turns a partition with derivatives into steps of its solver method. `inputs` are its variables
/// that come from other partitions.
std::vector<Task> discretise(Dae& dae, Partition& partition, const std::vector<VariableId>& inputs);
/// Adds the tasks to `dae`, so that each unknown keeps its value while its task is not active.
void activate(Dae& dae, const std::vector<Task>& tasks);

}  // namespace looprig::equations::clocks
