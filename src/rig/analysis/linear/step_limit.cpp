#include "rig/analysis/linear/step_limit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "analysis/linear/margins.hpp"
#include "analysis/linear/program.hpp"
#include "rig/analysis/linear/opaque_parts.hpp"

namespace looprig::rig {
namespace {

using analysis::Complex;
using linear::Loop;
using linear::Pole;
using linear::System;
using linear::Verdict;
using Parameters = std::vector<linear::ProgramSlopes::Parameter>;

/// The least stable pole of the sampled loops. Throws `base::Error` if there is no telling.
Pole worst_pole(linear::Rig rig) {
  const System system(std::move(rig));
  Pole worst = {-HUGE_VAL};
  for (const Loop& loop : system.loops()) {
    if (!loop.is_sampled()) continue;
    const linear::Spectrum found = linear::spectrum(system, loop);
    if (found.has_overflowed) return {HUGE_VAL};
    for (const Pole& pole : found.poles) {
      if (pole.value.real() - pole.error > worst.value.real() - worst.error) worst = pole;
    }
  }
  return worst;
}

/// Strides out from a first step until stability changes, and then narrows the change down.
class Search {
 public:
  struct Range {
    double first = 0;
    double least = 0;
    double most = 0;
    double fixed_period = 0;  ///< With which each step needs a short common multiple, if above 0.
  };
  using Build = std::function<linear::Rig(double step)>;

  Search(Build build, const Range& range, StepLimit& limit)
      : build_(std::move(build)), range_(range), limit_(limit) {}

  void run() {
    try {
      find();
    } catch (const base::Error&) {
      limit_.finding = StepLimit::Finding::unknown;
    }
    std::ranges::sort(limit_.trials);
  }

 private:
  void find() {
    constexpr double stride = 1.12;
    double step = range_.first;
    const bool is_stable = holds(step);
    const double factor = is_stable ? stride : 1 / (stride * stride);
    limit_.finding = is_stable ? StepLimit::Finding::unbounded : StepLimit::Finding::never_stable;
    for (; holds(step * factor) == is_stable; step *= factor) {
      if (step > range_.most || step < range_.least) return;
    }
    const double largest = linear::boundary_between(
        std::min(step, step * factor), std::max(step, step * factor),
        range_.fixed_period > 0 ? 2e-3 : 2e-6, [&](double trial) { return holds(trial); });
    // Growth that sets in slowly was there at shorter steps too, and was lost in the rounding.
    const Pole beyond = worst_pole(build_(usable(1.03 * largest)));
    limit_.finding = StepLimit::Finding::never_stable;
    if (beyond.verdict() == Verdict::unstable && beyond.value.real() < 1.5 * beyond.error) return;
    limit_.finding = StepLimit::Finding::bounded;
    limit_.largest = usable(largest);
  }

  bool holds(double step) {
    limit_.tried = usable(step);
    const Pole pole = worst_pole(build_(limit_.tried));
    limit_.trials.emplace_back(limit_.tried, pole.value.real());
    return pole.verdict() != Verdict::unstable;
  }

  double usable(double step) const {
    if (range_.fixed_period == 0) return step;
    const double ratio = step / range_.fixed_period;
    double steps = 1;
    while (std::abs(std::round(steps * ratio) / (steps * ratio) - 1) > 2e-3) ++steps;
    return range_.fixed_period * std::round(steps * ratio) / steps;
  }

  Build build_;
  Range range_;
  StepLimit& limit_;
};

/// What the loops with steps or wires have in common.
struct StepSurvey {
  StepSurvey(const System& system, const Spectra& spectra) {
    for (std::size_t index = 0; index < spectra.size(); ++index) {
      const Loop& loop = system.loops()[index];
      if (!loop.is_sampled() && loop.wires.empty()) continue;
      for (const linear::Delay& delay : loop.delays)
        longest_delay = std::max(longest_delay, delay.seconds);
      for (const Pole& pole : spectra[index].poles) {
        if (std::abs(pole.value) <= pole.error) continue;
        slowest = std::min(slowest, std::abs(pole.value));
        fastest = std::max(fastest, std::abs(pole.value));
      }
      members.insert(members.end(), loop.members.begin(), loop.members.end());
      for (const linear::Clock& clock : loop.clocks) {
        double& period = clocks[clock.part];
        period = std::max(period, clock.period);
        fixed_period = linear::common_period(fixed_period, clock.period).value_or(fixed_period);
        shortest_period = std::min(shortest_period, clock.shortest);
        std::ranges::copy(clock.cells, std::back_inserter(sampled_cells[clock.part]));
        last_begin = std::max(last_begin, clock.ticks.front().time);
      }
    }
  }

