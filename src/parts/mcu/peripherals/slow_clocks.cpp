#include <cmath>

#include "parts/mcu/peripherals/models.hpp"
#include "parts/mcu/system/peripheral.hpp"

/// The watchdogs and the calendar.
namespace looprig::mcu {
namespace {

constexpr double low_speed_internal = 32'000;  ///< In Hz.
constexpr double low_speed_crystal = 32'768;

/// A time on an oscillator of its own, in seconds, since the system clock may change meanwhile.
struct Deadline {
  double seconds = HUGE_VAL;

  Cycle cycle(const System& system) const {
    if (seconds == HUGE_VAL) return never;
    return system.now() +
           system.clock().cycles_in(seconds - system.clock().seconds_at(system.now()));
  }
};

class Watchdog final : public Stateful<Deadline> {
 public:
  Watchdog(System& system, const Unit& unit) : Stateful(system, unit, rules) {}

  void on_clock() override { schedule(state_.cycle(system_)); }
  void on_due() override { system_.request_reset(ResetCause::watchdog); }

 private:
  enum : std::uint32_t {
    key = 0,
    prescaler = 4,
    reload = 8,
    start_key = 0xCCCC,
    feed_key = 0xAAAA
  };
  static constexpr auto rules =
      std::to_array<RegisterRule>({{key}, {prescaler, 7}, {reload, 0xFFF, 0xFFF}, {12}});

  void on_write(const Write& write) override {
    const bool is_running = state_.seconds != HUGE_VAL;
    if (write.offset != key ||
        (write.value != start_key && (write.value != feed_key || !is_running)))
      return;
    const std::uint32_t periods = (at(reload) + 1) * 4 << std::min(at(prescaler), 6U);
    state_.seconds = system_.clock().seconds_at(now()) + periods / low_speed_internal;
    on_clock();
  }
};

class WindowWatchdog final : public Peripheral {
 public:
  WindowWatchdog(System& system, const Unit& unit) : Peripheral(system, unit, rules) {
    claim_slot();
  }

  int line(std::string_view name) const override { return find_line(name, {{"IRQ", 0}}); }

  void on_due() override {
    if ((--at(cr) & 0x7F) == lowest) at(sr) = 1;
    plan();
  }

 private:
  enum : std::uint32_t { cr = 0, cfr = 4, sr = 8, active = 0x80, lowest = 0x40 };
  static constexpr auto rules = std::to_array<RegisterRule>(
      {{cr, 0xFF, 0x7F}, {cfr, 0x3FF, 0x7F}, {.offset = sr, .cleared_by_zero = 1}});

  void plan() {
    drive(0, at(sr) != 0 && has(at(cfr), bit(9)));
    if (!has(at(cr), active)) return;
    if (!has(at(cr), lowest)) return system_.request_reset(ResetCause::window_watchdog);
    const Cycle step = Cycle{4096} * divider() << field(at(cfr), 7, 2);
    schedule((now() / step + 1) * step);
  }

  void on_write(const Write& write) override {
    if (write.offset == cr && has(write.before, active)) {
      at(cr) |= active;
      if ((write.before & 0x7F) > (at(cfr) & 0x7F))
        system_.request_reset(ResetCause::window_watchdog);
    }
    plan();
  }
};

/// The calendar in 24-hour format, and the backup registers. A reset of the chip leaves it alone.
class RealTimeClock final : public Peripheral {
 public:
  RealTimeClock(System& system, const Unit& unit)
      : Peripheral(system, unit, rules), kept_(system.allocate<Kept>()) {
    claim_slot();
  }

  void connect() override { clock_tree_ = system_.find("RCC"); }
  bool is_steady(std::uint32_t address) const override { return address - unit().base != ssr; }
  void on_clock() override { schedule(kept_.next_second.cycle(system_)); }

