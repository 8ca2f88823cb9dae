#include "parts/mcu/ports.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/names.hpp"
#include "base/suggest.hpp"

namespace looprig::mcu {
namespace {

using foreign::Scalar;
using sim::ValueType;

ValueType type_of(const Scalar& scalar) {
  if (scalar.type == Scalar::Type::real) return ValueType::real;
  return scalar.type == Scalar::Type::boolean ? ValueType::boolean : ValueType::integer;
}

double number(sim::Value value, ValueType type) {
  return type == ValueType::real ? value.real() : static_cast<double>(value.bits);
}

bool is_scaled(const Alias& alias) { return alias.gain != 1 || alias.offset != 0; }

}  // namespace

Ports::Ports(Chip& chip, const std::set<std::string>& shown_pins)
    : chip_(chip),
      system_(chip.system()),
      exchange_(system_.allocate<Exchange>()),
      slot_(system_.add_slot(*this)) {
  const Settings& settings = system_.settings();
  for (const Alias& alias : settings.aliases) {
    const std::string& target = alias.target.name;
    if (!resolve_on_chip(target, true).empty() || !resolve_on_chip(target, false).empty()) continue;
    std::vector<std::string> known = names(true);
    std::ranges::copy(names(false), std::back_inserter(known));
    throw base::with_suggestion(
        {"unknown-port", "the chip has no port or variable " + target, alias.target.place}, target,
        known);
  }
  for (const Named& input : settings.inputs) add_input(input, false);
  for (const std::string& name : settings.optional_inputs) add_input({name}, true);
  for (const std::string& name : settings.outputs) {
    for (const Signal& signal : resolve(name, false)) add_output(signal);
  }
  add_columns(shown_pins);
  offered_.resize(inputs_.size());
  applied_.resize(inputs_.size());
  is_continuous_.resize(inputs_.size());
  changed_.reserve(inputs_.size());
  shown_.resize(outputs_.size());
  chip.on_start = [this] { drive_variables(); };
}

std::vector<std::string> Ports::names(bool of_inputs) const {
  std::vector<std::string> all = chip_.firmware().variable_names();
  for (const Terminal& terminal : system_.terminals()) {
    if (terminal.is_input == of_inputs) all.push_back(terminal.name);
  }
  for (const Alias& alias : system_.settings().aliases) all.push_back(alias.name.name);
  return all;
}

std::vector<Ports::Signal> Ports::resolve_on_chip(const std::string& name, bool is_input) const {
  std::vector<Signal> signals;
  for (Terminal& terminal : system_.terminals()) {
    if (terminal.is_input == is_input && base::is_within(terminal.name, name))
      signals.push_back({{terminal.name, terminal.type, terminal.unit}, &terminal});
  }
  if (!signals.empty()) return signals;
  for (const Scalar& scalar : chip_.firmware().scalars(name)) {
    const Region* region = system_.memory().find(scalar.address, scalar.size);
    if (region == nullptr || (is_input && !region->writable)) continue;
    signals.push_back(
        {{name + scalar.suffix, type_of(scalar)}, nullptr, scalar, region->at(scalar.address)});
  }
  return signals;
}

std::vector<Ports::Signal> Ports::resolve(const std::string& name, bool is_input) const {
  std::vector<Signal> signals;
  for (const Alias& alias : system_.settings().aliases) {
    if (!base::is_within(alias.name.name, name) && !base::is_within(name, alias.name.name))
      continue;
    for (Signal signal : resolve_on_chip(alias.target.name, is_input)) {
      signal.port.name = alias.name.name + signal.port.name.substr(alias.target.name.size());
      if (alias.unit || is_scaled(alias)) signal.port.unit = alias.unit.value_or("");
      if (is_scaled(alias) && signal.terminal != nullptr && signal.port.type != ValueType::real) {
        throw base::Error("type-mismatch",
                          alias.target.name + " is no real number, and cannot be scaled",
                          alias.target.place);
      }
      if (is_scaled(alias)) signal.port.type = ValueType::real;
      signal.gain = alias.gain;
      signal.offset = alias.offset;
      if (base::is_within(signal.port.name, name)) signals.push_back(std::move(signal));
    }
  }
  return signals.empty() ? resolve_on_chip(name, is_input) : signals;
}

void Ports::add_input(const Named& name, bool is_optional) {
  const std::vector<Signal> signals = resolve(name.name, true);
  if (signals.empty() && !is_optional) {
    throw base::with_suggestion(
        {"unknown-port", "the chip has no input or writable variable " + name.name, name.place},
        name.name, names(true));
  }
  for (const Signal& signal : signals) {
    if (std::ranges::count(input_ports_, signal.port.name, &sim::Port::name) > 0) continue;
    if (signal.terminal != nullptr && std::exchange(signal.terminal->is_used, true)) {
      throw base::Error("invalid-rig", signal.terminal->name + " is driven under two names",
                        name.place);
    }
    inputs_.push_back(signal);
    input_ports_.push_back(signal.port);
  }
}

std::uint32_t Ports::add_output(const Signal& signal) {
  const auto found = std::ranges::find(output_ports_, signal.port.name, &sim::Port::name);
  if (found != output_ports_.end()) return found - output_ports_.begin();
  outputs_.push_back(signal);
  output_ports_.push_back(signal.port);
  if (signal.terminal != nullptr) {
    signal.terminal->is_used = true;
  } else {
    system_.watch(signal.scalar.address, signal.scalar.size, [this] { system_.request_instant(); });
  }
  return outputs_.size() - 1;
}

void Ports::add_columns(const std::set<std::string>& shown_pins) {
  const Settings& settings = system_.settings();
  if (!settings.records) return;
  std::set<std::string> aliased;
  for (const Alias& alias : settings.aliases) {
    aliased.insert(alias.target.name);
    for (const Signal& signal : resolve(alias.name.name, false)) add_column(signal, false);
  }
  for (Terminal& terminal : system_.terminals()) {
    if (terminal.is_input) continue;
    const bool is_link = terminal.type == ValueType::integer && terminal.name.ends_with(']');
    const bool is_shown = (terminal.is_used || shown_pins.contains(terminal.name)) && !is_link;
    add_column({{terminal.name, terminal.type, terminal.unit}, &terminal},
               !is_shown || aliased.contains(terminal.name));
  }
  for (const Signal& signal : std::vector(outputs_)) {
    if (signal.terminal == nullptr) add_column(signal, false);
  }
  if (!settings.records_by_name) return;
  for (const std::string& name : chip_.firmware().variable_names()) {
    for (const Signal& signal : resolve_on_chip(name, false)) add_column(signal, true);
  }
}

/// A variable that is only recorded is read at each row, and costs the firmware nothing.
void Ports::add_column(const Signal& signal, bool is_hidden) {
  const sim::Port& port = signal.port;
  if (!system_.settings().records(port.name, is_hidden) || !recorded_.insert(port.name).second)
    return;
  const bool is_output = signal.terminal != nullptr ||
                         std::ranges::count(output_ports_, port.name, &sim::Port::name) > 0;
  const bool is_discrete = is_output || port.type != ValueType::real;
  columns_.emplace_back(is_output ? std::optional(add_output(signal)) : std::nullopt, signal);
  layout_.columns.push_back(
      {port.name,
       port.unit,
       {},
       port.type,
       is_discrete ? sim::Variability::discrete : sim::Variability::continuous,
       static_cast<std::uint32_t>(layout_.row_size++)});
}

sim::Value Ports::convert(const Signal& signal) {
  if (signal.port.type != ValueType::real) return {signal.scalar.load_integer(signal.bytes)};
  const double value = signal.terminal != nullptr ? signal.terminal->value->real()
                                                  : signal.scalar.load_number(signal.bytes);
  return sim::Value::of((value - signal.offset) / signal.gain);
}

void Ports::write(const Signal& signal, sim::Value value) {
  const bool is_real = signal.port.type == ValueType::real;
  if (is_real) value = sim::Value::of(signal.gain * value.real() + signal.offset);
  if (signal.terminal != nullptr) {
    if (std::exchange(*signal.terminal->value, value) != value) changed_.push_back(signal.terminal);
    return;
  }
  const Scalar& scalar = signal.scalar;
  std::uint64_t bytes = 0;
  system_.memory().read(scalar.address, &bytes, scalar.size);
  const std::uint64_t before = bytes;
  if (!(is_real ? scalar.store_number(&bytes, value.real())
                : scalar.store_integer(&bytes, value.bits)))
    system_.warn("out-of-range",
                 signal.port.name + " is given a value that it cannot hold, and saturates");
  if (bytes == before) return;
  system_.memory().write(scalar.address, &bytes, scalar.size);
  system_.disturb();
}

void Ports::drive_variables() {
  for (std::size_t port = 0; port < inputs_.size(); ++port) {
    if (inputs_[port].terminal == nullptr) write(inputs_[port], applied_[port]);
  }
}

void Ports::begin() {
  if (std::ranges::count(inputs_, nullptr, &Signal::terminal) > 0) on_due();
  system_.clear_instant();
}

void Ports::on_due() {
  exchange_ = {system_.now() + system_.clock().cycles_in(system_.settings().exchange), true};
  system_.schedule(slot_, exchange_.next);
  system_.request_instant();
}

void Ports::show() {
  for (std::size_t port = 0; port < outputs_.size(); ++port) shown_[port] = read(outputs_[port]);
}

bool Ports::apply() {
  changed_.clear();
  for (std::size_t port = 0; port < inputs_.size(); ++port) {
    const Signal& signal = inputs_[port];
    const bool is_news = offered_[port] != applied_[port] && !is_continuous_[port];
    if (signal.terminal == nullptr && !is_news && !exchange_.is_due) continue;
    write(signal, applied_[port] = offered_[port]);
  }
  for (const Terminal* terminal : changed_) {
    if (terminal->type != ValueType::real) system_.disturb();
    terminal->owner->on_terminal(terminal->tag);
  }
  for (std::size_t port = 0; port < outputs_.size(); ++port) {
    if (shown_[port] != read(outputs_[port])) return false;
  }
  return true;
}

void Ports::observe(std::span<double> row) const {
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const Signal& signal = columns_[i].second;
    row[i] =
        number(columns_[i].first ? shown_[*columns_[i].first] : read(signal), signal.port.type);
  }
}

}  // namespace looprig::mcu
