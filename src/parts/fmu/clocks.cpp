#include "parts/fmu/clocks.hpp"

#include <algorithm>
#include <utility>

namespace looprig::fmu {

using fmi::Cadence;
using fmi::Call;
using fmi::Op;
using sim::Time;

Clocks::Clocks(const Variables& variables) : variables_(variables) {
  for (std::size_t index = 0; index < variables.count(); ++index) {
    const fmi::Variable& variable = variables[index];
    if (variable.type == fmi::Type::clock && !variable.is_alias) clocks_.push_back({index});
  }
  std::ranges::sort(clocks_, {}, [&](const Clock& clock) {
    return std::pair(about(clock).priority, clock.variable);
  });
}

void Clocks::seal() {
  for (auto& [clocks, partition] : partitions_) {
    partition.send = partition.inputs.calls(Op::set);
    partition.fetch = partition.outputs.calls(Op::get);
  }
}

Slot Clocks::slot(std::size_t variable) {
  const auto reference = [&](const Clock& clock) { return about(clock).reference; };
  return {&std::ranges::find(clocks_, variables_[variable].reference, reference)->level,
          fmi::Type::clock};
}

void Clocks::note_edges() {
  for (Clock& clock : clocks_) {
    if (is_input(clock) && !std::exchange(clock.last_level, clock.level))
      clock.is_triggered |= clock.level;
  }
}

bool Clocks::start(fmi::Instance& instance, const sim::RunContext& context) {
  base_ = context.base;
  for (Clock& clock : clocks_) {
    const fmi::Variable& variable = about(clock);
    if (!is_input(clock) || variable.cadence == Cadence::triggered) continue;
    fmi::Interval asked;
    clock.origin = context.start;
    clock.shift = variable.shift;
    if (variable.cadence != Cadence::constant &&
        !instance.perform(Call::on(Op::get_interval, asked, variable.reference)))
      return false;
    const bool has_own_shift =
        variable.cadence == Cadence::fixed || variable.cadence == Cadence::tunable;
    if (has_own_shift && asked.is_known &&
        !instance.perform(Call::on(Op::get_shift, clock.shift, variable.reference)))
      return false;
    clock.interval = asked.is_known ? asked.seconds : variable.interval.value_or(0);
    if (variable.cadence < Cadence::changing) {
      plan(clock);
    } else if (asked.is_known) {
      clock.next = context.start + base_.nearest(asked.seconds);
    }
  }
  return true;
}

void Clocks::plan(Clock& clock) const {
  const Time offset =
      base_.nearest(clock.shift + static_cast<double>(clock.count) * clock.interval);
  const bool ticks =
      base_.nearest(clock.interval) > Time{0} && offset.ticks < Time::never().ticks / 2;
  clock.next = ticks ? clock.origin + offset : Time::never();
}

Time Clocks::next_tick() const {
  Time next = Time::never();
  for (const Clock& clock : clocks_) next = std::min(next, clock.next);
  return next;
}

bool Clocks::is_due(Time now) const {
  return std::ranges::any_of(clocks_, [&](const Clock& clock) { return is_due(clock, now); });
}

void Clocks::begin_tick(Clock& clock, Time now) {
  clock.is_active = true;
  clock.is_triggered = false;
  if (clock.next > now) return;
  ++clock.count;
  clock.next = Time::never();
  if (about(clock).cadence < Cadence::changing) plan(clock);
}

bool Clocks::transfer(fmi::Instance& instance, Op op, const Clock& clock, bool& value) const {
  return instance.perform(Call{op, fmi::Type::clock, 0, {&about(clock).reference, 1}, &value, 1});
}

bool Clocks::poll(fmi::Instance& instance) {
  for (Clock& clock : clocks_) {
    if (is_input(clock) || clock.is_active) continue;
    if (!transfer(instance, Op::get, clock, clock.is_active)) return false;
    clock.level |= clock.is_active;
  }
  return true;
}

bool Clocks::exchange(fmi::Instance& instance, Calls Partition::*calls) {
  for (auto& entry : partitions_) {
    const bool is_active = std::ranges::any_of(clocks_, [&](const Clock& clock) {
      return clock.is_active && std::ranges::count(entry.first, clock.variable) > 0;
    });
    if (is_active && !instance.perform(entry.second.*calls)) return false;
  }
  return true;
}

bool Clocks::tick(fmi::Instance& instance, Time now) {
  for (Clock& clock : clocks_) {
    if (!is_due(clock, now)) continue;
    begin_tick(clock, now);
    bool active = true;
    if (!transfer(instance, Op::set, clock, active)) return false;
  }
  return poll(instance) && exchange(instance, &Partition::send) &&
         exchange(instance, &Partition::fetch);
}

bool Clocks::activate_next(fmi::Instance& instance, Time now) {
  Clock& clock =
      *std::ranges::find_if(clocks_, [&](const Clock& other) { return is_due(other, now); });
  begin_tick(clock, now);
  double seconds = base_.seconds(now);
  return exchange(instance, &Partition::send) &&
         instance.perform(Call::on(Op::activate, seconds, about(clock).reference)) &&
         poll(instance) && exchange(instance, &Partition::fetch);
}

bool Clocks::close(fmi::Instance& instance, Time now) {
  for (Clock& clock : clocks_) {
    const bool has_ticked = std::exchange(clock.is_active, false);
    const Cadence cadence = about(clock).cadence;
    const bool may_change =
        cadence == Cadence::countdown || (has_ticked && cadence >= Cadence::tunable);
    if (!is_input(clock) || !may_change) continue;
    fmi::Interval asked;
    if (!instance.perform(Call::on(Op::get_interval, asked, about(clock).reference))) return false;
    if (!asked.has_changed && !(cadence == Cadence::changing && asked.is_known)) continue;
    clock.interval = asked.has_changed ? asked.seconds : clock.interval;
    clock.origin = now;
    clock.shift = 0;
    clock.count = 1;
    plan(clock);
    if (cadence == Cadence::countdown && base_.nearest(clock.interval) <= Time{0}) clock.next = now;
  }
  return true;
}

bool Clocks::lower() {
  bool was_on = false;
  for (Clock& clock : clocks_) {
    if (!is_input(clock)) was_on |= std::exchange(clock.level, false);
  }
  return was_on;
}

void Clocks::archive(base::StateArchive& archive) {
  archive(clocks_);
  for (auto& [clocks, partition] : partitions_) {
    partition.inputs.archive(archive);
    partition.outputs.archive(archive);
  }
}

}  // namespace looprig::fmu
