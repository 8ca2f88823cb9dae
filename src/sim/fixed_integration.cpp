#include <fmt/core.h>

#include <cmath>

#include "sim/crossing.hpp"
#include "sim/integration.hpp"
#include "solver/fixed_stepper.hpp"

namespace looprig::sim {
namespace {

/// Further state events within one step wait for its end, which bounds the work of a step.
constexpr int most_located_events = 32;
/// A state this large is blamed on the step before any equation overflows.
constexpr double diverged = 1e100;

/// Steps end on a grid that no event moves. An event splits its step, and a point within a step
/// comes from a shorter step that is then thrown away, so it has the method's own order.
class FixedIntegration final : public Integration, GuardProbe {
 public:
  FixedIntegration(Continuum& continuum, const RunContext& context, solver::FixedMethod method,
                   Time step, bool locates_events)
      : continuum_(continuum),
        context_(context),
        step_(step),
        locates_events_(locates_events),
        loop_(continuum.lone_loop()),
        stepper_(method, continuum),
        start_states_(continuum.size()),
        end_states_(start_states_),
        states_(start_states_),
        early_{{}, true, std::vector<double>(continuum.guard_count())},
        late_(early_),
        search_(continuum.guard_count()) {}

  void resume(Time now, bool /*disturbed*/) override {
    continuum_.get_states(end_states_.data());
    run_.start = now;
    run_.end = now;
    run_.knows_guards = false;
  }

  Stretch look_ahead(Time limit, Time first_stop) override {
    const Time phase = {(run_.end - context_.start).ticks % step_.ticks};
    if (phase == Time{0}) run_.located_events = 0;
    run_.start = run_.end;
    run_.knows_guards = false;
    const std::int64_t whole_steps = (std::min(limit, first_stop) - run_.start).ticks / step_.ticks;
    if (loop_ != nullptr && phase == Time{0} && whole_steps > 0 &&
        run_.start >= run_.careful_until) {
      if (run_loop(std::min(whole_steps, loop_->batch()))) return {run_.end, false};
      return take_step(run_.start + step_);
    }
    return take_step(std::min(limit, run_.start + step_ - phase));
  }

  void move_to(Time time) override {
    if (time == run_.end) {
      require_bounded(end_states_, time);
      continuum_.set_point(context_.base.seconds(time), end_states_.data());
    } else if (reach(time)) {
      require_bounded(states_, time);
    } else {
      throw failure(time);
    }
  }

  std::span<const double> guards() override {
    if (!run_.knows_guards && !late_.guards.empty()) {
      move_to(run_.end);
      if (!continuum_.guards(late_.guards.data())) throw continuum_.explain_failure();
      run_.knows_guards = true;
    }
    return late_.guards;
  }

  solver::Work work() const override { return {.steps = run_.steps}; }

  void archive(base::StateArchive& archive) override {
    archive(run_, start_states_, end_states_, late_.guards);
    stepper_.archive(archive);
  }

 private:
  struct Run {
    Time start;  ///< Of the last step.
    Time end;
    Time careful_until = {-Time::never().ticks};
    bool knows_guards = false;
    int located_events = 0;
    std::uint64_t steps = 0;
  };

  /// Takes the steps in which nothing happens, and says whether that was all of them.
  bool run_loop(std::int64_t count) {
    const FixedLoop::Outcome outcome = loop_->run(run_.start, step_, count, end_states_);
    // Single steps then find the failure again, with its time and the rows before it.
    if (outcome.stop == FixedLoop::Stop::abandoned) run_.careful_until = run_.start + step_ * count;
    run_.steps += outcome.steps;
    run_.start = run_.start + step_ * outcome.steps;
    run_.end = run_.start;
    return outcome.stop == FixedLoop::Stop::done;
  }

  Stretch take_step(Time end) {
    start_states_ = end_states_;
    ++run_.steps;
    late_.time = end;
    late_.valid = probe(end, late_.guards);
    const bool crossed = !late_.valid || any_negative(late_.guards);
    if (crossed && !late_.guards.empty() && (locates_events_ || !late_.valid) &&
        run_.located_events++ < most_located_events)
      locate();
    if (!late_.valid) throw failure(late_.time);
    end_states_ = states_;
    run_.end = late_.time;
    run_.knows_guards = true;
    return {run_.end, crossed};
  }

  void locate() {
    early_.time = run_.start;
    if (!probe(early_.time, early_.guards)) throw failure(early_.time);
    early_.valid = true;
    search_.narrow(*this, early_, late_);
    late_.valid = probe(late_.time, late_.guards);
  }

  bool probe(Time time, std::span<double> guards) override {
    return reach(time) && continuum_.guards(guards.data());
  }

  /// Puts `states_` and the parts at a time within the step.
  bool reach(Time time) {
    states_ = start_states_;
    const Time length = time - run_.start;
    if (length > Time{0}) {
      const bool stepped = loop_ != nullptr ? loop_->try_step(run_.start, length, states_)
                                            : step_generically(length);
      if (!stepped || !std::ranges::all_of(states_, [](double x) { return std::isfinite(x); })) {
        return false;
      }
    }
    continuum_.set_point(context_.base.seconds(time), states_.data());
    return true;
  }

  bool step_generically(Time length) {
    return stepper_.step(context_.base.seconds(run_.start), context_.base.seconds(length), states_);
  }

  /// Repeats the step stage by stage, since a part's own loop does not tell where it failed.
  base::Error failure(Time time) {
    continuum_.forget_failure();
    states_ = start_states_;
    if (step_generically(time - run_.start)) {
      continuum_.set_point(context_.base.seconds(time), states_.data());
      continuum_.guards(late_.guards.data());
    }
    require_bounded(states_, time);
    if (continuum_.has_failed()) return continuum_.explain_failure();
    return too_long("solver-failed", "the step cannot be taken", time);
  }

  void require_bounded(const std::vector<double>& states, Time time) const {
    for (std::size_t i = 0; i < states.size(); ++i) {
      if (std::abs(states[i]) < diverged) continue;
      throw too_long("not-finite", continuum_.state_name(i) + " has grown without bound", time);
    }
  }

  base::Error too_long(const char* code, const std::string& what, Time time) const {
    const std::string when = base::format_seconds(context_.base.seconds(time));
    return base::Error(code, fmt::format("at {}: {}", when, what))
        .help(
            "a fixed step that is too long is unstable; try a shorter one, or the solver "
            "rosenbrock or auto")
        .during_run();
  }

  Continuum& continuum_;
  RunContext context_;
  Time step_;
  bool locates_events_;
  FixedLoop* loop_;
  solver::FixedStepper stepper_;
  std::vector<double> start_states_;
  std::vector<double> end_states_;
  std::vector<double> states_;
  CrossingSearch::Sample early_;
  CrossingSearch::Sample late_;
  CrossingSearch search_;
  Run run_;
};

}  // namespace

std::unique_ptr<Integration> make_fixed_integration(Continuum& continuum, const RunContext& context,
                                                    solver::FixedMethod method, Time step,
                                                    bool locates_events) {
  return std::make_unique<FixedIntegration>(continuum, context, method, step, locates_events);
}

}  // namespace looprig::sim
