#include "ir/host.hpp"

#include <algorithm>

namespace looprig::ir {

std::vector<std::uint32_t> slot_offsets(const Program& program) {
  std::vector<std::uint32_t> offsets = {0};
  offsets.reserve(program.slots.size() + 1);
  for (const Slot& slot : program.slots) offsets.push_back(offsets.back() + slot.length);
  return offsets;
}

std::vector<Cell> initial_block(const Program& program) {
  const std::vector<std::uint32_t> offsets = slot_offsets(program);
  std::vector<Cell> block(offsets.back());
  for (std::size_t slot = 0; slot < program.slots.size(); ++slot) {
    const std::vector<Cell>& initial = program.slots[slot].initial;
    std::copy(initial.begin(), initial.end(), block.begin() + offsets[slot]);
  }
  return block;
}

}  // namespace looprig::ir
