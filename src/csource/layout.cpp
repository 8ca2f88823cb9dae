#include "csource/layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "base/diagnostic.hpp"
#include "csource/spelling.hpp"
#include "ir/call_graph.hpp"
#include "ir/host.hpp"
#include "ir/protocol.hpp"

namespace looprig::csource {
namespace {

using ir::Op;
using Kind = ir::System::Kind;

/// The C code indexes its arrays with `int`, and its matrices are dense.
constexpr std::size_t most_numbers = std::size_t{1} << 27;

/// What the files of `runtime/` say that each kind of system takes.
Layout::Room room_for(const ir::Program& program, const ir::System& system,
                      std::size_t continuous_unknowns) {
  const auto length = [&](ir::SlotId slot) -> std::size_t {
    return slot == ir::absent ? 0 : program.slots[slot].length;
  };
  const std::size_t size = system.size;
  const std::size_t factors = size * (size + 3);
  switch (system.kind) {
    case Kind::linear:
      return {0, factors + length(system.key) + system.pattern.size() + 3 * size, 2 * size + 2};
    case Kind::nonlinear: return {0, factors + size * (2 * size + 12), 2 * size + 1};
    case Kind::switching: return {6 * size, continuous_unknowns, 2 * size};
    default:
      return {0, size * (size + length(system.unknowns) + 1), size + length(system.unknowns)};
  }
}

base::Error missing(const ir::Program& program, std::string_view name) {
  return {"internal", fmt::format("the step program {} lacks {}", program.name, name)};
}

}  // namespace

Layout::Layout(const ir::Program& program, ir::RoutineId extra)
    : program(program),
      identifier(model_identifier(program.name)),
      offsets(ir::slot_offsets(program)),
      used_strings(program.strings.size()),
      routine_names(program.routines.size()),
      rooms(program.systems.size()),
      used_ops_(static_cast<std::size_t>(Op::compare_text) + 1),
      ranks_(program.routines.size()) {
  std::vector<ir::RoutineId> roots;
  for (const std::string_view name : ir::protocol::routine::all) {
    const std::optional<ir::RoutineId> routine = program.find_routine(name);
    if (!routine) throw missing(program, name);
    roots.push_back(*routine);
  }
  if (extra != ir::absent) roots.push_back(extra);
  const ir::CallGraph graph(program);
  routines = graph.below(roots);
  runs_at_steps = graph.reached(
      graph.named({ir::protocol::routine::derivatives, ir::protocol::routine::guards}));
  for (std::size_t rank = 0; rank < routines.size(); ++rank) ranks_[routines[rank]] = rank;
  const std::optional<ir::SlotId> states = program.find_slot(ir::protocol::states);
  for (const ir::RoutineId id : graph.below(graph.named({ir::protocol::routine::commit}))) {
    for (const ir::Instruction& instruction : program.routines[id].body) {
      has_jumps = has_jumps || (instruction.op == Op::store && instruction.immediate == states);
    }
  }
  find_uses();
  name_routines();
  name_cells();
  make_rooms();
}

void Layout::find_uses() {
  const auto note_strings = [&](ir::Type type, std::span<const ir::Cell> cells) {
    if (type != ir::Type::string) return;
    for (const ir::Cell cell : cells) used_strings[cell.bits] = true;
  };
  std::set<std::uint32_t> solved;
  std::set<std::uint32_t> called;
  used_strings[0] = true;
  for (const ir::Slot& slot : program.slots) note_strings(slot.type, slot.initial);
  for (const ir::RoutineId id : routines) {
    for (const ir::Local& local : program.routines[id].locals)
      note_strings(local.type, local.initial);
    for (const ir::Instruction& instruction : program.routines[id].body) {
      const ir::Cell immediate = {instruction.immediate};
      used_ops_[static_cast<std::size_t>(instruction.op)] = true;
      if (instruction.op == Op::constant) note_strings(instruction.type, {&immediate, 1});
      if (instruction.op == Op::solve) solved.insert(instruction.immediate);
      if (instruction.op == Op::call_external) called.insert(instruction.immediate);
    }
  }
  systems.assign(solved.begin(), solved.end());
  externals.assign(called.begin(), called.end());
}

void Layout::name_routines() {
  UniqueNames names;
  for (const std::string_view name : ir::protocol::routine::all) {
    routine_names[program.find_routine(name).value_or(0)] = names.take("run_" + std::string(name));
  }
  for (const ir::RoutineId id : routines) {
    if (!routine_names[id].empty()) continue;
    routine_names[id] = names.take("run_" + identifier_like(program.routines[id].name));
  }
}

void Layout::name_cells() {
  UniqueNames names;
  const auto enumerate = [&](const std::string& wanted, std::uint32_t cell) {
    std::string name = names.take("at_" + identifier_like(wanted));
    enumerators_.push_back(fmt::format("{} = {}", name, cell));
    return name;
  };
  for (const ir::Signal& signal : program.signals) {
    const std::uint32_t cell = position(signal.address);
    if (signal.negated || cell_names_.contains(cell)) continue;
    cell_names_[cell] = enumerate(signal.name, cell);
  }
  for (ir::SlotId slot = 0; slot < program.slots.size(); ++slot) {
    slot_names_.push_back(enumerate(program.slots[slot].name, offsets[slot]));
  }
}

void Layout::make_rooms() {
  std::size_t continuous_unknowns = 0;
  spare_text = offsets.back();
  step = spare_text + 1;
  total.cells = step + 1;
  for (const std::uint32_t id : systems) {
    const ir::System& system = program.systems[id];
    if (system.kind <= Kind::nonlinear) continuous_unknowns += system.size;
    if (system.kind == Kind::nonlinear) total.numbers += system.size;
  }
  for (const std::uint32_t id : systems) {
    const ir::System& system = program.systems[id];
    const Room room = room_for(program, system, continuous_unknowns);
    rooms[id] = total;
    total = {total.cells + room.cells, total.numbers + room.numbers, total.indices + room.indices};
    if (total.numbers <= most_numbers) continue;
    throw base::Error("unsupported",
                      fmt::format("a loop of {} unknowns is too large to export", system.size),
                      system.place)
        .help("exported code factorises loops as dense matrices");
  }
}

bool Layout::solves(Kind kind) const {
  return std::ranges::any_of(systems,
                             [&](std::uint32_t id) { return program.systems[id].kind == kind; });
}

bool Layout::makes_texts() const {
  return uses(Op::concatenate) || uses(Op::format) || uses(Op::call_external) ||
         std::ranges::count(program.signals, ir::Type::string, &ir::Signal::type) > 0;
}

bool Layout::has_objects() const {
  return std::ranges::any_of(program.slots, [](const ir::Slot& slot) {
    return slot.type == ir::Type::object && slot.length > 0;
  });
}

bool Layout::recurses(ir::RoutineId caller, ir::RoutineId callee) const {
  return ranks_[callee] >= ranks_[caller];
}

ir::SlotId Layout::slot_named(std::string_view name) const {
  if (const std::optional<ir::SlotId> slot = program.find_slot(name)) return *slot;
  throw missing(program, name);
}

std::string Layout::cell_name(ir::Address address) const {
  const auto named = cell_names_.find(position(address));
  if (named != cell_names_.end()) return named->second;
  const std::string& slot = slot_names_[address.slot];
  return address.element == 0 ? slot : fmt::format("{} + {}", slot, address.element);
}

}  // namespace looprig::csource
