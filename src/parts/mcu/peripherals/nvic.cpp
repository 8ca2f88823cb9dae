#include "parts/mcu/peripherals/nvic.hpp"

#include <fmt/core.h>

#include <bit>

#include "parts/mcu/peripherals/models.hpp"

namespace looprig::mcu {
namespace {

using Set = NvicState::Set;

enum : std::uint32_t {
  iser = 0x000,
  icer = 0x080,
  ispr = 0x100,
  icpr = 0x180,
  iabr = 0x200,
  ipr = 0x300,
  cpuid = 0xC00,
  icsr = 0xC04,
  aircr = 0xC0C,
  shpr = 0xC18,
  shcsr = 0xC24,
  mpu_control = 0xC94,
  stir = 0xE00,
};

constexpr auto rules = std::to_array<RegisterRule>({
    {.offset = iser, .count = 16},
    {.offset = icer, .count = 16},
    {.offset = ispr, .count = 16},
    {.offset = icpr, .count = 16},
    {.offset = iabr, .count = 16},
    {.offset = ipr, .writable = ~0U, .count = 60},
    {cpuid, 0, 0x410FC241},
    {icsr},
    {Nvic::vtor, 0x3FFFFF80},
    {aircr, 0, 0xFA050000},
    {Nvic::scr, 0x16},
    {Nvic::ccr, 0x31B, 0x200},
    {.offset = shpr, .writable = ~0U, .count = 3},
    {shcsr, 0x70000},
    {.offset = Nvic::cfsr, .cleared_by_one = ~0U, .count = 3},  // With HFSR and DFSR
    {.offset = 0xC34, .writable = ~0U, .count = 3},             // MMFAR, BFAR, AFSR
    {Nvic::cpacr, 0xF00000},
    {0xC90, 0, 0x800},  // MPU_TYPE
    {mpu_control, 7},
    {.offset = 0xC98, .writable = ~0U, .count = 9},  // The MPU's regions
    {0xCF0},                                         // DHCSR: no debugger is attached
    {Nvic::demcr, 0x010F07F1},
    {stir},
    {Nvic::fpccr, 0xC0000000, 0xC0000000},
    {0xE38, ~7U},  // FPCAR
    {0xE3C, 0x07C00000},
    {0xE40, 0, 0x10110021},
    {0xE44, 0, 0x11000011},
});

constexpr int event_line = most_exceptions;
constexpr std::uint32_t event_on_pending = 0x10;

constexpr Set only(int exception) { return Set{1} << exception; }

constexpr Set always_enabled = only(non_maskable) | only(hard_fault) | only(supervisor_call) |
                               only(pendable_service) | only(system_tick);

int lowest(Set set) {
  const auto low = static_cast<std::uint64_t>(set);
  return low != 0 ? std::countr_zero(low)
                  : 64 + std::countr_zero(static_cast<std::uint64_t>(set >> 64));
}

}  // namespace

Nvic::Nvic(System& system, const Unit& unit)
    : Stateful(system, unit, rules), names_(split(system.table().interrupts, ' ')) {
  for (int number = 0; number < std::ssize(names_); ++number) {
    requests_.push_back(&system.add_terminal(
        {.name = fmt::format("IRQ{}", number), .is_input = true, .owner = this, .tag = number}));
  }
}

std::string Nvic::name_of(int exception) const {
  constexpr std::array<const char*, first_interrupt> own = {
      "", "Reset", "NMI", "HardFault", "MemManage", "BusFault", "UsageFault", "",
      "", "",      "",    "SVCall",    "DebugMon",  "",         "PendSV",     "SysTick"};
  return exception < first_interrupt ? own[exception]
                                     : std::string(names_[exception - first_interrupt]);
}

int Nvic::line(std::string_view name) const {
  const auto found = std::ranges::find(names_, name);
  if (found != names_.end()) return first_interrupt + static_cast<int>(found - names_.begin());
  return find_line(name, {{"SysTick", system_tick}, {"EVENT", event_line}});
}

int Nvic::priority(int exception) const {
  if (exception < memory_fault) return exception - memory_fault;
  const std::uint32_t offset = exception < first_interrupt ? shpr + exception - memory_fault
                                                           : ipr + exception - first_interrupt;
  return static_cast<int>(field(at(offset), 8 * static_cast<int>(offset % 4), 8));
}

int Nvic::group_of(std::uint32_t priority) const {
  const int ignored = std::max<int>(field(at(aircr), 8, 3) + 1, 8 - system_.table().priority_bits);
  return static_cast<int>(priority & ~low_bits(ignored));
}

int Nvic::group_priority(int exception) const {
  const int whole = priority(exception);
  return whole < 0 ? whole : group_of(whole);
}

int Nvic::find_next() const {
  int best = no_exception;
  for (Set rest = state_.pending & state_.enabled; rest != 0; rest &= rest - 1) {
    if (best == no_exception || priority(lowest(rest)) < priority(best)) best = lowest(rest);
  }
  return best;
}

int Nvic::active_priority() const {
  int best = thread_priority;
  for (Set rest = state_.active; rest != 0; rest &= rest - 1)
    best = std::min(best, group_priority(lowest(rest)));
  return best;
}

void Nvic::pend(int exception) {
  if ((state_.pending & only(exception)) != 0) return;
  state_.pending |= only(exception);
  state_.has_event |= has(at(scr), event_on_pending);
  if (on_pend) on_pend(exception);
  system_.alert();
}

void Nvic::activate(int exception) {
  state_.pending &= ~only(exception);
  state_.active |= only(exception);
  state_.current = exception;
  state_.has_event = true;
}

void Nvic::complete(int exception, int resumed) {
  state_.active &= ~only(exception);
  state_.current = resumed;
  state_.has_event = true;
  pend_asserted();
}

/// A request is a level: one that still stands when its handler ends is pending again.
void Nvic::pend_asserted() {
  const Set standing = (state_.asserted | state_.asserted_outside) & ~state_.active;
  for (Set rest = standing & ~state_.pending; rest != 0; rest &= rest - 1) pend(lowest(rest));
}

void Nvic::on_input(int line, bool level) {
  if (line == event_line) {
    state_.has_event |= level;
    return;
  }
  state_.asserted = level ? state_.asserted | only(line) : state_.asserted & ~only(line);
  if (level) pend(line);
}

void Nvic::on_terminal(int tag) {
  state_.asserted_outside &= ~only(first_interrupt + tag);
  if (requests_[tag]->value->bits == 0) return;
  state_.asserted_outside |= only(first_interrupt + tag);
  pend(first_interrupt + tag);
}

void Nvic::on_reset() {
  state_ = {.enabled = always_enabled, .asserted_outside = state_.asserted_outside};
  pend_asserted();
}

void Nvic::catch_up() {
  for (std::uint32_t word = 0; word < 4; ++word) {
    const auto of = [&](Set set) {
      return static_cast<std::uint32_t>(set >> (first_interrupt + 32 * word));
    };
    at(iser + 4 * word) = at(icer + 4 * word) = of(state_.enabled);
    at(ispr + 4 * word) = at(icpr + 4 * word) = of(state_.pending);
    at(iabr + 4 * word) = of(state_.active);
  }
  const auto flag = [](Set set, int exception, int position) {
    return (set & only(exception)) != 0 ? bit(position) : 0;
  };
  at(icsr) = state_.current | next_pending() << 12 |
             ((state_.active & ~only(state_.current)) == 0 ? bit(11) : 0) |
             (state_.pending >> first_interrupt != 0 ? bit(22) : 0) |
             flag(state_.pending, system_tick, 26) | flag(state_.pending, pendable_service, 28) |
             flag(state_.pending, non_maskable, 31);
  at(shcsr) = (at(shcsr) & 0x70000) | flag(state_.active, memory_fault, 0) |
              flag(state_.active, bus_fault, 1) | flag(state_.active, usage_fault, 3) |
              flag(state_.active, supervisor_call, 7) | flag(state_.active, pendable_service, 10) |
              flag(state_.active, system_tick, 11) | flag(state_.pending, supervisor_call, 15);
}

void Nvic::write_set(const Write& write) {
  const std::uint32_t word = write.offset % icer / 4;
  const Set existing = only(first_interrupt + static_cast<int>(names_.size())) - 1;
  const Set chosen = word < 4 ? Set{write.value} << (first_interrupt + 32 * word) & existing : 0;
  switch (write.offset / icer * icer) {
    case iser: state_.enabled |= chosen; break;
    case icer: state_.enabled &= ~chosen; break;
    case ispr:
      for (Set rest = chosen; rest != 0; rest &= rest - 1) pend(lowest(rest));
      break;
    case icpr: state_.pending &= ~chosen; pend_asserted();
  }
}

void Nvic::write_state(std::uint32_t value) {
  if (has(value, bit(25))) state_.pending &= ~only(system_tick);
  if (has(value, bit(26))) pend(system_tick);
  if (has(value, bit(27))) state_.pending &= ~only(pendable_service);
  if (has(value, bit(28))) pend(pendable_service);
  if (has(value, bit(31))) pend(non_maskable);
}

void Nvic::write_handler_control() {
  state_.enabled &= ~(Set{7} << memory_fault);
  state_.enabled |= Set{field(at(shcsr), 16, 3)} << memory_fault;
}

void Nvic::on_write(const Write& write) {
  system_.alert();
  const std::uint32_t offset = write.offset;
  if (offset < iabr) return write_set(write);
  if ((offset >= ipr && offset < cpuid) || (offset >= shpr && offset < shcsr)) {
    at(offset) &= (0xFF & ~low_bits(8 - system_.table().priority_bits)) * 0x01010101U;
  } else if (offset == icsr) {
    write_state(write.value);
  } else if (offset == shcsr) {
    write_handler_control();
  } else if (offset == aircr && write.value >> 16 == 0x05FA) {
    at(aircr) = 0xFA050000 | (write.value & 0x700);
    if (has(write.value, 4)) system_.request_reset(ResetCause::software);
  } else if (offset == stir && write.value < names_.size()) {
    pend(first_interrupt + static_cast<int>(write.value));
  } else if (offset == mpu_control && write.sets(1)) {
    system_.warn("not-enforced", "the firmware enables the MPU, whose regions are not enforced");
  } else if (offset == ccr && write.sets(8)) {
    system_.warn("not-enforced", "the firmware traps unaligned accesses, which are let pass");
  }
}

std::unique_ptr<Peripheral> make_nvic(System& system, const Unit& unit) {
  return std::make_unique<Nvic>(system, unit);
}

}  // namespace looprig::mcu
