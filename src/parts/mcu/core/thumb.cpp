#include "parts/mcu/core/thumb.hpp"

#include <bit>

namespace looprig::mcu::thumb {
namespace {

constexpr int load = 2;
constexpr int near_branch = 2;
constexpr int refill = 2;  ///< Of the pipeline, after a jump to a computed address.
constexpr int division = 7;
constexpr int floating_division = 14;
constexpr int floating_accumulation = 3;

/// Loops branch backwards, so such a branch counts as taken and a forward one as not taken.
int conditional_branch(bool backwards) { return backwards ? near_branch : 1; }

int narrow_cycles(unsigned code) {
  if ((code & 0xFF00) == 0x4700 || (code & 0xFD87) == 0x4487) return 1 + refill;  // BX, to PC
  if ((code & 0xF800) == 0x4800) return load;                                     // Literal
  if ((code & 0xF000) == 0x5000) return (code & 0x0E00) >= 0x0600 ? load : 1;     // By register
  if (code >= 0x6000 && code < 0xA000) return (code & 0x0800) != 0 ? load : 1;    // By constant
  if ((code & 0xF600) == 0xB400) {                                                // PUSH, POP
    return 1 + std::popcount(code & 0x1FF) + ((code & 0x0900) == 0x0900 ? refill : 0);
  }
  if ((code & 0xF000) == 0xC000) return 1 + std::popcount(code & 0xFF);  // LDM, STM
  if (code >= 0xD000 && code < 0xDE00) return conditional_branch((code & 0x80) != 0);
  return code >= 0xE000 ? near_branch : 1;
}

int floating_cycles(unsigned first, unsigned second) {
  if ((first & 0xFFE0) == 0xEC40) return 2;                                    // VMOV of two words
  if ((first & 0xFF20) == 0xED00) return (second & 0x100) != 0 ? 3 : 2;        // VLDR, VSTR
  if ((first & 0xFE00) == 0xEC00) return 1 + static_cast<int>(second & 0xFF);  // VLDM, VSTM
  if ((second & 0x10) != 0) return 1;                                          // VMOV, VMRS, VMSR
  switch (first & 0xB0) {
    case 0x00:
    case 0x10:
    case 0x90:
    case 0xA0: return floating_accumulation;
    case 0x80: return floating_division;
    case 0xB0: return (first & 0xF) == 1 && (second & 0xC0) == 0xC0 ? floating_division : 1;
    default: return 1;
  }
}

int branch_cycles(unsigned first, unsigned second) {
  if ((second & 0x4000) != 0) return 1 + refill;  // BL
  if ((second & 0x1000) != 0) return near_branch;
  if ((first & 0x0380) != 0x0380) return conditional_branch((first & 0x0400) != 0);
  return 1;  // Hints, barriers and special registers
}

int wide_cycles(unsigned first, unsigned second) {
  const bool loads = (first & 0x10) != 0;
  if ((first & 0xFE40) == 0xE800) {  // LDM, STM
    return 1 + std::popcount(second) + (loads && (second & 0x8000) != 0 ? refill : 0);
  }
  if ((first & 0xFFF0) == 0xE8D0 && (second & 0xE0) == 0) return load + refill;  // TBB, TBH
  if ((first & 0xFE40) == 0xE840) return (first & 0x0120) != 0 ? 3 : 2;          // Dual, exclusive
  if ((first & 0xF800) == 0xF000 && (second & 0x8000) != 0) return branch_cycles(first, second);
  if ((first & 0xFE00) == 0xF800 && loads) return load + (second >> 12 == 15 ? refill : 0);
  return (first & 0xFFD0) == 0xFB90 ? division : 1;
}

}  // namespace

std::int32_t Instruction::cycles() const {
  if (size() == 2) return narrow_cycles(first);
  return is_floating() ? floating_cycles(first, second) : wide_cycles(first, second);
}

}  // namespace looprig::mcu::thumb
