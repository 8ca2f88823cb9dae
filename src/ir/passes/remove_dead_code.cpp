#include <algorithm>
#include <utility>

#include "ir/call_graph.hpp"
#include "ir/passes/passes.hpp"
#include "ir/usage.hpp"

namespace looprig::ir::passes {
namespace {

struct Site {
  RoutineId routine;
  Value at;
};

/// Marks what is needed, starting from the effects of the entry points. A store to a scratch slot
/// or a local waits until a needed instruction reads its cell.
class Liveness {
 public:
  explicit Liveness(const Program& program)
      : live(program.routines.size()),
        reached(program.routines.size()),
        solved(program.systems.size()),
        program_(program),
        enclosing_(program.routines.size()),
        first_local_(program.routines.size()) {
    const CallGraph graph(program);
    has_effect_ =
        graph.containing({Op::store, Op::solve, Op::report, Op::call_external, Op::begin_loop});
    for (const Slot& slot : program.slots) add_array(slot.role == Role::scratch ? slot.length : 0);
    for (const Signal& signal : program.signals) read_array(signal.address.slot);
    for (const RoutineId entry : graph.entry_points()) reach(entry);
    while (!pending_.empty()) {
      const Site site = pending_.back();
      pending_.pop_back();
      follow(site);
    }
  }

  bool is_read(SlotId slot) const { return arrays_[slot].some_read; }

  std::vector<std::vector<bool>> live;
  std::vector<bool> reached;
  std::vector<bool> solved;

 private:
  /// The head of a list of waiting stores, or `released`.
  using Queue = std::uint32_t;
  static constexpr Queue released = absent - 1;

  struct Waiting {
    Site store;
    Queue next;
  };
  struct Array {
    std::uint32_t first_cell = 0;
    std::uint32_t length = 0;
    Queue indexed = absent;
    bool some_read = false;
    bool all_read = false;
  };

  void add_array(std::uint32_t length) {
    arrays_.push_back({static_cast<std::uint32_t>(cells_.size()), length});
    cells_.resize(cells_.size() + length, absent);
  }

  std::uint32_t array_of(RoutineId routine, const Instruction& access) const {
    const bool in_block = access.op == Op::load || access.op == Op::store;
    return access.immediate + (in_block ? 0 : first_local_[routine]);
  }

  void mark(Site site) {
    if (site.at == absent || live[site.routine][site.at]) return;
    live[site.routine][site.at] = true;
    pending_.push_back(site);
  }

  void release(Queue& queue) {
    for (Queue at = std::exchange(queue, released); at < released; at = waiting_[at].next) {
      mark(waiting_[at].store);
    }
  }

  void read_cell(std::uint32_t id, std::uint32_t element) {
    Array& array = arrays_[id];
    array.some_read = true;
    release(array.indexed);
    if (element < array.length) release(cells_[array.first_cell + element]);
  }

  void read_array(std::uint32_t id) {
    if (id == absent || std::exchange(arrays_[id].all_read, true)) return;
    for (std::uint32_t i = 0; i < std::max(arrays_[id].length, 1U); ++i) read_cell(id, i);
  }

  void wait(Site site, const Instruction& store) {
    Array& array = arrays_[array_of(site.routine, store)];
    Queue& queue = is_indexed(store) ? array.indexed : cells_[array.first_cell + store.element];
    if (queue == released) return mark(site);
    waiting_.push_back({site, queue});
    queue = waiting_.size() - 1;
  }

  void reach(RoutineId id) {
    if (id == absent || reached[id]) return;
    reached[id] = true;
    const Routine& routine = program_.routines[id];
    live[id].resize(routine.body.size());
    first_local_[id] = arrays_.size();
    for (const Local& local : routine.locals) add_array(local.length);
    std::vector<Value> open = {absent};
    for (Value at = 0; at < routine.body.size(); ++at) {
      const Instruction& instruction = routine.body[at];
      const Op op = instruction.op;
      enclosing_[id].push_back(open.back());
      if (opens_region(op)) open.push_back(at);
      if (closes_region(op)) open.pop_back();
      if (op == Op::store_local ||
          (op == Op::store && program_.slots[instruction.immediate].role == Role::scratch)) {
        wait({id, at}, instruction);
      } else if (op == Op::store || (op >= Op::begin_loop && op <= Op::leave) ||
                 (op >= Op::call_external && op <= Op::report) ||
                 (op == Op::call && has_effect_[instruction.immediate])) {
        mark({id, at});
      }
    }
  }

