#include "sim/coupling/coupling.hpp"

#include <fmt/core.h>

#include <cmath>

namespace looprig::sim {
namespace {

constexpr double shortest_share = 1e-6;
constexpr int steps_in_a_batch = 16;

}  // namespace

std::unique_ptr<Coupling> Coupling::make(Network& network, CouplingSettings settings,
                                         const RunContext& context, double interval,
                                         const base::Reporter& note) {
  PartId id = 0;
  while (id < network.size() && network.part(id).stepped() == nullptr) ++id;
  if (id == network.size()) return nullptr;
  if (settings.step <= 0) settings.step = interval;
  auto coupling = std::make_unique<Coupling>(network, settings, context);
  if (note) coupling->explain(interval, note);
  return coupling;
}

Coupling::Coupling(Network& network, const CouplingSettings& settings, const RunContext& context)
    : network_(network),
      settings_(settings),
      context_(context),
      plan_(plan_coupling(network, settings)),
      due_(plan_.members.size()),
      sweeper_(network, plan_, settings, context, due_),
      shortest_(std::max(Time{1}, context.base.nearest(shortest_share * settings.step))),
      watched_(plan_.watched.size()),
      at_{.now = context.start, .next = Time::never(), .shared = context.start} {
  for (const CouplingPlan::Member& member : plan_.members) {
    beats_.push_back({ResultGrid(context, member.period), 0, context.start});
    has_event_member_ |= member.side->traits().has_events;
  }
  for (const CouplingPlan::Link& link : plan_.links) {
    takes_exact_events_ |= !link.source && !link.is_smooth && plan_.members[link.target].splits;
  }
  // Nothing is known of the signals yet, and the first step may not be open to rejection.
  if (settings.tolerance > 0) at_.longest = shortest_ * 1000;
}

void Coupling::explain(double interval, const base::Reporter& note) const {
  std::vector<std::string> wired;
  std::vector<std::string> unaligned;
  for (const CouplingPlan::Member& member : plan_.members) {
    const std::string name =
        network_.name(member.id).empty() ? "the FMU" : network_.name(member.id);
    if (member.first_link < member.end_link || !network_.wires_from(member.id).empty())
      wired.push_back(name);
    const double steps = interval / member.period;
    if (std::abs(steps - std::round(steps)) > 1e-6 * steps) unaligned.push_back(name);
  }
  std::vector<std::string> lines = plan_.shortcomings;
  if (!unaligned.empty()) {
    lines.push_back(fmt::format("rows between the steps of {} hold the values of the step before",
                                list_names(unaligned)));
  }
  if (!wired.empty()) {
    lines.insert(
        lines.begin(),
        fmt::format(
            "the signals of {} are exchanged only between steps, so the result depends on {}",
            list_names(wired),
            settings_.tolerance > 0 ? "the coupling tolerance"
                                    : "the step of " + base::format_seconds(settings_.step)));
  }
  const bool is_doubtful = settings_.is_step_guessed && wired.size() > 1;
  if (is_doubtful)
    lines.emplace_back("no part suggests a step, so this one is a guess; choose one with --step");
  if (lines.empty()) return;
  note({is_doubtful ? base::Severity::warning : base::Severity::note,
        "inexact-coupling",
        lines.front(),
        {},
        "",
        {lines.begin() + 1, lines.end()}});
}

Time Coupling::advance(Time limit) {
  for (int count = 0; at_.next <= limit; ++count) {
    if (at_.next == at_.crossing) return at_.now = at_.crossing;
    if (count == steps_in_a_batch) return at_.now;
    step(at_.brink == Time::never());
    if (at_.needs_instant) return at_.now;
  }
  return at_.now = limit;
}

Time Coupling::next_event() const {
  if (!plan_.is_closed) return at_.next;
  return at_.needs_instant ? at_.now : at_.crossing;
}

void Coupling::arrive(Time now) {
  // A discrete input may be about to change, which must not reach back into the step before.
  if (takes_exact_events_ && now > at_.shared) split_at(now);
  if (now == at_.next && now != at_.crossing) step(false);
}

void Coupling::enter(Time now, Instant& instant) {
  if (now == at_.crossing) step(false);
  for (std::size_t index = 0; index < plan_.members.size(); ++index) {
    const CouplingPlan::Member& member = plan_.members[index];
    if (sweeper_.time_of(index) != now) continue;
    instant.wake(member.id);
    for (std::size_t link = member.first_link; link < member.end_link; ++link) {
      const WireId wire = plan_.links[link].wire;
      if (plan_.links[link].timing == CouplingPlan::Link::Timing::by_event) continue;
      network_.deliver(wire, network_.offered(wire));
    }
  }
}

void Coupling::resume(Time now) {
  at_.now = now;
  at_.needs_instant = false;
  sweeper_.exchange().latch(now);
  if (now != at_.shared) return;
  schedule();
  if (plan_.foresees_events && now != at_.brink) foresee();
}

/// The step that ends at `at_.next`. If `is_free`, it may end sooner.
void Coupling::step(bool is_free) {
  Sweeper::Goal goal = {at_.next, false, is_free && at_.shared == at_.now};
  if (plan_.marked_waves > 0) sweeper_.mark();
  while (true) {
    const Time end = is_free ? find_end(goal) : sweeper_.lead(goal);
    goal = {end, end < at_.next, goal.may_stop};
    sweeper_.follow(goal);
    if (settings_.tolerance <= 0 || meets_tolerance(end) || !is_free) break;
    sweeper_.rewind();
    at_.brink = at_.crossing = Time::never();
    goal = {at_.shared + at_.longest, true, goal.may_stop};
  }
  at_.now = goal.end;
  at_.needs_instant =
      sweeper_.take_request() || (has_event_member_ && sweeper_.exchange().has_news());
  if (at_.now >= at_.crossing) at_.brink = at_.crossing = Time::never();
  ++at_.steps;
  sweeper_.exchange().latch(at_.now);
  schedule();
}

/// Leaves the leading waves where the step is to end.
Time Coupling::find_end(Sweeper::Goal goal) {
  if (watched_.empty()) return sweeper_.lead(goal);
  for (std::size_t i = 0; i < watched_.size(); ++i)
    watched_[i] = network_.offered(plan_.watched[i]);
  const Time end = sweeper_.lead(goal);
  return has_changed() ? locate(end) : end;
}

bool Coupling::has_changed() const {
  for (std::size_t i = 0; i < watched_.size(); ++i) {
    if (watched_[i] != network_.offered(plan_.watched[i])) return true;
  }
  return false;
}

/// Bisects for the change. One that even the shortest step shows is the part's answer to being
/// stepped, and no event in time.
Time Coupling::locate(Time end) {
  const auto changes_by = [&](Time time) {
    sweeper_.lead({time, true, false});
    return has_changed();
  };
  Time early = at_.now + shortest_;
  Time late = end;
  if (early >= late || changes_by(early)) return sweeper_.lead({end, true, false});
  // Sampled parts change at the very end.
  for (Time middle = std::max(early, late - shortest_); late - early > shortest_;
       middle = early + Time{(late - early).ticks / 2}) {
    (changes_by(middle) ? late : early) = middle;
  }
  at_.brink = early;
  at_.crossing = late;
  return sweeper_.lead({early, true, false});
}

/// Also chooses the next step's length. A step that cannot be taken back always passes.
bool Coupling::meets_tolerance(Time end) {
  const auto stands_there = [&](std::size_t i) {
    return plan_.members[i].splits && sweeper_.time_of(i) == end;
  };
  std::size_t index = 0;
  while (index < due_.size() && !stands_there(index)) ++index;
  if (index == due_.size()) return true;
  const double error = sweeper_.exchange().error_at(end);
  const Time length = end - at_.shared;
  const double factor =
      0.9 * std::pow(std::max(error, 1e-30), -1.0 / (settings_.extrapolation + 1));
  // A step that was cut short says little of how long the next may be.
  const double wanted = std::clamp(factor * static_cast<double>(length.ticks),
                                   0.2 * static_cast<double>(length.ticks),
                                   2.0 * static_cast<double>(std::max(length, at_.longest).ticks));
  at_.longest = std::clamp(Time{std::llrint(wanted)}, shortest_,
                           std::max(shortest_, beats_[index].grid.spacing()));
  if (error <= 1) return true;
  if (length <= shortest_) sweeper_.exchange().forget();
  return length <= shortest_ || !plan_.rejects_steps || at_.shared + at_.longest <= at_.now;
}

void Coupling::schedule() {
  Time next = Time::never();
  Time shared = at_.now;
  for (std::size_t index = 0, count = due_.size(); index < count; ++index) {
    const CouplingPlan::Member& member = plan_.members[index];
    const Time time = sweeper_.time_of(index);
    Beat& beat = beats_[index];
    Time due = beat.next;
    if (due == time) {
      due = beat.grid.point(++beat.count);
      if (due == context_.stop && !can_reach_stop(member, time)) [[unlikely]]
        due = Time::never();
    }
    if (member.splits) shared = time;
    due_[index] = beat.next = due;
    next = std::min(next, due);
  }
  at_.next = next;
  at_.shared = shared;
  if (has_event_member_ || at_.longest != Time::never() || at_.brink != Time::never()) shorten();
}

/// A part with a fixed step stays behind if the run's length is no multiple of it.
bool Coupling::can_reach_stop(const CouplingPlan::Member& member, Time from) const {
  const double rest = context_.base.seconds(context_.stop - from);
  return rest > 0 &&
         (member.side->traits().varies_step || rest > (1 - shortest_share) * member.period);
}

/// For the tolerance, scheduled events and located changes.
void Coupling::shorten() {
  for (std::size_t index = 0; index < due_.size(); ++index) {
    if (!plan_.members[index].splits || due_[index] == Time::never()) continue;
    const Time event = plan_.members[index].part->next_event();
    if (event > at_.shared) split_at(event);
    const Time rest = due_[index] - at_.shared;
    // Two equal steps are better than a long one and a sliver.
    if (rest > at_.longest)
      split_at(at_.shared + std::min(at_.longest, Time{(rest.ticks + 1) / 2}));
    if (at_.brink != Time::never()) split_at(at_.now < at_.brink ? at_.brink : at_.crossing);
  }
}

void Coupling::split_at(Time time) {
  for (std::size_t index = 0; index < due_.size(); ++index) {
    if (!plan_.members[index].splits) continue;
    due_[index] = std::min(due_[index], time);
    at_.next = std::min(at_.next, due_[index]);
  }
}

/// The exact parts cannot be taken back, so they must know of an event before they pass it.
void Coupling::foresee() {
  at_.brink = at_.crossing = Time::never();
  schedule();
  const auto member = std::ranges::find_if(plan_.members, &CouplingPlan::Member::splits);
  sweeper_.mark();
  const Time end = find_end({due_[member - plan_.members.begin()], true, true});
  sweeper_.rewind();
  split_at(end);
}

void Coupling::archive(base::StateArchive& archive) {
  archive(at_, due_, beats_);
  sweeper_.archive(archive);
}

}  // namespace looprig::sim
