#pragma once

#include <cstdint>

/// The cycle model. Each instruction has a fixed cost, after the Cortex-M4's timing with memory
/// that never waits; docs/virtual-chip.md has the table.
namespace looprig::mcu::thumb {

struct Instruction {
  std::uint16_t first = 0;
  std::uint16_t second = 0;  ///< Meaningless unless the instruction is wide.

  std::uint32_t size() const { return first >= 0xE800 ? 4 : 2; }
  bool is_floating() const { return (first & 0xEC00) == 0xEC00 && (second & 0x0E00) == 0x0A00; }
  std::int32_t cycles() const;
};

constexpr int exception_entry_cycles = 12;
constexpr int exception_return_cycles = 10;
constexpr int tail_chain_cycles = 6;  ///< In the place of a return and an entry.

}  // namespace looprig::mcu::thumb
