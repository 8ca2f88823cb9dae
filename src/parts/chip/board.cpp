#include "parts/chip/board.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstring>

namespace looprig::chip {
namespace {

constexpr std::size_t word_size = sizeof(std::uint32_t);
constexpr std::size_t orders_head = sizeof(looprig_orders) / word_size;
constexpr std::size_t report_head = sizeof(looprig_report) / word_size;
/// QEMU takes the instruction set from an address's lowest bit, which a real core ignores.
constexpr std::uint32_t thumb_bit = 1;
/// Starting a server, or programming a flash, takes much longer than a step.
constexpr double least_start_timeout = 60;
constexpr int stack_pointer = 13;
constexpr int link_register = 14;
constexpr int program_counter = 15;

template <typename T>
std::span<std::byte> bytes_of(T& object) {
  return std::as_writable_bytes(std::span(&object, 1));
}

/// Appends a link for each word that the scalar touches.
void add_links(const foreign::Scalar& scalar, std::vector<looprig_link>& links) {
  const std::size_t first = 8 * (scalar.address % word_size) + scalar.first_bit;
  const std::size_t end = first + (scalar.bits != 0 ? scalar.bits : 8 * scalar.size);
  const std::size_t last_byte = scalar.address % word_size + scalar.size - 1;
  for (std::size_t word = 0; word <= last_byte / word_size; ++word) {
    looprig_link link = {
        static_cast<std::uint32_t>((scalar.address / word_size + word) * word_size), 0};
    for (std::size_t bit = std::max(first, 32 * word); bit < std::min(end, 32 * word + 32); ++bit) {
      link.mask |= 1U << bit % 32;
    }
    links.push_back(link);
  }
}

}  // namespace

Board::Board(const Firmware& firmware, const software::Bindings& bindings,
             const Connection& connection)
    : firmware_(firmware),
      stand_in_(connection.target ? nullptr : std::make_unique<StandIn>(firmware.path)),
      address_(stand_in_ ? stand_in_->address() : *connection.target),
      remote_(address_, std::max(connection.timeout, least_start_timeout)) {
  try {
    start(bindings, connection);
    remote_.set_timeout(connection.timeout);
  } catch (base::Error& error) {
    const std::string output = stand_in_ ? stand_in_->output() : "";
    if (error.diagnostic().code != "link-lost" || output.empty()) throw;
    throw std::move(error).help("QEMU said: " +
                                output.substr(0, output.find_last_not_of('\n') + 1));
  }
}

/// A board is left halted in the monitor, and without breakpoints for its next user to trip over.
Board::~Board() {
  if (stand_in_ || is_lost_) return;
  try {
    if (is_running_ && !remote_.await_stop()) return;
    remote_.set_watchpoint(firmware_.bell, false);
    if (firmware_.hard_fault) remote_.set_breakpoint(*firmware_.hard_fault, false);
  } catch (const base::Error&) {
    return;
  }
}

std::string Board::name() const { return stand_in_ ? "QEMU" : address_.text(); }

void Board::start(const software::Bindings& bindings, const Connection& connection) {
  remote_.greet();
  for (const std::string& command : connection.commands) remote_.command(command);
  verify_image();
  if (firmware_.hard_fault) remote_.set_breakpoint(*firmware_.hard_fault, true);
  // The start-up code clears the bell, so the first halt is by a breakpoint. The later ones are by
  // a watchpoint, which a real core resumes from as it is, and for which QEMU keeps its
  // translations.
  remote_.set_breakpoint(firmware_.halt, true);
  remote_.resume();
  if (!remote_.await_stop()) throw time_out("has not called looprig_start");
  if (!firmware_.is_halt(remote_.core_register(program_counter))) throw stray_stop();
  remote_.set_breakpoint(firmware_.halt, false);
  step();
  remote_.set_watchpoint(firmware_.bell, true);
  remote_.read(firmware_.report, bytes_of(head_));
  if (head_.sequence != 1) throw not_reset();
  set_up(bindings);
  for (const software::Preset& preset : bindings.presets) {
    const foreign::Scalar& scalar = preset.binding.scalar;
    std::array<std::byte, 8> bytes = {};
    remote_.read(scalar.address, std::span(bytes).first(scalar.size));
    preset.binding.store(bytes.data(), preset.value);
    remote_.write(scalar.address, std::span(bytes).first(scalar.size));
  }
  resume({});
  await_report();
}

void Board::verify_image() {
  for (const foreign::Image::Segment& segment : firmware_.image.segments()) {
    std::string held(segment.bytes.size(), '\0');
    remote_.read(segment.load_address, std::as_writable_bytes(std::span(held)));
    const std::size_t same = std::ranges::mismatch(held, segment.bytes).in1 - held.begin();
    if (same == held.size()) continue;
    throw base::Error("wrong-image",
                      fmt::format("the target does not hold {}: they differ at 0x{:08x}",
                                  firmware_.path, segment.load_address + same))
        .help("program it first, or let the server do so in `commands`");
  }
}

void Board::set_up(const software::Bindings& bindings) {
  looprig_setup setup = {};
  remote_.read(firmware_.setup, bytes_of(setup));
  if (setup.protocol != LOOPRIG_PROTOCOL || setup.clock == 0) {
    throw base::Error("no-monitor", setup.clock == 0
                                        ? "looprig_start was given a clock of 0 Hz"
                                        : firmware_.path + " has the monitor of another version");
  }
  clock_ = setup.clock;

  std::vector<looprig_link> links;
  const auto add = [&](const software::Binding& binding, std::size_t word) {
    const std::size_t before = links.size();
    add_links(binding.scalar, links);
    return Slot{word, links.size() - before, binding.scalar.address % word_size};
  };
  outputs_.resize(bindings.outputs.size());
  for (const bool watched : {true, false}) {
    for (std::size_t i = 0; i < outputs_.size(); ++i) {
      if (is_watched(bindings.outputs[i]) != watched) continue;
      outputs_[i] = add(bindings.outputs[i], report_head + links.size());
    }
    (watched ? setup.watched : setup.outputs) = links.size();
  }
  for (const software::Binding& input : bindings.inputs) {
    inputs_.push_back(add(input, orders_head + links.size() - setup.outputs));
  }
  if (links.size() > setup.most_links) {
    throw base::Error("too-many-ports",
                      fmt::format("the ports and recorded variables take {} words, but the monitor "
                                  "has room for {}",
                                  links.size(), setup.most_links))
        .help("record less, or build the monitor with a greater LOOPRIG_MOST_LINKS");
  }
  setup.inputs = links.size() - setup.outputs;
  output_words_ = setup.outputs;
  orders_.resize(orders_head + setup.inputs);
  report_.resize(report_head + setup.outputs + setup.watched);
  remote_.write(firmware_.setup, bytes_of(setup));
  remote_.write(firmware_.setup + sizeof setup, std::as_bytes(std::span(links)));
}

void Board::resume(looprig_orders orders) {
  orders.sequence = head_.sequence;
  std::memcpy(orders_.data(), &orders, sizeof orders);
  is_lost_ = true;
  remote_.write(firmware_.orders, std::as_bytes(std::span(orders_)));
  if (resumes_at_address_) {
    remote_.resume_at(firmware_.resume | thumb_bit);
  } else {
    step_and_resume();
  }
  is_lost_ = false;
  is_running_ = true;
}

void Board::step() {
  remote_.step();
  if (!remote_.await_stop()) throw time_out("has not taken a single step");
}

void Board::step_and_resume() {
  remote_.set_watchpoint(firmware_.bell, false);
  step();
  remote_.set_watchpoint(firmware_.bell, true);
  remote_.resume();
}

void Board::await_report() {
  const std::uint32_t before = head_.sequence;
  is_lost_ = true;
  fetch_report();
  if (head_.sequence == before && resumes_at_address_ &&
      firmware_.is_halt(remote_.core_register(program_counter))) {
    // This server has ignored the address, and so has met the same watchpoint again.
    resumes_at_address_ = false;
    step_and_resume();
    fetch_report();
  }
  if (head_.sequence == before && !firmware_.is_halt(remote_.core_register(program_counter))) {
    throw stray_stop();
  }
  if (head_.sequence != before + 1 || head_.serial_count > LOOPRIG_SERIAL_BYTES) {
    throw base::Error("chip-fault", "the chip has been reset, or the monitor's memory overwritten");
  }
  is_lost_ = false;
}

void Board::fetch_report() {
  if (!remote_.await_stop()) throw time_out("has not come back to the monitor");
  is_running_ = false;
  remote_.read(firmware_.report, std::as_writable_bytes(std::span(report_)));
  std::memcpy(&head_, report_.data(), sizeof head_);
}

std::uint32_t Board::changes(std::size_t index) const {
  const Slot& slot = outputs_[index];
  std::uint32_t bits = 0;
  for (std::size_t i = 0; i < slot.words; ++i) bits |= report_[slot.word + output_words_ + i];
  return bits;
}

std::string Board::place_at(std::uint32_t address) const {
  const foreign::Image::Symbol* function = firmware_.image.function_at(address);
  return fmt::format("0x{:08x}{}", address, function != nullptr ? " in " + function->name : "");
}

base::Error Board::not_reset() const {
  return base::Error("not-reset", "the target has run before, and has not been reset since")
      .help("give the server's command for a reset in `commands`");
}

base::Error Board::time_out(const char* what) {
  remote_.interrupt();
  if (!remote_.await_stop()) {
    return {"link-lost", fmt::format("the link to {} is lost: no answer within {:g} s",
                                     address_.text(), remote_.timeout())};
  }
  const std::uint32_t address = remote_.core_register(program_counter);
  if (clock_ == 0 && firmware_.is_halt(address)) {
    return not_reset();
  }
  return base::Error("chip-stuck", fmt::format("the firmware {} within {:g} s; it is at {}", what,
                                               remote_.timeout(), place_at(address)))
      .help("the monitor needs its interrupt, at a priority above all others");
}

base::Error Board::stray_stop() {
  const std::uint32_t address = remote_.core_register(program_counter);
  if (address != firmware_.hard_fault) {
    return base::Error("chip-fault",
                       "the firmware has halted outside the monitor, at " + place_at(address))
        .help("if that is its start-up code, the chip has been reset");
  }
  // The processor has stacked the address, but only the main stack's pointer can be read.
  constexpr std::uint32_t on_process_stack = 4;
  constexpr std::uint32_t stacked_address = 24;
  if ((remote_.core_register(link_register) & on_process_stack) != 0) {
    return {"chip-fault", "a task has met a hard fault, or an interrupt without a handler"};
  }
  std::uint32_t origin = 0;
  remote_.read(remote_.core_register(stack_pointer) + stacked_address, bytes_of(origin));
  return {"chip-fault",
          "the firmware has met a hard fault, or an interrupt without a handler, at " +
              place_at(origin)};
}

}  // namespace looprig::chip
