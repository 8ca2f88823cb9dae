#pragma once

#include <memory>
#include <string>

#include "fixedpoint/discretise/discretise.hpp"
#include "fixedpoint/discretise/graph.hpp"

namespace looprig::fixedpoint::symbolic {

/// A register.
struct Memory {
  std::string name;
  std::string unit = {};
  Expr leaf = no_expr;
  Expr next = no_expr;
  double start = 0;
  bool is_state = false;  ///< A continuous one.
  bool wraps = false;     ///< Only the fraction of `next` is kept.
};

/// A continuous state, until it is integrated.
struct Flow {
  std::size_t memory = 0;
  /// Stands for the value after the step's instant. It is the register, unless the state can jump.
  Expr leaf = no_expr;
  Expr value = no_expr;
  Expr rate = no_expr;
};

/// Switches that choose their state by its own effects, until the search is unrolled.
struct SwitchLoop {
  std::vector<Expr> unknowns;  ///< Leaves.
  std::vector<Expr> guesses;
  std::vector<Expr> wishes;  ///< The state that each asks for, given the unknowns.
};

struct Foreign {
  std::string name;
  std::function<double(double)> call;
};

/// One step of a model as expressions, which the passes of this folder refine in turn.
struct Step {
  struct In {
    Input port;
    Expr leaf = no_expr;
  };
  struct Out {
    Output port;
    Kind kind = Kind::real;
    Expr value = no_expr;
  };

  Graph graph;
  std::vector<In> inputs;
  std::vector<Out> outputs;
  std::vector<Memory> memories;
  std::vector<Tunable> tunables;
  Expr clock = no_expr;  ///< The leaf of the register that counts steps.
  Expr fails = no_expr;  ///< Whether the model fails in this step.

  std::vector<Flow> flows;
  std::vector<SwitchLoop> loops;
  std::vector<Foreign> functions;
  bool iterates = false;
  bool has_events = false;
  std::vector<std::string> notes;

  /// Applies `change` to the outputs, `fails` and each register's next value.
  void transform(const std::function<Expr(Expr)>& change);
  /// All that the outputs and `fails` are made of, where each leaf is made of its `sources`.
  std::vector<Expr> needed(const std::multimap<Expr, Expr>& sources) const;
  /// Drops the registers that neither an output nor `fails` needs, and returns all that they need.
  std::vector<Expr> prune();
  Memory* memory_of(Expr leaf);
};

/// Runs an instant, the outputs and the derivatives on symbols. Parameters that are not tunable and
/// discrete values that never change become constants.
std::unique_ptr<Step> trace(const ir::Program& program, const Discretisation& settings,
                            const base::Reporter& warn);

/// Gives each state its next value, and unrolls the searches for switch states. Afterwards there
/// are no flows and no loops.
void integrate(Step& step, const Discretisation& settings);

/// Turns the Boolean inputs that act on the states into their shares of the step.
void average_gates(Step& step);

/// Rewrites what would grow without bound: angles wrap, times count from the present, and the clock
/// stops after the last event that it decides.
void remove_drift(Step& step);

/// The kernel, with sums balanced for depth. A foreign function that is left becomes a `table`
/// whose only entry is the function's number.
Kernel emit(Step& step);

}  // namespace looprig::fixedpoint::symbolic
