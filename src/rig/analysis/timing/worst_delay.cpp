#include "rig/analysis/timing/worst_delay.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sim/counted_random.hpp"

namespace looprig::rig::timing {
namespace {

using Delays = std::vector<double>;
using Origin = WorstDelay::Origin;

constexpr int constant_intervals = 40;
constexpr int closer_looks = 6;
constexpr int peak_positions = 400;
constexpr std::size_t peaks_per_direction = 4;
constexpr int construction_rounds = 4;
constexpr std::size_t starts_refined = 3;
constexpr std::size_t most_filled_slots = 10'000;
/// Harms that differ by less than this share are the same, but for the solver's error.
constexpr double noise = 1e-7;

bool exceeds(double harm, double other) { return harm > other + noise * std::abs(other); }

/// So that a script is short to write down.
double to_nanoseconds(double seconds) { return std::round(seconds * 1e9) / 1e9; }

/// The times at which changes are expected. A signal that has come to rest may move again under
/// other delays, so its usual spacing is carried through the gaps.
std::vector<double> expected_changes(const Response& response, double stop) {
  std::vector<double> seen(response.changes.size());
  std::ranges::transform(response.changes, seen.begin(), &Response::Change::time);
  std::ranges::sort(seen);
  seen.erase(std::unique(seen.begin(), seen.end()), seen.end());
  if (seen.size() < 3) return seen;
  std::vector<double> gaps(seen.size() - 1);
  for (std::size_t i = 0; i < gaps.size(); ++i) gaps[i] = seen[i + 1] - seen[i];
  std::ranges::sort(gaps);
  const double usual = gaps[gaps.size() / 2];
  if ((stop - seen.front()) / usual > most_filled_slots) return seen;
  std::vector<double> times;
  for (std::size_t i = 0; i < seen.size(); ++i) {
    const double gap = (i + 1 < seen.size() ? seen[i + 1] : stop) - seen[i];
    const auto count = std::max(1LL, std::llround(gap / usual));
    for (int k = 0; k < count; ++k) times.push_back(seen[i] + gap * k / static_cast<double>(count));
  }
  return times;
}

struct Candidate {
  Delays delays = {};
  double harm = -HUGE_VAL;
  Origin origin = Origin::construction;
};

class Search {
 public:
  Search(Loop& loop, const SearchSettings& settings)
      : loop_(loop), settings_(settings), middle_((settings.least + settings.greatest) / 2) {}

  WorstDelay run() && {
    try_constants();
    const Response middle = respond({constant(middle_)});
    result_.change_count = middle.changes.size();
    make_slots(middle);
    const auto worst = std::ranges::max_element(result_.constant_harms);
    const double delay = result_.constant_delays[worst - result_.constant_harms.begin()];
    const Candidate steady = {Delays(slots_.size(), delay), *worst, Origin::constant};
    measure_impulse_responses(middle);
    construct_from(Delays(slots_.size(), middle_));
    construct_from(steady.delays);
    Candidate best = climb_from_best(steady);
    if (Candidate lucky = try_random(); lucky.harm > best.harm) {
      runs_left_ = settings_.most_refinements;
      best = climb(std::move(lucky), true);
    }
    result_.script = script(best.delays);
    result_.harm = best.harm;
    result_.origin = best.origin;
    return std::move(result_);
  }

 private:
  struct Impulse {
    double time = 0;
    double size = 0;  ///< The change, times how late it is. Zero if the element never changes.
    Response difference = {};
  };

  Script constant(double delay) const { return {{settings_.start}, {delay}}; }
  Script script(const Delays& delays) const { return {slots_, delays}; }
  double within_bounds(double delay) const {
    return std::clamp(to_nanoseconds(delay), settings_.least, settings_.greatest);
  }
  std::size_t slot_at(double time) const {
    return std::max<std::ptrdiff_t>(1, std::ranges::upper_bound(slots_, time) - slots_.begin()) - 1;
  }

  Response respond(const std::vector<Script>& scripts) {
    ++result_.runs;
    return loop_.run(scripts);
  }
  std::vector<double> harms(const std::vector<Script>& scripts) {
    result_.runs += scripts.size();
    return loop_.harms(scripts);
  }

  /// On a grid, and then ever closer around the worst.
  void try_constants() {
    Delays& delays = result_.constant_delays;
    std::vector<Script> scripts;
    for (int i = 0; i <= constant_intervals; ++i) {
      delays.push_back(
          std::lerp(settings_.least, settings_.greatest, 1.0 * i / constant_intervals));
      scripts.push_back(constant(delays.back()));
    }
    std::vector<double>& found = result_.constant_harms = harms(scripts);
    for (int look = 0; look < closer_looks; ++look) {
      const std::ptrdiff_t worst = std::ranges::max_element(found) - found.begin();
      for (const std::ptrdiff_t right : {worst + 1, worst}) {
        if (right == 0 || right == std::ssize(delays)) continue;
        const double between = (delays[right - 1] + delays[right]) / 2;
        delays.insert(delays.begin() + right, between);
        found.insert(found.begin() + right, respond({constant(between)}).harm);
      }
    }
  }

