#include "parts/mcu/unicorn/engine.hpp"

#include <algorithm>
#include <cstring>

namespace looprig::mcu::unicorn {
namespace {

/// Unicorn's own choice is a gigabyte, all of which it clears when it drops its translations.
constexpr unsigned long code_buffer_size = 32 << 20;

struct Field {
  int id;
  std::uint32_t Registers::*member;
};

/// Those that can be written in any order, once the core is privileged.
constexpr std::array<Field, 7> plain_fields = {{{UC_ARM_REG_LR, &Registers::lr},
                                                {UC_ARM_REG_MSP, &Registers::msp},
                                                {UC_ARM_REG_PSP, &Registers::psp},
                                                {UC_ARM_REG_PRIMASK, &Registers::primask},
                                                {UC_ARM_REG_BASEPRI, &Registers::basepri},
                                                {UC_ARM_REG_FAULTMASK, &Registers::faultmask},
                                                {UC_ARM_REG_FPSCR, &Registers::fpscr}}};

}  // namespace

Engine::Engine(Host& host, std::span<const Region> regions)
    : host_(host), regions_(regions.begin(), regions.end()) {}

Engine::~Engine() {
  if (context_ != nullptr) uc_context_free(context_);
  if (unicorn_ != nullptr) uc_close(unicorn_);
}

Engine*& Engine::running() {
  static thread_local Engine* engine = nullptr;
  return engine;
}

bool Engine::open() {
  // UC_MODE_MCLASS would force a Cortex-M33.
  if (uc_open(UC_ARCH_ARM, UC_MODE_THUMB, &unicorn_) != UC_ERR_OK ||
      uc_ctl_set_cpu_model(unicorn_, UC_CPU_ARM_CORTEX_M4) != UC_ERR_OK) {
    return false;
  }
  std::size_t halfwords = 0;
  for (const Region& region : regions_) {
    const std::uint32_t rights = UC_PROT_READ | (region.writable ? UC_PROT_WRITE : 0) |
                                 (region.executable ? UC_PROT_EXEC : 0);
    if (uc_mem_map_ptr(unicorn_, region.base, region.size, rights, region.bytes) != UC_ERR_OK) {
      return false;
    }
    halfwords += region.size / 2;
  }
  counters_.reset(static_cast<std::int32_t*>(std::calloc(halfwords + 2, sizeof(std::int32_t))));

  const uc_cb_hookcode_t block = [](uc_engine*, std::uint64_t address, std::uint32_t, void* self) {
    static_cast<Engine*>(self)->on_block(address);
  };
  const uc_cb_hookintr_t exception = [](uc_engine*, std::uint32_t number, void* self) {
    static_cast<Engine*>(self)->on_exception(number);
  };
  uc_hook hook = 0;
  return counters_ && uc_ctl_exits_enable(unicorn_) == UC_ERR_OK &&
         uc_hook_add(unicorn_, &hook, UC_HOOK_BLOCK, reinterpret_cast<void*>(block), this, 1, 0) ==
             UC_ERR_OK &&
         uc_hook_add(unicorn_, &hook, UC_HOOK_INTR, reinterpret_cast<void*>(exception), this, 1,
                     0) == UC_ERR_OK &&
         uc_context_alloc(unicorn_, &context_) == UC_ERR_OK;
}

Core::Outcome Engine::run(std::int32_t budget) {
  if (registers_are_edited_) store_registers();
  const std::uint32_t is_thumb = (read(UC_ARM_REG_XPSR) & Registers::thumb_bit) != 0 ? 1 : 0;
  if (is_thumb == 0) return {Stop::invalid_state, 0};
  registers_are_known_ = false;
  *counters_ = budget_ = budget;
  stop_ = Stop::budget;
  running() = this;
  const uc_err error = uc_emu_start(unicorn_, read(UC_ARM_REG_PC) | is_thumb, 0, 0, 0);
  running() = nullptr;
  return {error == UC_ERR_OK ? stop_ : explain(error), budget_ - *counters_};
}

void Engine::shorten(std::int32_t budget) {
  if (budget >= budget_) return;
  *counters_ -= budget_ - budget;
  budget_ = budget;
}

void Engine::end_run(Stop stop) {
  stop_ = stop;
  uc_emu_stop(unicorn_);
}

void Engine::leave(Stop stop, CallSite site) {
  end_run(stop);
  cpu_loop_exit_restore_arm(cpu_, site);
}

void Engine::on_exception(std::uint32_t number) {
  switch (number) {
    case supervisor_call: return end_run(Stop::supervisor_call);
    case exception_exit: return end_run(Stop::exception_return);
    case breakpoint: return end_run(Stop::breakpoint_instruction);
    case no_coprocessor: return end_run(Stop::no_coprocessor);
    case prefetch_abort: return end_run(Stop::fetch_fault);
    case unaligned:
    case data_abort: return end_run(Stop::unaligned_access);
    default: return end_run(Stop::undefined_instruction);
  }
}

Stop Engine::explain(uc_err error) {
  if (error != UC_ERR_INSN_INVALID && error != UC_ERR_EXCEPTION) return Stop::fetch_fault;
  const bool is_thumb = (read(UC_ARM_REG_XPSR) & Registers::thumb_bit) != 0;
  return is_thumb ? Stop::undefined_instruction : Stop::invalid_state;
}

void Engine::note_mask_change() {
  if (traps_.mask_changes) shorten(0);
}

void Engine::note_zero_divisor(CallSite site) {
  if (traps_.division_by_zero) abandon(locate(site), Stop::division_by_zero);
}

std::uint32_t Engine::read(int id) const {
  std::uint32_t value = 0;
  uc_reg_read(unicorn_, id, &value);
  return value;
}

void Engine::write(int id, std::uint32_t value) { uc_reg_write(unicorn_, id, &value); }

std::uint32_t Engine::pc() { return registers_are_known_ ? registers_.pc : read(UC_ARM_REG_PC); }

const Registers& Engine::registers() {
  if (registers_are_known_) return registers_;
  for (int i = 0; i < 13; ++i) registers_.r[i] = read(UC_ARM_REG_R0 + i);
  for (std::size_t i = 0; i < 8; ++i) {
    std::array<std::uint64_t, 2> quad = {};
    uc_reg_read(unicorn_, UC_ARM_REG_Q0 + static_cast<int>(i), quad.data());
    std::memcpy(&registers_.s[4 * i], quad.data(), sizeof quad);
  }
  registers_.pc = read(UC_ARM_REG_PC);
  registers_.xpsr = read(UC_ARM_REG_XPSR);
  registers_.control = read(UC_ARM_REG_CONTROL);
  // An unprivileged thread reads its masks and stack pointers as zero, and so would we.
  const bool hides =
      registers_.exception() == 0 && (registers_.control & Registers::unprivileged) != 0;
  if (hides) write(UC_ARM_REG_IPSR, 1);
  for (const Field& field : plain_fields) registers_.*field.member = read(field.id);
  if (hides) write(UC_ARM_REG_IPSR, 0);
  stored_ = registers_;
  registers_are_known_ = true;
  return registers_;
}

Registers& Engine::edit_registers() {
  registers();
  registers_are_edited_ = true;
  return registers_;
}

void Engine::store_registers() {
  for (int i = 0; i < 13; ++i) {
    if (registers_.r[i] != stored_.r[i]) write(UC_ARM_REG_R0 + i, registers_.r[i]);
  }
  for (int i = 0; i < 32; ++i) {
    if (registers_.s[i] != stored_.s[i]) write(UC_ARM_REG_S0 + i, registers_.s[i]);
  }
  // Only a handler can regain privilege, and only a privileged thread can choose its stack.
  write(UC_ARM_REG_IPSR, 1);
  for (const Field& field : plain_fields) {
    if (registers_.*field.member != stored_.*field.member)
      write(field.id, registers_.*field.member);
  }
  if (registers_.control != stored_.control) {
    write(UC_ARM_REG_CONTROL, 0);
    write(UC_ARM_REG_IPSR, 0);
    write(UC_ARM_REG_CONTROL, registers_.control);
  }
  write(UC_ARM_REG_PC, registers_.pc);
  write(UC_ARM_REG_XPSR_NZCVQG, registers_.xpsr);
  // Of all registers, writing this one makes Unicorn notice a change of mode.
  write(UC_ARM_REG_APSR_NZCV, registers_.xpsr);
  stored_ = registers_;
  registers_are_edited_ = false;
}

void Engine::set_traps(const Traps& traps) {
  if (traps.floating_point && !traps_.floating_point) forget_all_code();
  traps_ = traps;
}

void Engine::set_breakpoint(std::uint32_t address, bool is_set) {
  const auto found = std::ranges::find(breakpoints_, address);
  if (is_set) {
    breakpoints_.push_back(address);
  } else if (found != breakpoints_.end()) {
    breakpoints_.erase(found);
  }
  // All translations from one address share a cost, so all that could reach this one must go.
  forget_code(address & ~(page_size - 1), page_size);
}

void Engine::set_stepping(bool is_stepping) {
  if (is_stepping != is_stepping_) forget_all_code();
  is_stepping_ = is_stepping;
}

void Engine::forget_code(std::uint32_t first, std::uint32_t size) {
  const Region* region = region_of(first, size);
  if (region == nullptr || (region->page(first) & page_code) == 0) return;
  uc_ctl_remove_cache(unicorn_, std::uint64_t{first}, std::uint64_t{first} + size);
}

void Engine::forget_all_code() {
  for (const Region& region : regions_) {
    for (std::uint32_t at = 0; at < region.size; at += page_size)
      forget_code(region.base + at, page_size);
  }
}

void Engine::review_pages() {
  for (const Region& region : regions_) {
    for (std::uint32_t at = region.base; at < region.base + region.size; at += page_size) {
      if ((region.page(at) & page_stale) != 0) forget_code(at, page_size);
      region.page(at) &= ~page_stale;
    }
  }
  if (cpu_ != nullptr) tlb_flush_arm(cpu_);
}

std::span<std::byte> Engine::snapshot() {
  if (registers_are_edited_) store_registers();
  uc_context_save(unicorn_, context_);
  return {reinterpret_cast<std::byte*>(context_), uc_context_size(unicorn_)};
}

void Engine::restore() {
  uc_context_restore(unicorn_, context_);
  registers_are_known_ = false;
}

const Region* Engine::region_of(std::uint32_t address, std::uint32_t size) const {
  for (const Region& region : regions_) {
    if (region.holds(address, size)) return &region;
  }
  return nullptr;
}

extern "C" {

__attribute__((visibility("default"))) Core* looprig_make_core(Host& host,
                                                               std::span<const Region> regions) {
  auto engine = std::make_unique<Engine>(host, regions);
  return engine->open() ? engine.release() : nullptr;
}

void __wrap_tcg_exec_init_arm(uc_engine* unicorn, unsigned long /*buffer_size*/) {
  __real_tcg_exec_init_arm(unicorn, code_buffer_size);
}

void __wrap_helper_v7m_msr_arm(CpuState* state, std::uint32_t which, std::uint32_t value) {
  __real_helper_v7m_msr_arm(state, which, value);
  if (Engine* engine = Engine::running()) engine->note_mask_change();
}

void __wrap_helper_wfi_arm(CpuState* /*state*/, std::uint32_t /*size*/) {
  Engine::running()->end_run(Stop::wait_for_interrupt);
}
void __wrap_helper_wfe_arm(CpuState* /*state*/) { Engine::running()->leave(Stop::wait_for_event); }
void __wrap_helper_yield_arm(CpuState* /*state*/) { Engine::running()->leave(Stop::budget); }

std::int32_t __wrap_helper_sdiv_arm(std::int32_t dividend, std::int32_t divisor) {
  const auto site = reinterpret_cast<CallSite>(__builtin_return_address(0));
  if (divisor == 0) Engine::running()->note_zero_divisor(site);
  return __real_helper_sdiv_arm(dividend, divisor);
}

std::uint32_t __wrap_helper_udiv_arm(std::uint32_t dividend, std::uint32_t divisor) {
  const auto site = reinterpret_cast<CallSite>(__builtin_return_address(0));
  if (divisor == 0) Engine::running()->note_zero_divisor(site);
  return __real_helper_udiv_arm(dividend, divisor);
}
}

}  // namespace looprig::mcu::unicorn
