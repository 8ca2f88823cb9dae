#include "rig/analysis/linear/step.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "analysis/linear/margins.hpp"
#include "base/stopwatch.hpp"
#include "rig/analysis/linear/caveats.hpp"
#include "rig/analysis/linear/channels.hpp"
#include "rig/analysis/linear/step_limit.hpp"
#include "rig/preparation.hpp"
#include "rig/translation/translations.hpp"
#include "sim/port_number.hpp"

namespace looprig::rig {
namespace {

using LimitKind = StepLimit::Kind;
using Plot = sim::Findings::Plot;

/// One reason for a shorter step.
struct Bound {
  std::string name;
  double step = HUGE_VAL;
  std::string reason = {};
};

/// Follows every wire between two parts through a run.
class RateMeter final : public sim::Observer {
 public:
  RateMeter(const sim::Network& network, std::size_t parts) : network_(network) {
    for (sim::WireId id = 0; id < network.wires().size(); ++id) {
      if (network.wires()[id].from.part < parts) signals_.push_back({id});
    }
  }

  void begin(const sim::Layout& /*layout*/) override {}
  void end(sim::Ending /*ending*/) override {}

  void row(double time, std::span<const double> /*values*/, sim::RowKind kind) override {
    if (kind == sim::RowKind::before_event) return;
    const double gap = time - time_.value_or(time);
    for (Signal& signal : signals_) {
      const sim::Terminal to = network_.wires()[signal.wire].to;
      const double value = number_of(network_.part(to.part).interface().inputs[to.port],
                                     network_.offered(signal.wire));
      if (!time_) signal.first = signal.last = value;
      const double change = value - std::exchange(signal.last, value);
      if (gap > 0) signal.slopes += change * change / gap;
      signal.sum += gap * (value - signal.first);
      signal.squares += gap * (value - signal.first) * (value - signal.first);
      if (change == 0) continue;
      if (signal.changes++ == 0) signal.first_change = time;
      signal.last_change = time;
    }
    span_ += gap;
    time_ = time;
  }

  /// The strictest over the wires. The rate of a held real is that of its own clock, which is left
  /// out if that is what is to be chosen.
  Bound bound(double samples, bool chooses_clocks) const {
    Bound strictest = {"signals", HUGE_VAL, "none moves"};
    for (const Signal& signal : signals_) {
      const Bound own = bound_of(signal, samples, chooses_clocks);
      if (own.step < strictest.step) strictest = own;
    }
    return strictest;
  }

 private:
  struct Signal {
    sim::WireId wire = 0;
    double first = 0;
    double last = 0;
    double sum = 0;      ///< Integrals over time: of the distance from `first`, its square, and the
    double squares = 0;  ///< square of the slope.
    double slopes = 0;
    std::size_t changes = 0;
    double first_change = 0;
    double last_change = 0;
  };

  /// A smooth signal has the frequency of the sine with the same ratio of slope to spread.
  Bound bound_of(const Signal& signal, double samples, bool chooses_clocks) const {
    constexpr std::size_t fewest_changes = 4;
    const sim::Wire& wire = network_.wires()[signal.wire];
    sim::Part& source = network_.part(wire.from.part);
    const std::string name = network_.output_name(wire.from);
    const double spread = signal.squares - signal.sum * signal.sum / span_;
    if (signal.changes < fewest_changes ||
        !(std::sqrt(spread / span_) > 1e-9 * std::abs(signal.first)))
      return {};
    if (wire.continuous || (source.stepped() != nullptr &&
                            source.stepped()->traits().outputs[wire.from.port].is_smooth)) {
      const double period = 2 * std::numbers::pi * std::sqrt(spread / signal.slopes);
      return {"signals", period / samples,
              fmt::format("{:g} samples a period of {}, which moves at {:.4g} Hz", samples, name,
                          1 / period)};
    }
    const double gap =
        (signal.last_change - signal.first_change) / static_cast<double>(signal.changes - 1);
    if (source.interface().outputs[wire.from.port].type == sim::ValueType::boolean)
      return {"signals", 2 * gap / samples,
              fmt::format("{:g} samples a period of {}, which pulses at {:.4g} Hz", samples, name,
                          0.5 / gap)};
    if (chooses_clocks) return {};
    return {"signals", gap, fmt::format("{} changes every {}", name, short_time(gap))};
  }

