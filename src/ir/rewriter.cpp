#include "ir/rewriter.hpp"

#include <algorithm>

#include "ir/usage.hpp"

namespace looprig::ir {
namespace {

/// Each cell of a spliced local costs a store, to start it afresh.
constexpr std::uint32_t longest_spliced_local = 32;

template <class Item>
std::uint32_t add_named(std::vector<Item>& items, Item item) {
  const auto taken = [&](const Item& other) { return other.name == item.name; };
  while (std::ranges::any_of(items, taken)) item.name += "." + std::to_string(items.size());
  items.push_back(std::move(item));
  return items.size() - 1;
}

}  // namespace

bool can_splice(const Routine& routine) {
  for (std::size_t at = 0; at + 1 < routine.body.size(); ++at) {
    if (routine.body[at].op == Op::leave) return false;
  }
  return std::ranges::all_of(
      routine.locals, [](const Local& local) { return local.length <= longest_spliced_local; });
}

std::vector<Value> splice(Builder& out, const Routine& routine, std::span<const Value> arguments) {
  const std::size_t first_local = out.routine().locals.size();
  const std::vector<bool> written = written_locals(routine);
  for (std::size_t number = 0; number < routine.locals.size(); ++number) {
    const Local& local = routine.locals[number];
    const std::uint32_t copy = out.add_local(local);
    for (std::uint32_t i = 0; written[number] && i < local.length; ++i) {
      const Cell initial = i < local.initial.size() ? local.initial[i] : Cell{};
      out.store_local(copy, out.constant(local.type, initial), i);
    }
  }
  std::vector<Value> renamed;
  std::vector<Value> operands;
  for (const Instruction& instruction : routine.body) {
    operands.clear();
    for (const Value operand : routine.operands_of(instruction))
      operands.push_back(renamed[operand]);
    if (instruction.op == Op::leave) return operands;
    const bool names_local = is_local_access(instruction.op) || instruction.op == Op::reference;
    const auto immediate = instruction.immediate + std::int64_t(names_local ? first_local : 0);
    renamed.push_back(
        instruction.op == Op::argument
            ? arguments[immediate]
            : out.emit(instruction.op, instruction.type, operands, immediate, instruction.element));
  }
  return {};
}

std::uint32_t add_table(Builder& out, std::span<const std::uint32_t> entries) {
  Local table = {Type::integer, static_cast<std::uint32_t>(entries.size())};
  for (const std::uint32_t entry : entries) table.initial.push_back({entry});
  return out.add_local(std::move(table));
}

SlotId add_slot(Program& program, Slot slot) { return add_named(program.slots, std::move(slot)); }

RoutineId add_routine(Program& program, Routine routine) {
  return add_named(program.routines, std::move(routine));
}

}  // namespace looprig::ir
