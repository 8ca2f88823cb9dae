#include <cmath>

#include "parts/mcu/peripherals/timer.hpp"

namespace looprig::mcu {
namespace {

enum TriggerSource : std::uint32_t { first_input_edge = 4, first_input, second_input, external };
enum CaptureSource : std::uint32_t { own_input = 1, neighbour_input, slave_trigger };

constexpr std::uint32_t hall_sensors = bit(7);  ///< In CR2: input 1 is the XOR of three pins.

}  // namespace

void Timer::on_input(int line, bool level) {
  if (line >= internal_trigger) {
    assign(state_.internal_triggers, bit(line - internal_trigger), level);
    if (static_cast<int>(field(at(smcr), 4, 3)) != line - internal_trigger) return;
    if (state_.trigger == level || at(smcr) == 0) return;
  } else if (line >= complementary_pin && line < external_trigger_pin) {
    return;
  } else if (line < complementary_pin && pin_drive(line) != Drive::floating) {
    state_.channels[line].input = level;
    return;
  }
  catch_up();
  if (line < 3 && has(at(cr2), hall_sensors)) {
    if (line != 0) on_channel_input(line, level);
    on_channel_input(0, (pin_level(0) != pin_level(1)) != pin_level(2));
  } else if (line < complementary_pin) {
    on_channel_input(line, level);
  }
  if (line == external_trigger_pin) on_external_trigger();
  if (line == break_pin && is_breaking()) apply_break();
  follow_trigger();
  plan();
}

void Timer::on_channel_input(int channel, bool level) {
  if (std::exchange(state_.channels[channel].input, level) == level) return;
  if (channel_field(channel, 0, 2) == own_input) offer_capture(channel, level);
  if (channel_field(channel ^ 1, 0, 2) == neighbour_input) offer_capture(channel ^ 1, level);
  if (channel < 2 && is_encoder()) decode(channel);
  if (channel == 0 && field(at(smcr), 4, 3) == first_input_edge) on_trigger();
}

void Timer::on_external_trigger() {
  compare(false);
  if (!external_trigger() || !has(at(smcr), bit(14))) return;
  if (++state_.external_edges % bit(static_cast<int>(field(at(smcr), 12, 2))) == 0)
    count_external();
}

void Timer::offer_capture(int channel, bool level) {
  const std::uint32_t control = field(at(ccer), 4 * channel, 4);
  const bool is_chosen_edge = (control & 0xA) == 0xA || level != has(control, 2);
  if (channel >= channel_count() || !has(control, 1) || !is_chosen_edge) return;
  const std::uint32_t every = bit(static_cast<int>(channel_field(channel, 2, 2)));
  if (++state_.channels[channel].edges % every == 0) capture(channel);
}

/// The angle of a shaft is known only at an instant of the rig, so a capture waits for one.
void Timer::capture(int channel) {
  if (!needs_inputs() || system_.is_replay()) return store_capture(channel);
  state_.waiting_captures |= bit(channel);
  state_.next_shaft_look = std::min(state_.next_shaft_look, now() + 1);
}

void Timer::store_capture(int channel) {
  at(ccr + 4 * channel) = at(cnt);
  if (has(at(sr), bit(compare_event + channel))) at(sr) |= bit(9 + channel);
  raise(compare_event + channel);
  if (channel == 0 && field(at(cr2), 4, 3) == 3) pulse(trigger_output);
}

void Timer::count_external() {
  if (!is_running() || state_.external_counts++ < state_.prescaler) return;
  state_.external_counts = 0;
  count();
}

/// Mode 1 counts the edges of input 2, mode 2 those of input 1, and mode 3 both.
void Timer::decode(int channel) {
  if (!has(slave_mode(), channel == 0 ? 2 : 1)) return;
  const bool first = state_.channels[0].input != has(at(ccer), bit(1));
  const bool second = state_.channels[1].input != has(at(ccer), bit(5));
  assign(at(cr1), counts_down, (first == second) == (channel == 0));
  count_external();
}

bool Timer::selected_trigger() const {
  const std::uint32_t source = field(at(smcr), 4, 3);
  switch (source) {
    case first_input_edge: return false;
    case first_input: return state_.channels[0].input != has(at(ccer), bit(1));
    case second_input: return state_.channels[1].input != has(at(ccer), bit(5));
    case external: return external_trigger();
    default: return has(state_.internal_triggers, bit(static_cast<int>(source)));
  }
}

void Timer::follow_trigger() {
  const bool level = selected_trigger();
  if (std::exchange(state_.trigger, level) == level) return;
  const std::uint32_t source = field(at(smcr), 4, 3);
  const bool takes_both_edges = (source == first_input || source == second_input) &&
                                (field(at(ccer), source == first_input ? 0 : 4, 4) & 0xA) == 0xA;
  if (level || takes_both_edges) {
    on_trigger();
  } else if (slave_mode() == gated_mode) {
    raise(trigger_event);
  }
}

void Timer::on_trigger() {
  for (int channel = 0; channel < channel_count(); ++channel) {
    if (channel_field(channel, 0, 2) == slave_trigger && has(at(ccer), bit(4 * channel)))
      capture(channel);
  }
  if (has_feature(timer_advanced) && (at(cr2) & 5) == 5) generate(bit(commutation));
  if (slave_mode() < reset_mode) return;
  raise(trigger_event);
  if (slave_mode() == reset_mode) reinitialise();
  if (slave_mode() == trigger_mode) at(cr1) |= counts;
  if (slave_mode() == external_clock) count_external();
}

bool Timer::needs_inputs() const { return shaft_ != nullptr && shaft_->is_used && is_encoder(); }

/// Whether the count has effects that the firmware need not read the timer to see.
bool Timer::watches_shaft() const {
  constexpr std::uint32_t interrupt_or_dma = 0x101;
  for (int channel = 0; channel < channel_count(); ++channel) {
    const bool is_heard = has(at(dier), interrupt_or_dma << (compare_event + channel)) ||
                          has(at(ccer), 5U << 4 * channel);
    if (is_output(channel) && is_heard) return true;
  }
  return has(at(dier), interrupt_or_dma << update_event) || field(at(cr2), 4, 3) >= 2;
}

void Timer::plan_shaft_look() {
  if (state_.waiting_captures != 0) return;
  if (!needs_inputs() || !watches_shaft()) {
    state_.next_shaft_look = never;
    state_.awaits_shaft = false;
  } else if (state_.next_shaft_look == never) {
    state_.next_shaft_look = now() + system_.clock().cycles_in(system_.settings().exchange);
  }
}

/// Comes twice: to ask the rig for the angle, and a cycle later to use it.
void Timer::look_at_shaft() {
  state_.awaits_shaft = !state_.awaits_shaft;
  state_.next_shaft_look = state_.awaits_shaft ? now() + 1 : never;
  if (state_.awaits_shaft) return system_.request_instant();
  if (needs_inputs()) follow_shaft();
  const std::uint32_t waiting = std::exchange(state_.waiting_captures, 0);
  for (int channel = 0; channel < channel_count(); ++channel) {
    if (has(waiting, bit(channel))) store_capture(channel);
  }
}

/// Counts the edges that the encoder has made since the last look, without an instant for each.
void Timer::follow_shaft() {
  const double edges = shaft_->value->real() * lines_per_radian_ * (slave_mode() == 3 ? 4 : 2);
  if (!(std::abs(edges) < 1e15)) return;
  const bool is_reversed = has(at(ccer), bit(1)) != has(at(ccer), bit(5));
  const auto position = static_cast<std::int64_t>(std::floor(edges / (state_.prescaler + 1)));
  const std::int64_t moved = position - std::exchange(state_.shaft_count, position);
  if (moved == 0 || !is_running()) return;
  assign(at(cr1), counts_down, (moved < 0) != is_reversed);
  count_by(std::abs(moved));
  drive_outputs();
  request_interrupts();
}

/// Goes from one match or overflow to the next.
void Timer::count_by(Cycle distance) {
  while (distance > 0 && is_running()) {
    // Flags and toggled outputs repeat after two updates, which bounds the work for a jump.
    const Cycle period = 2 * (Cycle{state_.reload} + 1) * (at(rcr) + 1);
    if (distance > 2 * period && at(cnt) <= state_.reload) distance = period + distance % period;
    const Cycle stride = std::min(distance, counts_to_event());
    at(cnt) += static_cast<std::uint32_t>(is_down() ? 1 - stride : stride - 1);
    count();
    distance -= stride;
  }
}

}  // namespace looprig::mcu
