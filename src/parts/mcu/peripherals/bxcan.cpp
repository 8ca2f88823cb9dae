#include "parts/can/link.hpp"
#include "parts/mcu/peripherals/can_filters.hpp"
#include "parts/mcu/peripherals/models.hpp"

namespace looprig::mcu {
namespace {

constexpr int mailbox_count = 3;
constexpr int fifo_depth = 3;

enum : std::uint32_t {
  mcr = 0x000,
  msr = 0x004,
  tsr = 0x008,
  rfr = 0x00C,  ///< One for each FIFO.
  ier = 0x014,
  esr = 0x018,
  btr = 0x01C,
  mailboxes = 0x180,  ///< Identifier, length and two words of data.
  fifo_heads = 0x1B0,
};
enum Control : std::uint32_t {
  initialises = bit(0),
  sleeps = bit(1),
  sends_in_order = bit(2),
  keeps_old_frames = bit(3),
  tries_once = bit(4),
  wakes_itself = bit(5),
  resets = bit(15),
};
/// In a mailbox's byte of TSR.
enum Outcome : std::uint32_t { completed = 1, sent = 2, lost = 4, failed = 8, aborts = 0x80 };
enum Fifo : std::uint32_t { full = 8, overrun = 16, releases = 32 };
enum Line : int { tx_interrupt, rx_interrupt, status_interrupt = 3 };
enum ErrorCode : std::uint32_t { no_error = 0, no_acknowledgement = 3, bit_error = 4 };

constexpr std::uint32_t loops_back = bit(30);  ///< In BTR, as is the next.
constexpr std::uint32_t silent = bit(31);

constexpr auto rules = std::to_array<RegisterRule>({
    {mcr, 0x100FF, 0x10002},
    {msr, 0, 0xC02, 0, 0x1C},
    {tsr, 0, 0x1C000000},
    {.offset = rfr, .cleared_by_one = full | overrun, .count = 2},
    {ier, 0x38F7F},
    {esr, 0x70},
    {btr, 0xC37F03FF, 0x01230000},
    {.offset = mailboxes, .writable = ~0U, .count = 4 * mailbox_count},
    {.offset = fifo_heads, .count = 8},
    // The second controller has the filters' registers too, to no effect.
    {CanFilters::master, 0x3F01, 0x2A1C0E01},
    {.offset = CanFilters::modes, .writable = 0x0FFFFFFF, .count = 4, .stride = 8},
    {.offset = CanFilters::banks, .writable = ~0U, .count = 2 * CanFilters::bank_count},
});

struct CanState {
  using Message = std::array<std::uint32_t, 4>;  ///< As the registers show it.

  std::array<std::array<Message, fifo_depth>, 2> fifos = {};
  std::array<std::uint64_t, mailbox_count> turns = {};  ///< The order of the requests.
  std::uint64_t request_count = 0;
  int sending = -1;
  std::uint32_t transmit_errors = 0;
};

/// It offers whole frames to a bus, which keeps the time; see parts/can/link.hpp.
class BxCan final : public Stateful<CanState> {
 public:
  BxCan(System& system, const Unit& unit)
      : Stateful(system, unit, rules),
        offer_{&add_terminal("_TX[1]", false, sim::ValueType::integer),
               &add_terminal("_TX[2]", false, sim::ValueType::integer)},
        notice_{&add_terminal("_RX[1]", true, sim::ValueType::integer, 0),
                &add_terminal("_RX[2]", true, sim::ValueType::integer, 1)} {}

  int line(std::string_view name) const override {
    return find_line(
        name,
        {{"TX_IRQ", tx_interrupt}, {"RX_IRQ", rx_interrupt, 2, 0}, {"SCE_IRQ", status_interrupt}});
  }
  void connect() override { filters_ = system_.find("CAN1"); }
  void on_clock() override { plan(); }

  /// The first word holds the serial number, so it changes with every notice.
  void on_terminal(int tag) override {
    if (tag != 0 || has(at(btr), loops_back)) return;
    const can::Notice notice = can::Notice::of({*notice_[0]->value, *notice_[1]->value});
    const int mailbox = std::min<int>(notice.tag, mailbox_count - 1);
    using Kind = can::Notice::Kind;
    switch (notice.kind) {
      case Kind::none: break;
      case Kind::sending: state_.sending = mailbox; break;
      case Kind::lost: end_attempt(mailbox, lost, no_error); break;
      case Kind::sent: end_attempt(mailbox, sent, no_error); break;
      case Kind::received: receive(notice.frame); break;
      case Kind::unacknowledged: end_attempt(mailbox, failed, no_acknowledgement); break;
      case Kind::error: end_attempt(mailbox, failed, bit_error); break;
    }
    plan();
  }

