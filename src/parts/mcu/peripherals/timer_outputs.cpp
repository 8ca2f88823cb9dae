#include "parts/mcu/peripherals/timer.hpp"

namespace looprig::mcu {
namespace {

enum : std::uint32_t {
  drives_when_idle = bit(10),
  drives_when_off = bit(11),
  break_enabled = bit(12),
  break_when_high = bit(13),
  main_output = bit(15),
};

}  // namespace

void Timer::compare(bool has_counted) {
  const std::uint32_t alignment = field(at(cr1), 5, 2);
  const bool flags_matches = alignment == 0 || has(alignment, is_down() ? 1 : 2) ||
                             at(cnt) == (is_down() ? state_.reload : 0);
  for (int index = 0; index < channel_count(); ++index) {
    if (!is_output(index)) continue;
    TimerState::Channel& channel = state_.channels[index];
    channel.is_cleared |= channel_field(index, 7, 1) != 0 && external_trigger();
    const bool matches = has_counted && at(cnt) == channel.compare;
    const bool is_beyond = has_counted && at(cnt) == 0 && channel.compare > state_.reload;
    if ((matches && flags_matches) || is_beyond) raise(compare_event + index);
    if (matches && index == 0 && field(at(cr2), 4, 3) == 3) pulse(trigger_output);

    const bool is_below = is_down() ? at(cnt) <= channel.compare : at(cnt) < channel.compare;
    if (channel.is_cleared) {
      set_reference(index, false);
    } else if (channel.mode >= pwm) {
      set_reference(index, is_below == (channel.mode == pwm));
    } else if (channel.mode >= forced_low) {
      set_reference(index, channel.mode == forced_high);
    } else if (matches && channel.mode != frozen) {
      set_reference(index, channel.mode == toggle_on_match ? !channel.reference
                                                           : channel.mode == set_on_match);
    }
  }
}

void Timer::set_reference(int index, bool level) {
  TimerState::Channel& channel = state_.channels[index];
  if (std::exchange(channel.reference, level) == level) return;
  if ((field(state_.output_enables, 4 * index, 4) & 5) == 5 && has_feature(timer_advanced)) {
    channel.settles = now() + dead_time();
  }
}

Cycle Timer::dead_time() const {
  const Cycle code = field(at(bdtr), 0, 8);
  const Cycle periods = code < 0x80   ? code
                        : code < 0xC0 ? (64 + code % 64) * 2
                                      : (32 + code % 32) * (code < 0xE0 ? 8 : 16);
  return periods * clock_divider() << std::min(field(at(cr1), 8, 2), 2U);
}

/// An advanced timer may keep these for the next commutation.
void Timer::load_output_control() {
  state_.output_enables = at(ccer);
  for (int channel = 0; channel < channel_count(); ++channel) {
    state_.channels[channel].mode = channel_field(channel, 4, 3);
    state_.channels[channel].shown = -1;
  }
}

bool Timer::is_breaking() const {
  return has(at(bdtr), break_enabled) && pin_level(break_pin) == has(at(bdtr), break_when_high);
}

void Timer::apply_break() {
  at(bdtr) &= ~main_output;
  at(sr) |= bit(break_event);
}

void Timer::drive_outputs() {
  const std::uint32_t master_mode = field(at(cr2), 4, 3);
  if (master_mode == 1) drive(trigger_output, is_running());
  if (master_mode >= 4) drive(trigger_output, state_.channels[master_mode - 4].reference);
  for (int channel = 0; channel < channel_count(); ++channel) drive_channel(channel);
}

void Timer::drive_channel(int index) {
  TimerState::Channel& channel = state_.channels[index];
  const bool is_settled = now() >= channel.settles;
  const int shown = (channel.reference ? 1 : 0) | (is_settled ? 2 : 0) | (at(bdtr) & main_output);
  if (std::exchange(channel.shown, shown) == shown) return;
  const bool has_pair = has_feature(timer_advanced) && index < 3;
  const std::uint32_t enables = field(index < 3 ? state_.output_enables : at(ccer), 4 * index, 4);
  const bool is_on = is_output(index) && has(enables, 1);
  const bool pair_is_on = is_output(index) && has_pair && has(enables, 4);
  const bool is_idle = has_feature(timer_advanced) && !has(at(bdtr), main_output);

  const auto level = [&](bool enabled, bool is_active, int side) {
    const bool is_inverted = has(at(ccer), bit(4 * index + 1 + 2 * side));
    if (!is_on && !pair_is_on) return Drive::floating;
    if (is_idle) {
      return has(at(bdtr), drives_when_idle) ? drive_of(has(at(cr2), bit(8 + 2 * index + side)))
                                             : Drive::floating;
    }
    if (enabled) return drive_of(is_active != is_inverted);
    return has(at(bdtr), drives_when_off) ? drive_of(is_inverted) : Drive::floating;
  };
  const Drive main = level(is_on, channel.reference && is_settled, 0);
  drive_pin(channel_pin + index, main);
  // By itself, the complementary output follows the reference.
  const bool pair_is_active = is_on ? !channel.reference && is_settled : channel.reference;
  if (has_pair) drive_pin(complementary_pin + index, level(pair_is_on, pair_is_active, 1));
  if (is_linked(reference_output + index)) drive(reference_output + index, main == Drive::high);
}

}  // namespace looprig::mcu
