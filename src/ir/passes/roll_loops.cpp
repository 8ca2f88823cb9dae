#include <algorithm>

#include "ir/call_graph.hpp"
#include "ir/passes/passes.hpp"
#include "ir/passes/statements.hpp"
#include "ir/passes/traits.hpp"
#include "ir/protocol.hpp"
#include "ir/rewriter.hpp"
#include "ir/usage.hpp"

namespace looprig::ir::passes {
namespace {

constexpr std::size_t shortest_run = 400;
constexpr std::size_t smallest_batch = 32;
/// A loop that finds its cells through tables is slower than straight code that fits the caches.
constexpr std::size_t shortest_run_for_tables = 5'000;

using Cells = std::vector<std::uint32_t>;

/// The constant difference of successive cells, if there is one.
std::optional<std::int64_t> stride_of(const Cells& cells) {
  const std::int64_t stride = std::int64_t{cells[1]} - cells[0];
  for (std::size_t i = 2; i < cells.size(); ++i) {
    if (std::int64_t{cells[i]} - cells[i - 1] != stride) return std::nullopt;
  }
  return stride;
}

/// The slots that rolled loops use, one of each kind for each type.
class Arrays {
 public:
  explicit Arrays(Program& program) : program_(program), gather_(program, {"$gather"}) {
    carried_.fill(absent);
    gathered_.fill(absent);
  }

  /// A cell that carries a value between two statements of the present run.
  Address carry(Type type) {
    const SlotId slot = slot_for(carried_, type, "$carried.", Role::scratch);
    const std::uint32_t element = carrying_.at(static_cast<std::size_t>(type))++;
    program_.slots[slot].length = std::max(program_.slots[slot].length, element + 1);
    return {slot, element};
  }
  void end_run() { carrying_ = {}; }

  /// The next cell of an array into which `prepare` copies steady values.
  Address gather(const Instruction& leaf) {
    const SlotId slot = slot_for(gathered_, leaf.type, "$gathered.", Role::derived);
    const Address cell = {slot, program_.slots[slot].length++};
    gather_.store(cell, gather_.emit(leaf.op, leaf.type, {}, leaf.immediate, leaf.element));
    return cell;
  }

  void finish() && { extend_prepare(program_, std::move(gather_).finish()); }

 private:
  using ByType = std::array<std::uint32_t, static_cast<std::size_t>(Type::object) + 1>;

  SlotId slot_for(ByType& slots, Type type, std::string name, Role role) {
    SlotId& slot = slots.at(static_cast<std::size_t>(type));
    if (slot == absent) slot = add_slot(program_, {name.append(name_of(type)), type, role, 0});
    return slot;
  }

  Program& program_;
  Builder gather_;
  ByType carried_{};
  ByType gathered_{};
  ByType carrying_{};
};

class RunRoller {
 public:
  RunRoller(const Routine& old, Rewriter& out, Arrays& arrays, Run run,
            const Statements& statements)
      : old_(old),
        out_(out),
        arrays_(arrays),
        run_(run),
        statements_(statements),
        cell_of_(run.end - run.begin) {}

  void emit(std::vector<Statements::Batch>& batches) {
    for (Statements::Batch& batch : batches) {
      if (batch.roots.size() >= smallest_batch && roll(batch)) continue;
      for (const Value root : batch.roots) {
        out_[root] = emit_tree(root, [&](Value leaf) { return value_of(leaf); });
      }
    }
    for (Value at = run_.begin; at < run_.end; ++at) {
      if (statements_.escapes(at)) value_of(at);
    }
    arrays_.end_run();
  }

 private:
  /// One leaf or the root of all statements of a batch: one value, or else a cell for each.
  struct Column {
    Value shared = absent;
    SlotId slot = absent;
    Cells cells = {};
  };

  bool is_cell(Value value) const {
    const Op op = old_.body[value].op;
    return statements_.contains(value) && (op == Op::load || op == Op::store);
  }

  /// Where a value is in the block already, if it is.
  Address address_of(Value value) const {
    if (!is_cell(value))
      return statements_.contains(value) ? cell_of_[value - run_.begin] : Address{};
    return {static_cast<SlotId>(old_.body[value].immediate), old_.body[value].element};
  }

  Value value_of(Value old) {
    if (out_[old] != absent) return out_[old];
    return out_[old] = is_pure(old_.body[old].op) ? out_.load(address_of(old)) : out_.copy(old);
  }

  template <class Leaf>
  Value emit_tree(Value root, const Leaf& leaf) {
    const Instruction& instruction = old_.body[root];
    std::array<Value, 3> operands = statements_.operands(root);
    const std::span used = std::span(operands).first(instruction.count);
    for (Value& operand : used) {
      operand = statements_.is_inner(operand) ? emit_tree(operand, leaf) : leaf(operand);
    }
    return out_.emit(instruction.op, instruction.type, used, instruction.immediate,
                     instruction.element);
  }

  /// Orders independent statements by the first cell that they touch, to find even strides.
  void sort(std::vector<Value>& roots) const {
    std::vector<std::pair<std::uint32_t, Value>> keyed;
    std::vector<Value> places;
    for (const Value root : roots) {
      places.assign(1, root);
      statements_.collect_leaves(root, places);
      const auto first = std::ranges::find_if(places, [&](Value place) {
        return !statements_.is_steady(place) && address_of(place).slot != absent;
      });
      keyed.emplace_back(first == places.end() ? 0 : address_of(*first).element, root);
    }
    std::ranges::sort(keyed);
    std::ranges::transform(keyed, roots.begin(), [](const auto& pair) { return pair.second; });
  }

