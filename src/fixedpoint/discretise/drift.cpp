#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "fixedpoint/discretise/step.hpp"

namespace looprig::fixedpoint::symbolic {
namespace {

constexpr int deepest_choice = 4;

bool is_periodic(Form form) { return form == Form::sin || form == Form::cos || form == Form::wrap; }

/// A register that only adds to itself.
bool integrates(const Step& step, const Memory& memory) {
  return !memory.wraps && step.graph[memory.leaf].kind != Kind::boolean &&
         step.graph.factor_of(memory.next, memory.leaf).is(1);
}

/// What reads a register, other than its own update, a real output or a periodic function.
std::vector<Expr> readers_of(Step& step, Expr leaf) {
  const Graph& graph = step.graph;
  std::set<Expr> readers;
  const auto note = [&](Expr expr) {
    if (graph[expr].kind != Kind::boolean && !graph.factor_of(expr, leaf).is(0))
      readers.insert(expr);
  };
  for (const Expr expr : step.prune()) {
    if (graph[expr].form == Form::sum || is_periodic(graph[expr].form)) continue;
    std::ranges::for_each(graph[expr].operands, note);
  }
  for (const Memory& memory : step.memories) {
    if (memory.leaf != leaf) note(memory.next);
  }
  return {readers.begin(), readers.end()};
}

/// What a trial may have to take back.
struct Roots {
  explicit Roots(const Step& step)
      : memories(step.memories), outputs(step.outputs), fails(step.fails) {}
  void restore(Step& step) const {
    step.memories = memories;
    step.outputs = outputs;
    step.fails = fails;
  }

  std::vector<Memory> memories;
  std::vector<Step::Out> outputs;
  Expr fails;
};

/// With the factors moved into the choices, so that whole numbers show as such.
Expr distributed(Graph& graph, Expr expr, int depth) {
  const Terms terms = graph.terms(expr);
  Terms result = {.offset = terms.offset.snapped(1e-12)};
  for (const auto& [atom, factor] : terms.factors) {
    const std::vector<Expr>& parts = graph[atom].operands;
    if (graph[atom].form != Form::select || depth == 0) {
      graph.accumulate(result, atom, factor.snapped(1e-12));
      continue;
    }
    const Expr yes = distributed(graph, graph.scale(parts[1], factor), depth - 1);
    const Expr no = distributed(graph, graph.scale(parts[2], factor), depth - 1);
    graph.accumulate(result, graph.select(parts[0], yes, no), 1);
  }
  return graph.sum(result);
}

/// Replaces a register by `own * register + other * base`, and says whether that is of `kind`.
bool rebase_as(Kind kind, Step& step, Expr leaf, Expr base, const Steady& own,
               const Steady& other) {
  Graph& graph = step.graph;
  const Memory origin = *step.memory_of(base);
  Memory& memory = *step.memory_of(leaf);
  const Steady start = (own * memory.start + other * origin.start).snapped(1e-12);
  memory.leaf = graph.leaf(kind);
  memory.next = graph.add(graph.scale(memory.next, own), graph.scale(origin.next, other));
  memory.start = start.value();
  memory.name += " from " + (base == step.clock ? "now" : origin.name);
  Rewriter rewriter(graph);
  rewriter.replace(leaf,
                   graph.scale(graph.subtract(memory.leaf, graph.scale(base, other)), 1 / own));
  step.transform(std::ref(rewriter));
  if (kind == Kind::real) return true;
  memory.next = distributed(graph, memory.next, deepest_choice);
  return start.is_whole() && graph[memory.next].kind == Kind::integer;
}

/// A time that is always a whole number of steps is kept as one, since rounding would decide ties.
void rebase(Step& step, Expr leaf, Expr base, const Steady& own, const Steady& other) {
  const Roots before(step);
  if (base == step.clock) {
    const Steady unit = own.is_whole() && other.is_whole() ? 1 : other;
    if (rebase_as(Kind::integer, step, leaf, base, own / unit, other / unit)) return;
    before.restore(step);
  }
  rebase_as(Kind::real, step, leaf, base, 1, other / own);
}

/// The registers that a value is made of, through sums and choices, each with its factor.
void find_registers(Step& step, Expr expr, const Steady& scale, int depth, Terms& found) {
  const Graph& graph = step.graph;
  for (const auto& [atom, factor] : graph.terms(expr).factors) {
    if (step.memory_of(atom) != nullptr) found.factors.try_emplace(atom, scale * factor);
    if (graph[atom].form != Form::select || depth == 0) continue;
    for (const std::size_t arm : {1, 2}) {
      find_registers(step, graph[atom].operands[arm], scale * factor, depth - 1, found);
    }
  }
}

/// Counts from `base` one more register that is read together with it. Registers that pass a value
/// on to each other lose the base only together, so each is tried whatever it gains.
bool rebase_one(Step& step, Expr base, Expr newest) {
  const Graph& graph = step.graph;
  for (const Expr reader : readers_of(step, base)) {
    Terms registers;
    find_registers(step, reader, 1, deepest_choice, registers);
    for (const auto& [atom, factor] : registers.factors) {
      const Memory* memory = step.memory_of(atom);
      const Steady other = graph.factor_of(reader, base);
      if (memory == nullptr || atom == base || atom == step.clock || atom > newest ||
          memory->is_state != step.memory_of(base)->is_state || !factor.is_constant() ||
          !other.is_constant() || (memory->is_state && memory->next == reader)) {
        continue;
      }
      Terms sources;
      find_registers(step, memory->next, 1, deepest_choice, sources);
      if (!integrates(step, *memory) && !sources.factors.contains(base)) continue;
      rebase(step, atom, base, factor, other);
      return true;
    }
  }
  return false;
}

bool is_deadline(const Step& step, Expr difference) {
  const Terms terms = step.graph.terms(difference);
  return terms.factors.size() == 1 && terms.factors.begin()->first == step.clock &&
         terms.factors.begin()->second.is_whole() && terms.offset.is_constant();
}

/// Times of events count from the present, and shafts that twist against each other from one of
/// them. That is kept if it frees the base of readers.
void count_from(Step& step, Expr base) {
  const auto count_readers = [&] {
    return std::ranges::count_if(readers_of(step, base),
                                 [&](Expr reader) { return !is_deadline(step, reader); });
  };
  auto fewest = count_readers();
  Roots best(step);
  const auto newest = static_cast<Expr>(step.graph.size() - 1);
  while (fewest > 0 && step.memory_of(base) != nullptr && rebase_one(step, base, newest)) {
    const auto readers = count_readers();
    if (readers >= fewest || (readers > 0 && base != step.clock)) continue;
    fewest = readers;
    best = Roots(step);
  }
  best.restore(step);
}

/// x - floor(x) is wrap(x), which no longer reads all of x.
void find_remainders(Step& step) {
  Graph& graph = step.graph;
  Rewriter rewriter(graph, [&](Expr expr) {
    if (graph[expr].form != Form::sum) return expr;
    for (const auto& [atom, factor] : graph.terms(expr).factors) {
      if (graph[atom].form != Form::floor) continue;
      const Expr inner = graph[atom].operands[0];
      const Expr rest = graph.add(expr, graph.scale(graph.subtract(inner, atom), factor));
      const bool cancels = std::ranges::all_of(graph.terms(inner).factors, [&](const auto& term) {
        return graph.factor_of(rest, term.first).is(0);
      });
      if (cancels) expr = graph.subtract(rest, graph.scale(graph.apply(Form::wrap, inner), factor));
    }
    return expr;
  });
  step.transform(std::ref(rewriter));
}

/// Gives each sum of integrating registers within a periodic function a register that wraps.
class Phases {
 public:
  explicit Phases(Step& step) : step_(step), graph_(step.graph) {}