  const sim::Network& network_;
  std::vector<Signal> signals_;
  std::optional<double> time_;
  double span_ = 0;
};

/// The largest of 1, 2 and 5 times a power of ten that is not above the step.
double rounded_down(double step) {
  const double decade = std::pow(10, std::floor(std::log10(step) + 1e-7));
  const double digit = step / decade + 1e-6;
  return decade * (digit >= 5 ? 5 : digit >= 2 ? 2 : 1);
}

class Advice {
 public:
  Advice(const StepOptions& options, const base::Reporter& warn)
      : options_(options),
        linearisation_(options.run, options.at, warn),
        system_(linearisation_.rig()),
        spectra_(spectra_of(system_)),
        caveats_(find_caveats(linearisation_, system_, spectra_, warn)),
        limit_(find_step_limit(linearisation_, system_, spectra_)),
        coupling_(linearisation_.rig().coupling),
        kind_(limit_.kind),
        present_(limit_.present),
        span_(prepared().experiment.stop - prepared().experiment.start) {
    if (kind_ == LimitKind::sampling || kind_ == LimitKind::communication) return;
    if (linearisation_.rig().wires.empty()) {
      throw base::Error("not-a-coupling",
                        "nothing is exchanged or sampled in " + prepared().experiment.name)
          .help("looprig analyze stability gives the stable steps of the solvers");
    }
    kind_ = coupling_.members.empty() ? LimitKind::exchange : LimitKind::communication;
    present_ = kind_ == LimitKind::communication ? std::optional(coupling_.step) : std::nullopt;
    if (kind_ == LimitKind::exchange) coupling_ = linearisation_.supposed_coupling();
    if (limit_.kind != kind_) limit_ = {};
  }

  Outcome make() {
    std::vector<Bound> bounds = {stability_bound(), fidelity_bound()};
    bounds.push_back(signal_bound(std::min(present_.value_or(HUGE_VAL), bounds[0].step)));
    bounds.push_back({"run", span_ > 0 ? span_ / 10 : 1, "a tenth of the run"});
    measure_costs(std::ranges::min(bounds, {}, &Bound::step).step);
    bounds.push_back(cost_bound());
    return report(bounds);
  }

 private:
  const Prepared& prepared() { return linearisation_.point().prepared; }

  Bound stability_bound() const {
    if (limit_.finding == StepLimit::Finding::never_stable && caveats_.open_loops.empty()) {
      throw base::Error("unstable", "the rig is unstable at every step that was tried")
          .help("see looprig analyze stability")
          .during_run();
    }
    if (limit_.largest) {
      return {"stability", *limit_.largest / options_.safety,
              fmt::format("1/{:g} of the largest stable step, {}", options_.safety, limit_.text())};
    }
    return {"stability", HUGE_VAL,
            !caveats_.open_loops.empty()     ? "unknown, because loops are open in the linear model"
            : limit_.kind == LimitKind::none ? "no loop limits the step"
                                             : limit_.text()};
  }

  double fidelity_at(double step) {
    ChannelOptions options = {coupling_};
    if (kind_ == LimitKind::sampling) {
      options.sampling_factor = step / present_.value_or(step);
    } else {
      options.coupling.step = step;
      for (linear::Coupling::Member& member : options.coupling.members)
        member.period *= limit_.varies_own_steps ? step / present_.value_or(step) : 1;
    }
    return analysis::fidelity_of(transparency_of(channels_of(linearisation_, options)));
  }

  Bound fidelity_bound() {
    constexpr double shortest = 1e-12;
    constexpr double longest = 1e6;
    const auto holds = [&](double step) { return fidelity_at(step) >= options_.fidelity; };
    if (holds(longest)) return {"fidelity", HUGE_VAL, "no wire depends on the step"};
    if (!holds(shortest))
      return {"fidelity", HUGE_VAL,
              fmt::format("at most {:.4g} at any step, because of delays", fidelity_at(shortest))};
    return {"fidelity", linear::boundary_between(shortest, longest, 1e-6, holds),
            fmt::format("at least {:g}", options_.fidelity)};
  }