  /// Whether these lie evenly in the block, but for the ends of a row, or need not lie there at
  /// all.
  bool is_even(const std::vector<Value>& values) const {
    if (statements_.is_steady(values[0]) || is_shared(values)) return true;
    Cells cells;
    for (const Value value : values) {
      if (address_of(value).slot != absent) cells.push_back(address_of(value).element);
    }
    return cells.size() + 2 >= values.size() && stride_of(cells);
  }

  static bool is_shared(const std::vector<Value>& values) {
    return std::ranges::adjacent_find(values, std::not_equal_to{}) == values.end();
  }

  Column place(const std::vector<Value>& values) {
    if (is_shared(values)) return {value_of(values[0])};
    Column column;
    for (const Value value : values) {
      Address cell = address_of(value);
      if (statements_.is_steady(value)) {
        cell = arrays_.gather(old_.body[value]);
      } else if (cell.slot == absent) {
        cell = arrays_.carry(old_.body[value].type);
        out_.store(cell, out_[value]);
      }
      column.slot = cell.slot;
      column.cells.push_back(cell.element);
    }
    return column;
  }

  /// The address and the index of a column's cell in the loop's round `round`.
  std::pair<Address, Value> locate(const Column& column, Value round) {
    const std::optional<std::int64_t> stride = stride_of(column.cells);
    if (!stride) return {{column.slot}, load_local(out_, add_table(out_, column.cells), round)};
    return {{column.slot, column.cells[0]},
            stride == 1 ? round : out_.apply(Op::multiply, round, out_.integer(*stride))};
  }

  /// For each leaf of the shape, that leaf of each statement.
  std::vector<std::vector<Value>> leaf_columns(const std::vector<Value>& roots) const {
    std::vector<std::vector<Value>> columns;
    std::vector<Value> leaves;
    for (const Value root : roots) {
      leaves.clear();
      statements_.collect_leaves(root, leaves);
      columns.resize(leaves.size());
      for (std::size_t i = 0; i < leaves.size(); ++i) columns[i].push_back(leaves[i]);
    }
    return columns;
  }

  bool roll(Statements::Batch& batch) {
    std::vector<Value>& roots = batch.roots;
    if (!batch.chained) sort(roots);
    const std::vector<std::vector<Value>> leaves = leaf_columns(roots);
    const bool stores = is_cell(roots[0]);
    const auto even = [&](const std::vector<Value>& values) { return is_even(values); };
    if (run_.end - run_.begin < shortest_run_for_tables &&
        ((stores && !even(roots)) || !std::ranges::all_of(leaves, even))) {
      return false;
    }
    for (const Value root : roots) {
      if (!stores) cell_of_[root - run_.begin] = arrays_.carry(old_.body[root].type);
    }
    const Column results = place(roots);
    std::vector<Column> columns;
    columns.reserve(leaves.size());
    for (const std::vector<Value>& values : leaves) columns.push_back(place(values));

    const Value first = out_.integer(0);
    emit_counted_loop(out_, first, out_.integer(std::ssize(roots)), [&](Value round) {
      auto next = columns.begin();
      const auto leaf = [&](Value /*of_the_first*/) {
        const Column& column = *next++;
        if (column.shared != absent) return column.shared;
        const auto [address, index] = locate(column, round);
        return out_.load(address, index);
      };
      const Value top = stores ? statements_.operands(roots[0])[0] : roots[0];
      const Value value = stores && !statements_.is_inner(top) ? leaf(top) : emit_tree(top, leaf);
      const auto [address, index] = locate(results, round);
      out_.store(address, value, index);
    });
    return true;
  }

  const Routine& old_;
  Rewriter& out_;
  Arrays& arrays_;
  Run run_;
  const Statements& statements_;
  std::vector<Address> cell_of_;  ///< For each value that a loop computes.
};

void roll_routine(const Program& program, Routine& routine, Arrays& arrays) {
  const std::vector<Run> runs = free_runs(routine, shortest_run);
  if (runs.empty()) return;
  const std::vector<std::uint32_t> uses = use_counts(routine);
  Rewriter out(program, routine);
  Value at = 0;
  for (const Run run : runs) {
    const Statements statements(program, routine, run, uses);
    std::vector<Statements::Batch> batches = statements.schedule(smallest_batch);
    std::size_t all = 0;
    std::size_t rollable = 0;
    for (const Statements::Batch& batch : batches) {
      all += batch.roots.size();
      rollable += batch.roots.size() >= smallest_batch ? batch.roots.size() : 0;
    }
    // The new order keeps more values alive, which only pays if most statements become loops.
    if (4 * rollable < 3 * all) continue;
    for (; at < run.begin; ++at) out.copy(at);
    RunRoller(routine, out, arrays, run, statements).emit(batches);
    at = run.end;
  }
  for (; at < routine.body.size(); ++at) out.copy(at);
  routine = std::move(out).finish();
}

}  // namespace

void roll_loops(Program& program) {
  namespace names = protocol::routine;
  if (!program.find_routine(names::prepare)) return;
  const CallGraph graph(program);
  std::vector<RoutineId> frequent =
      graph.named({names::derivatives, names::guards, names::outputs, names::observe});
  for (RoutineId id = 0; id < program.routines.size(); ++id) {
    if (program.routines[id].exported) frequent.push_back(id);
  }
  const std::vector<bool> prepared = prepared_routines(program);
  Arrays arrays(program);
  for (const RoutineId id : graph.below(frequent)) {
    if (prepared[id]) roll_routine(program, program.routines[id], arrays);
  }
  std::move(arrays).finish();
}

}  // namespace looprig::ir::passes
