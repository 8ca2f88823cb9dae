#pragma once

#include <unicorn/unicorn.h>

#include <array>
#include <cstdint>

/// What this module needs of Unicorn beyond its public interface. That interface can count
/// instructions only by a call from each block, cannot stop before a load or store, and sends
/// every store to RAM through a search for translated code. The module is therefore linked with
/// Unicorn's archive, and the linker routes some of its calls to the `__wrap_` functions here.
///
/// The declarations hold for one release. The link fails if a function is gone.
static_assert(UC_API_MAJOR == 2 && UC_API_MINOR == 0 && UC_API_PATCH == 1 && sizeof(void*) == 8,
              "the processor core is written for Unicorn 2.0.1 on a 64-bit host");

namespace looprig::mcu::unicorn {

struct Cpu;
struct CpuState;
struct Generator;  ///< Of host code.
struct Label;
struct Temporary;

/// The leading members of a translated block.
struct Block {
  std::uint32_t pc;
  std::array<std::uint32_t, 2> flags;
  std::uint16_t size;
};

/// The leading members of a translation in progress.
struct Translation {
  Block* block;
};

/// The steps of the ARM front end.
struct FrontEnd {
  using Step = void (*)(Translation*, Cpu*);

  Step prepare;
  Step start_block;
  std::array<Step, 4> others;
};

enum Operation : int { place_label = 1, load_word = 13, store_word = 16, subtract = 18 };
enum Width : int { word = 0 };
enum Condition : int { greater = 11 };

/// The numbers that an interrupt hook receives.
enum Exception : std::uint32_t {
  supervisor_call = 2,
  prefetch_abort = 3,
  breakpoint = 7,
  exception_exit = 8,
  no_coprocessor = 17,
  unaligned = 22,
  data_abort = 4,
};

/// Where in host code a helper was called.
using CallSite = std::uintptr_t;

extern "C" {
bool cpu_restore_state_arm(Cpu*, CallSite, bool will_exit);
[[noreturn]] void cpu_loop_exit_restore_arm(Cpu*, CallSite);
Block* tcg_tb_lookup_arm(Generator*, CallSite);
void tlb_flush_arm(Cpu*);
void tlb_set_dirty_arm(Cpu*, std::uint32_t address);

// A handle is the offset of a temporary from its generator.
Label* gen_new_label_arm(Generator*);
std::uintptr_t tcg_const_i64_arm(Generator*, std::uintptr_t value);
Temporary* tcg_temp_new_internal_arm(Generator*, Width, bool is_local);
void tcg_temp_free_internal_arm(Generator*, Temporary*);
void tcg_gen_op1_arm(Generator*, Operation, const void*);
void tcg_gen_op3_arm(Generator*, Operation, const void*, const void*, const void*);
void tcg_gen_brcondi_i32_arm(Generator*, Condition, std::uintptr_t handle, std::int32_t, Label*);

void __real_tcg_exec_init_arm(uc_engine*, unsigned long buffer_size);
void __real_tcg_func_start_arm(Generator*);
void __real_translator_loop_arm(const FrontEnd*, Translation*, Cpu*, Block*, int most);
void __real_helper_v7m_msr_arm(CpuState*, std::uint32_t which, std::uint32_t value);
std::int32_t __real_helper_sdiv_arm(std::int32_t, std::int32_t);
std::uint32_t __real_helper_udiv_arm(std::uint32_t, std::uint32_t);

using Load = std::uint64_t(CpuState*, std::uint32_t address, std::uint32_t how, CallSite);
Load __real_helper_ret_ldub_mmu_arm, __real_helper_le_lduw_mmu_arm, __real_helper_le_ldul_mmu_arm,
    __real_helper_le_ldq_mmu_arm;
using Store = void(CpuState*, std::uint32_t address, std::uint64_t value, std::uint32_t how,
                   CallSite);
Store __real_helper_ret_stb_mmu_arm, __real_helper_le_stw_mmu_arm, __real_helper_le_stl_mmu_arm,
    __real_helper_le_stq_mmu_arm;
}

}  // namespace looprig::mcu::unicorn
