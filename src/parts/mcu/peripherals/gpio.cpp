#include "parts/mcu/peripherals/gpio.hpp"

#include <fmt/core.h>

#include <bit>
#include <cmath>

#include "parts/mcu/peripherals/models.hpp"

namespace looprig::mcu {

/// Sixteen lines that each watch one port's pin of their number, and some for other units.
class ExternalInterrupts final : public Peripheral {
 public:
  ExternalInterrupts(System& system, const Unit& unit) : Peripheral(system, unit, rules) {}

  int line(std::string_view name) const override {
    return find_line(name, {{"IRQ", 0, 23, 0},
                            {"EVENT", event},
                            {"EDGE11", edge_11},
                            {"EDGE15", edge_15},
                            {"EDGE9", edge_9}});
  }
  void connect() override { selection_ = system_.find("SYSCFG"); }

  void on_edge(int port, int pin, bool rises) {
    const std::uint32_t chosen = field(selection_->at(8 + pin / 4 * 4), pin % 4 * 4, 4);
    if (static_cast<int>(chosen) == port && has(at(rises ? rtsr : ftsr), bit(pin))) fire(bit(pin));
  }

 private:
  enum : std::uint32_t { imr = 0, emr = 4, rtsr = 8, ftsr = 12, swier = 16, pr = 20 };
  enum Line : int { event = 23, edge_9, edge_11, edge_15 };
  static constexpr auto rules = std::to_array<RegisterRule>(
      {{.offset = imr, .writable = 0x7FFFFF, .count = 5}, {.offset = pr, .cleared_by_one = ~0U}});

  void fire(std::uint32_t lines) {
    at(pr) |= lines & at(imr);
    if (has(lines, at(emr))) pulse(event);
    if (has(lines, bit(9))) pulse(edge_9);
    if (has(lines, bit(11))) pulse(edge_11);
    if (has(lines, bit(15))) pulse(edge_15);
    request();
  }

  void request() {
    for (int line = 0; line < event; ++line) drive(line, has(at(pr) & at(imr), bit(line)));
  }

  void on_write(const Write& write) override {
    if (write.offset == pr) at(swier) &= ~write.value;
    if (write.offset == swier) fire(at(swier) & ~write.before);
    request();
  }