  /// A delay of many steps makes a large matrix.
  Search::Range range(double first) const {
    const double least = std::max(first / 1000, longest_delay / 200);
    const double most = std::max(100 * first, std::isinf(slowest) ? 0 : 100 / slowest);
    return {first, least, std::min(most, 1e12 * first), 0};
  }

  std::vector<std::size_t> members;
  std::map<std::size_t, double> clocks;  ///< The period of each part that has any.
  std::map<std::size_t, std::vector<linear::Cell>> sampled_cells;
  double fixed_period = 0;
  double shortest_period = HUGE_VAL;
  double last_begin = 0;  ///< When the last clock has begun.
  double longest_delay = 0;
  double slowest = HUGE_VAL;
  double fastest = 0;
};

/// If no FMU in a loop takes the common step, their own steps change in proportion.
void vary_communication(Linearisation& linearisation, const StepSurvey& survey, StepLimit& limit) {
  const linear::Rig& rig = linearisation.rig();
  const std::vector<linear::Coupling::Member>& members = rig.coupling.members;
  const bool is_common = std::ranges::any_of(
      survey.members, [&](std::size_t member) { return members[member].period == 0; });
  double present = HUGE_VAL;
  double fixed = survey.fixed_period;
  for (const std::size_t member : survey.members) {
    const double own = members[member].period;
    if (is_common && own > 0) {
      fixed = linear::common_period(fixed, own).value_or(fixed);
    } else {
      present = std::min(present, rig.coupling.period_of(members[member]));
    }
  }
  limit = {.kind = StepLimit::Kind::communication,
           .present = present,
           .varied = is_common ? "the communication step" : "the FMUs' own steps, in proportion",
           .varies_own_steps = !is_common};
  const auto build = [&](double step) {
    linear::Rig changed = rig;
    changed.coupling.step *= step / present;
    for (const std::size_t index : survey.members) {
      linear::Coupling::Member& member = changed.coupling.members[index];
      if (!is_common) member.period = members[index].period * step / present;
      const double period = changed.coupling.period_of(member);
      linear::Part& part = changed.parts[member.part];
      if (part.steps.empty() || part.step == period) continue;
      OperatingPoint& point = linearisation.point();
      const auto id = static_cast<sim::PartId>(member.part);
      const bool may_vary = point.network().part(id).stepped()->traits().varies_step;
      std::optional<LinearPart> other = may_vary ? identify_steps(point, id, period) : std::nullopt;
      if (!other) throw base::Error("not-linearisable", part.name + " has no model at this step");
      part = std::move(other->model);
    }
    return changed;
  };
  Search::Range range = survey.range(present);
  range.fixed_period = fixed;
  Search(build, range, limit).run();
}

/// Changes the periods of a rig's clocks: through the parameters that set them, so that what is
/// computed from those follows, and else by spreading their instants.
class Resampling {
 public:
  Resampling(Linearisation& linearisation, const StepSurvey& survey)
      : linearisation_(linearisation), survey_(survey) {
    for (const auto& [part, period] : survey.clocks) knobs_[part] = find_knobs(part, period);
  }

  linear::Rig scaled(double factor) const {
    linear::Rig rig = linearisation_.rig();
    for (const auto& [index, knobs] : knobs_) {
      if (knobs.empty()) {
        for (linear::Tick& tick : rig.parts[index].ticks) tick.time *= factor;
        rig.tick = std::max(rig.tick, linearisation_.rig().tick * factor);
        continue;
      }
      std::optional<linear::Part> part = with(index, knobs, factor);
      if (!part) throw base::Error("not-linearisable", "the part fails at this period");
      rig.parts[index] = std::move(*part);
    }
    return rig;
  }

  std::vector<StepLimit::Parameter> parameters() const {
    std::vector<StepLimit::Parameter> all;
    for (const auto& [index, knobs] : knobs_) {
      if (knobs.empty()) return {};
      for (const Knob& knob : knobs) {
        all.push_back({linearisation_.point().network().qualified(index, knob.parameter.name),
                       knob.parameter.value, knob.is_frequency});
      }
    }
    return all;
  }

  std::string text() const {
    std::vector<std::string> names;
    for (const auto& [index, knobs] : knobs_) {
      const auto id = static_cast<sim::PartId>(index);
      OperatingPoint& point = linearisation_.point();
      for (const Knob& knob : knobs)
        names.push_back(point.network().qualified(id, knob.parameter.name));
      if (knobs.empty())
        names.push_back(fmt::format("the instants of {}, with its coefficients as they are",
                                    point.name_of(id)));
    }
    return sim::list_names(names);
  }