  bool can_change_step() const {
    return kind_ == LimitKind::communication || !limit_.parameters.empty();
  }

  /// A rig that only supposes exchanges, or has a clock without a parameter, stays as it is.
  Prepared prepared_at(double step) {
    Description description = prepared().description;
    const double factor = step / present_.value_or(step);
    if (kind_ == LimitKind::communication) {
      description.coupling.step = prepared().experiment.coupling.step * factor;
      description.coupling.tolerance.reset();
      for (PartDescription& part : description.parts) {
        if (part.fmu.step && limit_.varies_own_steps) *part.fmu.step *= factor;
      }
    }
    for (const StepLimit::Parameter& parameter : limit_.parameters) {
      const double value = parameter.value * (parameter.is_frequency ? 1 / factor : factor);
      set_parameter(description, {parameter.name, fmt::format("{}", value)});
    }
    return prepare(std::move(description), options_.run.engine, {}, &translations_);
  }

  /// Rows between communication steps would show stairs.
  Bound signal_bound(double step) {
    constexpr double rows = 20'000;
    if (span_ <= 0) return {"signals", HUGE_VAL, "the run has no length"};
    Prepared run = prepared_at(step);
    double unit = 0;
    for (const linear::Coupling::Member& member : linearisation_.rig().coupling.members)
      unit = std::max({unit, run.experiment.coupling.step, member.period});
    run.experiment.interval = unit > 0 ? unit * std::ceil(span_ / rows / unit) : span_ / rows;
    RateMeter meter(run.assembly.network, run.description.parts.size());
    const std::array<sim::Observer*, 1> observers = {&meter};
    simulate(run, observers);
    return meter.bound(options_.samples, kind_ == LimitKind::sampling);
  }

  /// For each simulated second, and the least of a few tries.
  double wall_time_at(double step, double span) {
    constexpr int tries = 3;
    double least = HUGE_VAL;
    for (int count = 0; count < tries; ++count) {
      Prepared run = prepared_at(step);
      run.experiment.stop = run.experiment.start + span;
      run.experiment.interval = span;
      sim::Master master(run.assembly.network, run.experiment, {});
      master.step();
      const base::Stopwatch watch;
      while (master.step()) continue;
      const double taken = watch.seconds();
      least = std::min(least, taken / std::max(master.seconds() - run.experiment.start, 1e-300));
      master.finish();
      if (taken > 1) break;
    }
    return least;
  }

  /// Two runs of the same span at different steps tell the exchanges from the rest.
  void measure_costs(double step) {
    constexpr double exchanges = 2000;
    constexpr double finer = 5;
    cost_ = options_.exchange_cost;
    load_ = options_.load.value_or(0);
    if ((cost_ && options_.load) || span_ <= 0) return;
    step = can_change_step() || !present_ ? rounded_down(step) : *present_;
    const double span = kind_ == LimitKind::exchange
                            ? span_
                            : step * std::clamp(std::floor(span_ / step), 1.0, exchanges);
    const double coarse = wall_time_at(step, span);
    double own = kind_ == LimitKind::exchange ? 0 : coarse * step;
    if (can_change_step())
      own = std::clamp((wall_time_at(step / finer, span) - coarse) * step / (finer - 1), 0.0, own);
    if (!options_.load) load_ = coarse - own / step;
    if (!cost_ && kind_ != LimitKind::exchange) cost_ = own;
  }

  double speed_at(double step) const { return 1 / (load_ + cost_.value_or(0) / step); }

  /// A longer step would gain little speed for the accuracy that it gives up.
  Bound cost_bound() const {
    constexpr double share = 0.1;
    if (!cost_)
      return {"cost", HUGE_VAL, "unknown, as nothing is exchanged yet; give --exchange-cost"};
    const double step = *cost_ / (share * load_);
    if (!(step > 0 && step < HUGE_VAL)) return {"cost", HUGE_VAL, "a longer step is always faster"};
    return {"cost", step, "exchanges add no more than a tenth to the time from here on"};
  }

