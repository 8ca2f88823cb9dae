#include "equations/clocks/partition.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/diagnostic.hpp"
#include "equations/clocks/helpers.hpp"
#include "equations/clocks/system.hpp"

namespace looprig::equations {
namespace clocks {
namespace {

bool has_clocks(const Model& model) {
  for (std::uint32_t id = 0; id < model.pool.size(); ++id) {
    const Node node = model.pool[Expr{id}];
    if (is_clock_kind(node.kind) || (node.kind == Kind::variable && node.type == Type::none))
      return true;
  }
  return std::ranges::count(model.variables, Type::none, &Variable::type) > 0;
}

/// Replaces the operators of a partition by plain expressions that hold at its ticks.
class Lowering {
 public:
  explicit Lowering(Dae& dae) : dae_(dae), pool_(dae.pool) {}

  void add_tasks(Partition& partition, std::vector<Task>& tasks) {
    partition_ = &partition;
    done_.clear();
    inputs_.clear();
    input_equations_.clear();
    has_derivatives_ = std::ranges::any_of(partition.equations, [&](const Equation& equation) {
      return has_derivative(equation.left) || has_derivative(equation.right);
    });
    lower_all(partition.equations);
    lower_all(partition.initial_equations);
    lower_all(partition.actions);
    for (const Equation& equation : std::exchange(conditions_, {}))
      partition.equations.push_back(equation);
    for (Action& action : partition.actions) adapt(action);

    if (has_derivatives_)
      std::ranges::move(discretise(dae_, partition, inputs_), std::back_inserter(tasks));
    if (!partition.initial_equations.empty()) {
      throw base::Error("clock-initial", "a clocked variable cannot appear in an initial equation",
                        partition.initial_equations.front().origin.span)
          .help("its start value is what `previous` gives at the first tick");
    }
    tasks.push_back({partition.ticks.active, partition.variables, partition.equations,
                     partition.actions, partition.name});
    // A task of their own, since the stages of a step come between them and the other equations.
    std::erase_if(tasks.back().unknowns,
                  [&](VariableId id) { return std::ranges::binary_search(inputs_, id); });
    tasks.push_back({partition.ticks.active, inputs_, input_equations_, {}, partition.name});
  }

 private:
  bool has_derivative(Expr expr) {
    return fold(
        pool_, expr, derivatives_, [&](Expr part) { return !is_clock_kind(pool_[part].kind); },
        [&](Expr part) {
          const Node node = pool_[part];
          return node.kind == Kind::der || (!is_clock_kind(node.kind) &&
                                            std::ranges::any_of(node.operands(), [&](Expr operand) {
                                              return derivatives_[operand];
                                            }));
        });
  }

  template <class Item>
  void lower_all(std::vector<Item>& items) {
    const auto enters = [&](Expr part) { return !is_clock_kind(pool_[part].kind); };
    for (Item& item : items) {
      origin_ = item.origin;
      transform(item, [&](Expr expr) {
        return fold(pool_, expr, done_, enters, [&](Expr part) {
          return lower(enters(part) ? rebuild_from(pool_, part, done_) : part);
        });
      });
    }
  }

  Expr lower(Expr expr) {
    const Node node = pool_[expr];
    if (converts_sub_clock(node.kind)) return input(node.first[0]);
    switch (node.kind) {
      case Kind::clocked_sample:
        return pool_.variable_of(node.first[0]) == absent ||
                       dae_.level_of(node.first[0]) == Level::parameter
                   ? node.first[0]
                   : input(previous_value(pool_, node.first[0]));
      case Kind::variable: return dae_.facts[node.payload].role == Role::input ? input(expr) : expr;
      case Kind::previous: return previous_value(pool_, node.first[0]);
      case Kind::interval: return partition_->ticks.interval;
      case Kind::first_tick:
      case Kind::initial: return partition_->ticks.first;
      case Kind::event:
      case Kind::homotopy: return node.first[0];
      case Kind::trigger: return rising(node.first[0]);
      case Kind::sample:
      case Kind::delay:
        throw base::Error("unsupported",
                          "`delay` and the periodic `sample` cannot be used in clocked equations",
                          origin_.span);
      default: return expr;
    }
  }

  Expr add_variable(const char* name, Type type) {
    const Expr variable = add_hidden(dae_, name, type, origin_.span);
    partition_->variables.push_back(pool_.variable_of(variable));
    return variable;
  }

