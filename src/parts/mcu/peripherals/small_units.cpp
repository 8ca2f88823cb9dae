#include "parts/mcu/peripherals/models.hpp"
#include "parts/mcu/system/peripheral.hpp"

/// Units with a few registers and little behaviour.
namespace looprig::mcu {
namespace {

/// The regulator is always ready.
constexpr auto power_rules = std::to_array<RegisterRule>({{0, 0xC3F3, 0x4000}, {4, 0x300, 0x4008}});

class SystemConfiguration final : public Peripheral {
 public:
  SystemConfiguration(System& system, const Unit& unit) : Peripheral(system, unit, rules) {}

 private:
  static constexpr auto rules = std::to_array<RegisterRule>(
      {{0, 3}, {4, bit(23)}, {.offset = 8, .writable = 0xFFFF, .count = 4}, {0x20, 1, 0x100}});

  void on_write(const Write& /*write*/) override {
    if (at(0) != 0) system_.unsupported("memory other than flash at address 0");
  }
};

class Crc final : public Peripheral {
 public:
  Crc(System& system, const Unit& unit) : Peripheral(system, unit, rules) {}

 private:
  enum : std::uint32_t { data = 0, control = 8, polynomial = 0x04C11DB7 };
  static constexpr auto rules = std::to_array<RegisterRule>({{data, 0, ~0U}, {4, 0xFF}, {control}});

  void on_write(const Write& write) override {
    if (write.offset == control && has(write.value, 1)) at(data) = ~0U;
    if (write.offset != data) return;
    at(data) ^= write.value;
    for (int i = 0; i < 32; ++i)
      at(data) = at(data) << 1 ^ (has(at(data), bit(31)) ? polynomial : 0U);
  }
};

/// SplitMix64 from a fixed seed, so that runs repeat.
class RandomNumbers final : public Peripheral {
 public:
  RandomNumbers(System& system, const Unit& unit)
      : Peripheral(system, unit, rules), count_(system.allocate<std::uint64_t>()) {
    claim_slot();
  }

  int line(std::string_view name) const override { return find_line(name, {{"IRQ", 0}}); }
  bool is_steady(std::uint32_t address) const override { return address - unit().base != data; }

  void on_due() override {
    std::uint64_t mixed = ++count_ * 0x9E3779B97F4A7C15;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB;
    at(data) = static_cast<std::uint32_t>(mixed ^ mixed >> 31);
    at(status) = 1;
    plan();
  }

 private:
  enum : std::uint32_t { control = 0, status = 4, data = 8 };
  static constexpr auto rules = std::to_array<RegisterRule>({{control, 0xC}, {status}, {data}});
  static constexpr double seconds_per_number = 40 / 48e6;

  void plan() {
    const bool works = has(at(control), 4) && at(status) == 0;
    schedule(works ? now() + system_.clock().cycles_in(seconds_per_number) : never);
    drive(0, at(status) != 0 && has(at(control), 8));
  }
  void on_read(std::uint32_t offset) override {
    if (offset != data) return;
    at(status) = 0;
    plan();
  }
  void on_write(const Write& /*write*/) override { plan(); }

  std::uint64_t& count_;
};

/// A master on a bus with no other device: no address is acknowledged.
class I2c final : public Peripheral {
 public:
  I2c(System& system, const Unit& unit) : Peripheral(system, unit, rules) { claim_slot(); }

  int line(std::string_view name) const override {
    return find_line(name, {{"EV_IRQ", 0}, {"ER_IRQ", 1}});
  }

  void on_due() override {
    at(sr1) |= not_acknowledged;
    request();
  }

 private:
  enum : std::uint32_t { cr1 = 0, cr2 = 4, dr = 0x10, sr1 = 0x14, sr2 = 0x18, ccr = 0x1C };
  enum : std::uint32_t {
    starts = bit(8),
    stops = bit(9),
    has_started = 1,
    not_acknowledged = bit(10)
  };
  static constexpr auto rules =
      std::to_array<RegisterRule>({{cr1, 0xBCFB},
                                   {.offset = cr2, .writable = 0xFFFF, .count = 4},
                                   {.offset = sr1, .cleared_by_zero = 0xDF00},
                                   {sr2},
                                   {ccr, 0xCFFF},
                                   {0x20, 0x3F, 2},
                                   {0x24, 0x1F}});

  Cycle bit_time() const {
    const int phases = !has(at(ccr), bit(15)) ? 2 : has(at(ccr), bit(14)) ? 25 : 3;
    return Cycle{phases} * field(at(ccr), 0, 12) * divider();
  }

  void request() {
    drive(0, has(at(sr1), has_started) && has(at(cr2), bit(9)));
    drive(1, has(at(sr1), not_acknowledged) && has(at(cr2), bit(8)));
  }

  void on_write(const Write& write) override {
    if (write.offset == cr1 && (!has(at(cr1), 1) || has(write.value, stops))) {
      at(sr1) &= has(at(cr1), 1) ? ~has_started : 0U;
      at(sr2) = 0;
      schedule(never);
    } else if (write.offset == cr1 && has(write.value, starts)) {
      at(sr1) |= has_started;
      at(sr2) = 3;
    } else if (write.offset == dr && has(at(sr1), has_started)) {
      at(sr1) &= ~has_started;
      schedule(now() + 9 * bit_time());
      system_.warn("empty-bus", std::string(name()) + " calls a device, but none can be attached");
    }
    request();
  }
};

}  // namespace

std::unique_ptr<Peripheral> make_power_control(System& system, const Unit& unit) {
  return std::make_unique<Peripheral>(system, unit, power_rules);
}
std::unique_ptr<Peripheral> make_system_configuration(System& system, const Unit& unit) {
  return std::make_unique<SystemConfiguration>(system, unit);
}
std::unique_ptr<Peripheral> make_crc(System& system, const Unit& unit) {
  return std::make_unique<Crc>(system, unit);
}
std::unique_ptr<Peripheral> make_random_numbers(System& system, const Unit& unit) {
  return std::make_unique<RandomNumbers>(system, unit);
}
std::unique_ptr<Peripheral> make_i2c(System& system, const Unit& unit) {
  return std::make_unique<I2c>(system, unit);
}

}  // namespace looprig::mcu
