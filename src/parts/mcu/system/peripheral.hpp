#pragma once

#include <initializer_list>

#include "parts/mcu/system/system.hpp"
#include "parts/mcu/system/words.hpp"

namespace looprig::mcu {

/// How a register, or a row of like ones, takes a write.
struct RegisterRule {
  std::uint32_t offset = 0;
  std::uint32_t writable = 0;
  std::uint32_t reset = 0;
  std::uint32_t cleared_by_zero = 0;
  std::uint32_t cleared_by_one = 0;
  std::uint32_t count = 1;
  std::uint32_t stride = 4;
};

/// A write, after the register's rule has been applied.
struct Write {
  std::uint32_t offset;
  std::uint32_t before;
  std::uint32_t value;  ///< What the firmware wrote, with zeros in the bytes that it did not.

  bool sets(std::uint32_t bits) const { return has(value & ~before, bits); }
};

enum class Drive : std::uint8_t { low, high, floating };

constexpr Drive drive_of(bool level) { return level ? Drive::high : Drive::low; }

/// A port's side of the pins that peripherals can use.
class Pins {
 public:
  virtual ~Pins() = default;

  virtual void refresh(int pin) = 0;
  /// Whether the rig sees or drives the pin while it has this function.
  virtual bool is_exposed(int pin, int alternate) const = 0;
};

/// A unit with registers. It meets other units on numbered *lines*, which the chip's table links,
/// and the outside on pins, whose signals have lines too. Those that it drives are below 32.
class Peripheral : public Device {
 public:
  Peripheral(System& system, const Unit& unit, std::span<const RegisterRule> rules);

  std::string_view name() const { return unit_.name; }
  const Unit& unit() const { return unit_; }

  /// Negative if there is no such signal.
  virtual int line(std::string_view /*name*/) const { return -1; }
  void link(int line, Peripheral& target, int input);
  void route(int line, Pins& pins, int pin, int alternate);
  /// Called once all units exist.
  virtual void connect() {}

  void reset();
  void set_enabled(bool is_enabled);
  /// Its own clock or that of its bus has changed.
  virtual void on_clock() {}

  Drive pin_drive(int line) const;
  void set_pin_level(int line, bool level);

  Reply access(Access& access) override;
  std::uint32_t peek(std::uint32_t address) override;
  bool is_steady(std::uint32_t /*address*/) const override { return true; }

  std::uint32_t& at(std::uint32_t offset) const { return registers_[offset / 4]; }

 protected:
  /// A signal, or with a count a family such as CH1 to CH4, whose numbers start at `first`.
  struct Signal {
    std::string_view name;
    int line;
    int count = 0;
    int first = 1;
  };
  static int find_line(std::string_view name, std::initializer_list<Signal> signals);

  /// Brings registers that change with time up to date. It has no other effect.
  virtual void catch_up() {}
  /// Whether accesses have to wait for the present values of continuous inputs.
  virtual bool needs_inputs() const { return false; }
  /// Comes after the register has been read.
  virtual void on_read(std::uint32_t /*offset*/) {}
  virtual void on_write(const Write& /*write*/) {}
  /// Comes after the registers have their values, and the lines are low.
  virtual void on_reset() {}
  virtual void on_input(int /*line*/, bool /*level*/) {}

  bool is_enabled() const { return common_.is_enabled; }
  /// The system clock's periods in one of its bus.
  int divider() const;
  Cycle now() const { return system_.now(); }
  void schedule(Cycle due) { system_.schedule(slot_, due); }
  /// Needed for `schedule`. Units whose events coincide have them in the order of this call.
  void claim_slot() { slot_ = system_.add_slot(*this); }

  void drive(int line, bool level) {
    if (has(common_.lines, bit(line)) != level) flip(line, level);
  }
  void pulse(int line);
  bool is_linked(int line) const { return has(linked_, bit(line)); }
  void drive_pin(int line, Drive drive);
  bool pin_level(int line) const { return has(common_.pin_levels, bit(line)); }
  bool is_exposed(int line) const;

  /// Named after the unit, as in USART2_TX.
  Terminal& add_terminal(std::string_view suffix, bool is_input, sim::ValueType type, int tag = 0,
                         std::string unit = {});

  System& system_;

 private:
  struct Common {
    bool is_enabled = false;
    std::uint32_t lines = 0;
    std::uint32_t pins_driven = 0;
    std::uint32_t pins_high = 0;
    std::uint32_t pin_levels = 0;
  };
  struct Link {
    Peripheral* target;
    int input;
    std::uint8_t* sources_high;
  };
  struct Route {
    int line;
    Pins* pins;
    int pin;
    int alternate;
  };

  void flip(int line, bool level);
  void write(const RegisterRule& rule, std::uint32_t offset, std::uint32_t value,
             std::uint32_t lanes);

  const Unit& unit_;
  Common& common_;
  std::uint32_t* registers_ = nullptr;
  std::vector<const RegisterRule*> rules_;  ///< For each word; null where there is no register.
  std::array<std::vector<Link>, 32> links_;
  std::uint32_t linked_ = 0;
  std::map<int, std::uint8_t*> sources_high_;
  std::vector<Route> routes_;
  int slot_ = -1;
  bool has_warned_ = false;
};

/// A peripheral that remembers more than its registers. A reset makes that a new `State`.
template <typename State>
class Stateful : public Peripheral {
 public:
  Stateful(System& system, const Unit& unit, std::span<const RegisterRule> rules)
      : Peripheral(system, unit, rules), state_(system.allocate<State>()) {
    claim_slot();
  }

 protected:
  void on_reset() override { state_ = {}; }

  State& state_;
};

}  // namespace looprig::mcu
