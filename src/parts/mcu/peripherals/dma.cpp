#include <fmt/core.h>

#include "parts/mcu/peripherals/models.hpp"
#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {
namespace {

constexpr int stream_count = 8;
constexpr int first_request = 32;  ///< Then eight lines for each stream.
constexpr int cycles_per_transfer = 4;
constexpr std::uint32_t apb1_start = 0x40000000;
constexpr std::uint32_t apb1_size = 0x8000;

enum : std::uint32_t { isr = 0, ifcr = 8, first_stream = 0x10, stream_size = 0x18 };
/// Within a stream.
enum : std::uint32_t { cr = 0, ndtr = 4, par = 8, m0ar = 12, m1ar = 16, fcr = 20 };
enum Control : std::uint32_t {
  enabled = bit(0),
  circular = bit(8),
  peripheral_steps = bit(9),
  memory_steps = bit(10),
  peripheral_steps_by_words = bit(15),
  double_buffered = bit(18),
  second_buffer = bit(19),
};
enum Direction : std::uint32_t { to_memory, to_peripheral, memory_to_memory };
enum Flag : std::uint32_t { transfer_error = 8, half_done = 16, all_done = 32 };

constexpr RegisterRule each_stream(std::uint32_t offset, std::uint32_t writable,
                                   std::uint32_t reset = 0) {
  return {first_stream + offset, writable, reset, 0, 0, stream_count, stream_size};
}

constexpr auto rules = std::to_array<RegisterRule>({{.offset = isr, .count = 4},
                                                    each_stream(cr, 0x0FEFFFFF),
                                                    each_stream(ndtr, 0xFFFF),
                                                    each_stream(par, ~0U),
                                                    each_stream(m0ar, ~0U),
                                                    each_stream(m1ar, ~0U),
                                                    each_stream(fcr, 0x87, 0x21)});

struct DmaState {
  struct Stream {
    std::uint32_t total = 0;
    std::uint32_t requests = 0;  ///< The level of each channel.
    bool was_asked = false;      ///< By a pulse that has not been served.
  };

  std::array<Stream, stream_count> streams = {};
  bool is_scheduled = false;
};

/// Moves one item at a time. The FIFO packs and unpacks but holds nothing back.
class Dma final : public Stateful<DmaState> {
 public:
  Dma(System& system, const Unit& unit) : Stateful(system, unit, rules) {}

  /// A request is named after its stream and channel, as in S5C7.
  int line(std::string_view name) const override {
    if (name.size() == 4 && name[0] == 'S')
      return first_request + 8 * (name[1] - '0') + name[3] - '0';
    return find_line(name, {{"IRQ", 0, stream_count, 0}});
  }

  void on_due() override {
    if (const int stream = next_stream(); stream >= 0) transfer(stream);
    state_.is_scheduled = false;
    plan();
  }

 private:
  std::uint32_t& of(int stream, std::uint32_t offset) const {
    return at(first_stream + stream * stream_size + offset);
  }
  std::uint32_t direction(int stream) const { return field(of(stream, cr), 6, 2); }
  std::uint32_t channel(int stream) const { return field(of(stream, cr), 25, 3); }
  static int flag_position(int stream) { return stream % 2 * 6 + stream / 2 % 2 * 16; }

  int next_stream() const {
    int best = -1;
    for (int stream = 0; stream < stream_count; ++stream) {
      const DmaState::Stream& state = state_.streams[stream];
      const bool is_asked = state.was_asked ||
                            has(state.requests, bit(static_cast<int>(channel(stream)))) ||
                            direction(stream) == memory_to_memory;
      if (!has(of(stream, cr), enabled) || of(stream, ndtr) == 0 || !is_asked) continue;
      if (best < 0 || field(of(stream, cr), 16, 2) > field(of(best, cr), 16, 2)) best = stream;
    }
    return best;
  }

  void plan() {
    if (state_.is_scheduled || next_stream() < 0) return;
    state_.is_scheduled = true;
    schedule(now() + cycles_per_transfer * divider());
  }

  void raise(int stream, std::uint32_t flags) {
    at(isr + stream / 4 * 4) |= flags << flag_position(stream);
    const std::uint32_t raised = field(at(isr + stream / 4 * 4), flag_position(stream), 6);
    drive(stream, has(raised >> 1, of(stream, cr) & 0x1E));
  }

