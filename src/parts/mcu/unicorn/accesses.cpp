#include <algorithm>
#include <cstring>

#include "parts/mcu/unicorn/engine.hpp"

/// Translated code calls these helpers for an address that is not in Unicorn's TLB. Peripherals
/// are never mapped, so each access to one arrives here, with the place that it came from.
namespace looprig::mcu::unicorn {

const Engine::Site& Engine::locate(CallSite host) {
  Site& site = sites_[(host ^ host >> 10) % sites_.size()];
  if (site.host == host) return site;
  // Finding the instruction also restores its IT state, which must be clear within a block.
  const std::uint32_t status = read(UC_ARM_REG_EPSR);
  cpu_restore_state_arm(cpu_, host, false);
  const std::uint32_t pc = read(UC_ARM_REG_PC);
  write(UC_ARM_REG_EPSR, status);
  const Block* block = tcg_tb_lookup_arm(generator_, host);
  return site = {host, pc, cycles_between(pc, block->pc + block->size)};
}

void Engine::abandon(const Site& site, Stop stop) {
  *counters_ += site.cycles_left;
  leave(stop, site.host);
}

std::uint64_t Engine::access_bus(std::uint32_t address, std::uint32_t size, bool is_write,
                                 std::uint64_t value, CallSite host) {
  const Site& site = locate(host);
  std::uint64_t result = 0;
  for (std::uint32_t done = 0; done < size; done += 4) {
    Access access = {address + done, std::min(size, 4U),
                     is_write,       static_cast<std::uint32_t>(value >> 8 * done),
                     site.pc,        budget_ - *counters_ - site.cycles_left};
    if (!host_.access(access)) abandon(site, Stop::refused);
    result |= std::uint64_t{access.value} << 8 * done;
  }
  return result;
}

/// The TLB is direct-mapped, and the first pages of flash and of RAM share its first entries.
/// Rather than let them evict each other, each entry goes to one page, and RAM comes first.
bool Engine::may_enter_tlb(const Region& region, std::uint32_t address) {
  const std::uint32_t page = address / page_size;
  Tenant& tenant = tlb_tenants_[page % tlb_tenants_.size()];
  const int claim = region.writable ? 2 : 1;
  if (claim > tenant.claim) tenant = {page, claim};
  return tenant.page == page;
}

template <std::uint32_t size>
std::uint64_t Engine::load(Load& real, CpuState* state, std::uint32_t address, std::uint32_t how,
                           CallSite site) {
  const Region* region = region_of(address, size);
  if (region == nullptr) return access_bus(address, size, false, 0, site);
  if (may_enter_tlb(*region, address)) return real(state, address, how, site);
  std::uint64_t value = 0;
  std::memcpy(&value, region->at(address), size);
  return value;
}

template <std::uint32_t size>
void Engine::store(Store& real, CpuState* state, std::uint32_t address, std::uint64_t value,
                   std::uint32_t how, CallSite site) {
  const Region* region = region_of(address, size);
  const bool is_ram = region != nullptr && region->writable;
  const unsigned flags = is_ram ? region->page(address) | region->page(address + size - 1) : 0;
  if (!is_ram || ((flags & page_watched) != 0 && host_.watches(address, size))) {
    access_bus(address, size, true, value, site);
    return;
  }
  region->page(address) |= page_written;
  region->page(address + size - 1) |= page_written;
  if ((flags & page_code) != 0) return real(state, address, value, how, site);
  if ((flags & page_watched) != 0 || !may_enter_tlb(*region, address)) {
    std::memcpy(region->at(address), &value, size);
    return;
  }
  real(state, address, value, how, site);
  // Unicorn itself never does this, so each of its stores searches for translated code.
  tlb_set_dirty_arm(cpu_, address);
}

#define LOOPRIG_WRAP(load_name, store_name, Type)                                                  \
  extern "C" std::uint64_t __wrap_##load_name(CpuState* state, std::uint32_t address,              \
                                              std::uint32_t how, CallSite site) {                  \
    return Engine::running()->load<sizeof(Type)>(__real_##load_name, state, address, how, site);   \
  }                                                                                                \
  extern "C" void __wrap_##store_name(CpuState* state, std::uint32_t address, Type value,          \
                                      std::uint32_t how, CallSite site) {                          \
    Engine::running()->store<sizeof(Type)>(__real_##store_name, state, address, value, how, site); \
  }

LOOPRIG_WRAP(helper_ret_ldub_mmu_arm, helper_ret_stb_mmu_arm, std::uint8_t)
LOOPRIG_WRAP(helper_le_lduw_mmu_arm, helper_le_stw_mmu_arm, std::uint16_t)
LOOPRIG_WRAP(helper_le_ldul_mmu_arm, helper_le_stl_mmu_arm, std::uint32_t)
LOOPRIG_WRAP(helper_le_ldq_mmu_arm, helper_le_stq_mmu_arm, std::uint64_t)

}  // namespace looprig::mcu::unicorn
