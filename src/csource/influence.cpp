#include "csource/influence.hpp"

#include "ir/call_graph.hpp"
#include "ir/usage.hpp"

namespace looprig::csource {
namespace {

using ir::Op;
using Node = std::uint32_t;

/// Which values and cells flow into which. The first nodes are the cells of the block.
class Flow {
 public:
  Flow(const Layout& layout, std::initializer_list<std::string_view> routines)
      : layout_(layout),
        program_(layout.program),
        targets_(layout.offsets.back()),
        whole_slots_(program_.slots.size(), {ir::absent, ir::absent}),
        contexts_(add_nodes(program_.routines.size())),
        loaded_(add_nodes(program_.routines.size())) {
    const ir::CallGraph graph(program_);
    for (const ir::RoutineId routine : graph.below(graph.named(routines))) add_routine(routine);
  }

  const std::vector<std::vector<Node>>& targets() const { return targets_; }

 private:
  /// Stands for any cell of a slot.
  struct WholeSlot {
    Node read;
    Node written;
  };

  Node add_nodes(std::size_t count) {
    targets_.resize(targets_.size() + count);
    return static_cast<Node>(targets_.size() - count);
  }
  void link(Node from, Node to) { targets_[from].push_back(to); }

  WholeSlot whole(ir::SlotId slot) {
    WholeSlot& nodes = whole_slots_[slot];
    if (nodes.read != ir::absent) return nodes;
    nodes = {add_nodes(1), add_nodes(1)};
    for (Node cell = layout_.offsets[slot]; cell < layout_.offsets[slot + 1]; ++cell) {
      link(cell, nodes.read);
      link(nodes.written, cell);
    }
    return nodes;
  }

  void add_solve(const ir::System& system, Node solve) {
    for (const ir::SlotId slot : {system.values, system.matrix, system.key}) {
      if (slot != ir::absent) link(whole(slot).read, solve);
    }
    link(solve, whole(system.unknowns).written);
    if (system.kind == ir::System::Kind::pivoting) link(solve, whole(system.values).written);
  }

  void add_routine(ir::RoutineId id) {
    const ir::Routine& routine = program_.routines[id];
    const Node values = add_nodes(routine.body.size());
    const Node locals = add_nodes(routine.locals.size());
    // What decides whether an instruction runs; for a whole routine, also its arguments.
    std::vector<Node> regions = {contexts_ + id};
    std::vector<Node> loops;
    for (ir::Value at = 0; at < routine.body.size(); ++at) {
      const ir::Instruction& instruction = routine.body[at];
      const auto number = static_cast<std::uint32_t>(instruction.immediate);
      const Node node = values + at;
      const Op op = instruction.op;
      for (const ir::Value operand : routine.operands_of(instruction)) link(values + operand, node);
      if (!ir::is_pure(op) && op != Op::constant && !ir::is_load(op)) link(regions.back(), node);
      if (op == Op::load || op == Op::store) {
        const bool is_indexed = ir::is_indexed(instruction);
        const Node cell = layout_.position({number, instruction.element});
        if (op == Op::store) link(node, is_indexed ? whole(number).written : cell);
        if (op == Op::load) link(is_indexed ? whole(number).read : cell, node);
        if (op == Op::load) link(node, loaded_ + id);
      }
      if (op == Op::load_local || op == Op::reference) link(locals + number, node);
      if (op == Op::store_local) link(node, locals + number);
      if (op == Op::call_external) add_external(routine, instruction, node, locals);
      if (op == Op::call) add_call(routine, at, id, values, regions.back());
      if (op == Op::solve) add_solve(program_.systems[number], node);
      if (op == Op::leave && at + 1 < routine.body.size()) link(node, regions.front());
      if (op == Op::break_if) link(node, loops.back());
      if (op == Op::begin_loop) loops.push_back(node);
      if (op == Op::end_loop) loops.pop_back();
      if (ir::opens_region(op)) regions.push_back(node);
      if (ir::closes_region(op)) regions.pop_back();
    }
  }

  void add_external(const ir::Routine& routine, const ir::Instruction& call, Node node,
                    Node locals) {
    for (const ir::Value operand : routine.operands_of(call)) {
      const ir::Instruction& argument = routine.body[operand];
      if (argument.op == Op::reference) link(node, locals + static_cast<Node>(argument.immediate));
    }
  }

  /// The results depend on this call's arguments and on all that the callee loads, and so not on
  /// the arguments of other calls.
  void add_call(const ir::Routine& routine, ir::Value at, ir::RoutineId caller, Node values,
                Node region) {
    const auto callee = static_cast<ir::RoutineId>(routine.body[at].immediate);
    link(region, contexts_ + callee);
    for (const ir::Value operand : routine.operands_of(routine.body[at]))
      link(values + operand, contexts_ + callee);
    link(loaded_ + callee, values + at);
    link(loaded_ + callee, loaded_ + caller);
  }

  const Layout& layout_;
  const ir::Program& program_;
  std::vector<std::vector<Node>> targets_;
  std::vector<WholeSlot> whole_slots_;
  Node contexts_;  ///< The first of one for each routine.
  Node loaded_;    ///< Likewise.
};

}  // namespace

std::vector<std::vector<std::uint32_t>> find_influences(
    const Layout& layout, std::initializer_list<std::string_view> routines,
    const std::vector<ir::Address>& knowns, const std::vector<ir::Address>& unknowns) {
  const Flow flow(layout, routines);
  std::vector<std::vector<std::uint32_t>> watchers(layout.offsets.back());
  for (std::uint32_t i = 0; i < unknowns.size(); ++i)
    watchers[layout.position(unknowns[i])].push_back(i);
  std::vector<std::vector<std::uint32_t>> influences(unknowns.size());
  std::vector<std::uint32_t> reached_by(flow.targets().size(), ir::absent);
  for (std::uint32_t known = 0; known < knowns.size(); ++known) {
    std::vector<Node> pending = {layout.position(knowns[known])};
    while (!pending.empty()) {
      const Node node = pending.back();
      pending.pop_back();
      if (reached_by[node] == known) continue;
      reached_by[node] = known;
      pending.insert(pending.end(), flow.targets()[node].begin(), flow.targets()[node].end());
      if (node >= watchers.size()) continue;
      for (const std::uint32_t unknown : watchers[node]) influences[unknown].push_back(known);
    }
  }
  return influences;
}

}  // namespace looprig::csource
