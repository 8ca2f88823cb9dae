#include "ir/passes/statements.hpp"

#include <algorithm>
#include <deque>
#include <map>
#include <unordered_map>
#include <utility>

#include "ir/usage.hpp"

namespace looprig::ir::passes {
namespace {

/// Longer trees are cut, so that a long sum becomes a chain of like statements.
constexpr std::uint16_t largest_tree = 24;

bool is_free(const Instruction& instruction) {
  const Op op = instruction.op;
  return is_pure(op) || op == Op::constant ||
         ((op == Op::load || op == Op::store) && !is_indexed(instruction));
}

/// Cuts [begin, end) before each access that must follow an earlier one.
void split_at_conflicts(const Routine& routine, Run run, std::vector<Run>& runs) {
  const auto cell = [](const Instruction& access) {
    return access.immediate << 32 | access.element;
  };
  std::vector<std::int64_t> slots;
  for (Value at = run.begin; at < run.end; ++at) {
    const Instruction& store = routine.body[at];
    if (store.op == Op::store && (slots.empty() || slots.back() != store.immediate)) {
      slots.push_back(store.immediate);
    }
  }
  std::ranges::sort(slots);
  std::unordered_map<std::int64_t, Value> last_access;
  for (Value at = run.begin; at < run.end; ++at) {
    const Instruction& access = routine.body[at];
    if (access.op != Op::load && access.op != Op::store) continue;
    if (!std::ranges::binary_search(slots, access.immediate)) continue;
    const auto [entry, first] = last_access.emplace(cell(access), at);
    const Value last = std::exchange(entry->second, at);
    if (first || last < run.begin) continue;
    if (access.op == Op::load && routine.body[last].op == Op::load) continue;
    runs.push_back({std::exchange(run.begin, at), at});
  }
  runs.push_back(run);
}

}  // namespace

std::vector<Run> free_runs(const Routine& routine, std::size_t least_length) {
  std::vector<Run> runs;
  Value begin = 0;
  for (Value at = 0; at <= routine.body.size(); ++at) {
    if (at < routine.body.size() && is_free(routine.body[at])) continue;
    if (at - begin >= least_length) split_at_conflicts(routine, {begin, at}, runs);
    begin = at + 1;
  }
  std::erase_if(runs, [&](Run run) { return run.end - run.begin < least_length; });
  return runs;
}

Statements::Statements(const Program& program, const Routine& routine, Run run,
                       const std::vector<std::uint32_t>& uses)
    : program_(program), routine_(routine), run_(run), nodes_(run.end - run.begin) {
  find_trees(uses);
  find_shapes();
}

bool Statements::is_steady(Value value) const {
  const Instruction& leaf = routine_.body[value];
  if (leaf.op != Op::load || !contains(value)) return leaf.op == Op::constant;
  const Role role = program_.slots[leaf.immediate].role;
  return role == Role::parameter || role == Role::derived;
}

bool Statements::is_root(Value value) const {
  const Op op = routine_.body[value].op;
  return contains(value) && (op == Op::store || (is_pure(op) && !at(value).inner));
}

void Statements::find_trees(const std::vector<std::uint32_t>& uses) {
  std::vector<std::uint32_t> uses_within(nodes_.size());
  for (Value value = run_.begin; value < run_.end; ++value) {
    Node& node = nodes_[value - run_.begin];
    for (const Value operand : routine_.operands_of(routine_.body[value])) {
      if (!contains(operand)) continue;
      ++uses_within[operand - run_.begin];
      Node& below = nodes_[operand - run_.begin];
      below.inner =
          is_pure(routine_.body[operand].op) && uses[operand] == 1 && below.size < largest_tree;
      if (below.inner) node.size += below.size;
    }
  }
  for (std::size_t i = 0; i < nodes_.size(); ++i) {
    nodes_[i].escapes = uses_within[i] < uses[run_.begin + i];
  }
}

void Statements::find_shapes() {
  using Key = std::array<std::uint32_t, 5>;
  std::map<Key, std::uint32_t> numbers;
  const auto number = [&](const Key& key) {
    return numbers.try_emplace(key, numbers.size()).first->second;
  };
  const auto shape_of = [&](Value operand) {
    if (is_inner(operand)) return at(operand).shape;
    const Instruction& leaf = routine_.body[operand];
    const bool steady = is_steady(operand);
    const bool loaded = !steady && leaf.op == Op::load && contains(operand);
    return number({absent, static_cast<std::uint32_t>(leaf.type), steady ? 1U : 0U,
                   loaded ? static_cast<SlotId>(leaf.immediate) : absent});
  };
  for (Value value = run_.begin; value < run_.end; ++value) {
    const Instruction& instruction = routine_.body[value];
    if (instruction.count == 0) continue;
    const Op op = instruction.op;
    Key key = {static_cast<std::uint32_t>(op), static_cast<std::uint32_t>(instruction.immediate)};
    std::ranges::transform(routine_.operands_of(instruction), key.begin() + 2, shape_of);
    Node& node = nodes_[value - run_.begin];
    node.swapped =
        (op == Op::add || op == Op::multiply || op == Op::multiply_add) && key[2] > key[3];
    if (node.swapped) std::swap(key[2], key[3]);
    node.shape = number(key);
  }
  shapes_ = numbers.size();
}

std::array<Value, 3> Statements::operands(Value value) const {
  std::array result = {absent, absent, absent};
  std::ranges::copy(routine_.operands_of(routine_.body[value]), result.begin());
  if (at(value).swapped) std::swap(result[0], result[1]);
  return result;
}

void Statements::collect_leaves(Value root, std::vector<Value>& leaves) const {
  for (const Value operand : operands(root)) {
    if (operand == absent) return;
    is_inner(operand) ? collect_leaves(operand, leaves) : leaves.push_back(operand);
  }
}

std::vector<Statements::Batch> Statements::schedule(std::size_t least_size) const {
  struct Edge {
    Value user;
    std::uint32_t next;
  };
  std::vector<Edge> edges;
  std::vector<std::uint32_t> first_edge(nodes_.size(), absent);
  std::vector<std::uint32_t> awaited(nodes_.size());
  std::vector<std::size_t> population(shapes_);
  std::vector<Value> leaves;
  for (Value root = run_.begin; root < run_.end; ++root) {
    if (!is_root(root)) continue;
    ++population[at(root).shape];
    leaves.clear();
    collect_leaves(root, leaves);
    for (const Value leaf : leaves) {
      if (!is_root(leaf)) continue;
      ++awaited[root - run_.begin];
      edges.push_back({root, std::exchange(first_edge[leaf - run_.begin], edges.size())});
    }
  }

  // Rare shapes go first, since they may hold up part of a large batch.
  std::vector<std::vector<Value>> ready(shapes_);
  std::deque<std::uint32_t> turns;
  const auto make_ready = [&](Value root) {
    const std::uint32_t shape = at(root).shape;
    if (ready[shape].empty()) {
      population[shape] < least_size ? turns.push_front(shape) : turns.push_back(shape);
    }
    ready[shape].push_back(root);
  };
  for (Value root = run_.begin; root < run_.end; ++root) {
    if (is_root(root) && awaited[root - run_.begin] == 0) make_ready(root);
  }
  std::vector<Batch> batches;
  while (!turns.empty()) {
    std::vector<Value>& roots = ready[turns.front()];
    turns.pop_front();
    const std::size_t independent = roots.size();
    for (std::size_t i = 0; i < roots.size(); ++i) {
      for (auto edge = first_edge[roots[i] - run_.begin]; edge != absent; edge = edges[edge].next) {
        if (--awaited[edges[edge].user - run_.begin] == 0) make_ready(edges[edge].user);
      }
    }
    const bool chained = roots.size() > independent;
    batches.push_back({std::exchange(roots, {}), chained});
  }
  return batches;
}

}  // namespace looprig::ir::passes