  /// A slot is a span of time with one delay. Its edges lie midway between changes, so that a
  /// change stays in its slot when other delays move it a little.
  void make_slots(const Response& response) {
    slots_ = {settings_.start};
    if (settings_.period > 0) {
      const double count = (settings_.stop - settings_.start) / settings_.period;
      for (int k = 1; k < count; ++k) slots_.push_back(settings_.start + k * settings_.period);
      return;
    }
    const std::vector<double> times = expected_changes(response, settings_.stop);
    for (std::size_t i = 1; i < times.size(); ++i) {
      const double edge = (times[i - 1] + times[i]) / 2;
      slots_.push_back(times[i] - times[i - 1] > 1e-8 ? to_nanoseconds(edge) : edge);
    }
  }

  /// By making one early, large change of each element late.
  void measure_impulse_responses(const Response& plain) {
    std::vector<double> largest;
    for (const Response::Change& change : plain.changes) {
      largest.resize(std::max(largest.size(), change.element + 1));
      largest[change.element] = std::max(largest[change.element], std::abs(change.size));
    }
    impulses_.resize(largest.size());
    for (const Response::Change& change : plain.changes) {
      Impulse& impulse = impulses_[change.element];
      if (impulse.size != 0 || std::abs(change.size) < largest[change.element] / 2) continue;
      Delays late(slots_.size(), middle_);
      late[slot_at(change.time)] = settings_.greatest;
      std::vector<Script> scripts(largest.size(), constant(middle_));
      scripts[change.element] = script(late);
      impulse = {change.time, change.size * (settings_.greatest - middle_), respond(scripts)};
      Response& difference = impulse.difference;
      for (std::size_t row = 0; row < difference.times.size(); ++row) {
        difference.values[row] -= plain.at(difference.times[row]);
      }
    }
  }

  /// The derivative of the signal at `peak` by the delay of each slot.
  std::vector<double> slopes(const Response& response, double peak) const {
    std::vector<double> result(slots_.size());
    for (const Response::Change& change : response.changes) {
      if (change.time >= peak || change.element >= impulses_.size()) continue;
      const Impulse& impulse = impulses_[change.element];
      if (impulse.size == 0) continue;
      result[slot_at(change.time)] +=
          change.size * impulse.difference.at(impulse.time + peak - change.time) / impulse.size;
    }
    return result;
  }

  /// The delays that push the signal furthest in a direction at `peak`, and how far by prediction.
  Candidate push(const Response& response, const Delays& from, double peak, int direction) const {
    Candidate pushed = {from, direction * response.at(peak)};
    const std::vector<double> slope = slopes(response, peak);
    for (std::size_t slot = 0; slot < slope.size(); ++slot) {
      if (slope[slot] == 0) continue;
      pushed.delays[slot] = direction * slope[slot] > 0 ? settings_.greatest : settings_.least;
      pushed.harm += direction * slope[slot] * (pushed.delays[slot] - from[slot]);
    }
    return pushed;
  }

  /// Those for the highest local peaks of the prediction.
  std::vector<Delays> pushes(const Response& response, const Delays& from, int direction) const {
    const auto position = [&](int index) {
      return std::lerp(settings_.from, settings_.to, 1.0 * index / peak_positions);
    };
    std::vector<double> heights;
    for (int i = 0; i <= peak_positions; ++i)
      heights.push_back(push(response, from, position(i), direction).harm);
    std::vector<int> peaks;
    for (int i = 1; i <= peak_positions; ++i) {
      if (heights[i] > heights[i - 1] && (i == peak_positions || heights[i] >= heights[i + 1]))
        peaks.push_back(i);
    }
    std::ranges::stable_sort(peaks, {}, [&](int index) { return -heights[index]; });
    peaks.resize(std::min(peaks.size(), peaks_per_direction));
    std::vector<Delays> result(peaks.size());
    std::ranges::transform(peaks, result.begin(), [&](int index) {
      return push(response, from, position(index), direction).delays;
    });
    return result;
  }

  /// Other delays make other changes, so the construction is repeated on its own outcome.
  void construct_from(Delays from) {
    Response response = respond({script(from)});
    for (int round = 0; round < construction_rounds && std::isfinite(response.harm); ++round) {
      Response next = {.harm = -HUGE_VAL};
      Delays next_delays;
      for (const int direction : {1, -1}) {
        for (Delays& delays : pushes(response, from, direction)) {
          if (std::ranges::count(constructed_, delays, &Candidate::delays) > 0) continue;
          Response outcome = respond({script(delays)});
          constructed_.push_back({delays, outcome.harm});
          if (outcome.harm <= next.harm) continue;
          next = std::move(outcome);
          next_delays = std::move(delays);
        }
      }
      response = std::move(next);
      from = std::move(next_delays);
    }
  }