  /// A solver method needs what came in at the last tick too, and so a variable for it.
  Expr input(Expr value) {
    if (!has_derivatives_) return value;
    const Expr variable = add_variable("input", pool_.type_of(value));
    inputs_.push_back(pool_.variable_of(variable));
    input_equations_.push_back({variable, value, true, origin_});
    return variable;
  }

  /// A when-clause compares its condition from tick to tick.
  Expr rising(Expr condition) {
    const Expr now = add_variable("condition", Type::boolean);
    conditions_.push_back({now, condition, true, origin_});
    const Expr was = pool_.logical_or(partition_->ticks.first, previous_value(pool_, now));
    return pool_.logical_and(now, pool_.logical_not(was));
  }

  void adapt(Action& action) {
    if (action.kind == Action::Kind::reinit) {
      throw base::Error("unsupported", "`reinit` cannot be used in clocked equations",
                        action.origin.span);
    }
    if (!std::exchange(action.initial, false)) return;
    const Expr first = partition_->ticks.first;
    action.condition = action.condition ? pool_.logical_and(first, action.condition) : first;
  }

  Dae& dae_;
  Pool& pool_;
  Partition* partition_ = nullptr;
  Origin origin_;
  bool has_derivatives_ = false;
  ExprMap<bool> derivatives_;
  ExprMap<Expr> done_;
  std::vector<VariableId> inputs_;
  std::vector<Equation> input_equations_;
  std::vector<Equation> conditions_;
};

/// A clocked variable keeps its value between ticks, so `hold` has nothing left to do.
template <class Item>
void remove_holds(Dae& dae, std::vector<Item>& items, ExprMap<Expr>& done) {
  for (Item& item : items) {
    const auto change = [&](Expr part) {
      const Node node = dae.pool[part];
      if (node.kind == Kind::hold) return node.first[0];
      if (!is_clock_kind(node.kind)) return part;
      throw base::Error("clock-mixed", "this operator has a meaning only in clocked equations",
                        item.origin.span);
    };
    transform(item, [&](Expr expr) { return rewrite(dae.pool, expr, done, change); });
  }
}

/// Drops the clock variables, and those that only a `Dae` has.
Model without_clock_variables(Dae dae) {
  Pool& pool = dae.pool;
  const VariableId first_of_host = pool.variable_of(dae.host.tick);
  const VariableId last_of_host = pool.variable_of(dae.host.homotopy);
  std::vector<VariableId> kept;
  ExprMap<Expr> images;
  for (VariableId id = 0; id < dae.count(); ++id) {
    if (dae.variables[id].type == Type::none || (id >= first_of_host && id <= last_of_host))
      continue;
    images.set(dae.reference(id), pool.variable(kept.size(), dae.variables[id].type));
    kept.push_back(id);
  }
  const auto renumber = [&](Expr expr) { return rewrite(pool, expr, images, std::identity{}); };
  dae.transform_equations(renumber);
  dae.transform_attributes(renumber);
  std::vector<Variable> variables;
  variables.reserve(kept.size());
  for (const VariableId id : kept) variables.push_back(std::move(dae.variables[id]));
  dae.variables = std::move(variables);
  return std::move(static_cast<Model&>(dae));
}

}  // namespace
}  // namespace clocks

void partition_clocks(Model& model) {
  using namespace clocks;
  if (!has_clocks(model)) return;
  Dae dae(std::move(model));
  name_operands(dae);
  System system = split_by_clock(dae);
  for (Base& base : system.bases) {
    try {
      infer_timings(dae, system, base);
      schedule_ticks(dae, system, base);
    } catch (const std::overflow_error&) {
      const Partition& partition = system.partitions[base.partitions.front()];
      throw base::Error(
          "clock-argument",
          fmt::format("the factors between the clocks around {} exceed 64 bits", partition.name),
          partition.place);
    }
  }
  std::vector<Task> tasks;
  Lowering lowering(dae);
  for (Partition& partition : system.partitions) {
    if (!partition.is_empty()) lowering.add_tasks(partition, tasks);
  }
  activate(dae, tasks);

  ExprMap<Expr> done;
  remove_holds(dae, dae.equations, done);
  remove_holds(dae, dae.initial_equations, done);
  remove_holds(dae, dae.actions, done);
  model = without_clock_variables(std::move(dae));
}

}  // namespace looprig::equations