  Peripheral* selection_ = nullptr;
};

namespace {

enum : std::uint32_t {
  moder = 0x00,
  otyper = 0x04,
  ospeedr = 0x08,
  pupdr = 0x0C,
  idr = 0x10,
  odr = 0x14,
  bsrr = 0x18,
  lckr = 0x1C,
  afr = 0x20,
};

enum Mode : std::uint32_t { input_mode, output_mode, alternate_mode, analog_mode };

constexpr auto rules = std::to_array<RegisterRule>({{moder, ~0U},
                                                    {otyper, 0xFFFF},
                                                    {ospeedr, ~0U},
                                                    {pupdr, ~0U},
                                                    {idr},
                                                    {odr, 0xFFFF},
                                                    {bsrr},
                                                    {lckr, 0x1FFFF},
                                                    {.offset = afr, .writable = ~0U, .count = 2}});

}  // namespace

Gpio::Gpio(System& system, const Unit& unit)
    : Peripheral(system, unit, rules), activities_(system.allocate<std::array<PinActivity, 16>>()) {
  for (int pin = 0; pin < pin_count(); ++pin) {
    const std::string name = fmt::format("P{}{}", unit.name.back(), pin);
    inputs_[pin] =
        &system.add_terminal({.name = name, .is_input = true, .owner = this, .tag = pin});
    outputs_[pin] = &system.add_terminal({.name = name, .owner = this, .tag = pin});
  }
}

void Gpio::connect() {
  interrupts_ = static_cast<ExternalInterrupts*>(system_.find("EXTI"));
  for (const PinFunction& group : system_.table().pin_functions) add_functions(group);
}

void Gpio::add_functions(const PinFunction& group) {
  Peripheral* peripheral = system_.find(group.unit);
  for (const std::string_view signal : split(group.pins, ' ')) {
    for (const std::string_view place : split(cut(signal, ':').second, ',')) {
      if (place.front() != name().back()) continue;
      const int pin = std::stoi(std::string(place.substr(1)));
      const int line = peripheral->line(cut(signal, ':').first);
      if (line < 0) throw std::logic_error(fmt::format("{} has no {}", group.unit, signal));
      Function& function = functions_[pin][group.alternate];
      (function.peripheral == nullptr ? function.line : function.second_line) = line;
      function.peripheral = peripheral;
      peripheral->route(line, *this, pin, group.alternate);
    }
  }
}

std::uint32_t Gpio::mode(int pin) const { return field(at(moder), 2 * pin, 2); }

int Gpio::alternate(int pin) const {
  return static_cast<int>(field(at(afr + pin / 8 * 4), pin % 8 * 4, 4));
}

const Gpio::Function* Gpio::function(int pin) const {
  const Function& function = functions_[pin][alternate(pin)];
  return mode(pin) == alternate_mode && function.peripheral != nullptr ? &function : nullptr;
}

bool Gpio::is_exposed(int pin, int alternate) const {
  return mode(pin) == alternate_mode && this->alternate(pin) == alternate &&
         (inputs_[pin]->is_used || outputs_[pin]->is_used);
}

Drive Gpio::own_drive(int pin) const {
  if (mode(pin) == output_mode) return drive_of(has(at(odr), bit(pin)));
  const Function* chosen = function(pin);
  return chosen != nullptr ? chosen->peripheral->pin_drive(chosen->line) : Drive::floating;
}

/// The output says what the chip itself does to the pin, and an open drain that lets go counts as
/// high. The firmware reads the pin's driver in the rig wherever the chip does not hold the pin.
void Gpio::refresh(int pin) {
  const Drive drive = own_drive(pin);
  const bool floats = drive == Drive::floating;
  const bool own = floats ? field(at(pupdr), 2 * pin, 2) == 1 : drive == Drive::high;
  const bool yields = floats || (own && has(at(otyper), bit(pin)));
  const bool is_high = yields && inputs_[pin]->is_used ? inputs_[pin]->value->bits != 0 : own;
  const bool level = is_high && mode(pin) != analog_mode;
  activities_[pin].was_output |= !floats;
  show(pin, own);
  if (has(at(idr), bit(pin)) != level) {
    at(idr) ^= bit(pin);
    interrupts_->on_edge(name().back() - 'A', pin, level);
  }
  const Function* chosen = function(pin);
  if (chosen == nullptr) return;
  chosen->peripheral->set_pin_level(chosen->line, level);
  if (chosen->second_line >= 0) chosen->peripheral->set_pin_level(chosen->second_line, level);
}

void Gpio::show(int pin, bool level) {
  if ((outputs_[pin]->value->bits != 0) == level) return;
  system_.publish(*outputs_[pin], {level ? 1 : 0});
  PinActivity& activity = activities_[pin];
  const double seconds = system_.clock().seconds_at(now());
  if (!level) {
    activity.last_fall = seconds;
    return;
  }
  if (activity.rises++ > 0) {
    const double last_period = std::exchange(activity.period, seconds - activity.last_rise);
    activity.is_irregular =
        last_period > 0 && std::abs(activity.period - last_period) > last_period / 100;
    activity.high = activity.last_fall - activity.last_rise;
  }
  activity.last_rise = seconds;
}

void Gpio::refresh_all(std::uint32_t pins) {
  for (pins &= low_bits(pin_count()); pins != 0; pins &= pins - 1) refresh(std::countr_zero(pins));
}

void Gpio::on_write(const Write& write) {
  if (write.offset == odr) return refresh_all(write.before ^ at(odr));
  if (write.offset != bsrr) return refresh_all(~0U);
  const std::uint32_t before = at(odr);
  at(odr) = ((before & ~(write.value >> 16)) | write.value) & 0xFFFF;
  refresh_all(before ^ at(odr));
}

/// The pins of the debug port start in their alternate function.
void Gpio::on_reset() {
  if (name().back() == 'A') {
    at(moder) = 0xA8000000;
    at(ospeedr) = 0x0C000000;
    at(pupdr) = 0x64000000;
  } else if (name().back() == 'B') {
    at(moder) = 0x280;
    at(ospeedr) = 0xC0;
    at(pupdr) = 0x100;
  }
  refresh_all(~0U);
}

std::unique_ptr<Peripheral> make_gpio(System& system, const Unit& unit) {
  return std::make_unique<Gpio>(system, unit);
}

std::unique_ptr<Peripheral> make_external_interrupts(System& system, const Unit& unit) {
  return std::make_unique<ExternalInterrupts>(system, unit);
}

}  // namespace looprig::mcu