  Candidate climb_from_best(const Candidate& steady) {
    std::ranges::stable_sort(constructed_, std::greater(), &Candidate::harm);
    result_.constructed_harm = constructed_.empty() ? steady.harm : constructed_.front().harm;
    constructed_.resize(std::min(constructed_.size(), starts_refined));
    constructed_.push_back(steady);
    std::ranges::stable_sort(constructed_, std::greater(), &Candidate::harm);
    runs_left_ = settings_.most_refinements;
    const std::size_t kept_back = runs_left_ / 4;
    runs_left_ -= kept_back;
    for (Candidate& start : constructed_) start = climb(std::move(start), false);
    runs_left_ += kept_back;
    return climb(*std::ranges::max_element(constructed_, {}, &Candidate::harm), true);
  }

  /// The slots in which something changes, the largest changes first.
  std::vector<std::size_t> slots_by_weight(const Candidate& candidate) {
    std::vector<double> weights(slots_.size());
    for (const Response::Change& change : respond({script(candidate.delays)}).changes) {
      if (change.time < settings_.to) weights[slot_at(change.time)] += std::abs(change.size);
    }
    std::vector<std::size_t> order(slots_.size());
    std::iota(order.begin(), order.end(), 0);
    std::erase_if(order, [&](std::size_t slot) { return !(weights[slot] > 0); });
    std::ranges::stable_sort(order, {}, [&](std::size_t slot) { return -weights[slot]; });
    return order;
  }

  enum class Effect : std::uint8_t { none, milder, worse };

  /// Moves the delay of one slot, and that of the next the other way if `in_pairs`. Keeps the move
  /// if it does more harm.
  Effect move(Candidate& candidate, std::size_t slot, double step, bool in_pairs) {
    Delays delays = candidate.delays;
    delays[slot] = within_bounds(delays[slot] + step);
    if (delays == candidate.delays || runs_left_ == 0 || std::isinf(candidate.harm))
      return Effect::none;
    if (in_pairs && slot + 1 < delays.size())
      delays[slot + 1] = within_bounds(delays[slot + 1] - step);
    --runs_left_;
    const double harm = respond({script(delays)}).harm;
    if (!exceeds(harm, candidate.harm))
      return exceeds(candidate.harm, harm) ? Effect::milder : Effect::none;
    candidate.delays = std::move(delays);
    candidate.harm = harm;
    return Effect::worse;
  }

  /// Until no such move does more harm. Slots on which the harm does not depend are left out.
  void sweep(Candidate& candidate, std::vector<std::size_t>& slots, double step, bool in_pairs) {
    for (bool gained = true; std::exchange(gained, false);) {
      std::erase_if(slots, [&](std::size_t slot) {
        Effect effect = move(candidate, slot, step, in_pairs);
        if (effect != Effect::worse)
          effect = std::max(effect, move(candidate, slot, -step, in_pairs));
        gained |= effect == Effect::worse;
        return effect == Effect::none;
      });
    }
  }

  /// From bound to bound; and if `finely`, also in pairs and by ever smaller steps.
  Candidate climb(Candidate candidate, bool finely) {
    if (runs_left_ == 0 || std::isinf(candidate.harm)) return candidate;
    const double range = settings_.greatest - settings_.least;
    std::vector<std::size_t> slots = slots_by_weight(candidate);
    sweep(candidate, slots, 2 * range, false);
    if (!finely) return candidate;
    sweep(candidate, slots, 2 * range, true);
    for (const double share : {1.0 / 2, 1.0 / 4, 1.0 / 8, 1.0 / 32})
      sweep(candidate, slots, share * range, false);
    return candidate;
  }

  Delays random_delays(std::size_t index) const {
    const sim::CountedRandom random = sim::CountedRandom{settings_.seed}.branch(index);
    Delays delays(slots_.size());
    for (std::size_t slot = 0; slot < delays.size(); ++slot) {
      delays[slot] =
          within_bounds(std::lerp(settings_.least, settings_.greatest, random.uniform(slot)));
    }
    return delays;
  }

  Candidate try_random() {
    constexpr std::size_t batch = 500;
    std::vector<double>& found = result_.random_harms;
    while (found.size() < settings_.random_count) {
      std::vector<Script> scripts(std::min(batch, settings_.random_count - found.size()));
      for (std::size_t i = 0; i < scripts.size(); ++i)
        scripts[i] = script(random_delays(found.size() + i));
      std::ranges::copy(harms(scripts), std::back_inserter(found));
    }
    if (found.empty()) return {};
    const auto worst = std::ranges::max_element(found);
    return {random_delays(worst - found.begin()), *worst, Origin::random};
  }

  Loop& loop_;
  const SearchSettings& settings_;
  double middle_;
  std::vector<double> slots_;  ///< The time at which each begins.
  std::vector<Impulse> impulses_;
  std::vector<Candidate> constructed_;
  std::size_t runs_left_ = 0;
  WorstDelay result_;
};

}  // namespace

double Response::at(double time) const {
  if (times.empty()) return 0;
  const std::size_t next = std::ranges::upper_bound(times, time) - times.begin();
  if (next == 0) return values.front();
  if (next == times.size()) return values.back();
  return std::lerp(values[next - 1], values[next],
                   (time - times[next - 1]) / (times[next] - times[next - 1]));
}

WorstDelay find_worst_delay(Loop& loop, const SearchSettings& settings) {
  return Search(loop, settings).run();
}

}  // namespace looprig::rig::timing
