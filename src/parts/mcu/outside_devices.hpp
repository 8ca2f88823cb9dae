#pragma once

#include "parts/mcu/system/system.hpp"
#include "sim/bus_target.hpp"

/// Peripherals that exist only in simulation.
namespace looprig::mcu {

/// A word that is a pair of ports. A store sets the output. A load gives the input's present value
/// if that is wired, and else what was stored.
class PortRegister final : public Device {
 public:
  PortRegister(System& system, const RegisterSettings& settings);

  Reply access(Access& access) override;
  std::uint32_t peek(std::uint32_t address) override;

 private:
  System& system_;
  RegisterSettings::Type type_;
  Terminal& input_;
  Terminal& output_;
};

/// A range of addresses whose accesses another part answers, each in an instant of its own.
class Window final : public Device {
 public:
  Window(System& system, const WindowSettings& settings);

  void attach(sim::BusTarget& target) { target.attach(state_.posted); }
  /// Takes the answer of the present instant, and returns how long the processor is to wait.
  base::Time collect();

  Reply access(Access& access) override;

 private:
  /// An instruction that moves several words is run again after each, and finds the earlier ones
  /// here.
  struct State {
    sim::BusAccess posted = {};
    bool is_open = false;
    std::uint32_t answered = 0;
    std::uint32_t replayed = 0;
    std::array<std::uint32_t, 32> answers = {};
  };

  System& system_;
  std::uint32_t base_;
  State& state_;
};

}  // namespace looprig::mcu
