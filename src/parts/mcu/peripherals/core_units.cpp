#include "parts/mcu/peripherals/models.hpp"
#include "parts/mcu/system/peripheral.hpp"

/// The units of the Cortex-M4 beside its interrupt controller.
namespace looprig::mcu {
namespace {

struct Counting {
  Cycle anchor = 0;  ///< When the count was what the register holds.
  Cycle step = 0;    ///< Zero while it stands.

  /// The counts since the last call.
  Cycle advance(Cycle now) {
    const Cycle counts = step == 0 ? 0 : (now - anchor) / step;
    anchor += counts * step;
    return counts;
  }
  void set_step(Cycle now, Cycle new_step) {
    if (new_step != step) *this = {now, new_step};
  }
};

class SystemTick final : public Stateful<Counting> {
 public:
  SystemTick(System& system, const Unit& unit) : Stateful(system, unit, rules) {}

  int line(std::string_view name) const override { return find_line(name, {{"IRQ", 0}}); }
  bool is_steady(std::uint32_t address) const override {
    return address - unit().base == csr && !has(at(csr), count_flag);
  }
  void on_clock() override {
    catch_up();
    plan();
  }
  void on_due() override {
    catch_up();
    at(csr) |= count_flag;
    if (has(at(csr), 2)) pulse(0);
    plan();
  }

 private:
  enum : std::uint32_t { type = 4, csr = 0x10, rvr = 0x14, cvr = 0x18, count_flag = bit(16) };
  static constexpr auto rules = std::to_array<RegisterRule>(
      {{type, 0, 2}, {8, 0x307}, {csr, 7}, {rvr, 0xFFFFFF}, {cvr}, {0x1C, 0, 0x4000493E}});

  /// The count after zero is the reload value. Events keep it from going round more than once.
  void catch_up() override {
    const Cycle counts = state_.advance(now());
    if (counts == 0 || (at(cvr) == 0 && at(rvr) == 0)) return;
    at(cvr) = (at(cvr) == 0 ? at(rvr) + 1 : at(cvr)) - counts;
  }

  void plan() {
    state_.set_step(now(), has(at(csr), 1) ? divider() * (has(at(csr), 4) ? 1 : 8) : 0);
    const Cycle counts = at(cvr) != 0 ? at(cvr) : at(rvr) != 0 ? at(rvr) + 1 : 0;
    schedule(counts * state_.step == 0 ? never : state_.anchor + counts * state_.step);
  }

  void on_read(std::uint32_t offset) override {
    if (offset == csr) at(csr) &= ~count_flag;
  }
  void on_write(const Write& write) override {
    if (write.offset == cvr) {
      at(cvr) = 0;
      at(csr) &= ~count_flag;
    }
    plan();
  }
};

/// Of the watchpoint and trace unit, only the cycle counter counts.
class CycleCounter final : public Stateful<Counting> {
 public:
  CycleCounter(System& system, const Unit& unit) : Stateful(system, unit, rules) {}

  bool is_steady(std::uint32_t /*address*/) const override { return false; }
  void on_clock() override {
    catch_up();
    state_.set_step(now(), has(at(control), 1) ? divider() : 0);
  }

 private:
  enum : std::uint32_t { control = 0, count = 4, lock_access = 0xFB0, lock_status = 0xFB4 };
  static constexpr auto rules =
      std::to_array<RegisterRule>({{control, 0x007F1FFF, 0x40000000}, {count, ~0U}});

  Reply access(Access& access) override {
    const std::uint32_t offset = access.address - unit().base;
    if (offset != lock_access && offset != lock_status) return Peripheral::access(access);
    access.value = 0;
    return Reply::done;
  }
  void catch_up() override { at(count) += static_cast<std::uint32_t>(state_.advance(now())); }
  void on_write(const Write& /*write*/) override { on_clock(); }
};

/// The instrumentation trace, as a debugger would leave it: enabled, with port 0 shown as text.
class TracePort final : public Peripheral {
 public:
  TracePort(System& system, const Unit& unit)
      : Peripheral(system, unit, {}), text_(system.add_transcript("ITM")) {}

  Reply access(Access& access) override {
    const std::uint32_t offset = access.address - unit().base;
    for (std::uint32_t i = 0; access.is_write && offset == 0 && i < access.size; ++i) {
      text_.put(static_cast<char>(access.value >> 8 * i));
    }
    access.value = offset == enables ? ~0U : offset < 0x80 || offset == control ? 1 : 0;
    return Reply::done;
  }

 private:
  enum : std::uint32_t { enables = 0xE00, control = 0xE80 };

  Transcript& text_;
};

class DebugControl final : public Peripheral {
 public:
  DebugControl(System& system, const Unit& unit) : Peripheral(system, unit, rules) {}

 private:
  static constexpr auto rules =
      std::to_array<RegisterRule>({{0}, {.offset = 4, .writable = ~0U, .count = 3}});

  void on_reset() override { at(0) = unit().variant; }
};

}  // namespace

std::unique_ptr<Peripheral> make_system_tick(System& system, const Unit& unit) {
  return std::make_unique<SystemTick>(system, unit);
}
std::unique_ptr<Peripheral> make_cycle_counter(System& system, const Unit& unit) {
  return std::make_unique<CycleCounter>(system, unit);
}
std::unique_ptr<Peripheral> make_trace_port(System& system, const Unit& unit) {
  return std::make_unique<TracePort>(system, unit);
}
std::unique_ptr<Peripheral> make_debug_control(System& system, const Unit& unit) {
  return std::make_unique<DebugControl>(system, unit);
}

}  // namespace looprig::mcu
