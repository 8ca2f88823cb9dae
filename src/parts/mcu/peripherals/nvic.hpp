#pragma once

#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {

/// The numbers of the processor's own exceptions. Interrupt n is `first_interrupt + n`.
enum Exception : int {
  no_exception = 0,
  non_maskable = 2,
  hard_fault = 3,
  memory_fault = 4,
  bus_fault = 5,
  usage_fault = 6,
  supervisor_call = 11,
  debug_monitor = 12,
  pendable_service = 14,
  system_tick = 15,
  first_interrupt = 16,
};

constexpr int most_exceptions = 128;

struct NvicState {
  using Set = unsigned __int128;

  Set enabled = 0;
  Set pending = 0;
  Set active = 0;
  Set asserted = 0;  ///< By a line.
  Set asserted_outside = 0;
  int current = no_exception;
  bool has_event = false;  ///< For WFE.
};

/// The interrupt controller, with the system control block.
class Nvic final : public Stateful<NvicState> {
 public:
  /// Offsets from the unit's base.
  enum Register : std::uint32_t {
    vtor = 0xC08,
    scr = 0xC10,
    ccr = 0xC14,
    cfsr = 0xC28,
    hfsr = 0xC2C,
    bfar = 0xC38,
    cpacr = 0xC88,
    demcr = 0xCFC,
    fpccr = 0xE34,
  };
  static constexpr int thread_priority = 256;

  Nvic(System& system, const Unit& unit);

  /// Such as "SysTick" or "TIM2".
  std::string name_of(int exception) const;

  /// The enabled and pending exception that is next, or `no_exception`.
  int next_pending() const { return state_.pending & state_.enabled ? find_next() : no_exception; }
  /// The priority that decides about pre-emption. Lower is more urgent.
  int group_priority(int exception) const;
  int group_of(std::uint32_t priority) const;
  /// That of the most urgent active exception.
  int active_priority() const;
  bool is_enabled(int exception) const { return (state_.enabled >> exception & 1) != 0; }
  bool is_active(int exception) const { return (state_.active >> exception & 1) != 0; }

  void pend(int exception);
  void activate(int exception);
  /// `resumed` is the exception that goes on, if any.
  void complete(int exception, int resumed);
  bool has_event() const { return state_.has_event; }
  bool take_event() { return std::exchange(state_.has_event, false); }

  /// Called when an exception becomes pending.
  std::function<void(int)> on_pend;

  int line(std::string_view name) const override;
  void on_terminal(int tag) override;

 private:
  int find_next() const;
  int priority(int exception) const;
  void catch_up() override;
  void on_write(const Write& write) override;
  void write_set(const Write& write);
  void write_state(std::uint32_t value);
  void write_handler_control();
  void pend_asserted();
  void on_reset() override;
  void on_input(int line, bool level) override;

  std::vector<std::string_view> names_;
  std::vector<Terminal*> requests_;
};

}  // namespace looprig::mcu
