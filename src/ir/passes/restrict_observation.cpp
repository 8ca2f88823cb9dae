#include <algorithm>

#include "ir/host.hpp"
#include "ir/optimise.hpp"
#include "ir/protocol.hpp"
#include "ir/rewriter.hpp"
#include "ir/usage.hpp"

namespace looprig::ir {
namespace {

/// For each cell of the block, whether only unwanted signals show it.
std::vector<bool> unwanted_cells(const Program& program, std::span<const std::uint32_t> recorded,
                                 const std::vector<std::uint32_t>& offsets) {
  std::vector<bool> unwanted(offsets.back());
  const auto cell = [&](Address at) { return unwanted[offsets[at.slot] + at.element]; };
  for (const Signal& signal : program.signals) {
    cell(signal.address) = program.slots[signal.address.slot].role == Role::output;
  }
  for (const Signal& signal : program.signals) {
    if (signal.causality == Signal::Causality::output) cell(signal.address) = false;
  }
  for (const std::uint32_t signal : recorded) cell(program.signals[signal].address) = false;

  std::vector<bool> kept_whole(program.slots.size());
  if (const std::optional<SlotId> rates = program.find_slot(protocol::rates)) {
    kept_whole[*rates] = true;
  }
  for (const Routine& routine : program.routines) {
    for (const Instruction& load : routine.body) {
      if (load.op != Op::load) continue;
      if (is_indexed(load)) {
        kept_whole[load.immediate] = true;
      } else {
        unwanted[offsets[load.immediate] + load.element] = false;
      }
    }
  }
  for (SlotId slot = 0; slot < program.slots.size(); ++slot) {
    if (!kept_whole[slot]) continue;
    std::fill(unwanted.begin() + offsets[slot], unwanted.begin() + offsets[slot + 1], false);
  }
  return unwanted;
}

}  // namespace

void restrict_observation(Program& program, std::span<const std::uint32_t> recorded) {
  const std::vector<std::uint32_t> offsets = slot_offsets(program);
  const std::vector<bool> unwanted = unwanted_cells(program, recorded, offsets);
  const auto dropped = [&](const Instruction& store) {
    return store.op == Op::store && !is_indexed(store) &&
           unwanted[offsets[store.immediate] + store.element];
  };
  for (Routine& routine : program.routines) {
    if (std::ranges::none_of(routine.body, dropped)) continue;
    Rewriter out(program, routine);
    for (Value at = 0; at < routine.body.size(); ++at) {
      if (!dropped(routine.body[at])) out.copy(at);
    }
    routine = std::move(out).finish();
  }
}

}  // namespace looprig::ir
