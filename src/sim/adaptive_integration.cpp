#include <fmt/core.h>

#include <cmath>

#include "sim/crossing.hpp"
#include "sim/integration.hpp"
#include "sim/probe_spacing.hpp"

namespace looprig::sim {
namespace {

/// A run has at least this many steps. It is no round number, lest the steps be a multiple of a
/// source's period and see it as constant.
constexpr double fewest_steps = 509.3;
constexpr std::int64_t most_probes = 1'000'000;
constexpr int most_closer_looks = 4;
/// Progress is judged over so many steps without a restart, by how many the run would take.
constexpr std::uint64_t steps_in_a_window = 200'000;
constexpr std::uint64_t watched_steps = 2000;
constexpr double most_steps = 1e11;
constexpr double most_trembling_steps = 2e7;

Time longest_stretch(const Continuum& continuum, const RunContext& context) {
  const double span = context.base.seconds(context.stop - context.start);
  return std::max(Time{1},
                  context.base.floor(std::min(continuum.longest_step(), span / fewest_steps)));
}

Time shortest_spacing(const RunContext& context, Time interval, Time longest) {
  const Time share = {(context.stop - context.start).ticks / most_probes};
  return std::max(Time{1}, std::min({share, interval, longest}));
}

/// An error-controlled solver, whose dense output serves the guards and the results.
class AdaptiveIntegration final : public Integration, GuardProbe {
 public:
  AdaptiveIntegration(Continuum& continuum, const RunContext& context, solver::Method method,
                      Time interval, Time longest)
      : continuum_(continuum),
        context_(context),
        states_(continuum.size()),
        early_{{}, true, std::vector<double>(continuum.guard_count())},
        late_(early_),
        search_(continuum.guard_count()),
        spacing_(continuum.guard_count(), shortest_spacing(context, interval, longest), longest) {
    if (states_.empty()) return;
    stepper_ = make_stepper(method, continuum, {context.tolerance, context.base.seconds(longest)});
  }

  void resume(Time now, bool disturbed) override {
    if (stepper_ && disturbed) {
      continuum_.get_states(states_.data());
      stepper_->restart(context_.base.seconds(now), states_);
      run_.origin = now;
      run_.frontier = now;
      run_.window = {.start = now};
    }
    spacing_.restart(now, any_negative(late_.guards));
    late_.time = now;
    late_.valid = continuum_.guards(late_.guards.data());
    if (!late_.valid) throw continuum_.explain_failure();
  }

  Stretch look_ahead(Time limit, Time /*first_stop*/) override {
    const Time now = late_.time;
    if (stepper_ && run_.frontier <= now) step(limit);
    const Time end = std::min({stepper_ ? run_.frontier : limit, limit, now + spacing_.spacing()});
    if (end <= now) return {now, false};
    std::swap(early_, late_);
    bool clear = sample(end);
    if (clear && !late_.guards.empty()) {
      for (int looks = 0; clear && looks < most_closer_looks; ++looks) {
        const std::optional<Time> dip = spacing_.review(early_, late_);
        if (!dip) break;
        clear = sample(*dip);
      }
      spacing_.advance(early_);
    }
    if (!clear) {
      search_.narrow(*this, early_, late_);
      if (!late_.valid) throw continuum_.explain_failure();
    }
    return {late_.time, !clear};
  }

  void move_to(Time time) override {
    if (stepper_) stepper_->interpolate(offset(time), states_);
    continuum_.set_point(context_.base.seconds(time), states_.data());
  }

  std::span<const double> guards() override { return late_.guards; }
  solver::Work work() const override { return stepper_ ? stepper_->work() : solver::Work{}; }

  void archive(base::StateArchive& archive) override {
    archive(run_, late_.time, late_.guards);
    spacing_.archive(archive);
    if (stepper_) stepper_->archive(archive);
  }

 private:
  struct Window {
    Time start;
    std::uint64_t steps = 0;
    std::size_t state = 0;  ///< Watched over the last steps, as is its range.
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
  };
  struct Run {
    Time origin;
    Time frontier;  ///< The last tick that the solver has passed.
    Window window;
  };

  double offset(Time time) const { return context_.base.seconds(time - run_.origin); }

  bool probe(Time time, std::span<double> guards) override {
    move_to(time);
    return continuum_.guards(guards.data());
  }

  /// Whether the guards have values at this time, none of them negative.
  bool sample(Time time) {
    late_.time = time;
    late_.valid = late_.guards.empty() || probe(time, late_.guards);
    return late_.valid && !any_negative(late_.guards);
  }

  void step(Time limit) {
    continuum_.forget_failure();
    const double stop = offset(limit);
    if (!stepper_->step(stop)) {
      if (!continuum_.has_failed()) throw stuck("no step is short enough to follow");
      throw continuum_.explain_failure(context_.base.seconds(run_.frontier + Time{1}));
    }
    const double reached = stepper_->reached();
    run_.frontier = reached == stop ? limit : run_.origin + context_.base.floor(reached);
    if (++run_.window.steps > steps_in_a_window - watched_steps) check_progress();
  }

  /// Short steps are hopeless sooner if the state that causes them only trembles within the
  /// tolerance, as it does on a jump that raises no event.
  void check_progress() {
    Window& window = run_.window;
    if (window.least > window.most) window.state = stepper_->worst_state();
    stepper_->interpolate(stepper_->reached(), states_);
    window.least = std::min(window.least, states_[window.state]);
    window.most = std::max(window.most, states_[window.state]);
    if (window.steps < steps_in_a_window) return;
    const double scale = std::abs(window.most) + continuum_.nominal()[window.state];
    const bool trembles = window.most - window.least < context_.tolerance * scale;
    const double share = static_cast<double>((run_.frontier - window.start).ticks) /
                         static_cast<double>((context_.stop - context_.start).ticks);
    if (share * (trembles ? most_trembling_steps : most_steps) < steps_in_a_window) {
      throw stuck("the steps have become too short to ever finish, in following");
    }
    window = {.start = run_.frontier};
  }

  base::Error stuck(const char* what) {
    const std::size_t state = stepper_->worst_state();
    stepper_->interpolate(stepper_->reached(), states_);
    return base::Error("solver-failed",
                       fmt::format("at {}: {} {}, which is {:.6g}",
                                   base::format_seconds(context_.base.seconds(run_.frontier)), what,
                                   continuum_.state_name(state), states_[state]))
        .help(
            "the solution may grow without bound here, or an equation may jump without an event, "
            "as sign() and noEvent() do")
        .during_run();
  }

  Continuum& continuum_;
  RunContext context_;
  std::unique_ptr<solver::Stepper> stepper_;  ///< Null without states.
  std::vector<double> states_;
  CrossingSearch::Sample early_;
  CrossingSearch::Sample late_;  ///< At the end of the last stretch.
  CrossingSearch search_;
  ProbeSpacing spacing_;
  Run run_;
};

}  // namespace

std::unique_ptr<Integration> make_adaptive_integration(Continuum& continuum,
                                                       const RunContext& context,
                                                       solver::Method method, Time interval,
                                                       Time longest_step) {
  const Time longest = std::clamp(longest_step, Time{1}, longest_stretch(continuum, context));
  return std::make_unique<AdaptiveIntegration>(continuum, context, method, interval, longest);
}

}  // namespace looprig::sim
