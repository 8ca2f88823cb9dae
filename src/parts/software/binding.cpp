#include "parts/software/binding.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "sim/port_number.hpp"

namespace looprig::software {

sim::Value Binding::load(const void* bytes) const {
  if (port.type == sim::ValueType::real || pwm_period > 0) {
    return sim::Value::of(scale * scalar.load_number(bytes) + offset);
  }
  if (port.type == sim::ValueType::boolean) return {scalar.load_number(bytes) != 0 ? 1 : 0};
  return {scalar.load_integer(bytes)};
}

bool Binding::store(void* bytes, sim::Value value) const {
  if (port.type == sim::ValueType::real) {
    return scalar.store_number(bytes, (value.real() - offset) / scale);
  }
  if (!port.is_unsigned) return scalar.store_integer(bytes, value.bits);
  std::memcpy(bytes, &value.bits, sizeof value.bits);
  return true;
}

sim::Interface Bindings::interface() const {
  sim::Interface interface;
  for (const Binding& binding : inputs) interface.inputs.push_back(binding.port);
  for (const Binding& binding : outputs) interface.outputs.push_back(binding.port);
  return interface;
}

Schedule::Schedule(const sim::RunContext& context, double period, double offset)
    : context_(context), period_(period), offset_(offset), next_(point()) {}

Time Schedule::point() const {
  const Time elapsed = context_.base.nearest(offset_ + static_cast<double>(count_) * period_);
  return context_.start + std::min(elapsed, Time{Time::never().ticks / 4});
}

void Schedule::pass() {
  ++count_;
  next_ = std::max(point(), next_ + Time{1});
}

Inputs::Inputs(std::span<const Binding> bindings)
    : bindings_(bindings), values_(bindings.size()), saturations_(bindings.size()) {}

void Inputs::store(std::size_t index, void* bytes) {
  const Binding& binding = bindings_[index];
  if (binding.port.type == sim::ValueType::real && std::isnan(values_[index].real())) {
    throw base::Error("not-finite", "the input " + binding.port.name + " is not a number");
  }
  saturations_[index] += binding.store(bytes, values_[index]) ? 0 : 1;
}

void Inputs::report(sim::Findings& findings) const {
  for (std::size_t i = 0; i < bindings_.size(); ++i) {
    if (saturations_[i] == 0) continue;
    findings.facts.emplace_back("Saturated",
                                fmt::format("{} was beyond the range of its variable in {} samples",
                                            bindings_[i].port.name, saturations_[i]));
  }
}

Outputs::Outputs(std::span<const Binding> bindings)
    : bindings_(bindings), loaded_(bindings.size()), shown_(bindings.size()) {
  for (std::size_t i = 0; i < bindings.size(); ++i) {
    if (bindings[i].is_recorded) recorded_.push_back(i);
    if (bindings[i].pwm_period > 0) pulses_.push_back({i});
  }
}

void Outputs::start(const sim::RunContext& context) {
  for (Pulse& pulse : pulses_) {
    pulse.periods = {context, bindings_[pulse.output].pwm_period};
    next_edge_ = context.start;
  }
}

bool Outputs::load(std::size_t index, const void* bytes) {
  const Binding& binding = bindings_[index];
  const sim::Value value = binding.load(bytes);
  const bool is_duty = binding.pwm_period > 0;
  if ((is_duty || (binding.is_wired && binding.port.type == sim::ValueType::real)) &&
      std::isnan(value.real())) {
    throw base::Error("not-finite", fmt::format("the {} {} is not a number",
                                                is_duty ? "duty of" : "output", binding.port.name));
  }
  if (!is_duty) shown_[index] = value;
  return std::exchange(loaded_[index], value) != value;
}

void Outputs::modulate(Time now) {
  if (now < next_edge_) return;
  next_edge_ = Time::never();
  for (Pulse& pulse : pulses_) {
    if (now >= pulse.periods.next()) {
      pulse.periods.pass();
      const Time period = pulse.periods.next() - now;
      const double duty = std::clamp(loaded_[pulse.output].real(), 0.0, 1.0);
      const Time rest = {std::llround(static_cast<double>(period.ticks) * (1 - duty) / 2)};
      pulse.rise = now + rest;
      pulse.fall = duty > 0 ? now + period - rest : pulse.rise;
    }
    shown_[pulse.output] = {pulse.rise <= now && now < pulse.fall ? 1 : 0};
    const bool is_over = now >= pulse.fall || pulse.rise >= pulse.fall;
    const Time edge = now < pulse.rise ? pulse.rise : pulse.fall;
    next_edge_ = std::min(next_edge_, is_over ? pulse.periods.next() : edge);
  }
}

sim::Layout Outputs::layout() const {
  sim::Layout layout;
  for (const std::size_t index : recorded_) {
    const sim::Port& port = bindings_[index].port;
    layout.columns.push_back({port.name, port.unit, "", port.type, sim::Variability::discrete,
                              static_cast<std::uint32_t>(layout.row_size++)});
  }
  return layout;
}

void Outputs::observe(std::span<double> row) const {
  std::ranges::transform(recorded_, row.begin(), [&](std::size_t index) {
    return number_of(bindings_[index].port, shown_[index]);
  });
}

}  // namespace looprig::software
