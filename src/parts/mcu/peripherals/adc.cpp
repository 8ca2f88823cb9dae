#include <fmt/core.h>

#include <cmath>

#include "parts/mcu/peripherals/models.hpp"
#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {
namespace {

enum : std::uint32_t {
  sr = 0x00,
  cr1 = 0x04,
  cr2 = 0x08,
  smpr1 = 0x0C,
  smpr2 = 0x10,
  jofr = 0x14,
  htr = 0x24,
  ltr = 0x28,
  sqr1 = 0x2C,
  sqr3 = 0x34,
  jsqr = 0x38,
  jdr = 0x3C,
  dr = 0x4C,
};
enum Status : std::uint32_t {
  out_of_window = bit(0),
  converted = bit(1),
  injected_converted = bit(2),
  injected_started = bit(3),
  started = bit(4),
  overrun = bit(5),
};
enum FirstControl : std::uint32_t {
  scans = bit(8),
  injects_after_regular = bit(10),
  regular_in_pieces = bit(11),
  injected_in_pieces = bit(12),
};
enum SecondControl : std::uint32_t {
  powered = bit(0),
  continuous = bit(1),
  uses_dma = bit(8),
  dma_goes_on = bit(9),
  flags_each = bit(10),
  left_aligned = bit(11),
  start_injected = bit(22),
  start_regular = bit(30),
};
enum Line : int { interrupt, dma_request, regular_trigger = 32, injected_trigger = 48 };

constexpr auto rules = std::to_array<RegisterRule>({
    {.offset = sr, .cleared_by_zero = 0x3F},
    {cr1, 0x07C0FFFF},
    {cr2, 0x3F3F0F03},
    {.offset = smpr1, .writable = 0x3FFFFFFF, .count = 2},
    {.offset = jofr, .writable = 0xFFF, .count = 4},
    {htr, 0xFFF, 0xFFF},
    {ltr, 0xFFF},
    {.offset = sqr1, .writable = 0x3FFFFFFF, .count = 4},
    {.offset = jdr, .count = 5},
});

class Adc;

/// What the converters share: their clock, their inputs, and the modes in which they act as one.
class AdcCommon final : public Peripheral {
 public:
  AdcCommon(System& system, const Unit& unit);

  int line(std::string_view name) const override {
    return find_line(name, {{"EXT", regular_trigger, 16, 0}, {"JEXT", injected_trigger, 16, 0}});
  }
  void connect() override;
  bool is_steady(std::uint32_t address) const override { return address - unit().base != cdr; }

  /// In periods of the system clock.
  int period() const { return divider() * 2 * static_cast<int>(field(at(ccr), 16, 2) + 1); }
  /// Null for an internal channel.
  const Terminal* input(int converter, std::uint32_t channel) const;
  double voltage(int converter, std::uint32_t channel) const;
  /// The converters that start a group together with the first, itself included.
  int partners(bool injected) const;
  Adc& converter(int index) const { return *converters_[index]; }
  /// Whether it has taken over the DMA of this converter's result.
  bool collect(int converter);

 private:
  enum : std::uint32_t { csr = 0, ccr = 4, cdr = 8 };
  static constexpr auto own_rules = std::to_array<RegisterRule>({{csr}, {ccr, 0x00C3EF1F}, {cdr}});

  void catch_up() override;
  void on_input(int line, bool level) override;
  void on_read(std::uint32_t offset) override;
  void on_write(const Write& write) override;
  void on_reset() override { next_ = 0; }

  std::array<Adc*, 3> converters_ = {};
  std::array<std::array<const Terminal*, 16>, 2> inputs_ = {};
  std::array<const Terminal*, 2> dac_outputs_ = {};
  int& next_;  ///< The converter whose result CDR holds.
};

struct AdcState {
  enum class Phase : std::uint8_t { idle, sampling, holding, converting };
  struct Group {
    std::uint32_t rank = 0;
    std::uint32_t left = 0;  ///< Conversions until it needs another trigger.
  };

