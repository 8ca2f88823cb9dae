#include <fmt/core.h>

#include <numeric>

#include "parts/mcu/peripherals/models.hpp"
#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {
namespace {

enum : std::uint32_t {
  cr = 0x00,
  pllcfgr = 0x04,
  cfgr = 0x08,
  cir = 0x0C,
  resets = 0x10,  ///< One for each domain, as are the next two.
  enables = 0x30,
  sleep_enables = 0x50,
  bdcr = 0x70,
  csr = 0x74,
};

enum : std::uint32_t {
  hsi_on = bit(0),
  hse_on = bit(16),
  pll_on = bit(24),
  i2s_pll_on = bit(26),
  pll_from_crystal = bit(22),
};

enum Source : std::uint32_t { internal, crystal, pll };

constexpr auto rules = std::to_array<RegisterRule>({
    {cr, 0x050D00F9, 0x83},
    {pllcfgr, 0x0F437FFF, 0x24003010},
    {cfgr, 0xFFFFFCF3},
    {cir, 0x3F00},
    {.offset = resets, .writable = ~0U, .count = 3},
    {.offset = resets + 0x10, .writable = ~0U, .count = 2},
    {enables, ~0U, 0x00100000},
    {.offset = enables + 4, .writable = ~0U, .count = 2},
    {.offset = enables + 0x10, .writable = ~0U, .count = 2},
    {.offset = sleep_enables, .writable = ~0U, .reset = ~0U, .count = 3},
    {.offset = sleep_enables + 0x10, .writable = ~0U, .reset = ~0U, .count = 2},
    {bdcr, 0x18305},
    {csr, 1},
    {0x80, 0xCFFFFFFF},                             // Spread spectrum
    {0x84, 0x70007FC0, 0x20003000},                 // The PLL for I2S
    {.offset = 0x88, .writable = ~0U, .count = 2},  // Reserved here, and set by shared drivers
});

std::uint32_t offset_of(Domain domain) {
  constexpr std::array<std::uint32_t, 6> offsets = {0, 0, 4, 8, 0x10, 0x14};
  return offsets[static_cast<int>(domain)];
}

/// Reset and clock control. Oscillators and the PLL are ready as soon as they are on.
class ClockTree final : public Peripheral {
 public:
  ClockTree(System& system, const Unit& unit)
      : Peripheral(system, unit, rules), kept_(system.allocate<Kept>()) {}

 private:
  /// What outlasts a reset.
  struct Kept {
    std::uint32_t flags = 0;
    std::uint32_t backup_domain = 0;
  };

  void on_reset() override {
    constexpr std::array<std::uint32_t, 5> causes = {0, bit(25) | bit(27), bit(28), bit(29),
                                                     bit(30)};
    kept_.flags |= bit(26) | causes[static_cast<int>(system_.reset_request())];
    at(csr) = kept_.flags;
    at(bdcr) = kept_.backup_domain;
    gate_units();
    select_clocks();
  }

  void on_write(const Write& write) override {
    if (write.offset == pllcfgr && has(at(cr), pll_on)) {
      at(pllcfgr) = write.before;
    } else if (write.offset == cr || write.offset == cfgr) {
      start_oscillators();
      select_clocks();
    } else if (write.offset >= resets && write.offset < enables) {
      reset_units(write.offset - resets, at(write.offset) & ~write.before);
    } else if (write.offset >= enables && write.offset < sleep_enables) {
      gate_units();
    } else if (write.offset == bdcr) {
      if (has(at(bdcr), bit(16))) at(bdcr) = bit(16);
      assign(at(bdcr), 2, has(at(bdcr), 1));
      kept_.backup_domain = at(bdcr);
    } else if (write.offset == csr) {
      if (has(write.value, bit(24))) kept_.flags = 0;
      at(csr) = kept_.flags | (has(at(csr), 1) ? 3 : 0);
    }
  }

  std::uint32_t pll_supply() const { return has(at(pllcfgr), pll_from_crystal) ? hse_on : hsi_on; }