  void on_due() override {
    const std::uint32_t month = decimal(at(dr), 8, 5);
    constexpr std::array<std::uint32_t, 12> days = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    const bool has_leap_day = month == 2 && decimal(at(dr), 16, 8) % 4 == 0;
    if (carries(at(tr), 0, 7, 0, 59) && carries(at(tr), 8, 7, 0, 59) &&
        carries(at(tr), 16, 6, 0, 23)) {
      carries(at(dr), 13, 3, 1, 7);
      if (carries(at(dr), 0, 6, 1, days[(month + 11) % 12] + (has_leap_day ? 1 : 0)) &&
          carries(at(dr), 8, 5, 1, 12)) {
        carries(at(dr), 16, 8, 0, 99);
      }
    }
    kept_.next_second.seconds += second();
    keep();
  }

 private:
  enum : std::uint32_t { tr = 0, dr = 4, cr = 8, isr = 12, prer = 16, ssr = 0x28, words = 40 };
  enum : std::uint32_t { initialises = 0x80, is_initialising = 0x40 };
  static constexpr auto rules =
      std::to_array<RegisterRule>({{tr, 0x7F7F7F},
                                   {dr, 0xFFFF3F, 0x2101},
                                   {cr, 0xFFFFFF},
                                   {isr, initialises, 0x27},
                                   {prer, 0x7F7FFF, 0x7F00FF},
                                   {.offset = 0x14, .writable = ~0U, .count = words - 5}});

  struct Kept {
    Deadline next_second;
    std::optional<std::array<std::uint32_t, words>> registers;
  };

  static std::uint32_t decimal(std::uint32_t word, int first, int width) {
    return field(word, first, width) / 16 * 10 + field(word, first, width) % 16;
  }

  static bool carries(std::uint32_t& word, int first, int width, std::uint32_t least,
                      std::uint32_t most) {
    const bool wraps = decimal(word, first, width) >= most;
    const std::uint32_t next = wraps ? least : decimal(word, first, width) + 1;
    word = (word & ~(low_bits(width) << first)) | (next / 10 * 16 + next % 10) << first;
    return wraps;
  }

  double second() const {
    const std::uint32_t source = field(clock_tree_->at(0x70), 8, 2);
    const double divided = static_cast<double>(system_.settings().crystal) /
                           std::max(field(clock_tree_->at(8), 16, 5), 2U);
    const double rate = source == 3   ? divided
                        : source == 2 ? low_speed_internal
                                      : low_speed_crystal;
    return (field(at(prer), 16, 7) + 1) * (field(at(prer), 0, 15) + 1) / rate;
  }

  void keep() {
    std::copy_n(&at(0), words, kept_.registers.emplace().begin());
    on_clock();
  }

  void catch_up() override {
    const double left = kept_.next_second.seconds - system_.clock().seconds_at(now());
    const double share = std::clamp(left / second(), 0.0, 1.0);
    at(ssr) = static_cast<std::uint32_t>(share * (field(at(prer), 0, 15) + 0.999));
  }

  void on_write(const Write& write) override {
    if (has(at(cr), 0xF40))
      system_.unsupported("alarms, wake-ups, time stamps or 12-hour time of the RTC");
    if (write.offset == isr && has(at(isr) ^ write.before, initialises)) {
      const bool holds = has(at(isr), initialises);
      assign(at(isr), is_initialising, holds);
      kept_.next_second.seconds = holds ? HUGE_VAL : system_.clock().seconds_at(now()) + second();
    }
    assign(at(isr), 0x10, at(dr) >> 16 != 0);
    keep();
  }

  void on_reset() override {
    if (kept_.registers) std::ranges::copy(*kept_.registers, &at(0));
    on_clock();
  }

  Kept& kept_;
  const Peripheral* clock_tree_ = nullptr;
};

}  // namespace

std::unique_ptr<Peripheral> make_watchdog(System& system, const Unit& unit) {
  return std::make_unique<Watchdog>(system, unit);
}
std::unique_ptr<Peripheral> make_window_watchdog(System& system, const Unit& unit) {
  return std::make_unique<WindowWatchdog>(system, unit);
}
std::unique_ptr<Peripheral> make_real_time_clock(System& system, const Unit& unit) {
  return std::make_unique<RealTimeClock>(system, unit);
}

}  // namespace looprig::mcu
