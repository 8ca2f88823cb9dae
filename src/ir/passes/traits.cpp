#include "ir/passes/traits.hpp"

#include <algorithm>
#include <utility>

#include "ir/call_graph.hpp"
#include "ir/protocol.hpp"
#include "ir/rewriter.hpp"

namespace looprig::ir::passes {
namespace {

namespace names = protocol::routine;

bool is_decisive(const Program& program, const Instruction& user) {
  switch (user.op) {
    case Op::store: {
      const std::string& name = program.slots[user.immediate].name;
      return name == protocol::guards || name == protocol::time;
    }
    case Op::power:
    case Op::sqrt:
    case Op::log:
    case Op::log10:
    case Op::asin:
    case Op::acos:
    case Op::atan2:
    case Op::floor:
    case Op::ceil: return true;
    default: return user.type != Type::real || !is_pure(user.op);
  }
}

}  // namespace

int latency(Op op) {
  if (op == Op::constant || op == Op::argument) return 0;
  if (op == Op::divide || op == Op::sqrt) return 15;
  if (op >= Op::power && op <= Op::tanh) return 50;
  return op == Op::add || op == Op::subtract || op == Op::multiply || op == Op::multiply_add ? 4
                                                                                             : 1;
}

std::vector<std::uint16_t> variation(const Program& program, const Routine& routine) {
  std::vector<std::uint16_t> levels;
  levels.reserve(routine.body.size());
  std::uint16_t here = 1;
  for (const Instruction& instruction : routine.body) {
    if (instruction.op == Op::begin_loop) ++here;
    if (instruction.op == Op::end_loop) --here;
    std::uint16_t level = is_pure(instruction.op) || instruction.op == Op::constant ? 0 : here;
    if (instruction.op == Op::load) {
      const Role role = program.slots[instruction.immediate].role;
      if (role == Role::parameter || role == Role::derived) level = 0;
      if (role == Role::input) level = 1;
    }
    for (const Value operand : routine.operands_of(instruction)) {
      level = std::max(level, levels[operand]);
    }
    levels.push_back(level);
  }
  return levels;
}

std::vector<bool> prepared_routines(const Program& program) {
  const CallGraph graph(program);
  // `diagnose` and `finish` also follow a failed `initialise`.
  std::vector<bool> prepared = graph.reached(graph.named(
      {names::parameters, names::initialise, names::prepare, names::diagnose, names::finish}));
  prepared.flip();
  return prepared;
}

void extend_prepare(Program& program, Routine addition) {
  if (addition.body.empty()) return;
  const RoutineId id = program.find_routine(names::prepare).value_or(absent);
  Routine earlier = std::exchange(program.routines[id], {std::string(names::prepare)});
  Builder out(program, program.routines[id]);
  // The earlier part may leave from anywhere, so it stays a routine.
  earlier.name = "$prepare";
  earlier.exported = false;
  for (Routine* part : {&earlier, &addition}) {
    if (!part->body.empty()) out.emit(Op::call, {}, {}, add_routine(program, std::move(*part)));
  }
  program.routines[id] = std::move(out).finish();
}

std::vector<RoutineId> relaxable_routines(const Program& program) {
  const CallGraph graph(program);
  std::vector<RoutineId> integrating;
  std::vector<RoutineId> others;
  for (const RoutineId id : graph.entry_points()) {
    const Routine& routine = program.routines[id];
    (routine.exported || routine.name == names::derivatives ? integrating : others).push_back(id);
  }
  const std::vector<bool> shared = graph.reached(others);
  std::vector<RoutineId> routines = graph.below(integrating);
  std::erase_if(routines, [&](RoutineId id) { return shared[id]; });
  return routines;
}

std::vector<bool> decisive_values(const Program& program, const Routine& routine) {
  std::vector<bool> decisive(routine.body.size());
  for (std::size_t at = routine.body.size(); at-- > 0;) {
    if (!decisive[at] && !is_decisive(program, routine.body[at])) continue;
    for (const Value operand : routine.operands_of(routine.body[at])) decisive[operand] = true;
  }
  return decisive;
}

}  // namespace looprig::ir::passes
