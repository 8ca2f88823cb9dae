#include <algorithm>
#include <numeric>

#include "ir/call_graph.hpp"
#include "ir/host.hpp"
#include "ir/jacobian.hpp"
#include "ir/protocol.hpp"
#include "ir/usage.hpp"

namespace looprig::ir {
namespace {

using Node = std::uint32_t;
using Pairs = std::vector<std::pair<std::uint32_t, std::uint32_t>>;

/// Groups (column, row) pairs by column, keeping their order.
Sparsity compress(const Pairs& pairs, std::uint32_t columns, std::uint32_t rows) {
  Sparsity result = {rows, std::vector<std::uint32_t>(columns + 1),
                     std::vector<std::uint32_t>(pairs.size())};
  for (const auto& [column, row] : pairs) ++result.column_starts[column + 1];
  std::partial_sum(result.column_starts.begin(), result.column_starts.end(),
                   result.column_starts.begin());
  std::vector<std::uint32_t> next = result.column_starts;
  for (const auto& [column, row] : pairs) result.rows[next[column]++] = row;
  return result;
}

std::span<const std::uint32_t> rows_of(const Sparsity& sparsity, std::uint32_t column) {
  return {sparsity.rows.data() + sparsity.column_starts[column],
          sparsity.rows.data() + sparsity.column_starts[column + 1]};
}

/// What may change smoothly with what, regardless of the order of instructions. The nodes are the
/// block's cells, its whole slots, and each routine's values and locals.
class Dependencies {
 public:
  Dependencies(const Program& program, const std::vector<RoutineId>& roots)
      : program_(program),
        offsets_(slot_offsets(program)),
        count_(offsets_.back()),
        whole_(program.slots.size(), absent),
        anywhere_(program.slots.size(), absent),
        first_summary_(add_nodes(2 * program.routines.size())) {
    for (const RoutineId routine : CallGraph(program).below(roots)) link_routine(routine);
  }

  Node cell(Address at) const { return offsets_[at.slot] + at.element; }
  /// Column n lists the nodes that node n depends on.
  Sparsity graph() const { return compress(edges_, count_, count_); }

 private:
  Node add_nodes(std::size_t count) { return (count_ += count) - count; }
  void link(Node dependent, Node source) { edges_.emplace_back(dependent, source); }

  /// All that a routine is ever given, and all that it loads.
  Node arguments_of(RoutineId routine) const { return first_summary_ + 2 * routine; }
  Node loads_of(RoutineId routine) const { return arguments_of(routine) + 1; }

  /// A node that depends on each cell of the slot, or on which each depends.
  Node whole(SlotId slot, bool reading) {
    Node& node = (reading ? whole_ : anywhere_)[slot];
    if (node != absent) return node;
    node = add_nodes(1);
    for (Node at = offsets_[slot]; at < offsets_[slot + 1]; ++at) {
      reading ? link(node, at) : link(at, node);
    }
    return node;
  }

  Node accessed(const Instruction& access) {
    const auto slot = static_cast<SlotId>(access.immediate);
    return is_indexed(access) ? whole(slot, access.op == Op::load) : cell({slot, access.element});
  }

  void link_solve(const System& system) {
    if (system.kind != System::Kind::linear && system.kind != System::Kind::nonlinear) return;
    const Node unknowns = whole(system.unknowns, false);
    link(unknowns, whole(system.values, true));
    if (system.kind == System::Kind::linear && system.matrix != absent) {
      link(unknowns, whole(system.matrix, true));
    }
  }