  /// A frame has come round in loop-back mode.
  void on_due() override {
    receive(frame_in(state_.sending));
    end_attempt(state_.sending, sent, no_error);
    plan();
  }

 private:
  std::uint32_t& word(int mailbox, int index) const {
    return at(mailboxes + 16 * mailbox + 4 * index);
  }
  bool is_pending(int mailbox) const { return has(word(mailbox, 0), 1); }
  bool is_bus_off() const { return state_.transmit_errors > 255; }
  bool is_active() const {
    return is_enabled() && !has(at(msr), initialises | sleeps) && !is_bus_off();
  }

  Cycle bit_time() const {
    const Cycle quanta = 3 + field(at(btr), 16, 4) + field(at(btr), 20, 3);
    return quanta * (field(at(btr), 0, 10) + 1) * divider();
  }

  can::Frame frame_in(int mailbox) const {
    const std::uint32_t head = word(mailbox, 0);
    return can::Frame{has(head, 4) ? head >> 3 : head >> 21, has(head, 4), has(head, 2),
                      static_cast<std::uint8_t>(word(mailbox, 1) & 15),
                      word(mailbox, 2) | std::uint64_t{word(mailbox, 3)} << 32}
        .trimmed();
  }

  int next_mailbox() const {
    const auto rank = [&](int mailbox) -> std::uint64_t {
      return has(at(mcr), sends_in_order) ? state_.turns[mailbox] : frame_in(mailbox).rank();
    };
    int best = -1;
    for (int mailbox = 0; mailbox < mailbox_count; ++mailbox) {
      if (is_pending(mailbox) && (best < 0 || rank(mailbox) < rank(best))) best = mailbox;
    }
    return best;
  }

  void empty(int mailbox) {
    word(mailbox, 0) &= ~1U;
    at(tsr) = (at(tsr) & ~(aborts << 8 * mailbox)) | completed << 8 * mailbox;
  }

  void end_attempt(int mailbox, Outcome outcome, ErrorCode code) {
    state_.sending = -1;
    at(tsr) = (at(tsr) & ~((sent | lost | failed) << 8 * mailbox)) | outcome << 8 * mailbox;
    if (outcome == sent || has(at(mcr), tries_once) || has(at(tsr), aborts << 8 * mailbox))
      empty(mailbox);
    if (outcome == lost) return;
    // A node that is alone on the bus becomes passive, and stays so.
    std::uint32_t& errors = state_.transmit_errors;
    if (outcome == sent) errors -= errors > 0 ? 1 : 0;
    if (outcome == failed && (code != no_acknowledgement || errors < 128)) errors += 8;
    const std::uint32_t flags =
        (errors >= 96 ? 1 : 0) | (errors > 127 ? 2 : 0) | (is_bus_off() ? 4 : 0);
    const std::uint32_t news = (flags & ~at(esr)) | (code != no_error ? 8 : 0);
    at(esr) = flags | code << 4 | std::min(errors, 255U) << 16;
    if (has(news, at(ier) >> 8)) at(msr) |= 4;
    if (is_bus_off() && has(at(mcr), bit(6))) errors = at(esr) = 0;
  }

  void receive(const can::Frame& frame) {
    if (has(at(msr), sleeps)) {
      at(msr) |= 8;
      if (has(at(mcr), wakes_itself)) at(mcr) &= ~sleeps;
    }
    const std::uint32_t head =
        frame.id << (frame.extended ? 3 : 21) | (frame.extended ? 4 : 0) | (frame.remote ? 2 : 0);
    const auto match = CanFilters{*filters_}.find(unit().variant == 1, head);
    if (!is_active() || !match) return;
    std::uint32_t& status = at(rfr + 4 * match->fifo);
    const bool was_full = status % 4 == fifo_depth;
    status = was_full ? status | overrun : status + 1;
    if (status % 4 == fifo_depth && !was_full) status |= full;
    if (was_full && has(at(mcr), keeps_old_frames)) return;
    const auto stamp = static_cast<std::uint32_t>(now() / bit_time());
    state_.fifos[match->fifo][status % 4 - 1] = {
        head, frame.length_code | match->index << 8 | stamp << 16,
        static_cast<std::uint32_t>(frame.data), static_cast<std::uint32_t>(frame.data >> 32)};
  }