  Phase phase = Phase::idle;
  bool is_injected = false;
  bool is_unread = false;
  Group regular = {};
  Group injected = {};
  std::uint32_t channel = 0;
  std::uint32_t code = 0;
};

/// A channel is sampled at the end of its sampling time, in an instant of the rig.
class Adc final : public Stateful<AdcState> {
 public:
  using Phase = AdcState::Phase;

  Adc(System& system, const Unit& unit) : Stateful(system, unit, rules) {}

  int line(std::string_view name) const override {
    return find_line(name, {{"IRQ", interrupt}, {"DMA", dma_request}});
  }
  void connect() override { common_ = static_cast<AdcCommon*>(system_.find("ADC")); }
  bool is_steady(std::uint32_t address) const override { return address - unit().base != dr; }

  void on_due() override {
    if (state_.phase == Phase::converting) return finish();
    const Terminal* input = common_->input(index(), state_.channel);
    if (state_.phase == Phase::sampling && input != nullptr && input->is_used) {
      system_.request_instant();
      state_.phase = Phase::holding;
      return schedule(now() + 1);
    }
    const double share = common_->voltage(index(), state_.channel) / system_.settings().reference;
    const double code = std::floor(share * bit(resolution()) + 0.5);
    state_.code =
        code > 0 ? static_cast<std::uint32_t>(std::min<double>(code, low_bits(resolution()))) : 0;
    schedule(now() + resolution() * common_->period() - (state_.phase == Phase::holding ? 1 : 0));
    state_.phase = Phase::converting;
  }

  void on_trigger(int line, bool level) {
    const bool injected = line >= injected_trigger;
    const std::uint32_t choice = field(at(cr2), injected ? 16 : 24, 6);
    if (static_cast<int>(choice % 16) == line % 16 && has(choice, level ? 0x10 : 0x20))
      start_together(injected);
  }

  void ask_for_dma() { pulse(dma_request); }

  std::uint32_t take_result() {
    state_.is_unread = false;
    at(sr) &= ~converted;
    request();
    return at(dr);
  }

 private:
  int index() const { return static_cast<int>(unit().variant); }
  int resolution() const { return 12 - 2 * static_cast<int>(field(at(cr1), 24, 2)); }

  std::uint32_t length(bool injected) const {
    if (!has(at(cr1), scans | (injected ? injected_in_pieces : regular_in_pieces))) return 1;
    return 1 + (injected ? field(at(jsqr), 20, 2) : field(at(sqr1), 20, 4));
  }

  /// A short injected sequence is the end of the register, not its start.
  std::uint32_t next_channel() const {
    if (state_.is_injected) {
      const std::uint32_t place = 3 - field(at(jsqr), 20, 2) + state_.injected.rank;
      return field(at(jsqr), 5 * static_cast<int>(place % 4), 5);
    }
    const std::uint32_t rank = state_.regular.rank;
    return field(at(sqr3 - rank / 6 * 4), 5 * static_cast<int>(rank % 6), 5);
  }

  void start_together(bool injected) {
    const int count = index() == 0 ? common_->partners(injected) : 1;
    start(injected);
    for (int other = 1; other < count; ++other) common_->converter(other).start(injected);
  }

  /// An injected group interrupts a regular conversion, which then starts again.
  void start(bool injected) {
    AdcState::Group& group = injected ? state_.injected : state_.regular;
    if (!is_enabled() || !has(at(cr2), powered) || group.left > 0) return;
    if (!injected && has(at(sr), overrun) && has(at(cr2), uses_dma)) return;
    if (group.rank >= length(injected)) group.rank = 0;
    group.left = length(injected) - group.rank;
    if (has(at(cr1), injected ? injected_in_pieces : regular_in_pieces))
      group.left = std::min(group.left, injected ? 1 : field(at(cr1), 13, 3) + 1);
    at(sr) |= injected ? injected_started : started;
    if (injected || state_.phase == Phase::idle) sample_next();
  }

