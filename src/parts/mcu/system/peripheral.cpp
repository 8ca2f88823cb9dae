#include "parts/mcu/system/peripheral.hpp"

#include <fmt/core.h>

#include <charconv>

namespace looprig::mcu {
namespace {

/// The processor splits an unaligned access.
Reply access_in_halves(Device& device, Access& whole) {
  const std::uint32_t size = whole.size / 2;
  Access low = {whole.address, size, whole.is_write, whole.value};
  Access high = {whole.address + size, size, whole.is_write, whole.value >> 8 * size};
  if (const Reply reply = device.access(low); reply != Reply::done) return reply;
  const Reply reply = device.access(high);
  if (!whole.is_write) whole.value = low.value | high.value << 8 * size;
  return reply;
}

}  // namespace

Peripheral::Peripheral(System& system, const Unit& unit, std::span<const RegisterRule> rules)
    : system_(system), unit_(unit), common_(system.allocate<Common>()) {
  for (const RegisterRule& rule : rules) {
    for (std::uint32_t i = 0; i < rule.count; ++i) {
      const std::size_t word = (rule.offset + i * rule.stride) / 4;
      rules_.resize(std::max(rules_.size(), word + 1));
      rules_[word] = &rule;
    }
  }
  registers_ = static_cast<std::uint32_t*>(system.reserve(4 * rules_.size(), 4));
  common_.is_enabled = unit.enable_bit == Unit::always_on;
}

int Peripheral::find_line(std::string_view name, std::initializer_list<Signal> signals) {
  for (const Signal& signal : signals) {
    if (signal.count == 0 && name == signal.name) return signal.line;
    if (signal.count == 0 || !name.starts_with(signal.name)) continue;
    int number = -1;
    const char* end = name.data() + name.size();
    if (std::from_chars(name.data() + signal.name.size(), end, number).ptr == end &&
        number >= signal.first && number < signal.first + signal.count) {
      return signal.line + number - signal.first;
    }
  }
  return -1;
}

void Peripheral::link(int line, Peripheral& target, int input) {
  std::uint8_t*& count = target.sources_high_[input];
  if (count == nullptr) count = &system_.allocate<std::uint8_t>();
  links_.at(line).push_back({&target, input, count});
  linked_ |= bit(line);
}

void Peripheral::route(int line, Pins& pins, int pin, int alternate) {
  routes_.push_back({line, &pins, pin, alternate});
}

void Peripheral::reset() {
  for (std::size_t word = 0; word < rules_.size(); ++word) {
    registers_[word] = rules_[word] != nullptr ? rules_[word]->reset : 0;
  }
  if (slot_ >= 0) schedule(never);
  for (int line = 0; line < 32; ++line) {
    drive(line, false);
    drive_pin(line, Drive::floating);
  }
  on_reset();
}

void Peripheral::set_enabled(bool is_enabled) {
  if (is_enabled == common_.is_enabled) return;
  catch_up();
  common_.is_enabled = is_enabled;
  on_clock();
}

int Peripheral::divider() const {
  const Dividers& dividers = system_.dividers();
  if (unit_.domain == Domain::apb1) return dividers.apb1;
  return unit_.domain == Domain::apb2 ? dividers.apb2 : dividers.ahb;
}

Reply Peripheral::access(Access& access) {
  const std::uint32_t offset = (access.address - unit_.base) & ~3U;
  const RegisterRule* rule = offset / 4 < rules_.size() ? rules_[offset / 4] : nullptr;
  if (rule == nullptr) return Reply::unmodelled;
  if ((access.address & (access.size - 1)) != 0) return access_in_halves(*this, access);
  if (!common_.is_enabled) {
    // Drivers often clear a unit before they start its clock, which is harmless.
    if (access.is_write && access.value != 0 && rule->writable != 0 &&
        !std::exchange(has_warned_, true)) {
      system_.warn("clock-off", fmt::format("{} writes to {} while its clock is off, to no effect",
                                            system_.culprit(), name()));
    }
    access.value = 0;
    return Reply::done;
  }
  if (needs_inputs() && !system_.is_replay()) return Reply::stall;
  catch_up();
  const int shift = 8 * static_cast<int>(access.address & 3);
  const std::uint32_t lanes = low_bits(8 * static_cast<int>(access.size)) << shift;
  if (access.is_write) {
    write(*rule, offset, access.value << shift & lanes, lanes);
  } else {
    access.value = (at(offset) & lanes) >> shift;
    on_read(offset);
  }
  return Reply::done;
}

void Peripheral::write(const RegisterRule& rule, std::uint32_t offset, std::uint32_t value,
                       std::uint32_t lanes) {
  const std::uint32_t before = at(offset);
  const std::uint32_t cleared =
      ((rule.writable | (rule.cleared_by_zero & ~value)) & lanes) | (rule.cleared_by_one & value);
  at(offset) = (before & ~cleared) | (value & rule.writable);
  on_write({offset, before, value});
}

std::uint32_t Peripheral::peek(std::uint32_t address) {
  if (!needs_inputs()) catch_up();
  return (address - unit_.base) / 4 < rules_.size() ? at(address - unit_.base) : 0;
}

void Peripheral::flip(int line, bool level) {
  common_.lines ^= bit(line);
  for (const Link& link : links_[line]) {
    const bool changes = level ? (*link.sources_high)++ == 0 : --*link.sources_high == 0;
    if (changes) link.target->on_input(link.input, level);
  }
}

void Peripheral::pulse(int line) {
  drive(line, true);
  drive(line, false);
}

Drive Peripheral::pin_drive(int line) const {
  if (!has(common_.pins_driven, bit(line))) return Drive::floating;
  return drive_of(has(common_.pins_high, bit(line)));
}

void Peripheral::drive_pin(int line, Drive drive) {
  if (pin_drive(line) == drive) return;
  assign(common_.pins_driven, bit(line), drive != Drive::floating);
  assign(common_.pins_high, bit(line), drive == Drive::high);
  for (const Route& route : routes_) {
    if (route.line == line) route.pins->refresh(route.pin);
  }
}

void Peripheral::set_pin_level(int line, bool level) {
  if (pin_level(line) == level) return;
  common_.pin_levels ^= bit(line);
  on_input(line, level);
}

bool Peripheral::is_exposed(int line) const {
  return std::ranges::any_of(routes_, [&](const Route& route) {
    return route.line == line && route.pins->is_exposed(route.pin, route.alternate);
  });
}

Terminal& Peripheral::add_terminal(std::string_view suffix, bool is_input, sim::ValueType type,
                                   int tag, std::string unit) {
  return system_.add_terminal(
      {fmt::format("{}{}", name(), suffix), type, std::move(unit), is_input, this, tag});
}

}  // namespace looprig::mcu