  void show_status() {
    std::uint32_t empties = 0;
    for (int mailbox = 0; mailbox < mailbox_count; ++mailbox)
      assign(empties, bit(mailbox), !is_pending(mailbox));
    const std::uint32_t next_free = has(empties, 1) ? 0 : has(empties, 2) ? 1 : 2;
    at(tsr) = (at(tsr) & 0xFFFFFF) | next_free << 24 | empties << 26;
    drive(tx_interrupt, has(at(ier), 1) && has(at(tsr), 0x010101));
    for (int fifo = 0; fifo < 2; ++fifo) {
      std::ranges::copy(state_.fifos[fifo].front(), &at(fifo_heads + 16 * fifo));
      const std::uint32_t status = at(rfr + 4 * fifo);
      const std::uint32_t causes = (status % 4 != 0 ? 1 : 0) | field(status, 3, 2) << 1;
      drive(rx_interrupt + fifo, has(causes, field(at(ier), 1 + 3 * fifo, 3)));
    }
    drive(status_interrupt, has(field(at(msr), 2, 3), field(at(ier), 15, 3)));
  }

  /// Ends every change.
  void plan() {
    const std::uint32_t mode = has(at(mcr), initialises) ? initialises : at(mcr) & sleeps;
    if (has(mode & ~at(msr), sleeps) && has(at(ier), bit(17))) at(msr) |= 0x10;
    at(msr) = (at(msr) & ~3U) | mode;
    const int mailbox = state_.sending >= 0 ? state_.sending : is_active() ? next_mailbox() : -1;
    if (has(at(btr), loops_back) && mailbox >= 0 && state_.sending < 0) {
      state_.sending = mailbox;
      schedule(now() + bit_time() * can::bit_count(frame_in(mailbox)));
    }
    can::Offer offer;
    if (is_active() && !has(at(btr), loops_back | silent)) {
      const double rate = system_.clock().frequency().hertz() / static_cast<double>(bit_time());
      offer = {mailbox >= 0 ? frame_in(mailbox) : can::Frame{}, static_cast<std::uint8_t>(mailbox),
               mailbox >= 0, true, static_cast<std::uint32_t>(std::min(rate + 0.5, 16e6))};
    }
    const can::Words words = offer.words();
    system_.publish(*offer_[0], words[0]);
    system_.publish(*offer_[1], words[1]);
    show_status();
  }

  void write_status(std::uint32_t value) {
    for (int mailbox = 0; mailbox < mailbox_count; ++mailbox) {
      const std::uint32_t bits = field(value, 8 * mailbox, 8);
      at(tsr) &= ~((has(bits, completed) ? 15 : bits & 15) << 8 * mailbox);
      if (!has(bits, aborts) || !is_pending(mailbox)) continue;
      at(tsr) |= aborts << 8 * mailbox;
      if (mailbox != state_.sending) empty(mailbox);
    }
  }

  void write_mailbox(const Write& write) {
    const int mailbox = static_cast<int>(write.offset - mailboxes) / 16;
    if (!has(at(tsr), bit(26 + mailbox))) {
      at(write.offset) = write.before;
    } else if (is_pending(mailbox)) {
      state_.turns[mailbox] = ++state_.request_count;
      at(tsr) &= ~(15U << 8 * mailbox);
    }
  }

  void on_write(const Write& write) override {
    const std::uint32_t offset = write.offset;
    if (offset == mcr && has(write.value, resets)) return reset();
    if (offset == mcr && write.sets(initialises) && is_bus_off())
      state_.transmit_errors = at(esr) = 0;
    if (offset == tsr) write_status(write.value);
    if (offset == btr && !has(at(msr), initialises)) at(btr) = write.before;
    if (offset >= mailboxes && offset < fifo_heads) write_mailbox(write);
    if ((offset == rfr || offset == rfr + 4) && has(write.value, releases) && at(offset) % 4 > 0) {
      auto& fifo = state_.fifos[(offset - rfr) / 4];
      std::copy(fifo.begin() + 1, fifo.end(), fifo.begin());
      --at(offset);
    }
    plan();
  }

  void on_reset() override {
    state_ = {};
    plan();
  }

  std::array<Terminal*, 2> offer_;
  std::array<Terminal*, 2> notice_;
  const Peripheral* filters_ = nullptr;
};

}  // namespace

std::unique_ptr<Peripheral> make_bxcan(System& system, const Unit& unit) {
  return std::make_unique<BxCan>(system, unit);
}

}  // namespace looprig::mcu
