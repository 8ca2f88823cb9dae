// The members of Unroller that stand in for the host's solvers.

#include <fmt/core.h>

#include "fixedpoint/discretise/linear_solve.hpp"
#include "fixedpoint/discretise/unroller.hpp"

namespace looprig::fixedpoint::symbolic {
namespace {

constexpr std::uint32_t most_unknowns = 200;

base::Error no_hardware(const ir::System& system, std::string_view why) {
  return {"unsupported",
          fmt::format("the equations for {} cannot become hardware: {}",
                      system.names.empty() ? "a loop" : system.names.front(), why),
          system.place};
}

}  // namespace

std::vector<Expr> Unroller::read(ir::SlotId slot) {
  std::vector<Expr> values;
  for (std::uint32_t k = 0; k < program_.slots[slot].length; ++k) {
    values.push_back(expr_of(at(slot, k), program_.slots[slot].type));
  }
  return values;
}

void Unroller::write(ir::SlotId slot, const std::vector<Expr>& values) {
  for (std::uint32_t k = 0; k < program_.slots[slot].length; ++k) {
    at(slot, k) = symbol_of(values[k], program_.slots[slot].type);
  }
}

void Unroller::solve(std::uint32_t number) {
  const ir::System& system = program_.systems[number];
  if (system.size > most_unknowns) {
    throw no_hardware(system, fmt::format("they have {} unknowns", system.size));
  }
  switch (system.kind) {
    case ir::System::Kind::linear: return write(system.unknowns, solve_matrix(system));
    case ir::System::Kind::nonlinear: return solve_nonlinear(system);
    case ir::System::Kind::switching: return solve_switching(system);
    case ir::System::Kind::pivoting:
      throw no_hardware(system, "the states are chosen during the run")
          .help("choose states that always serve, with stateSelect = StateSelect.always");
  }
}

std::vector<Expr> Unroller::solve_matrix(const ir::System& system) {
  const std::vector<Expr> values = read(system.values);
  if (system.fill != ir::absent) run(system.fill);
  const std::vector<Expr> entries = read(system.matrix);
  Equations equations(system.size, std::vector(system.size + 1, graph_.number(0)));
  for (std::size_t k = 0; k < system.pattern.size(); ++k) {
    equations[system.pattern[k].row][system.pattern[k].column] = entries[k];
  }
  for (std::size_t row = 0; row < system.size; ++row) equations[row].back() = values[row];
  return solve_linear(graph_, std::move(equations));
}

/// Starts from the solution of the step before, which the unknowns' cells still hold.
void Unroller::solve_nonlinear(const ir::System& system) {
  if (system.fill == ir::absent) throw no_hardware(system, "they have no symbolic Jacobian");
  step_.iterates = true;
  const Expr fails = step_.fails;
  std::vector<Expr> unknowns = read(system.unknowns);
  while (probes_.size() < system.size) probes_.push_back(graph_.leaf(Kind::real));
  write(system.unknowns, probes_);
  run(system.evaluate);
  const auto [root, is_new] = roots_.try_emplace(read(system.values));
  for (int count = 0; is_new && count < settings_.counts.newton_steps; ++count) {
    write(system.unknowns, unknowns);
    run(system.evaluate);
    const std::vector<Expr> corrections = solve_matrix(system);
    for (std::size_t k = 0; k < system.size; ++k) {
      unknowns[k] = graph_.subtract(unknowns[k], corrections[k]);
    }
  }
  if (is_new) root->second = unknowns;
  step_.fails = fails;
  write(system.unknowns, root->second);
  run(system.evaluate);
}

void Unroller::solve_switching(const ir::System& system) {
  const std::vector<Expr> guesses = read(system.unknowns);
  const Kind kind = kind_of(program_.slots[system.unknowns].type);
  const Expr fails = step_.fails;
  const auto wishes_at = [&](const std::vector<Expr>& unknowns) {
    step_.fails = fails;
    write(system.unknowns, unknowns);
    run(system.evaluate);
    return read(system.values);
  };
  for (std::size_t k = 0; k < step_.loops.size(); ++k) {
    const SwitchLoop earlier = step_.loops[k];
    const bool is_alike =
        earlier.unknowns.size() == system.size && graph_[earlier.unknowns[0]].kind == kind;
    if (is_alike && wishes_at(earlier.unknowns) == earlier.wishes) return;
  }
  SwitchLoop loop = {{}, guesses, {}};
  while (loop.unknowns.size() < system.size) loop.unknowns.push_back(graph_.leaf(kind));
  loop.wishes = wishes_at(loop.unknowns);
  step_.loops.push_back(std::move(loop));
}

}  // namespace looprig::fixedpoint::symbolic
