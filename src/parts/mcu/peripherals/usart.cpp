#include <bit>

#include "parts/mcu/peripherals/models.hpp"
#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {
namespace {

enum : std::uint32_t { sr = 0, dr = 4, brr = 8, cr1 = 12, cr2 = 16, cr3 = 20, gtpr = 24 };
enum Status : std::uint32_t {
  parity_error = bit(0),
  framing_error = bit(1),
  overrun = bit(3),
  line_idle = bit(4),
  received = bit(5),
  all_sent = bit(6),
  takes_data = bit(7),
};
enum Control : std::uint32_t {
  sends_break = bit(0),
  receives = bit(2),
  transmits = bit(3),
  odd_parity = bit(9),
  has_parity = bit(10),
  nine_bits = bit(12),
  enabled = bit(13),
  oversamples_by_8 = bit(15),
};
enum Line : int { tx_pin, rx_pin, cts_pin, rts_pin, interrupt, tx_request, rx_request };

constexpr auto rules = std::to_array<RegisterRule>({{sr, 0, takes_data | all_sent, 0x360},
                                                    {dr},
                                                    {brr, 0xFFFF},
                                                    {cr1, 0xBFFF},
                                                    {cr2, 0x7F6F},
                                                    {cr3, 0xFFF},
                                                    {gtpr, 0xFFFF}});

struct UsartState {
  /// A frame on its way, from the start bit on.
  struct Shifter {
    Cycle due = never;
    Cycle start = 0;
    std::uint32_t bits = 0;
    int position = 0;
  };

  std::uint32_t waiting = 0;  ///< The word behind TXE.
  Shifter out = {};
  Shifter in = {};
  Cycle idle_due = never;
  Cycle feed_due = never;
  bool has_read_status = false;
};

/// Words go in and out as ports, and as bits on the pins if the rig uses those.
class Usart final : public Stateful<UsartState> {
 public:
  Usart(System& system, const Unit& unit)
      : Stateful(system, unit, rules),
        text_(system.add_transcript(std::string(unit.name))),
        sent_(add_terminal("_TX", false, sim::ValueType::integer)),
        heard_(add_terminal("_RX", true, sim::ValueType::integer)),
        fed_(system.allocate<std::size_t>()) {
    const auto found = system.settings().serial.find(std::string(unit.name));
    if (found != system.settings().serial.end()) feed_ = &found->second;
  }

  int line(std::string_view name) const override {
    return find_line(name, {{"TX", tx_pin},
                            {"RX", rx_pin},
                            {"CTS", cts_pin},
                            {"RTS", rts_pin},
                            {"IRQ", interrupt},
                            {"TX_DMA", tx_request},
                            {"RX_DMA", rx_request}});
  }
  bool is_steady(std::uint32_t address) const override { return address - unit().base != dr; }

  void on_terminal(int /*tag*/) override {
    receive(with_parity(static_cast<std::uint8_t>(heard_.value->bits)), true);
    plan();
  }

  void on_clock() override {
    state_.feed_due = never;
    plan();
  }

  void on_due() override {
    if (now() >= state_.out.due) shift_out();
    if (now() >= state_.in.due) shift_in();
    if (now() >= state_.feed_due) {
      state_.feed_due = never;
      receive(with_parity(static_cast<std::uint8_t>(feed_->send[fed_++])), true);
    }
    if (now() >= state_.idle_due) {
      state_.idle_due = never;
      at(sr) |= line_idle;
    }
    plan();
  }

 private:
  bool does(Control task) const {
    return has(at(cr1), enabled) && has(at(cr1), task) && at(brr) != 0;
  }
  int word_bits() const { return has(at(cr1), nine_bits) ? 9 : 8; }
  int data_bits() const { return word_bits() - (has(at(cr1), has_parity) ? 1 : 0); }

  Cycle bit_time() const {
    const Cycle periods = has(at(cr1), oversamples_by_8) ? at(brr) / 16 * 8 + at(brr) % 8 : at(brr);
    return periods * divider();
  }
  Cycle frame_time() const {
    constexpr std::array<int, 4> stop_halves = {2, 1, 4, 3};
    return bit_time() * (2 + 2 * word_bits() + stop_halves[field(at(cr2), 12, 2)]) / 2;
  }

  std::uint32_t with_parity(std::uint32_t word) const {
    word &= low_bits(data_bits());
    const bool needs_one = (std::popcount(word) % 2 == 1) != has(at(cr1), odd_parity);
    return has(at(cr1), has_parity) && needs_one ? word | bit(data_bits()) : word;
  }

  void start_frame() {
    const bool is_held = has(at(cr3), bit(9)) && pin_level(cts_pin);
    const bool is_break = has(at(cr1), sends_break);
    if (state_.out.due != never || !does(transmits) || is_held) return;
    if (has(at(sr), takes_data) && !is_break) return;
    const std::uint32_t rest = ~low_bits(word_bits() + (is_break ? 2 : 1));
    const bool shows_bits = is_exposed(tx_pin);
    state_.out = {now() + (shows_bits ? bit_time() : frame_time()), now(),
                  (is_break ? 0 : with_parity(state_.waiting) << 1) | rest,
                  shows_bits ? 0 : word_bits() + 1};
    if (shows_bits) drive_pin(tx_pin, Drive::low);
    at(cr1) &= ~sends_break;
    if (!is_break) at(sr) |= takes_data;
  }

