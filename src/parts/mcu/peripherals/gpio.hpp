#pragma once

#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {

/// What a pin has done so far. Times are in seconds.
struct PinActivity {
  bool was_output = false;
  std::int64_t rises = 0;
  double last_rise = 0;
  double last_fall = 0;
  double period = 0;          ///< Between the last two rising edges.
  bool is_irregular = false;  ///< The period before was another by over a percent.
  double high = 0;            ///< Within that period.
};

/// A port of up to 16 pins. Each pin is both an input and an output of the part, of one name.
class Gpio final : public Peripheral, public Pins {
 public:
  Gpio(System& system, const Unit& unit);

  int pin_count() const { return static_cast<int>(unit().variant); }
  const Terminal& output(int pin) const { return *outputs_[pin]; }
  const PinActivity& activity(int pin) const { return activities_[pin]; }

  void connect() override;
  void on_terminal(int tag) override { refresh(tag); }
  void refresh(int pin) override;
  bool is_exposed(int pin, int alternate) const override;

 private:
  struct Function {
    Peripheral* peripheral = nullptr;
    int line = 0;
    int second_line = -1;  ///< Some pins are two inputs of a unit at once.
  };

  void add_functions(const PinFunction& group);
  std::uint32_t mode(int pin) const;
  int alternate(int pin) const;
  /// Null unless the pin has been given to a peripheral.
  const Function* function(int pin) const;
  Drive own_drive(int pin) const;
  void show(int pin, bool level);
  void refresh_all(std::uint32_t pins);
  void on_write(const Write& write) override;
  void on_reset() override;

  std::array<Terminal*, 16> inputs_ = {};
  std::array<Terminal*, 16> outputs_ = {};
  std::array<std::array<Function, 16>, 16> functions_ = {};
  std::array<PinActivity, 16>& activities_;
  class ExternalInterrupts* interrupts_ = nullptr;
};

}  // namespace looprig::mcu
