#include <fmt/core.h>

#include <algorithm>

#include "fixedpoint/discretise/step.hpp"

namespace looprig::fixedpoint::symbolic {
namespace {

/// A share within this of 0 or 1 counts as a gate that holds still.
constexpr double margin = 1.0 / 1024;

struct Gate {
  Expr leaf;
  Expr share;
  /// It only chooses between numbers, so its share can weigh them. Otherwise it changes the
  /// circuit.
  bool only_selects;
  Expr early = no_expr;  ///< Its state as the step begins,
  Expr late = no_expr;   ///< and as it ends.
  Expr edge = no_expr;   ///< The share of the step before it changes.
};

std::vector<Expr> next_states(const Step& step) {
  std::vector<Expr> roots;
  for (const Memory& memory : step.memories) {
    if (memory.is_state) roots.push_back(memory.next);
  }
  return roots;
}

std::vector<Gate> find_gates(Step& step) {
  Graph& graph = step.graph;
  const std::vector<Expr> parts = cone(graph, next_states(step));
  // A number that is compared or rounded must be one that the model can have.
  std::vector<Expr> roots;
  for (const Expr part : parts) {
    const Item& item = graph[part];
    const bool is_exact = item.kind == Kind::boolean || item.form == Form::switched ||
                          item.form == Form::floor || item.form == Form::rom ||
                          item.form == Form::ratio;
    if (is_exact) roots.insert(roots.end(), item.operands.begin(), item.operands.end());
  }
  const std::vector<Expr> decisive = cone(graph, roots);
  std::vector<Gate> gates;
  for (Step::In& input : step.inputs) {
    if (input.port.kind != Kind::boolean || !std::ranges::binary_search(parts, input.leaf))
      continue;
    input.port.kind = Kind::real;
    input.port.bounds = {0, 1};
    input.port.averaged = true;
    gates.push_back({input.leaf, graph.leaf(Kind::real, {0, 1}),
                     !std::ranges::binary_search(decisive, input.leaf)});
    Gate& gate = gates.back();
    input.leaf = gate.share;

    const Expr was_on = graph.leaf(Kind::boolean);
    const Expr stays_on = graph.less(graph.number(1 - margin), gate.share);
    const Expr is_ever_on = graph.less(graph.number(margin), gate.share);
    gate.early = graph.either(stays_on, graph.both(is_ever_on, was_on));
    gate.late = graph.either(stays_on, graph.both(is_ever_on, graph.negation(was_on)));
    gate.edge = graph.select(was_on, gate.share, graph.subtract(graph.number(1), gate.share));
    step.memories.push_back({input.port.name + " before", "", was_on, gate.late, input.port.start});
  }
  return gates;
}

/// Midway between the first and the last edge of the gates that change the circuit.
Expr share_before_edges(Graph& graph, const std::vector<Gate>& gates) {
  std::vector<std::pair<Expr, Expr>> spans;
  Expr only = graph.number(0);
  for (const Gate& gate : gates) {
    if (gate.only_selects) continue;
    const Expr holds = graph.equal(gate.early, gate.late);
    spans.emplace_back(graph.select(holds, graph.number(1), gate.edge),
                       graph.select(holds, graph.number(0), gate.edge));
    only = gate.edge;
  }
  if (spans.size() < 2) return only;
  for (std::size_t k = 0; k + 1 < spans.size(); k += 2) {
    const Expr first = graph.min(spans[k].first, spans[k + 1].first);
    spans.emplace_back(first, graph.max(spans[k].second, spans[k + 1].second));
  }
  return graph.scale(graph.add(spans.back().first, spans.back().second), 0.5);
}

/// Gives the gates their early or late states. Within `weighed`, a gate that only selects weighs
/// the two numbers by its share instead.
Rewriter at_states(Graph& graph, const std::vector<Gate>& gates, Expr Gate::*state,
                   const std::vector<Expr>& weighed = {}) {
  Rewriter rewriter(graph);
  for (const Gate& gate : gates) rewriter.replace(gate.leaf, gate.*state);
  for (const Expr expr : cone(graph, weighed)) {
    const std::vector<Expr>& parts = graph[expr].operands;
    if (graph[expr].form != Form::select) continue;
    const auto gate = std::ranges::find(gates, parts[0], &Gate::leaf);
    if (gate == gates.end() || !gate->only_selects) continue;
    const Expr off = rewriter(parts[2]);
    const Expr rise = graph.subtract(rewriter(parts[1]), off);
    rewriter.replace(expr, graph.add(off, graph.multiply(gate->share, rise)));
  }
  return rewriter;
}

}  // namespace

void average_gates(Step& step) {
  Graph& graph = step.graph;
  step.prune();
  const std::vector<Gate> gates = find_gates(step);
  if (gates.empty()) return;
  Rewriter early = at_states(graph, gates, &Gate::early);
  Rewriter late = at_states(graph, gates, &Gate::late);
  Rewriter weighed_early = at_states(graph, gates, &Gate::early, next_states(step));
  Rewriter weighed_late = at_states(graph, gates, &Gate::late, next_states(step));
  const Expr before = share_before_edges(graph, gates);
  for (Memory& memory : step.memories) {
    if (!memory.is_state) {
      memory.next = late(memory.next);
    } else {
      const Expr last = weighed_late(memory.next);
      const Expr difference = graph.subtract(weighed_early(memory.next), last);
      memory.next = graph.add(last, graph.multiply(before, difference));
    }
  }
  for (Step::Out& output : step.outputs) output.value = early(output.value);
  step.fails = late(step.fails);
  step.notes.push_back(fmt::format("Gates averaged within the step: {}.", gates.size()));
}

}  // namespace looprig::fixedpoint::symbolic
