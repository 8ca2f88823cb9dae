#pragma once

#include "parts/mcu/peripherals/models.hpp"
#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {

struct TimerState {
  struct Channel {
    std::uint32_t compare = 0;  ///< The one in effect.
    std::uint32_t mode = 0;     ///< Likewise.
    bool reference = false;
    bool is_cleared = false;  ///< By the external trigger, until the next update.
    Cycle settles = 0;        ///< The end of the dead time.
    int shown = -1;           ///< What its pins were last made from, apart from the settings.
    bool input = false;
    std::uint32_t edges = 0;  ///< Towards the next capture.
  };

  Cycle anchor = 0;  ///< When the counter last counted.
  Cycle step = 0;    ///< From one count to the next. Zero unless the internal clock counts.
  Cycle next_count_event = never;
  Cycle held = 0;       ///< What had passed of a step when the counter stopped or changed its rate.
  Cycle held_step = 1;  ///< The length of that step.
  std::uint32_t prescaler = 0;  ///< Those in effect, of which the registers hold the next.
  std::uint32_t reload = 0;
  std::uint32_t output_enables = 0;
  std::uint32_t repetitions = 0;
  std::uint32_t external_counts = 0;  ///< Within the prescaler.
  std::uint32_t external_edges = 0;   ///< Within the external trigger's own.
  std::uint32_t internal_triggers = 0;
  bool trigger = false;
  std::uint32_t burst_index = 0;
  std::uint32_t burst_line = 0;
  std::int64_t shaft_count = 0;
  Cycle next_shaft_look = never;
  bool awaits_shaft = false;
  std::uint32_t waiting_captures = 0;  ///< The channels that capture at the next look.
  std::array<Channel, 4> channels = {};
};

/// All the timers, from the basic to the advanced. The counter is not stepped: its value follows
/// from the time, and the next match or overflow is an event.
class Timer final : public Stateful<TimerState> {
 public:
  Timer(System& system, const Unit& unit);

  int line(std::string_view name) const override;
  bool is_steady(std::uint32_t address) const override;
  void on_clock() override;
  void on_due() override;

 private:
  enum Register : std::uint32_t {
    cr1 = 0x00,
    cr2 = 0x04,
    smcr = 0x08,
    dier = 0x0C,
    sr = 0x10,
    egr = 0x14,
    ccmr = 0x18,
    ccer = 0x20,
    cnt = 0x24,
    psc = 0x28,
    arr = 0x2C,
    rcr = 0x30,
    ccr = 0x34,
    bdtr = 0x44,
    dcr = 0x48,
    dmar = 0x4C,
    remapping = 0x50,
  };
  enum Control : std::uint32_t {
    counts = bit(0),
    update_disabled = bit(1),
    overflow_only = bit(2),
    one_pulse = bit(3),
    counts_down = bit(4),
    centred = 3U << 5,
    reload_preloaded = bit(7),
  };
  /// Their bits in SR, DIER and EGR. Those of channels 1 to 4 follow the update's.
  enum Event : int {
    update_event = 0,
    compare_event = 1,
    commutation = 5,
    trigger_event,
    break_event
  };
  enum Line : int {
    channel_pin = 0,
    complementary_pin = 4,
    external_trigger_pin = 7,
    break_pin,
    update_interrupt,
    compare_interrupt,
    trigger_interrupt,
    break_interrupt,
    trigger_output,
    reference_output,                    ///< One for each channel.
    dma_request = reference_output + 4,  ///< One for each event but the break.
    internal_trigger = dma_request + 7,
  };
  enum SlaveMode : std::uint32_t { free, reset_mode = 4, gated_mode, trigger_mode, external_clock };
  enum OutputMode : std::uint32_t {
    frozen,
    set_on_match,
    clear_on_match,
    toggle_on_match,
    forced_low,
    forced_high,
    pwm,
    inverse_pwm,
  };

  static std::span<const RegisterRule> rules();

  bool has_feature(TimerFeature feature) const { return has(unit().variant, feature); }
  int channel_count() const { return static_cast<int>(unit().variant & timer_channels); }
  std::uint32_t counter_mask() const { return has_feature(timer_wide) ? ~0U : 0xFFFF; }
  std::uint32_t slave_mode() const { return field(at(smcr), 0, 3); }
  bool is_encoder() const { return slave_mode() != free && slave_mode() < reset_mode; }
  bool is_down() const { return has(at(cr1), counts_down); }
  std::uint32_t channel_field(int channel, int first, int width) const {
    return field(at(ccmr + channel / 2 * 4), channel % 2 * 8 + first, width);
  }
  bool is_output(int channel) const { return channel_field(channel, 0, 2) == 0; }
  bool external_trigger() const {
    return pin_level(external_trigger_pin) != has(at(smcr), bit(15));
  }
  int clock_divider() const;

  // timer.cpp: the counter and the registers.
  void catch_up() override;
  bool is_running() const;
  Cycle counts_to_event() const;
  void set_step(Cycle step);
  void plan();
  void count();
  void overflow();
  void update(bool is_flagged);
  void reinitialise();
  void raise(int event);
  void request_interrupts();
  void generate(std::uint32_t events);
  Reply access(Access& access) override;
  void on_read(std::uint32_t offset) override;
  void on_write(const Write& write) override;
  void on_reset() override;

  // timer_outputs.cpp
  void compare(bool has_counted);
  void set_reference(int channel, bool level);
  Cycle dead_time() const;
  void load_output_control();
  void apply_break();
  bool is_breaking() const;
  void drive_outputs();
  void drive_channel(int channel);

  // timer_inputs.cpp
  void on_input(int line, bool level) override;
  void on_channel_input(int channel, bool level);
  void on_external_trigger();
  void offer_capture(int channel, bool level);
  void capture(int channel);
  void store_capture(int channel);
  void count_external();
  void decode(int channel);
  bool selected_trigger() const;
  void follow_trigger();
  void on_trigger();
  bool needs_inputs() const override;
  bool watches_shaft() const;
  void plan_shaft_look();
  void look_at_shaft();
  void follow_shaft();
  void count_by(Cycle distance);

  Terminal* shaft_ = nullptr;  ///< Null unless the rig gives the encoder's lines.
  double lines_per_radian_ = 0;
};

}  // namespace looprig::mcu
