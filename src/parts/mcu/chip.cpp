#include "parts/mcu/chip.hpp"

#include <fmt/core.h>

#include "base/suggest.hpp"
#include "parts/mcu/peripherals/models.hpp"

namespace looprig::mcu {
namespace {

std::vector<std::pair<foreign::Scalar, double>> resolve(const Firmware& firmware,
                                                        const std::vector<Parameter>& parameters) {
  std::vector<std::pair<foreign::Scalar, double>> resolved;
  for (const Parameter& parameter : parameters) {
    const Named& variable = parameter.variable;
    const std::vector<foreign::Scalar> scalars = firmware.scalars(variable.name);
    if (scalars.empty()) {
      throw base::with_suggestion(
          {"unknown-parameter", "the firmware has no variable " + variable.name, variable.place},
          variable.name, firmware.variable_names());
    }
    if (scalars.size() != parameter.values.size()) {
      throw base::Error("type-mismatch",
                        fmt::format("{} has {} elements, but is given {}", variable.name,
                                    scalars.size(), parameter.values.size()),
                        variable.place);
    }
    for (std::size_t i = 0; i < scalars.size(); ++i) {
      std::uint64_t trial = 0;
      if (!scalars[i].store_number(&trial, parameter.values[i])) {
        throw base::Error("type-mismatch",
                          fmt::format("{}{} cannot hold {}", variable.name, scalars[i].suffix,
                                      parameter.values[i]),
                          variable.place);
      }
      resolved.emplace_back(scalars[i], parameter.values[i]);
    }
  }
  return resolved;
}

}  // namespace

Chip::Chip(const Firmware& firmware, const Settings& settings, base::Reporter warn)
    : firmware_(firmware),
      system_(settings, std::move(warn)),
      processor_(system_),
      parameters_(resolve(firmware, settings.parameters)) {
  check_settings();
  for (const RegisterSettings& word : settings.registers)
    registers_.push_back(std::make_unique<PortRegister>(system_, word));
  for (const WindowSettings& window : settings.windows)
    windows_.push_back(std::make_unique<Window>(system_, window));
  system_.name_of_code = [&firmware](std::uint32_t pc) { return firmware.name_of_code(pc); };
  firmware.load(system_.memory(), *settings.chip);
  set_parameters(true);
  system_.memory().seal();
  if (const foreign::Image::Symbol* main = firmware.image().symbol("main")) {
    processor_.on_reaching(main->address, [this] {
      set_parameters(false);
      if (on_start) on_start();
    });
  }
}

void Chip::check_settings() const {
  const auto require = [&](const std::string& name, const base::Place& place, const char* kind,
                           const std::vector<std::string>& names) {
    if (std::ranges::count(names, name) > 0) return;
    throw base::with_suggestion(
        {"unknown-key", fmt::format("an {} has no {} {}", system_.table().name, kind, name), place},
        name, names);
  };
  std::vector<std::string> channels;
  for (const Transcript& transcript : system_.transcripts()) channels.push_back(transcript.name);
  for (const auto& serial : system_.settings().serial)
    require(serial.first, serial.second.place, "serial channel", channels);
  std::vector<std::string> decoders;
  for (const Unit& unit : system_.table().units) {
    if (unit.make == make_timer && has(unit.variant, timer_directions))
      decoders.emplace_back(unit.name);
  }
  for (const auto& encoder : system_.settings().encoders)
    require(encoder.first, encoder.second.place, "encoder input at", decoders);
}

/// A variable with an initial value gets it from the flash. Others are set once `main` is reached.
void Chip::set_parameters(bool in_flash) {
  for (const auto& parameter : parameters_) {
    const foreign::Scalar& scalar = parameter.first;
    const std::optional<std::uint32_t> initial = firmware_.initial_value_at(scalar.address);
    if (initial.has_value() != in_flash) continue;
    const std::uint32_t address = initial.value_or(scalar.address);
    std::uint64_t bytes = 0;
    system_.memory().read(address, &bytes, scalar.size);
    scalar.store_number(&bytes, parameter.second);
    system_.memory().write(address, &bytes, scalar.size);
  }
}

void Chip::power_up(base::TimeBase base, base::Time start) {
  system_.power_up(base, start);
  processor_.profiler().begin(base.seconds(start));
  processor_.reset();
  system_.clear_instant();
}

base::Time Chip::advance(base::Time target) {
  system_.aim_at(target);
  while (system_.failure() == nullptr) {
    const Cycle due = system_.next_due();
    const Cycle act = processor_.has_exited() ? never : processor_.next_act();
    if (std::min(due, act) > system_.horizon()) break;
    if (due <= act) {
      system_.dispatch_next();
      processor_.consider_waking();
    } else {
      processor_.act(std::min(due, system_.horizon() + 1));
    }
  }
  system_.set_now(system_.horizon());
  return system_.wants_instant() ? system_.clock().time_of(system_.horizon()) : target;
}

void Chip::close_instant() {
  for (const auto& window : windows_) {
    const base::Time delay = window->collect();
    if (delay <= base::Time{}) continue;
    const Clock& clock = system_.clock();
    processor_.hold_until(clock.cycle_at(clock.time_of(system_.now()) + delay) + 1);
  }
  processor_.consider_waking();
  system_.clear_instant();
}

void Chip::archive(base::StateArchive& archive) {
  system_.archive(archive);
  processor_.archive(archive);
}

}  // namespace looprig::mcu
