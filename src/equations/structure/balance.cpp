#include "equations/structure/balance.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/diagnostic.hpp"
#include "equations/algebra/describe.hpp"
#include "equations/algebra/incidence.hpp"

namespace looprig::equations {
namespace {

/// The unknowns that could be the one left over, starting with `first` (Dulmage-Mendelsohn).
std::vector<VariableId> undetermined(const Dae& dae, const Matching& matching,
                                     std::size_t equations, VariableId first) {
  Adjacency users(dae.count());
  for (std::uint32_t equation = 0; equation < equations; ++equation) {
    for (const VariableId id : matching.variables_in(equation)) users[id].push_back(equation);
  }
  std::vector<VariableId> found = {first};
  std::vector<bool> seen(dae.count());
  for (std::size_t next = 0; next < found.size(); ++next) {
    for (const std::uint32_t equation : users[found[next]]) {
      const VariableId id = matching.variable_of(equation);
      if (id != absent && !seen[id]) found.push_back(id);
      if (id != absent) seen[id] = true;
    }
  }
  return found;
}

std::string describe_surplus(const Dae& dae, const Equation& equation,
                             std::span<const VariableId> contested) {
  if (contested.empty())
    return fmt::format("this equation{} has no unknown left to determine",
                       dae.within(equation.origin));
  return fmt::format("this equation{} is one too many for {}", dae.within(equation.origin),
                     list_names(dae, contested));
}

std::string counted(std::size_t count, const char* noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace

Balance count_balance(const Dae& dae) {
  return {dae.equations.size(),
          static_cast<std::size_t>(std::ranges::count(dae.facts, Role::unknown, &Facts::role))};
}

std::vector<VariableId> unknowns_for(const Dae& dae, const Equation& equation,
                                     std::vector<VariableId> variables) {
  std::erase_if(variables, [&](VariableId id) {
    return dae.facts[id].role != Role::unknown || (dae.facts[id].assigned && !equation.assignment);
  });
  return variables;
}

void require_perfect(const Dae& dae, const Balance& balance, std::span<const Equation> equations,
                     std::span<const VariableId> unknowns, Matching& matching) {
  if (matching.match_all().empty() && unknowns.size() == equations.size()) return;
  base::Diagnostic diagnostic;
  const bool is_balanced = balance.equations == balance.unknowns;
  diagnostic.code = is_balanced ? "singular-model" : "unbalanced-model";
  diagnostic.message =
      is_balanced
          ? fmt::format("the equations of {} do not determine all of its unknowns", dae.name)
          : fmt::format("{} has {} for {}", dae.name, counted(balance.equations, "equation"),
                        counted(balance.unknowns, "unknown"));
  const auto open = std::ranges::find_if(
      unknowns, [&](VariableId id) { return matching.equation_of(id) == absent; });
  if (open != unknowns.end() && balance.equations <= balance.unknowns) {
    const std::vector<VariableId> group = undetermined(dae, matching, equations.size(), *open);
    diagnostic.place = dae.owner_of(*open).place();
    diagnostic.label = "nothing determines " + dae.variables[*open].name;
    if (group.size() > 1)
      diagnostic.help.push_back("an equation is missing for one of " + list_names(dae, group));
    if (std::ranges::any_of(group, [&](VariableId id) { return dae.variables[id].unit == "V"; })) {
      diagnostic.help.emplace_back("is a ground missing from this circuit?");
    }
  }
  for (std::uint32_t position = 0; position < equations.size(); ++position) {
    if (matching.variable_of(position) != absent || matching.augment(position)) continue;
    const base::Place place = equations[position].origin.span.place();
    const std::string text = describe_surplus(dae, equations[position], matching.reached());
    if (diagnostic.label.empty()) {
      diagnostic.place = place;
      diagnostic.label = text;
    } else {
      diagnostic.help.push_back(fmt::format("{}:{}: {}", place.path, place.line, text));
    }
    break;
  }
  throw base::Error(diagnostic);
}

void check_regular(Dae& dae, const Balance& balance) {
  Incidence incidence(dae);
  Matching matching;
  for (const Equation& equation : dae.equations) {
    std::vector<VariableId> variables = incidence.solvable(equation);
    for (VariableId& id : variables) {
      while (dae.facts[id].integral != absent) id = dae.facts[id].integral;
    }
    matching.add_equation(unknowns_for(dae, equation, std::move(variables)));
  }
  std::vector<VariableId> unknowns;
  for (VariableId id = 0; id < dae.count(); ++id) {
    if (dae.facts[id].role == Role::unknown && dae.facts[id].integral == absent)
      unknowns.push_back(id);
  }
  require_perfect(dae, balance, dae.equations, unknowns, matching);
}

}  // namespace looprig::equations