  void follow(Site site) {
    const Routine& routine = program_.routines[site.routine];
    const Instruction& instruction = routine.body[site.at];
    mark({site.routine, enclosing_[site.routine][site.at]});
    for (const Value operand : routine.operands_of(instruction)) mark({site.routine, operand});
    if (is_load(instruction.op) && !is_indexed(instruction)) {
      read_cell(array_of(site.routine, instruction), instruction.element);
    } else if (is_load(instruction.op) || instruction.op == Op::reference) {
      read_array(array_of(site.routine, instruction));
    } else if (instruction.op == Op::call) {
      reach(instruction.immediate);
    } else if (instruction.op == Op::solve) {
      const System& system = program_.systems[instruction.immediate];
      solved[instruction.immediate] = true;
      reach(system.evaluate);
      reach(system.fill);
      for (const SlotId slot :
           {system.unknowns, system.values, system.matrix, system.key, system.nominal}) {
        read_array(slot);
      }
    }
  }

  const Program& program_;
  std::vector<bool> has_effect_;
  std::vector<std::vector<Value>> enclosing_;  ///< Each instruction's innermost `if` or `loop`.
  std::vector<std::uint32_t> first_local_;
  std::vector<Array> arrays_;  ///< The slots, then the locals of the routines reached.
  std::vector<Queue> cells_;
  std::vector<Waiting> waiting_;
  std::vector<Site> pending_;
};

void sweep(Routine& routine, std::vector<bool>& live, const std::vector<std::uint32_t>& systems) {
  const std::vector<Value> partner = partners(routine);
  std::vector<Value> renamed(routine.body.size());
  std::vector<std::uint32_t> renamed_local(routine.locals.size(), absent);
  std::vector<Local> locals;
  std::vector<Value> operands;
  operands.reserve(routine.operands.size());
  Value kept = 0;
  for (Value at = 0; at < routine.body.size(); ++at) {
    if (!live[at]) continue;
    Instruction instruction = routine.body[at];
    const Op op = instruction.op;
    if (op == Op::begin_if || op == Op::begin_else) live[partner[at]] = true;
    if (op == Op::solve) instruction.immediate = systems[instruction.immediate];
    if (is_local_access(op) || op == Op::reference) {
      std::uint32_t& local = renamed_local[instruction.immediate];
      if (local == absent) {
        local = locals.size();
        locals.push_back(std::move(routine.locals[instruction.immediate]));
      }
      instruction.immediate = local;
    }
    const std::size_t first = operands.size();
    for (const Value operand : routine.operands_of(instruction))
      operands.push_back(renamed[operand]);
    instruction.first = first;
    renamed[at] = kept;
    routine.body[kept++] = instruction;
  }
  routine.body.resize(kept);
  routine.locals = std::move(locals);
  routine.operands = std::move(operands);
}

}  // namespace

void remove_dead_code(Program& program) {
  Liveness liveness(program);
  std::vector<std::uint32_t> renamed_systems;
  std::vector<System> systems;
  for (std::size_t system = 0; system < program.systems.size(); ++system) {
    renamed_systems.push_back(systems.size());
    if (liveness.solved[system]) systems.push_back(std::move(program.systems[system]));
  }
  program.systems = std::move(systems);
  for (RoutineId id = 0; id < program.routines.size(); ++id) {
    Routine& routine = program.routines[id];
    if (liveness.reached[id]) {
      sweep(routine, liveness.live[id], renamed_systems);
    } else {
      routine = {std::move(routine.name)};
    }
  }
  for (SlotId id = 0; id < program.slots.size(); ++id) {
    Slot& slot = program.slots[id];
    if (slot.role != Role::scratch || liveness.is_read(id)) continue;
    slot.length = 0;
    slot.initial.clear();
  }
}

}  // namespace looprig::ir::passes