 private:
  struct Knob {
    linear::ProgramSlopes::Parameter parameter;
    bool is_frequency = false;
  };
  using Knobs = std::vector<Knob>;

  /// It starts again at a whole number of its new periods, so that all parts stay in phase.
  std::optional<linear::Part> with(std::size_t index, const Knobs& knobs, double factor) const {
    Parameters changes;
    for (const Knob& knob : knobs)
      changes.emplace_back(knob.parameter).value *= knob.is_frequency ? 1 / factor : factor;
    const OperatingPoint& point = linearisation_.point();
    const double elapsed = point.context.base.seconds(point.now - point.context.start);
    const double period = survey_.fixed_period * factor;
    const double wait = (survey_.last_begin - elapsed) * std::max(factor, 1.0);
    return linearisation_.parts()[index].program->linearise_with(
        changes, std::ceil(elapsed / period - 1e-9) * period, wait + 8 * period);
  }

  /// The period of each cell of a part that a loop writes, in this model of it.
  std::vector<double> periods_with(std::size_t index, std::optional<linear::Part> part) const {
    std::vector<double> periods;
    if (!part) return periods;
    const linear::Rhythms rhythms = linear::find_rhythms(*part, linearisation_.rig().tick);
    for (const linear::Cell cell : survey_.sampled_cells.at(index))
      periods.push_back(rhythms.cells[cell].period);
    return periods;
  }

  Knobs find_knobs(std::size_t index, double period) const {
    constexpr double trial = 1.25;
    const std::shared_ptr<linear::ProgramSlopes>& program = linearisation_.parts()[index].program;
    if (!program) return {};
    const auto fits = [&](double seconds) {
      const double count = period / seconds;
      return count > 0.99 && count < 5001 && std::abs(count - std::round(count)) < 1e-6 * count;
    };
    const auto usual = periods_with(index, linearisation_.rig().parts[index]);
    const auto are_scaled = [&](const Knobs& knobs, double factor, double expected) {
      const auto periods = periods_with(index, with(index, knobs, factor));
      return std::ranges::equal(periods, usual, [&](double own, double old) {
        return std::abs(own / old - expected) < 1e-5;
      });
    };
    if (!are_scaled({}, 1, 1)) return {};
    Knobs knobs;
    for (const linear::ProgramSlopes::Parameter& parameter : program->parameters()) {
      if (!fits(parameter.value) && !fits(1 / parameter.value)) continue;
      const Knob knob = {parameter, !fits(parameter.value)};
      if (!are_scaled({knob}, trial, 1)) knobs.push_back(knob);
    }
    for (std::size_t turned = 0; turned <= knobs.size() && !knobs.empty(); ++turned) {
      // A value such as 1 could be a period or a frequency.
      Knobs tried = knobs;
      if (turned > 0) tried[turned - 1].is_frequency = !tried[turned - 1].is_frequency;
      if (are_scaled(tried, trial, trial)) return is_faithful(index) ? tried : Knobs();
    }
    return {};
  }

  /// Whether starting again from the present states gives the poles that the running part has.
  bool is_faithful(std::size_t index) const {
    linear::Rig rig = linearisation_.rig();
    const Pole real = worst_pole(rig);
    rig.parts[index] = with(index, {}, 1).value_or(linear::Part());
    const double again = worst_pole(std::move(rig)).value.real();
    return again == real.value.real() ||
           std::abs(again - real.value.real()) <= 1e-3 * std::abs(real.value) + 2 * real.error;
  }