  bool move(int stream) {
    const std::uint32_t control = of(stream, cr);
    const std::uint32_t size = bit(std::min<int>(field(control, 11, 2), 2));
    const bool packs = has(of(stream, fcr), 4) || direction(stream) == memory_to_memory;
    const std::uint32_t memory_size = packs ? bit(static_cast<int>(field(control, 13, 2))) : size;
    const std::uint32_t index = state_.streams[stream].total - of(stream, ndtr);
    const std::uint32_t stride = packs && has(control, peripheral_steps_by_words) ? 4 : size;
    const std::uint32_t near =
        of(stream, par) + (has(control, peripheral_steps) ? index * stride : 0);
    const std::uint32_t buffer =
        of(stream, has(control, double_buffered) && has(control, second_buffer) ? m1ar : m0ar);
    const std::uint32_t far =
        buffer + (has(control, memory_steps) ? index * size : index * size % memory_size);

    // The peripheral port of DMA1 is not on the bus matrix.
    if (unit().variant == 0 && near - apb1_start >= apb1_size) return report(stream, {near, size});

    const bool is_outward = direction(stream) == to_peripheral;
    Access load = {(is_outward ? far : near) & ~(size - 1), size};
    if (!system_.transfer(load, name())) return report(stream, load);
    Access store = {(is_outward ? near : far) & ~(size - 1), size, true, load.value};
    return system_.transfer(store, name()) || report(stream, store);
  }

  bool report(int stream, const Access& access) {
    system_.warn("dma-error", fmt::format("stream {} of {} cannot reach {:#010x}, and stops",
                                          stream, name(), access.address));
    return false;
  }

  void transfer(int stream) {
    DmaState::Stream& state = state_.streams[stream];
    state.was_asked = false;
    if (!move(stream)) {
      of(stream, cr) &= ~enabled;
      return raise(stream, transfer_error);
    }
    const std::uint32_t left = --of(stream, ndtr);
    if (left == state.total / 2) raise(stream, half_done);
    if (left > 0) return;
    if (has(of(stream, cr), circular | double_buffered)) {
      of(stream, ndtr) = state.total;
      if (has(of(stream, cr), double_buffered)) of(stream, cr) ^= second_buffer;
    } else {
      of(stream, cr) &= ~enabled;
    }
    raise(stream, all_done);
  }

  void on_input(int line, bool level) override {
    const int stream = (line - first_request) / 8;
    DmaState::Stream& state = state_.streams[stream];
    assign(state.requests, bit(line % 8), level);
    if (!level || static_cast<int>(channel(stream)) != line % 8 || !has(of(stream, cr), enabled))
      return;
    state.was_asked = true;
    plan();
  }

  void write_control(int stream, const Write& write) {
    std::uint32_t& control = of(stream, cr);
    DmaState::Stream& state = state_.streams[stream];
    if (has(write.before, enabled)) {
      // Only the enable and the interrupts can change while the stream runs.
      control = (write.before & ~0x1FU) | (control & 0x1F);
      return raise(stream, has(control, enabled) ? 0U : all_done);
    }
    if (has(control, enabled)) {
      if (of(stream, ndtr) == 0) of(stream, ndtr) = state.total;
      state = {of(stream, ndtr), state.requests};
      if (direction(stream) == memory_to_memory && unit().variant == 0) {
        system_.warn("dma-error", fmt::format("{} cannot copy from memory to memory", name()));
        control &= ~enabled;
        raise(stream, transfer_error);
      }
    }
    raise(stream, 0);
    plan();
  }

  void on_write(const Write& write) override {
    if (write.offset < first_stream) {
      if (write.offset < ifcr) return;
      at(write.offset - ifcr) &= ~write.value;
      for (int stream = 0; stream < stream_count; ++stream) raise(stream, 0);
      return;
    }
    const int stream = static_cast<int>((write.offset - first_stream) / stream_size);
    const std::uint32_t offset = (write.offset - first_stream) % stream_size;
    if (offset == cr) return write_control(stream, write);
    const bool is_buffer =
        (offset == m0ar || offset == m1ar) && has(of(stream, cr), double_buffered);
    if (has(of(stream, cr), enabled) && !is_buffer) at(write.offset) = write.before;
  }

  void on_reset() override {
    for (DmaState::Stream& stream : state_.streams) stream = {.requests = stream.requests};
    state_.is_scheduled = false;
  }
};

}  // namespace

std::unique_ptr<Peripheral> make_dma(System& system, const Unit& unit) {
  return std::make_unique<Dma>(system, unit);
}

}  // namespace looprig::mcu
