#include "parts/mcu/peripherals/models.hpp"
#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {
namespace {

enum : std::uint32_t { cr1 = 0, cr2 = 4, sr = 8, dr = 12, i2scfgr = 0x1C };
enum Control : std::uint32_t {
  samples_second_edge = bit(0),
  idles_high = bit(1),
  master = bit(2),
  enabled = bit(6),
  low_bit_first = bit(7),
  deselected_by_software = bit(8),
  software_select = bit(9),
  receives_only = bit(10),
  sixteen_bits = bit(11),
  checks_crc = bit(13),
  one_wire_out = bit(14),
  one_wire = bit(15),
};
enum Status : std::uint32_t { received = 1, takes_data = 2, overrun = bit(6), busy = bit(7) };
enum Line : int { sck_pin, miso_pin, mosi_pin, nss_pin, interrupt, tx_request, rx_request };

constexpr auto rules = std::to_array<RegisterRule>({{cr1, 0xFFFF},
                                                    {cr2, 0xF7},
                                                    {sr, 0, takes_data},
                                                    {dr},
                                                    {0x10, 0xFFFF, 7},
                                                    {.offset = 0x14, .count = 2},
                                                    {i2scfgr, 0xFBF},
                                                    {0x20, 0x3FF, 2}});

struct SpiState {
  std::uint32_t waiting = 0;  ///< The word behind TXE.
  std::uint32_t out = 0;
  std::uint32_t in = 0;
  int edges = 0;  ///< Of the clock, in this word.
  bool shows_bits = false;
  bool has_read_data = false;
};

/// Words go in and out as ports, and as bits on the pins if the rig uses those.
class Spi final : public Stateful<SpiState> {
 public:
  Spi(System& system, const Unit& unit)
      : Stateful(system, unit, rules),
        sent_(add_terminal("_TX", false, sim::ValueType::integer)),
        heard_(add_terminal("_RX", true, sim::ValueType::integer)) {}

  int line(std::string_view name) const override {
    return find_line(name, {{"SCK", sck_pin},
                            {"MISO", miso_pin},
                            {"MOSI", mosi_pin},
                            {"NSS", nss_pin},
                            {"IRQ", interrupt},
                            {"TX_DMA", tx_request},
                            {"RX_DMA", rx_request}});
  }
  bool is_steady(std::uint32_t address) const override { return address - unit().base != dr; }

  void on_due() override {
    if (!state_.shows_bits) {
      state_.in = pin_level(input_pin()) ? ~0U : 0;
      finish_word();
    } else {
      drive_pin(sck_pin, drive_of(is(idles_high) == (state_.edges % 2 == 1)));
      schedule(now() + half_period());
      take_edge();
    }
    plan();
  }

 private:
  bool is(Control flag) const { return has(at(cr1), flag); }
  int width() const { return is(sixteen_bits) ? 16 : 8; }
  Cycle half_period() const { return Cycle{divider()} << field(at(cr1), 3, 3); }
  bool only_listens() const { return is(one_wire) ? !is(one_wire_out) : is(receives_only); }
  int output_pin() const { return is(master) ? mosi_pin : miso_pin; }
  int input_pin() const { return is(master) == is(one_wire) ? mosi_pin : miso_pin; }
  int place_of(int index) const { return is(low_bit_first) ? index : width() - 1 - index; }

  bool is_selected() const {
    return is(enabled) && !(is(software_select) ? is(deselected_by_software) : pin_level(nss_pin));
  }

  void put_bit(std::uint32_t word, int index) {
    if (!only_listens()) drive_pin(output_pin(), drive_of(has(word, bit(place_of(index)))));
  }

  void load_word() {
    state_.out = state_.waiting & low_bits(width());
    state_.in = 0;
    state_.edges = 0;
    at(sr) |= takes_data | busy;
    system_.publish(sent_, {(sent_.value->bits | 0xFFFF) + 1 + state_.out});
  }

  void start_word() {
    load_word();
    state_.shows_bits = is_exposed(sck_pin) || is_exposed(mosi_pin) || is_exposed(miso_pin);
    if (state_.shows_bits && !is(samples_second_edge)) put_bit(state_.out, 0);
    schedule(now() + half_period() * (state_.shows_bits ? 1 : 2 * width()));
  }

  void take_edge() {
    const int index = state_.edges / 2;
    const bool is_second = state_.edges++ % 2 == 1;
    if (is_second == is(samples_second_edge)) {
      assign(state_.in, bit(place_of(index)), pin_level(input_pin()));
    } else if (state_.edges < 2 * width()) {
      put_bit(state_.out, state_.edges / 2);
    }
    if (state_.edges == 2 * width()) finish_word();
  }

  void finish_word() {
    schedule(never);
    at(sr) &= ~busy;
    if (is(one_wire) && is(one_wire_out)) return;
    if (!has(at(sr), received))
      at(dr) = (heard_.is_used ? heard_.value->bits : state_.in) & low_bits(width());
    at(sr) |= has(at(sr), received) ? overrun : received;
  }

  /// Ends every change.
  void plan() {
    if (!has(at(sr), busy)) {
      drive_pin(sck_pin, is(master) ? drive_of(is(idles_high)) : Drive::floating);
      if (is(master) && is(enabled) && (only_listens() || !has(at(sr), takes_data))) start_word();
      if (!is(master) && is_selected()) put_bit(state_.waiting, 0);
    }
    if (only_listens() || (!is(master) && !is_selected())) drive_pin(output_pin(), Drive::floating);
    drive_pin(nss_pin, is(master) && is(enabled) && has(at(cr2), 4) ? Drive::low : Drive::floating);
    const auto asks = [&](std::uint32_t flag, int enable) {
      return has(at(sr), flag) && has(at(cr2), bit(enable));
    };
    drive(interrupt, asks(takes_data, 7) || asks(received, 6) || asks(overrun, 5));
    drive(tx_request, asks(takes_data, 1));
    drive(rx_request, asks(received, 0));
  }

  void on_input(int line, bool level) override {
    if (is(master) || (line != sck_pin && line != nss_pin)) return;
    if (!is_selected()) {
      at(sr) &= ~busy;
    } else if (line == sck_pin && (has(at(sr), busy) || level != is(idles_high))) {
      if (!has(at(sr), busy)) load_word();
      take_edge();
    }
    plan();
  }

  void on_read(std::uint32_t offset) override {
    if (offset == sr && std::exchange(state_.has_read_data, false)) at(sr) &= ~overrun;
    if (offset == dr) at(sr) &= ~received;
    state_.has_read_data |= offset == dr;
    plan();
  }

  void on_write(const Write& write) override {
    if (write.offset == dr) {
      state_.waiting = write.value;
      at(sr) &= ~takes_data;
    }
    if (has(at(i2scfgr), bit(10))) system_.unsupported("I2S");
    if (is(enabled) && (is(checks_crc) || has(at(cr2), 0x10)))
      system_.unsupported("the CRC or the TI frames of an SPI");
    plan();
  }

  Terminal& sent_;  ///< 65,536 times the number of words so far, plus the last.
  Terminal& heard_;
};

}  // namespace

std::unique_ptr<Peripheral> make_spi(System& system, const Unit& unit) {
  return std::make_unique<Spi>(system, unit);
}

}  // namespace looprig::mcu