  /// An oscillator that the system runs on cannot be stopped. Each ready bit follows its enable.
  void start_oscillators() {
    const std::uint32_t source = field(at(cfgr), 2, 2);
    at(cr) |= source == pll ? pll_on | pll_supply() : source == crystal ? hse_on : hsi_on;
    std::uint32_t ready = at(cr) & (hsi_on | hse_on);
    if (has(ready, pll_supply())) ready |= at(cr) & (pll_on | i2s_pll_on);
    at(cr) = (at(cr) & ~((hsi_on | hse_on | pll_on | i2s_pll_on) << 1)) | ready << 1;
  }

  std::optional<Frequency> pll_frequency() {
    const std::int64_t input =
        pll_supply() == hse_on ? system_.settings().crystal : system_.table().internal_oscillator;
    const std::int64_t m = field(at(pllcfgr), 0, 6);
    const std::int64_t n = field(at(pllcfgr), 6, 9);
    const std::int64_t p = 2 * (field(at(pllcfgr), 16, 2) + 1);
    if (m < 2 || n < 2) {
      system_.fail(
          {"invalid-clock", fmt::format("{} runs the chip from a PLL with M = {} and N = {}",
                                        system_.culprit(), m, n)});
      return std::nullopt;
    }
    const std::int64_t common = std::gcd(input * n, m * p);
    const Frequency frequency = {input * n / common, m * p / common};
    const double compared = static_cast<double>(input) / static_cast<double>(m);
    const auto highest = static_cast<double>(system_.table().highest_frequency);
    if (frequency != system_.clock().frequency() &&
        (frequency.hertz() > highest || compared < 0.95e6 || compared > 2.1e6)) {
      system_.warn(
          "clock-out-of-range",
          fmt::format("the PLL divides {:g} MHz by {} and gives {:g} MHz, which is outside "
                      "the chip's range; is the key `crystal` right?",
                      static_cast<double>(input) / 1e6, m, frequency.hertz() / 1e6));
    }
    return frequency;
  }

  void select_clocks() {
    constexpr std::array<std::uint32_t, 4> needed = {hsi_on, hse_on, pll_on, 0};
    const std::uint32_t wanted = field(at(cfgr), 0, 2);
    if (has(at(cr), needed[wanted] << 1)) at(cfgr) = (at(cfgr) & ~0xCU) | wanted << 2;
    std::optional<Frequency> frequency = Frequency{system_.table().internal_oscillator, 1};
    if (field(at(cfgr), 2, 2) == crystal) frequency = Frequency{system_.settings().crystal, 1};
    if (field(at(cfgr), 2, 2) == pll) frequency = pll_frequency();

    constexpr std::array<int, 16> ahb = {1, 1, 1, 1, 1, 1, 1, 1, 2, 4, 8, 16, 64, 128, 256, 512};
    constexpr std::array<int, 8> apb = {1, 1, 1, 1, 2, 4, 8, 16};
    const int core = ahb[field(at(cfgr), 4, 4)];
    if (!frequency) return;
    system_.set_clocks(
        *frequency, {core, core * apb[field(at(cfgr), 10, 3)], core * apb[field(at(cfgr), 13, 3)]});
  }

  void gate_units() {
    for (const auto& peripheral : system_.peripherals()) {
      const Unit& unit = peripheral->unit();
      if (unit.enable_bit == Unit::always_on) continue;
      peripheral->set_enabled(has(at(enables + offset_of(unit.domain)), bit(unit.enable_bit)));
    }
  }

  /// One bit resets all the converters.
  void reset_units(std::uint32_t domain_offset, std::uint32_t chosen) {
    for (const auto& peripheral : system_.peripherals()) {
      const Unit& unit = peripheral->unit();
      const int position =
          unit.make == make_adc || unit.make == make_adc_common ? 8 : unit.enable_bit;
      if (position != Unit::always_on && offset_of(unit.domain) == domain_offset &&
          has(chosen, bit(position))) {
        peripheral->reset();
      }
    }
  }

  Kept& kept_;
};

}  // namespace

std::unique_ptr<Peripheral> make_clock_tree(System& system, const Unit& unit) {
  return std::make_unique<ClockTree>(system, unit);
}

}  // namespace looprig::mcu
