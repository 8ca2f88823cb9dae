#include "sim/coupling/exchange.hpp"

#include <cmath>

#include "sim/continuous.hpp"

namespace looprig::sim {
namespace {

/// A signal that has stayed smaller than this is judged as if it had been this large.
constexpr double least_scale = 1e-3;

}  // namespace

Exchange::Exchange(Network& network, const CouplingPlan& plan, const CouplingSettings& settings,
                   base::TimeBase base, std::span<const Time> times)
    : network_(network),
      plan_(plan),
      settings_(settings),
      base_(base),
      times_(times),
      keeps_history_(settings.extrapolation > 0 || settings.tolerance > 0),
      signals_(plan.links.size()) {
  for (std::size_t index = 0; index < plan.links.size(); ++index) {
    const CouplingPlan::Link& link = plan.links[index];
    if (link.timing == Timing::at_start || (keeps_history_ && link.is_smooth))
      latched_.push_back(index);
    if (link.timing == Timing::by_event && link.source) event_wires_.push_back(link.wire);
    shortcuts_.push_back(shortcut_for(index));
  }
}

Exchange::Shortcut Exchange::shortcut_for(std::size_t index) {
  const CouplingPlan::Link& link = plan_.links[index];
  const Wire& wire = network_.wires()[link.wire];
  if (!link.source || !wire.conversion.is_identity()) return {};
  const double* output = plan_.members[*link.source].side->output_address(wire.from.port);
  if (output == nullptr || link.is_unknown || settings_.extrapolation > 0) return {output};
  return {output, link.timing == Timing::latest ? output : &signals_[index].start,
          plan_.members[link.target].side->input_address(link.port)};
}

void Exchange::latch(Time now) {
  for (const std::size_t index : latched_) {
    const CouplingPlan::Link& link = plan_.links[index];
    if (times_[link.target] != now) continue;
    Signal& signal = signals_[index];
    const double* output = shortcuts_[index].output;
    signal.start = output != nullptr ? *output : present(link).real();
    if (!keeps_history_ || !link.is_smooth) continue;
    signal.history.add(link.source ? times_[*link.source] : now, signal.start);
    signal.peak = std::max(signal.peak, std::abs(signal.start));
  }
}

/// Where the source has already reached the end of the step, the polynomial interpolates. A part
/// that can only hold an input gets the polynomial's mean, unless an output would lag by that.
void Exchange::feed(const CouplingPlan::Member& member, std::size_t index, Time end) {
  const CouplingPlan::Link& link = plan_.links[index];
  const Signal& signal = signals_[index];
  const bool is_guessed = link.is_unknown && plan_.rewinds_loops;
  const bool is_latest = link.timing == Timing::latest;
  const Value value = is_guessed  ? Value::of(signal.guess)
                      : is_latest ? present(link)
                                  : Value::of(signal.start);
  if (settings_.extrapolation == 0 || !link.is_smooth)
    return member.part->set_input(link.port, value);

  const Time sampled = link.source && !is_guessed ? times_[*link.source] : end;
  History history = signal.history;
  if (is_latest) history.add(sampled, value.real());
  const Time start = times_[link.target];
  const Expansion expansion = history.expand(start, settings_.extrapolation, base_);
  if (member.side->traits().takes_slopes) {
    member.part->set_input(link.port, Value::of(expansion.value));
    return member.side->set_slopes(link.port, expansion.first, expansion.second);
  }
  const bool holds_end = is_latest && sampled == end && link.is_direct;
  member.part->set_input(
      link.port, holds_end ? value : Value::of(expansion.mean_over(base_.seconds(end - start))));
}

void Exchange::feed_present(const CouplingPlan::Member& member) {
  for (std::size_t index = member.first_link; index < member.end_link; ++index) {
    const CouplingPlan::Link& link = plan_.links[index];
    if (!link.is_smooth) continue;
    member.part->set_input(link.port,
                           link.is_unknown ? Value::of(signals_[index].guess) : present(link));
  }
}

Value Exchange::present(const CouplingPlan::Link& link) {
  if (link.relay.empty()) return network_.offered(link.wire);
  relay(link, true);
  const Value value = network_.offered(link.wire);
  relay(link, false);
  return value;
}

/// Lets the exact parts on the way answer to the members' new outputs, or to those that they had.
/// If one has no answer, it will fail again when the instant delivers them.
void Exchange::relay(const CouplingPlan::Link& link, bool is_trial) {
  const auto compute = [&](WireId id) {
    const Wire& wire = network_.wires()[id];
    if (wire.continuous) network_.part(wire.from.part).continuous()->compute_outputs();
  };
  for (const WireId id : link.relay) {
    compute(id);
    const Terminal to = network_.wires()[id].to;
    network_.part(to.part).set_input(to.port,
                                     is_trial ? network_.offered(id) : network_.delivered(id));
  }
  compute(link.wire);
}

bool Exchange::has_news() const {
  return std::ranges::any_of(
      event_wires_, [&](WireId id) { return network_.offered(id) != network_.delivered(id); });
}

double Exchange::error_at(Time end) {
  double largest = 0;
  for (const std::size_t index : latched_) {
    const CouplingPlan::Link& link = plan_.links[index];
    const bool is_sampled = !link.source || plan_.members[*link.source].splits;
    if (!link.is_smooth || !is_sampled || !plan_.members[link.target].splits) continue;
    const Signal& signal = signals_[index];
    const double value = present(link).real();
    const double expected = signal.history.expand(end, settings_.extrapolation, base_).value;
    const double scale = std::max({least_scale, signal.peak, std::abs(value)});
    const double error = std::abs(value - expected) / (settings_.tolerance * scale);
    largest = std::isnan(error) ? HUGE_VAL : std::max(largest, error);
  }
  return largest;
}

void Exchange::forget() {
  for (Signal& signal : signals_) signal.history.forget(settings_.extrapolation);
}

}  // namespace looprig::sim