  Linearisation& linearisation_;
  const StepSurvey& survey_;
  std::map<std::size_t, Knobs> knobs_;
};

void vary_sampling(Linearisation& linearisation, const StepSurvey& survey, StepLimit& limit) {
  const Resampling resampling(linearisation, survey);
  const double present = survey.shortest_period;
  limit = {.kind = StepLimit::Kind::sampling,
           .present = present,
           .varied = resampling.text(),
           .parameters = resampling.parameters()};
  Search([&](double step) { return resampling.scaled(step / present); }, survey.range(present),
         limit)
      .run();
}

void suppose_exchange(Linearisation& linearisation, const StepSurvey& survey, StepLimit& limit) {
  linear::Rig rig = linearisation.rig();
  rig.coupling = linearisation.supposed_coupling();
  for (const linear::Coupling::Member& member : rig.coupling.members) {
    if (!rig.parts[member.part].delays.empty()) return;
  }
  limit = {.kind = StepLimit::Kind::exchange, .varied = "the step, if the parts were co-simulated"};
  const auto build = [&](double step) {
    rig.coupling.step = step;
    return rig;
  };
  Search(build, survey.range(std::max(0.05 / survey.fastest, survey.longest_delay / 50)), limit)
      .run();
}

/// The factor of one step on a mode, for the explicit method of this order.
double amplification(Complex rate_by_step, int order) {
  Complex factor = 1;
  for (int k = order; k > 0; --k) factor = 1.0 + rate_by_step * factor / static_cast<double>(k);
  return std::abs(factor);
}

double longest_step_for(const Pole& pole, int order) {
  const bool is_undamped = pole.verdict() == Verdict::marginal;
  if (is_undamped) return order == 4 ? std::sqrt(8.0) / std::abs(pole.value) : 0;
  const auto holds = [&](double step) { return amplification(step * pole.value, order) <= 1; };
  // Euler's limit, which no higher order falls short of.
  const double least = -pole.value.real() / std::norm(pole.value);
  return linear::boundary_between(least, 4 / std::abs(pole.value), 1e-9, holds);
}

}  // namespace

const char* StepLimit::kind_name() const {
  constexpr std::array names = {"none", "communication", "sampling", "solver", "exchange"};
  return names.at(static_cast<std::size_t>(kind));
}

std::string StepLimit::text() const {
  switch (finding) {
    case Finding::bounded: return short_time(largest.value_or(0));
    case Finding::unbounded:
      return tried > 0 ? "no limit up to " + short_time(tried) : std::string("no limit");
    case Finding::never_stable: return "none: no step that was tried is stable";
    case Finding::unknown: break;
  }
  return "not found: the rig cannot be analysed at " + short_time(tried);
}

Spectra spectra_of(const System& system) {
  Spectra spectra;
  spectra.reserve(system.loops().size());
  for (const Loop& loop : system.loops()) spectra.push_back(linear::spectrum(system, loop));
  return spectra;
}

StepLimit find_step_limit(Linearisation& linearisation, const System& system,
                          const Spectra& spectra) {
  const StepSurvey survey(system, spectra);
  const Prepared& prepared = linearisation.point().prepared;
  StepLimit limit;
  if (!survey.members.empty()) {
    vary_communication(linearisation, survey, limit);
  } else if (!survey.clocks.empty()) {
    vary_sampling(linearisation, survey, limit);
  } else if (std::holds_alternative<solver::FixedMethod>(prepared.experiment.method)) {
    const std::string& name = prepared.description.run.solver;
    const auto limits = solver_limits(system, spectra);
    if (limits.empty()) return limit;
    limit = {.kind = StepLimit::Kind::solver,
             .finding = StepLimit::Finding::unbounded,
             .present = prepared.experiment.step,
             .varied = "the step of the solver " + name};
    for (const auto& [method, step] : limits) {
      if (method != name || std::isinf(step)) continue;
      limit.finding = step > 0 ? StepLimit::Finding::bounded : StepLimit::Finding::never_stable;
      if (step > 0) limit.largest = step;
    }
  } else if (survey.fastest > 0) {
    suppose_exchange(linearisation, survey, limit);
  }
  return limit;
}

std::vector<std::pair<std::string, double>> solver_limits(const System& system,
                                                          const Spectra& spectra) {
  std::vector<std::pair<std::string, double>> limits = {
      {"euler", HUGE_VAL}, {"heun", HUGE_VAL}, {"rk4", HUGE_VAL}};
  constexpr std::array orders = {1, 2, 4};
  bool has_motion = false;
  for (std::size_t index = 0; index < spectra.size(); ++index) {
    const Loop& loop = system.loops()[index];
    if (spectra[index].longest_approximated > 0) return {};
    for (const Pole& pole : loop.is_sampled() ? linear::poles_between_instants({system, loop, {}})
                                              : spectra[index].poles) {
      has_motion = true;
      if (std::abs(pole.value) <= pole.error || pole.verdict() == Verdict::unstable) continue;
      for (std::size_t i = 0; i < orders.size(); ++i)
        limits[i].second = std::min(limits[i].second, longest_step_for(pole, orders.at(i)));
    }
  }
  if (!has_motion) limits.clear();
  return limits;
}

std::string short_time(double seconds) {
  constexpr std::array units = {"s", "ms", "us", "ns", "ps"};
  std::size_t unit = 0;
  for (; seconds != 0 && std::abs(seconds) < 0.99995 && unit + 1 < units.size(); ++unit)
    seconds *= 1000;
  return fmt::format("{:.4g} {}", seconds, units.at(unit));
}

}  // namespace looprig::rig