  Outcome report(const std::vector<Bound>& bounds) {
    constexpr std::array nouns = {"", "communication step", "sample period", "", "exchange step"};
    const Bound strictest = std::ranges::min(bounds, {}, &Bound::step);
    const double step = rounded_down(strictest.step);
    Outcome outcome = {fmt::format("The recommended {} of {} is {}, which {} decides",
                                   nouns.at(static_cast<std::size_t>(kind_)),
                                   prepared().experiment.name, short_time(step),
                                   strictest.name == "signals" ? "a signal"
                                   : strictest.name == "run"   ? "the run's length"
                                                               : strictest.name)};
    auto& facts = outcome.findings.facts;
    if (present_) facts.emplace_back("present step", short_time(*present_));
    facts.emplace_back("fidelity", fmt::format("{:.6g}", fidelity_at(step)));
    if (cost_)
      facts.emplace_back("an exchange costs",
                         short_time(*cost_) + (options_.exchange_cost ? "" : ", measured"));
    facts.emplace_back("the rest costs", fmt::format("{} a simulated second{}", short_time(load_),
                                                     options_.load ? "" : ", measured"));
    facts.emplace_back("predicted speed", fmt::format("{}{:.3g} times real time",
                                                      cost_ ? "" : "at most ", speed_at(step)));
    for (const std::string& text : caveats_.open_loops) facts.emplace_back("open", text);
    for (const std::string& text : caveats_.assumptions) facts.emplace_back("assumed", text);
    sim::Findings::Table table = {"Bounds", {"by", "step", "because"}};
    Json steps = Json::object();
    for (const Bound& bound : bounds) {
      table.rows.push_back(
          {bound.name, std::isinf(bound.step) ? "none" : short_time(bound.step), bound.reason});
      steps.set(bound.name, bound.step);
    }
    outcome.findings.tables.push_back(std::move(table));
    outcome.json = Json::object({{"analysis", "step"},
                                 {"name", prepared().experiment.name},
                                 {"step_kind", StepLimit{kind_}.kind_name()},
                                 {"step", present_},
                                 {"recommended_step", step},
                                 {"decided_by", strictest.name},
                                 {"bounds", steps},
                                 {"largest_stable_step", limit_.largest},
                                 {"fidelity", fidelity_at(step)},
                                 {"exchange_cost", cost_},
                                 {"load", load_},
                                 {"predicted_speed", speed_at(step)},
                                 {"open_loops", caveats_.open_loops},
                                 {"assumptions", caveats_.assumptions}});
    add_plots(step, outcome.findings);
    return outcome;
  }

  void add_plots(double step, sim::Findings& findings) {
    const Plot::Axis axis = {"step in s", true};
    Plot::Curve speed = {"predicted"};
    Plot::Curve fidelity = {"of the coupling"};
    for (int k = -20; k <= 20; ++k) {
      speed.x.push_back(step * std::pow(10, k / 10.0));
      speed.y.push_back(speed_at(speed.x.back()));
      fidelity.y.push_back(fidelity_at(speed.x.back()));
    }
    fidelity.x = speed.x;
    const auto mark = [&](double value) {
      return Plot::Curve{"recommended", {step}, {value}, Plot::Style::points};
    };
    findings.plots.push_back(
        {"Speed by step", axis, {"times real time", true}, {speed, mark(speed_at(step))}});
    findings.plots.push_back(
        {"Fidelity by step", axis, {"fidelity"}, {fidelity, mark(fidelity_at(step))}});
  }

  const StepOptions& options_;
  Linearisation linearisation_;
  linear::System system_;
  Spectra spectra_;
  Caveats caveats_;
  StepLimit limit_;
  linear::Coupling coupling_;
  LimitKind kind_;
  std::optional<double> present_;
  double span_;
  Translations translations_;
  std::optional<double> cost_;
  double load_ = 0;
};

}  // namespace

Outcome analyse_step(const StepOptions& options, const base::Reporter& warn) {
  if (options.fidelity >= 1) throw base::Error("usage", "--fidelity takes a number below 1");
  if (options.safety < 1) throw base::Error("usage", "--safety takes a factor of at least 1");
  if (options.exchange_cost.value_or(0) < 0)
    throw base::Error("usage", "--exchange-cost cannot be negative");
  return Advice(options, warn).make();
}

}  // namespace looprig::rig
