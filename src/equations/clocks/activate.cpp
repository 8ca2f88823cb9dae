#include <fmt/core.h>

#include <algorithm>

#include "base/diagnostic.hpp"
#include "equations/algebra/describe.hpp"
#include "equations/algebra/incidence.hpp"
#include "equations/algebra/linear_form.hpp"
#include "equations/clocks/helpers.hpp"
#include "equations/clocks/system.hpp"
#include "equations/structure/balance.hpp"

namespace looprig::equations::clocks {
namespace {

class Activator {
 public:
  Activator(Dae& dae, const std::vector<Task>& tasks)
      : dae_(dae),
        pool_(dae.pool),
        tasks_(tasks),
        owners_(dae.count(), absent),
        splitter_(dae.pool) {
    for (std::uint32_t task = 0; task < tasks.size(); ++task) {
      for (const VariableId id : tasks[task].unknowns) owners_[id] = task;
    }
  }

  void run() {
    match();
    find_loops();
    std::uint32_t position = 0;
    for (const Task& task : tasks_) {
      guarded_.clear();
      const auto guard = [&](Expr expr) { return guard_calls(expr, task.active); };
      for (Equation equation : task.equations) {
        transform(equation, guard);
        add_equation(equation, position++, task.active);
      }
      for (Action action : task.actions) {
        transform(action, guard);
        action.condition =
            action.condition ? pool_.logical_and(task.active, action.condition) : task.active;
        dae_.actions.push_back(action);
      }
      for (const VariableId id : task.unknowns) make_held(dae_, id);
    }
  }

 private:
  void add_to(Matching& matching, const Task& task) {
    for (const Equation& equation : task.equations) {
      std::vector<VariableId> variables = incidence_.solvable(equation);
      std::erase_if(variables, [&](VariableId id) {
        return owners_[id] == absent || &tasks_[owners_[id]] != &task;
      });
      matching.add_equation(std::move(variables));
    }
  }

  void match() {
    for (const Task& task : tasks_) {
      add_to(matching_, task);
      equations_.insert(equations_.end(), task.equations.begin(), task.equations.end());
    }
    matching_.match_all();
    const auto is_matched = [&](VariableId id) { return matching_.equation_of(id) != absent; };
    for (const Task& task : tasks_) {
      if (task.equations.size() == task.unknowns.size() &&
          std::ranges::all_of(task.unknowns, is_matched))
        continue;
      Matching alone;
      add_to(alone, task);
      dae_.name = "the clocked part with " + task.name;
      require_perfect(dae_, {task.equations.size(), task.unknowns.size()}, task.equations,
                      task.unknowns, alone);
    }
  }

  /// The equations for the present values that an equation reads.
  std::vector<std::uint32_t> needs(const Equation& equation) {
    std::vector<std::uint32_t> found;
    seen_.clear();
    const auto enters = [&](Expr part) { return pool_[part].kind != Kind::pre; };
    for (const Expr side : {equation.left, equation.right}) {
      fold(pool_, side, seen_, enters, [&](Expr part) {
        const std::uint32_t other = matching_.equation_of(pool_.variable_of(part));
        if (other != absent) found.push_back(other);
        return true;
      });
    }
    return found;
  }

  void find_loops() {
    Adjacency edges;
    for (const Equation& equation : equations_) edges.push_back(needs(equation));
    in_loop_.resize(equations_.size());
    for (const std::vector<std::uint32_t>& loop : strong_components(edges)) {
      if (loop.size() == 1) continue;
      std::vector<VariableId> unknowns;
      for (const std::uint32_t position : loop) {
        in_loop_[position] = true;
        unknowns.push_back(matching_.variable_of(position));
      }
      if (std::ranges::all_of(unknowns,
                              [&](VariableId id) { return owners_[id] == owners_[unknowns[0]]; }))
        continue;
      throw base::Error("clock-loop",
                        fmt::format("{} depend on each other, but have different clocks",
                                    list_names(dae_, unknowns)),
                        equations_[loop.front()].origin.span)
          .help("`previous` breaks such a loop");
    }
  }

  Expr guard_calls(Expr expr, Expr active) {
    return rewrite(pool_, expr, guarded_, [&](Expr part) {
      const Node node = pool_[part];
      if (node.kind != Kind::call) return part;
      std::vector<Expr> operands(node.first, node.first + node.count);
      operands[0] = pool_.logical_and(active, operands[0]);
      return pool_.rebuild(part, operands);
    });
  }

  /// Nothing if the equation has to be left to a solver.
  Expr explicit_value(const Equation& equation, std::uint32_t position) {
    const VariableId id = matching_.variable_of(position);
    if (equation.assignment) return equation.right;
    if (!dae_.is_real(equation)) return isolate(pool_, equation, dae_.reference(id));
    if (in_loop_[position]) return {};
    // Hides the previous value, which would count as an occurrence of the variable.
    const Expr before = previous_value(pool_, dae_.reference(id));
    const Expr stand_in = pool_.variable(dae_.count(), Type::real);
    splitter_.choose([id](VariableId other) { return other == id; });
    const LinearForm form = splitter_.split(replaced(dae_.residual(equation), before, stand_in));
    if (!form.tangled.empty() || form.terms.empty()) return {};
    return replaced(pool_.divide(pool_.negate(form.rest), form.terms[0].coefficient), stand_in,
                    before);
  }

  Expr replaced(Expr expr, Expr part, Expr replacement) {
    images_.clear();
    images_.set(part, replacement);
    return rewrite(pool_, expr, images_, std::identity{});
  }

  void add_equation(const Equation& equation, std::uint32_t position, Expr active) {
    const Expr unknown = dae_.reference(matching_.variable_of(position));
    const Expr before = previous_value(pool_, unknown);
    if (const Expr value = explicit_value(equation, position)) {
      dae_.equations.push_back(
          {unknown, pool_.select(active, value, before), true, equation.origin});
    } else {
      dae_.equations.push_back(
          {pool_.real(0),
           pool_.select(active, dae_.residual(equation), pool_.subtract(unknown, before)), false,
           equation.origin});
    }
  }

  Dae& dae_;
  Pool& pool_;
  const std::vector<Task>& tasks_;
  std::vector<std::uint32_t> owners_;  ///< The task of each variable.
  Splitter splitter_;
  Incidence incidence_{dae_};
  Matching matching_;
  std::vector<Equation> equations_;
  std::vector<bool> in_loop_;
  ExprMap<bool> seen_;
  ExprMap<Expr> guarded_;
  ExprMap<Expr> images_;
};

}  // namespace

void activate(Dae& dae, const std::vector<Task>& tasks) { Activator(dae, tasks).run(); }

}  // namespace looprig::equations::clocks
