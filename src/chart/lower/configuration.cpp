#include "chart/lower/configuration.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace looprig::chart::lowering {

using ir::Op;

Configuration::Configuration(Target& target)
    : target_(&target), chart_(&target.chart()), places_(chart_->states.size()) {
  place_lanes();
  place_counters();
}

void Configuration::place_lanes() {
  const std::vector<State>& states = chart_->states;
  for (StateId id = states.size() - 1; id > 0; --id) {
    const StateId parent = states[id].parent;
    std::uint32_t& count = places_[parent].inner_count;
    const std::uint32_t own = places_[id].inner_count;
    count = states[parent].kind == State::Kind::parallel ? count + 1 + own : std::max(count, own);
  }
  for (StateId id = 0; id < states.size(); ++id) {
    std::uint32_t next = places_[id].inner;
    for (const StateId child : states[id].children) {
      const bool is_region = states[id].kind == State::Kind::parallel;
      places_[child].lane = is_region ? next++ : places_[id].lane;
      places_[child].inner = next;
      if (is_region) next += places_[child].inner_count;
    }
  }
  lanes_ = target_->add_state(places_[0].inner_count);
}

void Configuration::place_counters() {
  std::map<std::tuple<std::uint32_t, std::uint32_t, Counter::Kind, EventId>, std::uint32_t> shared;
  for (const Counter& counter : chart_->counters) {
    const auto [entry, is_new] =
        shared.try_emplace({places_[counter.state].lane, chart_->states[counter.state].depth,
                            counter.kind, counter.event},
                           registers_.size());
    if (is_new) {
      const StateId root = counter.state == 0 ? 0 : chart_->root_of(counter.state);
      registers_.push_back({target_->add_state(1), counter.kind, root});
      const bool needs_wakes = counter.kind == Counter::Kind::wakes && is_stamp(registers_.back());
      if (needs_wakes && !wakes_.contains(root)) wakes_[root] = target_->add_state(1);
    }
    register_of_.push_back(entry->second);
    registers_[entry->second].limit = std::max(registers_[entry->second].limit, counter.limit);
  }
}

Value Configuration::is_active(Frame& frame, StateId state) const {
  const State& own = chart_->states[state];
  const StateId last = own.kind == State::Kind::parallel ? state : own.end - 1;
  return frame.is_within(frame.load(lane(state)), state, last);
}

Value Configuration::is_vacant(Frame& frame, StateId state) const {
  Value vacant = frame.is(frame.load(lane(state)), state);
  if (chart_->states[state].kind != State::Kind::parallel) return vacant;
  for (const StateId region : chart_->states[state].children) {
    vacant = frame.apply(Op::logical_and, vacant, frame.is(frame.load(lane(region)), 0));
  }
  return vacant;
}

void Configuration::activate(Frame& frame, StateId state) {
  target_->store(frame, lane(state), frame.integer(state));
  for (const std::uint32_t counter : chart_->states[state].counters) {
    const Register& own = registers_[register_of_[counter]];
    target_->store(frame, own.cell, is_stamp(own) ? origin(frame, own) : frame.integer(0));
  }
  target_->note(frame, Note::entered, state);
}

void Configuration::deactivate(Frame& frame, StateId state) {
  const StateId parent = chart_->states[state].parent;
  const bool is_region = chart_->states[parent].kind == State::Kind::parallel;
  target_->store(frame, lane(state), frame.integer(is_region ? 0 : parent));
}

void Configuration::clear_inner_lanes(Frame& frame, StateId state) {
  const Cells inner = inner_lanes(state);
  for (std::uint32_t i = 0; i < inner.length; ++i) {
    target_->store(frame, inner.at(i), frame.integer(0));
  }
}

bool Configuration::is_stamp(const Register& counter) const {
  return !target_->options().clock
             ? counter.kind != Counter::Kind::event
             : counter.kind == Counter::Kind::wakes && !target_->options().loop_free;
}

Value Configuration::origin(Frame& frame, const Register& counter) {
  return counter.kind == Counter::Kind::time ? target_->now(frame)
                                             : frame.load(wakes_.at(counter.root));
}

void Configuration::increment(Frame& frame, const Register& counter) {
  const LowerOptions& options = target_->options();
  Value next = frame.plus(frame.load(counter.cell), 1);
  if (options.loop_free) {
    const double unit = counter.kind == Counter::Kind::time ? *options.clock : 1;
    const double most = std::min(std::ceil(counter.limit / unit) + 1, 0x1p31 - 1);
    next = frame.apply(Op::min, next, frame.integer(static_cast<std::int64_t>(most)));
  }
  target_->store(frame, counter.cell, next);
}

void Configuration::count_time(Frame& frame) {
  for (const Register& counter : registers_) {
    if (counter.kind == Counter::Kind::time && !is_stamp(counter)) increment(frame, counter);
  }
}

void Configuration::count_wake(Frame& frame, StateId root) {
  if (const auto wakes = wakes_.find(root); wakes != wakes_.end()) {
    return target_->store(frame, wakes->second, frame.plus(frame.load(wakes->second), 1));
  }
  for (const Register& counter : registers_) {
    if (counter.kind == Counter::Kind::wakes && counter.root == root) increment(frame, counter);
  }
}

void Configuration::count_event(Frame& frame, StateId state) {
  for (const std::uint32_t counter : chart_->states[state].counters) {
    if (chart_->counters[counter].kind != Counter::Kind::event) continue;
    frame.when(frame.is(frame.event, chart_->counters[counter].event),
               [&] { increment(frame, registers_[register_of_[counter]]); });
  }
}

Value Configuration::count(Frame& frame, std::uint32_t counter) {
  const Register& own = registers_[register_of_[counter]];
  const Value held = frame.load(own.cell);
  return is_stamp(own) ? frame.apply(Op::subtract, origin(frame, own), held) : held;
}

}  // namespace looprig::chart::lowering