  void run() && {
    std::vector<Expr> periodic = step_.prune();
    std::erase_if(periodic, [&](Expr expr) {
      return !is_periodic(graph_[expr].form) || growing_part(expr).factors.empty();
    });
    // The slowest come first, so that their multiples stay locked to them.
    std::ranges::stable_sort(periodic, {}, [&](Expr expr) {
      return std::abs(growing_part(expr).factors.begin()->second.value());
    });
    for (const Expr expr : periodic) phase_for(expr);
    Rewriter rewriter(graph_, [&](Expr expr) {
      if (!is_periodic(graph_[expr].form) || growing_part(expr).factors.empty()) return expr;
      const auto known = phases_.find(key_of(expr));
      if (known == phases_.end()) return expr;
      const Expr rest = graph_.subtract(graph_[expr].operands[0], known->first.first);
      return graph_.apply(graph_[expr].form, graph_.add(rest, known->second));
    });
    step_.transform(std::ref(rewriter));
  }

 private:
  Terms growing_part(Expr periodic) const {
    Terms terms = {graph_.terms(graph_[periodic].operands[0]).factors};
    std::erase_if(terms.factors, [&](const auto& term) {
      const Memory* memory = step_.memory_of(term.first);
      return memory == nullptr || !integrates(step_, *memory);
    });
    return terms;
  }

  std::pair<Expr, bool> key_of(Expr periodic) {
    const Expr angle = graph_.sum(growing_part(periodic));
    return {angle, graph_[periodic].form == Form::wrap && is_of_time_alone(angle)};
  }

  bool is_of_time_alone(Expr angle) const {
    const Terms terms = graph_.terms(angle);
    return terms.factors.size() == 1 && terms.factors.begin()->first == step_.clock &&
           terms.factors.begin()->second.is_constant();
  }

