#include "equations/lower/signals.hpp"

#include <algorithm>

namespace looprig::equations {
namespace {

ir::Signal signal_for(const Context& context, const Variable& variable, VariableId holder,
                      bool negated) {
  using Changes = ir::Signal::Variability;
  ir::Signal signal{variable.name, variable.type};
  signal.causality = variable.causality == Causality::input    ? ir::Signal::Causality::input
                     : variable.causality == Causality::output ? ir::Signal::Causality::output
                                                               : ir::Signal::Causality::local;
  if (variable.variability <= Variability::parameter) {
    signal.causality = ir::Signal::Causality::local;
    signal.variability = Changes::parameter;
  } else if (context.dae.facts[holder].level != Level::continuous) {
    signal.variability = Changes::discrete;
  }
  signal.address = context.home(holder);
  signal.negated = negated;
  signal.hidden = variable.hidden;
  signal.unit = variable.unit;
  signal.description = variable.description;
  return signal;
}

void find_feed_through(Context& context, const Schedule& instant,
                       const std::vector<std::uint32_t>& positions) {
  const Dae& dae = context.dae;
  if (std::ranges::count(dae.facts, Role::input, &Facts::role) == 0) return;
  std::vector<std::vector<std::uint32_t>> inputs(dae.count());
  for (VariableId id = 0; id < dae.count(); ++id) {
    if (dae.facts[id].role == Role::input) inputs[id] = {positions[id]};
  }
  for (const Step* step : instant) {
    std::vector<std::uint32_t> all;
    for (const VariableId id : step->reads)
      all.insert(all.end(), inputs[id].begin(), inputs[id].end());
    std::ranges::sort(all);
    all.erase(std::unique(all.begin(), all.end()), all.end());
    for (const VariableId id : step->defines) {
      inputs[id] = all;
      if (dae.variables[id].causality == Causality::output)
        context.program.signals[positions[id]].feed_through = all;
    }
  }
}

}  // namespace

std::vector<std::uint32_t> add_signals(Context& context, const Schedule& instant) {
  const Dae& dae = context.dae;
  std::vector<ir::Signal>& signals = context.program.signals;
  std::vector<std::uint32_t> positions(dae.count(), absent);
  for (VariableId id = 0; id < dae.count(); ++id) {
    const Facts& facts = dae.facts[id];
    const Variable& variable = dae.variables[id];
    if (facts.internal || variable.type == Type::none || variable.type == Type::object) continue;
    VariableId holder = id;
    bool negated = false;
    if (facts.role == Role::alias) {
      const Node node = dae.pool[facts.replacement];
      negated = node.is(Op::negate);
      holder = dae.pool.variable_of(negated ? node.first[0] : facts.replacement);
    }
    positions[id] = static_cast<std::uint32_t>(signals.size());
    signals.push_back(signal_for(context, variable, holder, negated));
    const VariableId rate = dae.facts[holder].derivative;
    if (!facts.differentiated || rate == absent) continue;
    signals.push_back(signal_for(
        context, {.name = "der(" + variable.name + ")", .hidden = variable.hidden}, rate, negated));
  }
  find_feed_through(context, instant, positions);
  return positions;
}

}  // namespace looprig::equations