  void sample_next() {
    constexpr std::array<int, 8> sampling_times = {3, 15, 28, 56, 84, 112, 144, 480};
    state_.is_injected = state_.injected.left > 0;
    state_.phase = state_.is_injected || state_.regular.left > 0 ? Phase::sampling : Phase::idle;
    if (state_.phase == Phase::idle) return;
    const std::uint32_t channel = state_.channel = next_channel();
    const std::uint32_t time =
        field(at(channel < 10 ? smpr2 : smpr1), 3 * static_cast<int>(channel % 10), 3);
    schedule(now() + sampling_times[time] * common_->period());
  }

  void finish() {
    watch_window();
    AdcState::Group& group = state_.is_injected ? state_.injected : state_.regular;
    const std::uint32_t rank = group.rank++;
    --group.left;
    const bool is_last = group.rank >= length(state_.is_injected);
    state_.is_injected ? store_injected(rank, is_last) : store_regular(is_last);
    const bool goes_on = state_.is_injected == has(at(cr1), injects_after_regular);
    const bool was_regular = !state_.is_injected;
    state_.phase = Phase::idle;
    if (is_last && was_regular && has(at(cr1), injects_after_regular)) start(true);
    if (is_last && goes_on && has(at(cr2), continuous)) start(false);
    if (state_.phase == Phase::idle) sample_next();
    request();
  }

  void store_injected(std::uint32_t rank, bool is_last) {
    const std::uint32_t value = state_.code - at(jofr + 4 * (rank % 4));
    const int shift = resolution() == 6 ? 1 : 15 - resolution();
    at(jdr + 4 * (rank % 4)) = (has(at(cr2), left_aligned) ? value << shift : value) & 0xFFFF;
    if (is_last) at(sr) |= injected_converted;
  }

  void store_regular(bool is_last) {
    // A DMA stream that has ended takes no more, which is no overrun unless DDS is set.
    const bool is_watched =
        has(at(cr2), uses_dma) ? has(at(cr2), dma_goes_on) : has(at(cr2), flags_each);
    if (state_.is_unread && is_watched) at(sr) |= overrun;
    const int shift = resolution() == 6 ? 2 : 16 - resolution();
    at(dr) = has(at(cr2), left_aligned) ? state_.code << shift : state_.code;
    state_.is_unread = true;
    if (is_last || has(at(cr2), flags_each)) at(sr) |= converted;
    if (common_->collect(index()) || !has(at(cr2), uses_dma)) return;
    if (has(at(sr), overrun)) {
      state_.regular = {};
    } else {
      ask_for_dma();
    }
  }

  void watch_window() {
    const bool is_chosen = !has(at(cr1), bit(9)) || field(at(cr1), 0, 5) == state_.channel;
    const std::uint32_t code = state_.code << (12 - resolution());
    if (has(at(cr1), bit(state_.is_injected ? 22 : 23)) && is_chosen &&
        (code > at(htr) || code < at(ltr))) {
      at(sr) |= out_of_window;
    }
  }

  void request() {
    const auto asks = [&](std::uint32_t flag, int enable) {
      return has(at(sr), flag) && has(at(cr1), bit(enable));
    };
    drive(interrupt, asks(converted, 5) || asks(out_of_window, 6) || asks(injected_converted, 7) ||
                         asks(overrun, 26));
  }

  void on_read(std::uint32_t offset) override {
    if (offset == dr) take_result();
  }

  void on_write(const Write& write) override {
    if (write.offset == cr2) {
      if (!has(at(cr2), powered)) {
        state_ = {};
        schedule(never);
      }
      if (write.sets(uses_dma)) state_.is_unread = false;
      if (has(write.value, start_injected)) start_together(true);
      if (has(write.value, start_regular)) start_together(false);
    }
    if (write.offset == sr && has(write.before & ~at(sr), overrun)) state_.is_unread = false;
    request();
  }