  void phase_for(Expr periodic) {
    const std::pair<Expr, bool> key = key_of(periodic);
    if (phases_.contains(key)) return;
    std::optional<Expr> phase = key.second ? counted(key.first) : std::nullopt;
    if (!phase) phase = multiple(key.first);
    phases_[key] = phase ? *phase : accumulated(key.first);
  }

  /// A period of time that is p/q steps is counted in whole numbers, so that it never drifts.
  std::optional<Expr> counted(Expr angle) {
    constexpr long double longest = 1e9;
    const long double rate = graph_.factor_of(angle, step_.clock).precise();
    for (int stride = 1; stride <= 1000 && rate > 0 && rate < 1; ++stride) {
      const Steady length = Steady(stride / rate).snapped(1e-14);
      if (!length.is_whole() || length.precise() > longest) continue;
      const Expr count = graph_.leaf(Kind::integer, {0, length.value() - 1});
      const Expr more = graph_.shift(count, stride);
      const Expr next = graph_.select(graph_.less(more, graph_.number(length)), more,
                                      graph_.shift(more, -length));
      step_.memories.push_back({"steps within a period", "", count, next});
      return graph_.scale(count, 1 / length);
    }
    return std::nullopt;
  }

  std::optional<Expr> multiple(Expr angle) {
    constexpr double most = 64;
    const Terms terms = graph_.terms(angle);
    const auto& [atom, factor] = *terms.factors.begin();
    for (const auto& [key, phase] : phases_) {
      const Steady slower = graph_.factor_of(key.first, atom);
      if (key.second || slower.is(0)) continue;
      const Steady times = (factor / slower).snapped(1e-14);
      if (times.is_whole() && std::abs(times.value()) <= most &&
          graph_.constant(graph_.subtract(angle, graph_.scale(key.first, times))) == 0) {
        return graph_.scale(phase, times);
      }
    }
    return std::nullopt;
  }

  Expr accumulated(Expr angle) {
    Memory phase = {.name = {},
                    .unit = "turn",
                    .leaf = graph_.leaf(Kind::real, {0, std::nextafter(1.0, 0.0)}),
                    .wraps = true};
    Terms next = graph_.terms(phase.leaf);
    Steady start;
    for (const auto& [leaf, factor] : graph_.terms(angle).factors) {
      const Memory& memory = *step_.memory_of(leaf);
      graph_.accumulate(next, graph_.subtract(memory.next, leaf), factor);
      start = start + factor * memory.start;
      phase.name = leaf == step_.clock ? "phase of time" : "phase of " + memory.name;
      phase.is_state = phase.is_state || memory.is_state;
    }
    phase.next = graph_.sum(next);
    if (start.is_constant())
      phase.start = apply(Operation::wrap, std::exchange(start, 0), 0).value();
    step_.memories.push_back(phase);
    return graph_.shift(phase.leaf, start);
  }

  Step& step_;
  Graph& graph_;
  std::map<std::pair<Expr, bool>, Expr> phases_;  ///< By the angle, and whether it is counted.
};

/// If nothing reads the clock after the last of its deadlines, it stops there.
void stop_clock(Step& step) {
  Graph& graph = step.graph;
  std::vector<Expr> deadlines = step.prune();
  if (step.memory_of(step.clock) == nullptr) return;
  std::erase_if(deadlines, [&](Expr expr) {
    return (graph[expr].form != Form::negative && graph[expr].form != Form::zero) ||
           !is_deadline(step, graph[expr].operands[0]);
  });
  double last = 0;
  for (const Expr deadline : deadlines) {
    last = std::max(last, std::abs(graph.terms(graph[deadline].operands[0]).offset.value()) + 1);
  }
  Rewriter at_last(graph);
  at_last.replace(step.clock, graph.number(last));
  Rewriter afterwards(graph);
  for (const Expr deadline : deadlines) afterwards.replace(deadline, at_last(deadline));
  const Roots roots(step);
  step.transform(std::ref(afterwards));
  step.prune();
  const bool stops = step.memory_of(step.clock) == nullptr;
  roots.restore(step);
  if (stops) {
    step.memory_of(step.clock)->next = graph.min(graph.shift(step.clock, 1), graph.number(last));
  } else {
    step.notes.emplace_back(
        "The model reads the time without bound, so a long run ends in an overflow.");
  }
}

}  // namespace

void remove_drift(Step& step) {
  find_remainders(step);
  step.prune();
  std::vector<Expr> bases;
  for (const Memory& memory : step.memories) {
    if (memory.is_state || memory.leaf == step.clock) bases.push_back(memory.leaf);
  }
  for (const Expr base : bases) {
    if (step.memory_of(base) != nullptr) count_from(step, base);
  }
  Phases(step).run();
  stop_clock(step);
  step.prune();
  const auto wrapped = std::ranges::count_if(step.memories, &Memory::wraps);
  if (wrapped > 0) step.notes.push_back(fmt::format("Angles kept within one turn: {}.", wrapped));
}

}  // namespace looprig::fixedpoint::symbolic
