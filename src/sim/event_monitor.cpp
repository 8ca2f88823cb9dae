#include "sim/event_monitor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace looprig::sim {
namespace {

constexpr int flat_crossings_that_chatter = 2000;
constexpr double least_flat_height = 1e-7;
constexpr int cycles_that_pile_up = 4;
constexpr double shrinkage_of_a_pile = 1e-3;
constexpr double decline_of_impacts = 0.1;
constexpr double periods_under_suspicion = 50;
constexpr std::int64_t instants_in_a_window = 100'000;

}  // namespace

EventMonitor::EventMonitor(const Continuum& continuum, const RunContext& context)
    : continuum_(&continuum),
      context_(context),
      run_{.window_start = context.start},
      histories_(continuum.guard_count()),
      states_before_(continuum.size()),
      states_after_(continuum.size()),
      heights_(continuum.guard_count()) {
  crossing_.reserve(continuum.guard_count());
}

void EventMonitor::note_guards(Time since, std::span<const double> guards) {
  for (std::size_t i = 0; i < guards.size(); ++i) heights_[i] = std::max(heights_[i], guards[i]);
  if (is_suspicious()) check_suspects(since, guards);
}

void EventMonitor::note_crossing(std::size_t guard, Time now) {
  History& history = histories_[guard];
  if (crossing_.empty()) continuum_->get_states(states_before_.data());
  crossing_.push_back(guard);
  history.last = now;
  history.peak = std::max(history.peak, heights_[guard]);
  history.cycle_height = std::max(history.cycle_height, heights_[guard]);
  check_flatness(guard, now);
  heights_[guard] = 0;
  if (history.crossings++ % 2 == 0) close_cycle(history, now);
}

/// Impacts are suspected sooner, since few are resolved when each takes most of the energy. It is
/// then only the rebound that can fail to come. Where one impact follows another, the model puts
/// itself back on the right side, and needs none.
void EventMonitor::note_outcome(Time now, std::span<const double> guards) {
  if (!crossing_.empty()) continuum_->get_states(states_after_.data());
  for (const std::size_t guard : crossing_) {
    History& history = histories_[guard];
    const bool is_impact = is_flat(guards[guard], history) && states_before_ != states_after_;
    history.has_impacts = history.has_impacts || is_impact;
    const bool awaits_rebound = !std::exchange(history.was_impact, is_impact) && is_impact;
    if (history.has_impacts) {
      suspect(history, awaits_rebound && history.decline < decline_of_impacts);
    } else if (history.shrinking_cycles >= cycles_that_pile_up &&
               history.shrinkage < shrinkage_of_a_pile) {
      suspect(history, true);
    }
  }
  crossing_.clear();
  note_guards(now, guards);
}

void EventMonitor::suspect(History& history, bool suspected) {
  run_.suspect_count += (suspected ? 1 : 0) - (history.suspect_period > 0 ? 1 : 0);
  // The last cycles may be far shorter than it takes to get clear of zero.
  history.suspect_period = suspected ? history.period * std::max(1.0, 0.01 / history.decline) : 0;
  history.suspect_height = std::max(10 * history.last_cycle_height, 1e-6 * history.peak);
}

bool EventMonitor::is_flat(double height, const History& history) const {
  return height <= std::max(least_flat_height, context_.tolerance) * std::max(1.0, history.peak);
}

void EventMonitor::check_flatness(std::size_t guard, Time now) {
  History& history = histories_[guard];
  if (!is_flat(heights_[guard], history)) history.flat_crossings = 0;
  if (history.flat_crossings++ == 0) history.flat_since = now;
  if (history.flat_crossings < flat_crossings_that_chatter) return;
  history.flat_crossings = 0;
  // At a pace that still ends the run soon, this is only noise around zero.
  if (now - history.flat_since > Time{(context_.stop - context_.start).ticks / 500}) return;
  throw base::Error("chattering",
                    fmt::format("{}: events pile up, since each switching of {} undoes itself",
                                at(history.flat_since), names_crossing_since(history.flat_since)))
      .help("add hysteresis, or a mode for sliding along the threshold")
      .during_run();
}

void EventMonitor::close_cycle(History& history, Time now) {
  const auto period = static_cast<double>((now - history.cycle_start).ticks);
  const double ratio = history.crossings > 3 ? period / history.period : 1;
  const bool is_geometric = ratio < 1 && ratio < 1.5 * history.ratio && history.ratio < 1.5 * ratio;
  history.shrinking_cycles = is_geometric ? history.shrinking_cycles + 1 : 1;
  history.shrinkage = std::min(1.0, ratio) * (is_geometric ? history.shrinkage : 1);
  history.decline = std::min(1.0, history.decline * ratio);
  history.last_cycle_height = history.cycle_height;
  history.cycle_start = now;
  history.cycle_height = 0;
  history.period = period;
  history.ratio = ratio;
}

void EventMonitor::check_suspects(Time since, std::span<const double> guards) {
  for (std::size_t i = 0; i < guards.size(); ++i) {
    History& history = histories_[i];
    if (history.suspect_period == 0) continue;
    const auto quiet = static_cast<double>((since - history.last).ticks);
    if (quiet > periods_under_suspicion * history.suspect_period) {
      suspect(history, false);
    } else if (guards[i] > history.suspect_height) {
      throw base::Error("zeno", fmt::format("{}: infinitely many events of {} pile up before this "
                                            "time, and the model has no behaviour after it",
                                            at(history.last), continuum_->guard_name(i)))
          .help("add a mode in which it comes to rest")
          .during_run();
    }
  }
}

/// Crossings may not come at a pace of 1e9 in a run; what is scheduled, not on every other tick.
bool EventMonitor::note_instant(Time now, bool by_guard) {
  run_.window_crossings += by_guard ? 1 : 0;
  if (++run_.window_instants < instants_in_a_window) return false;
  const std::int64_t covered = (now - run_.window_start).ticks;
  const double crossing_gap = static_cast<double>((context_.stop - context_.start).ticks) * 1e-9;
  const bool never_ends = (context_.stop - now).ticks > 1000 * instants_in_a_window;
  if (static_cast<double>(covered) < static_cast<double>(run_.window_crossings) * crossing_gap ||
      (covered < 2 * instants_in_a_window && never_ends)) {
    return true;
  }
  run_ = {.suspect_count = run_.suspect_count, .window_start = now};
  return false;
}

base::Error EventMonitor::density_error(Time now, std::vector<std::string> scheduled) const {
  const std::string names = run_.window_crossings > 0 ? names_crossing_since(run_.window_start)
                                                      : list_names(std::move(scheduled));
  const double length = context_.base.seconds(now - run_.window_start);
  return base::Error("zeno", fmt::format("{}: events of {} pile up: {} within {}", at(now), names,
                                         instants_in_a_window, base::format_seconds(length)))
      .during_run();
}

std::string EventMonitor::names_crossing_since(Time since) const {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < histories_.size(); ++i) {
    const History& history = histories_[i];
    if (history.crossings > 0 && history.last >= since) names.push_back(continuum_->guard_name(i));
  }
  return list_names(std::move(names));
}

std::string EventMonitor::at(Time time) const {
  return "at " + base::format_seconds(context_.base.seconds(time));
}

}  // namespace looprig::sim