  AdcCommon* common_ = nullptr;
};

AdcCommon::AdcCommon(System& system, const Unit& unit)
    : Peripheral(system, unit, own_rules), next_(system.allocate<int>()) {
  const auto add = [&](const std::string& suffix) {
    return &add_terminal(suffix, true, sim::ValueType::real, 0, "V");
  };
  for (int channel = 0; channel < 16; ++channel) {
    inputs_[0][channel] = add(fmt::format("_IN{}", channel));
    const bool is_shared = channel < 4 || (channel >= 10 && channel < 14);
    inputs_[1][channel] = is_shared ? inputs_[0][channel] : add(fmt::format("3_IN{}", channel));
  }
}

void AdcCommon::connect() {
  for (int index = 0; index < 3; ++index)
    converters_[index] = static_cast<Adc*>(system_.find(fmt::format("ADC{}", index + 1)));
  for (const Terminal& terminal : system_.terminals()) {
    if (terminal.name.starts_with("DAC_OUT")) dac_outputs_[terminal.tag] = &terminal;
  }
}

const Terminal* AdcCommon::input(int converter, std::uint32_t channel) const {
  return channel < 16 ? inputs_[converter / 2][channel] : nullptr;
}

double AdcCommon::voltage(int converter, std::uint32_t channel) const {
  constexpr double temperature_at_25_degrees = 0.76;
  constexpr double internal_reference = 1.21;
  const Terminal* pin = input(converter, channel);
  // The outputs of the DAC are the pins of channels 4 and 5.
  if (pin != nullptr && !pin->is_used && converter < 2 && channel / 2 == 2)
    pin = dac_outputs_[channel % 2];
  if (pin != nullptr) return pin->value->real();
  if (channel == 18) return has(at(ccr), bit(22)) ? system_.settings().reference / 2 : 0;
  if (!has(at(ccr), bit(23))) return 0;
  return channel == 16 ? temperature_at_25_degrees : internal_reference;
}

int AdcCommon::partners(bool injected) const {
  const std::uint32_t mode = field(at(ccr), 0, 4);
  const bool is_together = mode == 1 || mode == (injected ? 5U : 6U);
  return !is_together ? 1 : has(at(ccr), 0x10) ? 3 : 2;
}

bool AdcCommon::collect(int converter) {
  const int count = partners(false);
  if (count == 1 || field(at(ccr), 14, 2) == 0 || converter >= count) return false;
  if (converter == count - 1) {
    next_ = 0;
    converters_[0]->ask_for_dma();
  }
  return true;
}

void AdcCommon::catch_up() {
  at(csr) = converters_[0]->at(sr) | converters_[1]->at(sr) << 8 | converters_[2]->at(sr) << 16;
  const bool one_by_one = field(at(ccr), 14, 2) == 1;
  at(cdr) = one_by_one ? converters_[next_]->at(dr)
                       : converters_[0]->at(dr) | converters_[1]->at(dr) << 16;
}

void AdcCommon::on_input(int line, bool level) {
  for (Adc* converter : converters_) converter->on_trigger(line, level);
}

void AdcCommon::on_read(std::uint32_t offset) {
  if (offset != cdr) return;
  if (field(at(ccr), 14, 2) != 1) {
    converters_[0]->take_result();
    converters_[1]->take_result();
    return;
  }
  converters_[next_]->take_result();
  next_ = (next_ + 1) % partners(false);
  if (next_ != 0) converters_[0]->ask_for_dma();
}

void AdcCommon::on_write(const Write& /*write*/) {
  const std::uint32_t mode = field(at(ccr), 0, 4);
  if (mode != 0 && mode != 1 && mode != 5 && mode != 6)
    system_.unsupported("interleaved or alternately triggered converters");
  const std::uint32_t packing = field(at(ccr), 14, 2);
  if (partners(false) == 3 && packing == 2) system_.unsupported("three converters in DMA mode 2");
  if (partners(false) > 1 && packing == 3) system_.unsupported("converters in DMA mode 3");
}

}  // namespace

std::unique_ptr<Peripheral> make_adc(System& system, const Unit& unit) {
  return std::make_unique<Adc>(system, unit);
}

std::unique_ptr<Peripheral> make_adc_common(System& system, const Unit& unit) {
  return std::make_unique<AdcCommon>(system, unit);
}

}  // namespace looprig::mcu
