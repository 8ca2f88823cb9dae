#include "parts/mcu/peripherals/models.hpp"
#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {
namespace {

/// The holding registers come in threes: 12 bits to the right, 12 to the left, and 8.
enum : std::uint32_t { cr = 0, swtrigr = 4, single = 8, dual = 0x20, dor = 0x2C, sr = 0x34 };
enum Control : std::uint32_t { enabled = 1, triggered = 4, uses_dma = bit(12) };
enum Line : int { dma_request = 0, trigger = 32 };

constexpr std::uint32_t software_trigger = 7;

constexpr auto rules = std::to_array<RegisterRule>({{cr, 0x3FFF3FFF},
                                                    {swtrigr},
                                                    {.offset = single, .writable = ~0U, .count = 9},
                                                    {.offset = dor, .count = 2},
                                                    {.offset = sr, .cleared_by_one = ~0U}});

struct DacChannel {
  std::uint32_t held = 0;
  std::uint32_t noise = 0xAAA;
  std::uint32_t triangle = 0;  ///< Counts through a whole period.
};

class Dac final : public Stateful<std::array<DacChannel, 2>> {
 public:
  Dac(System& system, const Unit& unit)
      : Stateful(system, unit, rules),
        outputs_{&add_terminal("_OUT1", false, sim::ValueType::real, 0, "V"),
                 &add_terminal("_OUT2", false, sim::ValueType::real, 1, "V")} {}

  int line(std::string_view name) const override {
    return find_line(name, {{"DMA", dma_request, 2}, {"TRG", trigger, 7, 0}});
  }

 private:
  std::uint32_t control(int channel) const { return field(at(cr), 16 * channel, 16); }

  std::uint32_t next_wave(int index) {
    DacChannel& channel = state_[index];
    const std::uint32_t amplitude = low_bits(std::min<int>(field(control(index), 8, 4) + 1, 12));
    if (has(control(index), 0x80)) {
      channel.triangle = (channel.triangle + 1) % (2 * amplitude);
      return std::min(channel.triangle, 2 * amplitude - channel.triangle);
    }
    if (!has(control(index), 0x40)) return 0;
    const std::uint32_t noise = channel.noise;
    channel.noise = noise >> 1 | ((noise ^ noise >> 1 ^ noise >> 4 ^ noise >> 6) & 1) << 11;
    return noise & amplitude;
  }

  void fire(std::uint32_t source, std::uint32_t channels) {
    for (int channel = 0; channel < 2; ++channel) {
      const std::uint32_t wanted = enabled | triggered | source << 3;
      if (!has(channels, bit(channel)) || (control(channel) & 0x3D) != wanted) continue;
      at(dor + 4 * channel) = (state_[channel].held + next_wave(channel)) & 0xFFF;
      if (source != software_trigger && has(control(channel), uses_dma))
        pulse(dma_request + channel);
    }
    show();
  }

  void show() {
    for (int channel = 0; channel < 2; ++channel) {
      if (!has(control(channel), triggered)) at(dor + 4 * channel) = state_[channel].held;
      const double share = has(control(channel), enabled) ? at(dor + 4 * channel) / 4095.0 : 0;
      system_.publish(*outputs_[channel], sim::Value::of(share * system_.settings().reference));
    }
  }

  void hold(std::uint32_t offset) {
    const std::uint32_t format = (offset - single) / 4 % 3;
    const auto code = [&](std::uint32_t bits) {
      return format == 0 ? bits & 0xFFF : format == 1 ? field(bits, 4, 12) : (bits & 0xFF) << 4;
    };
    state_[offset >= dual ? 0 : (offset - single) / 12].held = code(at(offset));
    if (offset >= dual) state_[1].held = code(at(offset) >> (format == 2 ? 8 : 16));
  }

  void on_input(int line, bool level) override {
    if (level) fire(line - trigger, 3);
  }
  void on_write(const Write& write) override {
    if (write.offset >= single && write.offset < dor) hold(write.offset);
    write.offset == swtrigr ? fire(software_trigger, write.value) : show();
  }
  void on_reset() override {
    state_ = {};
    show();
  }

  std::array<Terminal*, 2> outputs_;
};

}  // namespace

std::unique_ptr<Peripheral> make_dac(System& system, const Unit& unit) {
  return std::make_unique<Dac>(system, unit);
}

}  // namespace looprig::mcu
