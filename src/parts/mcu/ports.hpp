#pragma once

#include <set>

#include "parts/mcu/chip.hpp"

namespace looprig::mcu {

/// The part's side of a chip: those of its pins, peripherals and variables that the rig wires or
/// records. An input is set at any time and reaches the chip in `apply`. An output changes in the
/// chip and shows after `show`.
class Ports final : Device {
 public:
  /// `shown_pins` are recorded by default. Throws `base::Error` for a name that means nothing.
  Ports(Chip& chip, const std::set<std::string>& shown_pins);

  const std::vector<sim::Port>& inputs() const { return input_ports_; }
  const std::vector<sim::Port>& outputs() const { return output_ports_; }
  /// All that could be wired or recorded.
  std::vector<std::string> names(bool of_inputs) const;

  void set_input(std::uint32_t port, sim::Value value) { offered_[port] = value; }
  sim::Value output(std::uint32_t port) const { return shown_[port]; }
  /// Its changes are no events, so a variable that it drives is set only in each exchange.
  void mark_continuous(std::uint32_t port) { is_continuous_[port] = true; }

  void begin();
  void show();
  /// Returns whether all outputs are still as shown.
  bool apply();
  void end_exchange() { exchange_.is_due = false; }
  /// The next exchange, if variables are driven.
  Cycle next_exchange() const { return exchange_.next; }

  const sim::Layout& layout() const { return layout_; }
  void observe(std::span<double> row) const;
  void archive(base::StateArchive& archive) { archive(offered_, applied_, shown_); }

 private:
  struct Signal {
    sim::Port port;
    Terminal* terminal = nullptr;  ///< Null for a variable.
    foreign::Scalar scalar = {};
    const std::uint8_t* bytes = nullptr;  ///< Of the variable.
    double gain = 1;
    double offset = 0;
  };
  struct Exchange {
    Cycle next = never;
    bool is_due = false;
  };

  Reply access(Access& /*access*/) override { return Reply::bus_error; }
  void on_due() override;

  std::vector<Signal> resolve(const std::string& name, bool is_input) const;
  std::vector<Signal> resolve_on_chip(const std::string& name, bool is_input) const;
  void add_input(const Named& name, bool is_optional);
  std::uint32_t add_output(const Signal& signal);
  void add_columns(const std::set<std::string>& shown_pins);
  void add_column(const Signal& signal, bool is_hidden);
  static sim::Value read(const Signal& signal) {
    const bool is_plain = signal.terminal != nullptr && signal.port.type != sim::ValueType::real;
    return is_plain ? *signal.terminal->value : convert(signal);
  }
  static sim::Value convert(const Signal& signal);
  void write(const Signal& signal, sim::Value value);
  void drive_variables();

  Chip& chip_;
  System& system_;
  Exchange& exchange_;
  int slot_;

  std::vector<sim::Port> input_ports_;
  std::vector<Signal> inputs_;
  std::vector<bool> is_continuous_;
  std::vector<sim::Value> offered_;
  std::vector<sim::Value> applied_;
  std::vector<const Terminal*> changed_;

  std::vector<sim::Port> output_ports_;
  std::vector<Signal> outputs_;
  std::vector<sim::Value> shown_;

  sim::Layout layout_;
  std::set<std::string> recorded_;
  /// For each column its output, or else its variable.
  std::vector<std::pair<std::optional<std::uint32_t>, Signal>> columns_;
};

}  // namespace looprig::mcu
