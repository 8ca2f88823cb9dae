#include "parts/mcu/peripherals/timer.hpp"

#include <numbers>

namespace looprig::mcu {

std::span<const RegisterRule> Timer::rules() {
  static constexpr auto all = std::to_array<RegisterRule>({
      {cr1, 0x3FF},
      {cr2, 0x7FFD},
      {smcr, 0xFFF7},
      {dier, 0x7FFF},
      {.offset = sr, .cleared_by_zero = 0x1EFF},
      {egr},
      {.offset = ccmr, .writable = 0xFFFF, .count = 2},
      {ccer, 0xBFFF},
      {cnt, ~0U},
      {psc, 0xFFFF},
      {arr, ~0U},
      {rcr, 0xFF},
      {.offset = ccr, .writable = ~0U, .count = 4},
      {bdtr, 0xFFFF},
      {dcr, 0x1F1F},
      {dmar},
      {remapping, 0xFFFF},
  });
  return all;
}

Timer::Timer(System& system, const Unit& unit) : Stateful(system, unit, rules()) {
  const auto encoder = system.settings().encoders.find(std::string(unit.name));
  if (encoder == system.settings().encoders.end() || !has_feature(timer_directions)) return;
  shaft_ = &add_terminal("_ANGLE", true, sim::ValueType::real, 0, "rad");
  lines_per_radian_ = static_cast<double>(encoder->second.lines) / (2 * std::numbers::pi);
}

int Timer::line(std::string_view name) const {
  return find_line(name, {{"CH", channel_pin, 4},
                          {"CHN", complementary_pin, 3},
                          {"ETR", external_trigger_pin},
                          {"BKIN", break_pin},
                          {"UP_IRQ", update_interrupt},
                          {"CC_IRQ", compare_interrupt},
                          {"TRG_IRQ", trigger_interrupt},
                          {"BRK_IRQ", break_interrupt},
                          {"TRGO", trigger_output},
                          {"OC", reference_output, 4},
                          {"UP", dma_request},
                          {"CC", dma_request + 1, 4},
                          {"COM", dma_request + 5},
                          {"TRIG", dma_request + 6},
                          {"ITR", internal_trigger, 4, 0}});
}

/// A timer runs at twice the rate of its bus, unless that has the core's rate.
int Timer::clock_divider() const { return std::max(system_.dividers().ahb, divider() / 2); }

bool Timer::is_steady(std::uint32_t address) const {
  return (address & 0xFC) < cnt && !needs_inputs();
}

void Timer::catch_up() {
  if (needs_inputs() && system_.is_replay()) follow_shaft();
  if (state_.step == 0 || state_.next_count_event == never) return;
  // The count that is an event is left to `on_due`, which may come later in this very cycle.
  const Cycle passed = (std::min(now(), state_.next_count_event - 1) - state_.anchor) / state_.step;
  state_.anchor += passed * state_.step;
  at(cnt) += static_cast<std::uint32_t>(is_down() ? -passed : passed);
}

bool Timer::is_running() const {
  return is_enabled() && has(at(cr1), counts) && (slave_mode() != gated_mode || state_.trigger);
}

Cycle Timer::counts_to_event() const {
  const Cycle count = at(cnt);
  const Cycle turn = has(at(cr1), centred) ? 0 : 1;
  const Cycle top = count > state_.reload ? Cycle{counter_mask()} + 1 : state_.reload + turn;
  Cycle distance = std::max<Cycle>(is_down() ? count + turn : top - count, 1);
  for (int channel = 0; channel < channel_count(); ++channel) {
    const Cycle ahead = (state_.channels[channel].compare - count) * (is_down() ? -1 : 1);
    if (ahead > 0 && is_output(channel)) distance = std::min(distance, ahead);
  }
  return distance;
}

/// The prescaler keeps its count through a pause or a change of clock.
void Timer::set_step(Cycle step) {
  if (step == state_.step) return;
  if (state_.step != 0) {
    state_.held = std::min(now() - state_.anchor, state_.step - 1);
    state_.held_step = state_.step;
  }
  state_.anchor = now() - state_.held * step / state_.held_step;
  state_.step = step;
}

/// Ends every change: drives the outputs, and finds the next event.
void Timer::plan() {
  drive_outputs();
  request_interrupts();
  const bool is_clocked_outside =
      is_encoder() || slave_mode() == external_clock || has(at(smcr), bit(14));
  const bool ticks = is_running() && !is_clocked_outside && state_.reload != 0;
  const Cycle step = ticks ? Cycle{clock_divider()} * (state_.prescaler + 1) : 0;
  set_step(step);
  state_.next_count_event = ticks ? state_.anchor + counts_to_event() * step : never;

  plan_shaft_look();
  Cycle due = std::min(state_.next_count_event, state_.next_shaft_look);
  for (const TimerState::Channel& channel : state_.channels) {
    if (channel.settles > now()) due = std::min(due, channel.settles);
  }
  // An event of this cycle that is still to come keeps its place.
  if (due > now()) schedule(due);
}

void Timer::on_clock() {
  catch_up();
  plan();
}

void Timer::on_due() {
  catch_up();
  if (now() >= state_.next_count_event) {
    state_.anchor = now();
    state_.next_count_event = never;
    count();
  }
  if (now() >= state_.next_shaft_look) look_at_shaft();
  plan();
}

void Timer::count() {
  std::uint32_t& counter = at(cnt);
  if (has(at(cr1), centred) && !is_encoder()) {
    if (is_down() ? counter == 0 : counter == state_.reload) at(cr1) ^= counts_down;
    counter = (is_down() ? counter - 1 : counter + 1) & counter_mask();
    if (counter == (is_down() ? 0 : state_.reload)) {
      at(cr1) ^= counts_down;
      overflow();
      if (is_down()) counter = state_.reload;
    }
  } else if (counter == (is_down() ? 0 : state_.reload)) {
    overflow();
    counter = is_down() ? state_.reload : 0;
  } else {
    counter = (is_down() ? counter - 1 : counter + 1) & counter_mask();
  }
  compare(true);
}

void Timer::overflow() {
  if (state_.repetitions > 0) {
    --state_.repetitions;
    return;
  }
  if (has(at(cr1), one_pulse)) at(cr1) &= ~counts;
  update(true);
}

void Timer::update(bool is_flagged) {
  if (has(at(cr1), update_disabled)) return;
  state_.prescaler = at(psc);
  state_.reload = at(arr);
  state_.repetitions = at(rcr);
  for (int channel = 0; channel < channel_count(); ++channel) {
    state_.channels[channel].compare = at(ccr + 4 * channel);
    state_.channels[channel].is_cleared = false;
  }
  if (has(at(bdtr), bit(14)) && !is_breaking()) at(bdtr) |= bit(15);
  if (is_flagged) raise(update_event);
  if (field(at(cr2), 4, 3) == 2) pulse(trigger_output);
}

void Timer::reinitialise() {
  update(!has(at(cr1), overflow_only));
  if (has(at(cr1), centred)) at(cr1) &= ~counts_down;
  at(cnt) = is_down() && !is_encoder() ? state_.reload : 0;
  state_.anchor = now();
  state_.next_count_event = never;
  state_.held = 0;
  state_.external_counts = 0;
  if (field(at(cr2), 4, 3) == 0) pulse(trigger_output);
  compare(true);
}

void Timer::raise(int event) {
  at(sr) |= bit(event);
  const bool channels_follow_update = has(at(cr2), bit(3));
  const bool is_channel = event >= compare_event && event < commutation;
  std::uint32_t requests = is_channel && channels_follow_update ? 0 : bit(event);
  if (event == update_event && channels_follow_update) requests |= 0x1E;
  requests &= field(at(dier), 8, 7);
  for (int source = 0; requests >> source != 0; ++source) {
    if (!has(requests, bit(source))) continue;
    state_.burst_line = dma_request + source;
    pulse(dma_request + source);
  }
}

void Timer::request_interrupts() {
  const std::uint32_t raised = at(sr) & at(dier);
  drive(update_interrupt, has(raised, bit(update_event)));
  drive(compare_interrupt, has(raised, 0x1E));
  drive(trigger_interrupt, has(raised, bit(commutation) | bit(trigger_event)));
  drive(break_interrupt, has(raised, bit(break_event)));
}

void Timer::generate(std::uint32_t events) {
  if (has(events, bit(update_event))) reinitialise();
  for (int channel = 0; channel < channel_count(); ++channel) {
    if (!has(events, bit(compare_event + channel))) continue;
    is_output(channel) ? raise(compare_event + channel) : capture(channel);
  }
  if (has(events, bit(trigger_event))) raise(trigger_event);
  if (!has_feature(timer_advanced)) return;
  if (has(events, bit(commutation))) {
    load_output_control();
    raise(commutation);
  }
  if (has(events, bit(break_event))) apply_break();
}

/// DMAR stands for a row of other registers in turn, and asks for a transfer to each.
Reply Timer::access(Access& access) {
  if (access.address != unit().base + dmar) return Peripheral::access(access);
  const std::uint32_t offset = 4 * (field(at(dcr), 0, 5) + state_.burst_index);
  const bool is_last = state_.burst_index >= field(at(dcr), 8, 5);
  state_.burst_index = is_last ? 0 : state_.burst_index + 1;
  if (!is_last && state_.burst_line != 0) pulse(static_cast<int>(state_.burst_line));
  Access redirected = access;
  redirected.address = unit().base + offset;
  const Reply reply = Peripheral::access(redirected);
  access.value = redirected.value;
  return reply;
}

void Timer::on_read(std::uint32_t offset) {
  const int channel = static_cast<int>(offset - ccr) / 4;
  if (offset < ccr || channel >= channel_count() || is_output(channel)) return;
  at(sr) &= ~bit(compare_event + channel);
  request_interrupts();
}

void Timer::on_write(const Write& write) {
  const std::uint32_t offset = write.offset;
  if (offset == sr) {
    if (is_breaking()) at(sr) |= bit(break_event);
    return request_interrupts();
  }
  if (offset == cnt || offset == arr || (offset >= ccr && offset < bdtr))
    at(offset) &= counter_mask();
  const bool is_compare = offset >= ccr && offset < bdtr;
  if (is_compare && channel_field(static_cast<int>(offset - ccr) / 4, 3, 1) != 0) return;
  if ((offset == rcr || offset == bdtr) && !has_feature(timer_advanced)) at(offset) = 0;
  if (offset == cr1 && !has_feature(timer_directions)) at(cr1) &= ~(counts_down | centred);
  if (offset == cr1 && (has(write.before & at(cr1), centred) || is_encoder()))
    assign(at(cr1), counts_down, has(write.before, counts_down));
  if (offset == remapping && at(offset) != 0) system_.unsupported("a timer's remapped input");
  if (offset == egr) generate(write.value);
  if (offset == smcr) state_.trigger = selected_trigger();
  if (offset == bdtr && is_breaking()) apply_break();

  if (!has(at(cr1), reload_preloaded)) state_.reload = at(arr);
  for (int channel = 0; channel < channel_count(); ++channel) {
    if (channel_field(channel, 3, 1) == 0) state_.channels[channel].compare = at(ccr + 4 * channel);
    state_.channels[channel].shown = -1;
  }
  if (!has(at(cr2), 1) || !has_feature(timer_advanced)) load_output_control();
  compare(false);
  plan();
}

void Timer::on_reset() {
  state_ = {.internal_triggers = state_.internal_triggers};
  state_.reload = at(arr) = counter_mask();
  for (int channel = 0; channel < 4; ++channel)
    state_.channels[channel].input = pin_level(channel_pin + channel);
}

std::unique_ptr<Peripheral> make_timer(System& system, const Unit& unit) {
  return std::make_unique<Timer>(system, unit);
}

}  // namespace looprig::mcu
