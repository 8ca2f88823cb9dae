#include "parts/mcu/system/system.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {

System::System(const Settings& settings, base::Reporter warn)
    : settings_(settings),
      warn_(std::move(warn)),
      memory_(*settings.chip),
      block_(block_size / sizeof(std::max_align_t)),
      state_(allocate<State>()) {
  state_.due.fill(never);
  if (!settings.stops_at_unmodelled) spare_words_ = allocate<std::array<FactoryWord, 256>>();
  for (const Unit& unit : table().units) {
    if (unit.make == nullptr) continue;
    peripherals_.push_back(unit.make(*this, unit));
    map(unit.base, unit.size, *peripherals_.back(), {std::string(unit.name)});
  }
  for (const std::string_view line : table().links) {
    for (const std::string_view text : split(line, ' ')) link(text);
  }
  for (const auto& peripheral : peripherals_) peripheral->connect();
}

System::~System() = default;

void* System::reserve(std::size_t size, std::size_t alignment) {
  used_ = (used_ + alignment - 1) / alignment * alignment + size;
  if (used_ > block_size) {
    throw base::Error("unsupported", "the virtual chip has too many registers and ports");
  }
  return reinterpret_cast<std::byte*>(block_.data()) + (used_ - size);
}

void System::archive(base::StateArchive& archive) {
  archive.bytes(block_.data(), used_);
  memory_.archive(archive);
  if (archive.is_restoring()) disturb();
}

Peripheral* System::find(std::string_view name) const {
  const auto found = std::ranges::find(peripherals_, name, &Peripheral::name);
  return found != peripherals_.end() ? found->get() : nullptr;
}

void System::link(std::string_view text) {
  const auto end_of = [&](std::string_view signal) {
    Peripheral* peripheral = find(cut(signal, '.').first);
    const int line = peripheral != nullptr ? peripheral->line(cut(signal, '.').second) : -1;
    if (line < 0) throw std::logic_error(fmt::format("the chip's table names no {}", signal));
    return std::pair(peripheral, line);
  };
  for (const std::string_view from : split(cut(text, '>').first, ',')) {
    for (const std::string_view to : split(cut(text, '>').second, ',')) {
      const auto source = end_of(from);
      const auto target = end_of(to);
      source.first->link(source.second, *target.first, target.second);
    }
  }
}

void System::power_up(base::TimeBase base, base::Time start) {
  state_.clock = Clock(base, start, {table().internal_oscillator, 1});
  state_.target = start;
  state_.reset_request = ResetCause::power;
}

/// The clock tree comes last in the table, and so finds the others reset.
void System::reset() {
  for (const auto& peripheral : peripherals_) peripheral->reset();
  state_.reset_request = ResetCause::none;
  disturb();
}

void System::request_reset(ResetCause cause) {
  state_.reset_request = cause;
  alert();
}

void System::set_clocks(Frequency frequency, Dividers dividers) {
  if (frequency == clock().frequency() && dividers == state_.dividers) return;
  state_.clock.set_frequency(now(), frequency);
  state_.dividers = dividers;
  if (!state_.wants_instant) state_.horizon = clock().cycle_at(state_.target);
  for (const auto& peripheral : peripherals_) peripheral->on_clock();
  alert();
}

int System::add_slot(Device& device) {
  if (slots_.size() == most_slots) throw std::logic_error("the chip has too many units");
  slots_.push_back(&device);
  return static_cast<int>(slots_.size()) - 1;
}

void System::schedule(int slot, Cycle due) {
  due = std::max(due, now() + 1);
  if (std::exchange(state_.due[slot], due) == due) return;
  state_.armed = (state_.armed & ~(1ULL << slot)) | std::uint64_t{due != never} << slot;
  if (due < state_.next_due || (due == state_.next_due && slot < state_.next_slot)) {
    state_.next_due = due;
    state_.next_slot = slot;
  } else if (slot == state_.next_slot) {
    find_next_due();
  }
}

void System::find_next_due() {
  state_.next_due = never;
  for (std::uint64_t rest = state_.armed; rest != 0; rest &= rest - 1) {
    const int slot = std::countr_zero(rest);
    if (state_.due[slot] >= state_.next_due) continue;
    state_.next_due = state_.due[slot];
    state_.next_slot = slot;
  }
}

void System::dispatch_next() {
  const int slot = state_.next_slot;
  state_.now = std::exchange(state_.due[slot], never);
  state_.armed &= ~(1ULL << slot);
  find_next_due();
  disturb();
  culprit_pc_ = 0;
  slots_[slot]->on_due();
}

void System::aim_at(base::Time target) {
  state_.target = target;
  state_.horizon = clock().cycle_at(target);
}

void System::request_instant() {
  state_.wants_instant = true;
  state_.horizon = now();
}

Terminal& System::add_terminal(Terminal terminal) {
  terminal.value = &allocate<sim::Value>();
  return terminals_.emplace_back(std::move(terminal));
}

Transcript& System::add_transcript(std::string name) {
  Transcript& transcript =
      transcripts_.emplace_back(Transcript{std::move(name), &allocate<std::size_t>()});
  transcript.text.reserve(1 << 18);
  return transcript;
}

std::string System::culprit() const {
  if (!culprit_unit_.empty()) return std::string(culprit_unit_);
  return culprit_pc_ != 0 ? name_of_code(culprit_pc_) : "the firmware";
}

void System::warn(const char* code, const std::string& message) {
  if (!warn_ || !warnings_.insert(message).second) return;
  const double seconds = clock().seconds_at(now());
  warn_({base::Severity::warning, code, fmt::format("at {:.9g} s: {}", seconds, message)});
}

void System::fail(base::Error error) {
  if (std::exchange(state_.has_failed, true)) return;
  failure_ = std::move(error).during_run();
  request_instant();
  alert();
}

void System::unsupported(const std::string& feature) {
  fail({"unsupported",
        fmt::format("{} uses {}, which the virtual chip does not model", culprit(), feature)});
}

}  // namespace looprig::mcu