  void link_routine(RoutineId id) {
    const Routine& routine = program_.routines[id];
    const Node values = add_nodes(routine.body.size());
    const Node locals = add_nodes(routine.locals.size());
    for (Value at = 0; at < routine.body.size(); ++at) {
      const Instruction& instruction = routine.body[at];
      const Node node = values + at;
      const Op op = instruction.op;
      for (const Value operand : routine.operands_of(instruction)) {
        const Instruction& source = routine.body[operand];
        const bool carries = source.type == Type::real || op == Op::result;
        if (carries && op != Op::floor && op != Op::ceil) link(node, values + operand);
        if (source.op != Op::reference) continue;
        link(node, locals + source.immediate);
        link(locals + source.immediate, node);
      }
      switch (op) {
        case Op::argument: link(node, arguments_of(id)); break;
        case Op::load:
          link(node, accessed(instruction));
          link(loads_of(id), node);
          break;
        case Op::store: link(accessed(instruction), node); break;
        case Op::load_local: link(node, locals + instruction.immediate); break;
        case Op::store_local: link(locals + instruction.immediate, node); break;
        case Op::solve: link_solve(program_.systems[instruction.immediate]); break;
        // Results depend on their own call's arguments, so calls of one function stay apart.
        case Op::call:
          link(arguments_of(instruction.immediate), node);
          link(node, loads_of(instruction.immediate));
          link(loads_of(id), loads_of(instruction.immediate));
          break;
        default: break;
      }
    }
  }

  const Program& program_;
  std::vector<std::uint32_t> offsets_;
  Node count_;
  std::vector<Node> whole_;
  std::vector<Node> anywhere_;
  Node first_summary_;
  Pairs edges_;
};

}  // namespace

Sparsity rate_sparsity(const Program& program, std::span<const Address> inputs,
                       std::span<const Address> outputs) {
  std::vector<RoutineId> roots = {
      program.find_routine(protocol::routine::derivatives).value_or(absent)};
  if (!outputs.empty()) {
    roots.push_back(program.find_routine(protocol::routine::outputs).value_or(absent));
  }
  const SlotId states = program.find_slot(protocol::states).value_or(absent);
  const SlotId rates = program.find_slot(protocol::rates).value_or(absent);
  const std::uint32_t size = program.slots.at(states).length;
  const Dependencies dependencies(program, roots);
  const Sparsity graph = dependencies.graph();

  const std::uint32_t columns = size + inputs.size();
  const std::uint32_t rows = size + outputs.size();
  std::vector<std::uint32_t> column_of(graph.row_count, absent);
  for (std::uint32_t i = 0; i < columns; ++i) {
    column_of[dependencies.cell(i < size ? Address{states, i} : inputs[i - size])] = i;
  }
  Pairs entries;
  std::vector<std::uint32_t> seen_for(graph.row_count, absent);
  std::vector<Node> pending;
  for (std::uint32_t row = 0; row < rows; ++row) {
    const auto visit = [&](Node node) {
      if (seen_for[node] != row) pending.push_back(node);
      seen_for[node] = row;
    };
    visit(dependencies.cell(row < size ? Address{rates, row} : outputs[row - size]));
    if (row < size) visit(dependencies.cell({states, row}));
    while (!pending.empty()) {
      const Node node = pending.back();
      pending.pop_back();
      if (column_of[node] != absent) entries.emplace_back(column_of[node], row);
      std::ranges::for_each(rows_of(graph, node), visit);
    }
  }
  return compress(entries, columns, rows);
}

std::vector<std::uint32_t> colour_columns(const Sparsity& sparsity) {
  std::vector<std::uint32_t> colours(sparsity.column_count());
  // For each row, the colours that its columns have so far, a bit each.
  std::vector<std::vector<std::uint64_t>> used(sparsity.row_count);
  std::vector<std::uint64_t> taken;
  for (std::uint32_t column = 0; column < colours.size(); ++column) {
    taken.assign(1, 0);
    for (const std::uint32_t row : rows_of(sparsity, column)) {
      taken.resize(std::max(taken.size(), used[row].size() + 1));
      for (std::size_t word = 0; word < used[row].size(); ++word) taken[word] |= used[row][word];
    }
    const auto free = std::ranges::find_if(taken, [](std::uint64_t bits) { return ~bits != 0; });
    const std::size_t word = free - taken.begin();
    const int bit = std::countr_one(*free);
    colours[column] = 64 * word + bit;
    for (const std::uint32_t row : rows_of(sparsity, column)) {
      used[row].resize(std::max(used[row].size(), word + 1));
      used[row][word] |= std::uint64_t{1} << bit;
    }
  }
  return colours;
}

}  // namespace looprig::ir
