#include "equations/solve/scheduler.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/diagnostic.hpp"
#include "equations/algebra/describe.hpp"
#include "equations/events/relations.hpp"
#include "equations/solve/linear_block.hpp"
#include "equations/solve/tearing.hpp"
#include "equations/structure/graph.hpp"

namespace looprig::equations {

Scheduler::Scheduler(Dae& dae, const MatchedSystem& system, const Options& options,
                     bool initialising)
    : dae_(dae),
      system_(system),
      options_(options),
      initialising_(initialising),
      incidence_(dae),
      splitter_(dae.pool),
      gradient_(dae),
      eliminator_(dae),
      reads_(system.equations.size()),
      step_of_(system.equations.size()) {}

Schedule Scheduler::sort_continuous() {
  Block equations;
  for (std::uint32_t equation = 0; equation < system_.equations.size(); ++equation) {
    if (dae_.is_continuous_unknown(system_.variables[equation])) equations.push_back(equation);
  }
  dae_.forget_levels();
  settles_levels_ = true;
  Schedule schedule = sort(equations);
  settles_levels_ = false;
  dae_.forget_levels();
  return schedule;
}

Schedule Scheduler::sort_all() {
  Block equations(system_.equations.size());
  std::iota(equations.begin(), equations.end(), 0);
  return sort(equations);
}

const Scheduler::Reads& Scheduler::reads_of(std::uint32_t equation) {
  std::optional<Reads>& reads = reads_[equation];
  if (!reads) reads = Reads{incidence_.reads(system_.equations[equation]), incidence_.met_time()};
  return *reads;
}

Schedule Scheduler::sort(const Block& equations) {
  position_.resize(dae_.count(), absent);
  is_solved_.resize(dae_.count());
  for (std::uint32_t at = 0; at < equations.size(); ++at)
    position_[system_.variables[equations[at]]] = at;
  Adjacency needs(equations.size());
  for (std::uint32_t at = 0; at < equations.size(); ++at) {
    for (const VariableId id : reads_of(equations[at]).variables) {
      if (position_[id] != absent && position_[id] != at) needs[at].push_back(position_[id]);
    }
  }
  for (const std::uint32_t equation : equations) position_[system_.variables[equation]] = absent;

  Schedule schedule;
  for (Block& block : strong_components(needs)) {
    for (std::uint32_t& member : block) member = equations[member];
    schedule.push_back(&solve(block));
  }
  return schedule;
}

/// Whether the equation's variable takes one of separate values, which no number solver can find.
bool Scheduler::is_switch(std::uint32_t equation) const {
  const VariableId id = system_.variables[equation];
  return dae_.variables[id].type != Type::real || dae_.facts[id].relation;
}

const Step& Scheduler::solve(const Block& block) {
  const Step* known = step_of_[block.front()];
  if (known != nullptr && known->defines.size() == block.size()) return *known;
  Step& step = steps_.emplace_back();
  step.origin = system_.equations[block.front()].origin;
  for (const std::uint32_t equation : block) step.defines.push_back(system_.variables[equation]);
  std::ranges::sort(step.defines);

  if (std::ranges::any_of(block, [&](std::uint32_t equation) { return is_switch(equation); })) {
    solve_switching(block, step);
  } else {
    solve_numbers(block, step);
    step_of_[block.front()] = &step;
  }
  gather_reads(block, step);
  if (settles_levels_) settle_level(block, step);
  for (const VariableId id : step.defines) is_solved_[id] = true;
  return step;
}

void Scheduler::solve_numbers(const Block& block, Step& step) {
  std::vector<Expr> residuals(block.size());
  std::vector<LinearForm> forms(block.size());
  const auto split = [&](bool blend) {
    splitter_.choose([&](VariableId id) { return std::ranges::binary_search(step.defines, id); });
    for (std::size_t row = 0; row < block.size(); ++row) {
      residuals[row] = resolve_homotopy(dae_.residual(system_.equations[block[row]]), blend);
      forms[row] = splitter_.split(residuals[row]);
    }
  };
  split(in_homotopy_);
  if (std::ranges::all_of(forms, [](const LinearForm& form) { return form.tangled.empty(); })) {
    solve_linear_block(dae_, eliminator_, std::move(forms), options_.reuse_factorisations, step);
    if (initialising_ || !options_.reuse_factorisations) return;
    unroll_pair(dae_, incidence_, step);
    key_constant_entries(dae_, step);
    return;
  }
  if (initialising_) split(true);
  step.homotopy = !in_homotopy_ && has_homotopy(block);
  tear_nonlinear_block(dae_, eliminator_, gradient_, residuals, forms, initialising_, step);
  if (!initialising_) return;
  guessed_.clear();
  for (const VariableId id : step.unknowns) step.guesses.push_back(first_guess(id));
}

/// Guesses the relations of a mixed loop, or all of a purely discrete one, and sorts the rest.
void Scheduler::solve_switching(const Block& block, Step& step) {
  const auto is_relation = [&](std::uint32_t equation) {
    return dae_.facts[system_.variables[equation]].relation;
  };
  const bool has_relations = std::ranges::any_of(block, is_relation);
  Block others;
  guessed_.clear();
  for (const std::uint32_t equation : block) {
    if (has_relations ? !is_relation(equation) : !is_switch(equation)) {
      others.push_back(equation);
      continue;
    }
    const VariableId id = system_.variables[equation];
    const Expr value = resolve_homotopy(
        isolate(dae_.pool, system_.equations[equation], dae_.reference(id)), false);
    if (block.size() == 1 && std::ranges::count(incidence_.reads(std::span(&value, 1)), id) == 0) {
      step.definitions.push_back({id, value});
      return;
    }
    if (dae_.variables[id].type >= Type::string) {
      throw base::Error(
          "unsupported",
          "the text or object " + dae_.variables[id].name + " is in an algebraic loop",
          step.origin.span);
    }
    step.unknowns.push_back(id);
    step.values.push_back(dae_.facts[id].relation ? with_hysteresis(dae_, value, dae_.reference(id))
                                                  : value);
    if (initialising_ && dae_.facts[id].relation && !dae_.variables[id].start)
      dae_.variables[id].start = value;
    step.guesses.push_back(initialising_ ? first_guess(id) : dae_.reference(dae_.previous_of(id)));
  }
  step.kind = Step::Kind::switching;
  step.homotopy = !in_homotopy_ && has_homotopy(others);
  const bool was_in_homotopy = std::exchange(in_homotopy_, in_homotopy_ || step.homotopy);
  step.inner = sort(others);
  in_homotopy_ = was_in_homotopy;
}

void Scheduler::gather_reads(const Block& block, Step& step) {
  const auto add = [&](const std::vector<VariableId>& reads) {
    step.reads.insert(step.reads.end(), reads.begin(), reads.end());
  };
  for (const std::uint32_t equation : block) add(reads_of(equation).variables);
  if (!step.guesses.empty()) add(incidence_.reads(step.guesses));
  for (const Step* inner : step.inner) add(inner->reads);
  std::erase_if(step.reads,
                [&](VariableId id) { return std::ranges::binary_search(step.defines, id); });
  std::ranges::sort(step.reads);
  step.reads.erase(std::unique(step.reads.begin(), step.reads.end()), step.reads.end());
}

void Scheduler::settle_level(const Block& block, const Step& step) {
  if (std::ranges::any_of(block, [&](std::uint32_t equation) { return reads_of(equation).time; }) ||
      std::ranges::any_of(
          step.reads, [&](VariableId id) { return dae_.facts[id].level == Level::continuous; })) {
    return;
  }
  for (const VariableId id : step.defines) dae_.facts[id].level = Level::discrete;
  dae_.forget_levels();
}

bool Scheduler::has_homotopy(const Block& block) {
  return std::ranges::any_of(block, [&](std::uint32_t equation) {
    const Expr residual = dae_.residual(system_.equations[equation]);
    return resolve_homotopy(residual, false) != residual;
  });
}

Expr Scheduler::resolve_homotopy(Expr expr, bool blend) {
  if (!initialising_) return expr;
  Pool& pool = dae_.pool;
  return rewrite(pool, expr, blend ? blended_ : actual_, [&](Expr part) {
    const Node node = pool[part];
    if (node.kind != Kind::homotopy) return part;
    if (!blend) return node.first[0];
    // At each end only one of the two need have a value.
    const auto weighted = [&](Expr weight, Expr value) {
      return pool.select(pool.apply(Op::equal, weight, pool.real(0)), pool.real(0),
                         pool.multiply(weight, value));
    };
    return pool.add(weighted(dae_.host.homotopy, node.first[0]),
                    weighted(pool.subtract(pool.real(1), dae_.host.homotopy), node.first[1]));
  });
}

/// The start value, with start values in place of whatever is not known yet.
Expr Scheduler::first_guess(VariableId id) {
  const Expr variable = dae_.reference(id);
  guessed_.set(variable, dae_.pool.constant(dae_.variables[id].type, {}));
  const Expr guess = rewrite(dae_.pool, dae_.start_of(id), guessed_, [&](Expr part) {
    const VariableId read = dae_.pool.variable_of(part);
    if (read == absent || is_solved_[read]) return part;
    const Facts& facts = dae_.facts[read];
    const bool is_given = facts.role == Role::parameter || facts.role == Role::input;
    return is_given ? part : first_guess(read);
  });
  guessed_.set(variable, guess);
  return guess;
}

}  // namespace looprig::equations