  void shift_out() {
    UsartState::Shifter& out = state_.out;
    if (++out.position <= word_bits() + 1) {
      drive_pin(tx_pin, drive_of(has(out.bits, bit(out.position))));
      out.due = out.position > word_bits() ? out.start + frame_time() : now() + bit_time();
      return;
    }
    out.due = never;
    drive_pin(tx_pin, Drive::high);
    if (has(at(sr), takes_data)) at(sr) |= all_sent;
    if (!has(out.bits, bit(word_bits() + 1))) return;
    const std::uint32_t data = field(out.bits, 1, data_bits());
    text_.put(static_cast<char>(data));
    system_.publish(sent_, {(sent_.value->bits | 0xFF) + 1 + (data & 0xFF)});
    if (is_half_duplex() && !is_exposed(tx_pin)) receive(with_parity(data), true);
  }

  bool is_half_duplex() const { return has(at(cr3), bit(3)); }
  int listened_pin() const { return is_half_duplex() ? tx_pin : rx_pin; }

  /// Each bit is sampled once, in its middle.
  void shift_in() {
    UsartState::Shifter& in = state_.in;
    const bool level = pin_level(listened_pin());
    assign(in.bits, bit(in.position), level);
    const bool is_noise = in.position == 0 && level;
    const bool is_stop = in.position++ > word_bits();
    in.due = is_noise || is_stop ? never : now() + bit_time();
    if (is_stop) receive(field(in.bits, 1, word_bits()), level);
  }

  void receive(std::uint32_t word, bool has_stop_bit) {
    if (!does(receives)) return;
    state_.idle_due = now() + frame_time() + 1;
    if (has(at(sr), received)) {
      at(sr) |= overrun;
      return;
    }
    at(dr) = word;
    at(sr) |= received | (word != with_parity(word) ? parity_error : 0U) |
              (has_stop_bit ? 0U : framing_error);
  }

  void plan_feed() {
    if (feed_ == nullptr || fed_ == feed_->send.size() || !does(receives)) {
      state_.feed_due = never;
    } else if (state_.feed_due == never) {
      const double wait = feed_->start - system_.clock().seconds_at(now());
      state_.feed_due = now() + frame_time() + (wait > 0 ? system_.clock().cycles_in(wait) : 0);
    }
  }

  /// Ends every change.
  void plan() {
    start_frame();
    plan_feed();
    if (state_.out.due == never) {
      const bool holds_pin = has(at(cr1), enabled) && has(at(cr1), transmits);
      drive_pin(tx_pin, holds_pin ? Drive::high : Drive::floating);
    }
    drive_pin(rts_pin, has(at(cr3), bit(8)) ? drive_of(has(at(sr), received)) : Drive::floating);
    const std::uint32_t status = at(sr);
    drive(interrupt, has(status & at(cr1), 0xF0) ||
                         (has(status, overrun) && has(at(cr1), received)) ||
                         (has(status, parity_error) && has(at(cr1), bit(8))) ||
                         (has(status, overrun | framing_error) && (at(cr3) & 0x41) == 0x41));
    drive(tx_request, has(status, takes_data) && has(at(cr3), bit(7)) && does(transmits));
    drive(rx_request, has(status, received) && has(at(cr3), bit(6)));
    const Cycle due = std::min({state_.out.due, state_.in.due, state_.idle_due, state_.feed_due});
    if (due > now()) schedule(due);
  }

  void on_input(int line, bool level) override {
    if (line == listened_pin() && !level && state_.in.due == never && does(receives)) {
      state_.in = {now() + bit_time() / 2 + 1};
      state_.idle_due = never;
      if (line == tx_pin) return schedule(std::min(state_.in.due, state_.out.due));
    }
    if (line == rx_pin || line == cts_pin) plan();
  }

  void on_read(std::uint32_t offset) override {
    if (offset == sr) state_.has_read_status = true;
    if (offset != dr) return;
    at(sr) &= std::exchange(state_.has_read_status, false) ? ~0x3FU : ~received;
    plan();
  }

  void on_write(const Write& write) override {
    if (write.offset == dr) {
      state_.waiting = write.value;
      at(sr) &= ~(takes_data | all_sent);
    }
    if (has(at(cr2), bit(11)) || has(at(cr3), 0x22) || has(at(cr1), 2))
      system_.unsupported("the synchronous, smartcard, infrared or mute mode of a USART");
    plan();
  }

  Transcript& text_;
  Terminal& sent_;  ///< 256 times the number of bytes so far, plus the last.
  Terminal& heard_;
  const SerialSettings* feed_ = nullptr;
  std::size_t& fed_;
};

}  // namespace

std::unique_ptr<Peripheral> make_usart(System& system, const Unit& unit) {
  return std::make_unique<Usart>(system, unit);
}

}  // namespace looprig::mcu
