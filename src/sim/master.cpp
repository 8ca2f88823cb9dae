#include "sim/master.hpp"

#include <algorithm>

#include "sim/coupling/coupling.hpp"
#include "sim/event_monitor.hpp"
#include "sim/initialisation.hpp"
#include "sim/instant.hpp"
#include "sim/integration.hpp"
#include "sim/own_clocks.hpp"
#include "sim/recorder.hpp"
#include "sim/result_grid.hpp"

namespace looprig::sim {
namespace {

RunContext initialised(Network& network, const Experiment& experiment) {
  const base::TimeBase base = experiment.time_base();
  const RunContext context = {base, base.nearest(experiment.start), base.nearest(experiment.stop),
                              experiment.tolerance};
  network.causal_order();
  initialise(network, context);
  return context;
}

Layout frame_of(const Experiment& experiment) {
  Layout frame;
  frame.name = experiment.name;
  frame.start = experiment.start;
  frame.stop = experiment.stop;
  frame.interval = experiment.interval;
  return frame;
}

std::unique_ptr<Integration> make_integration(Continuum& continuum, const RunContext& context,
                                              const Experiment& experiment, Time interval) {
  if (const auto* method = std::get_if<solver::FixedMethod>(&experiment.method)) {
    const Time longest = std::max(Time{1}, context.stop - context.start);
    const Time step = std::clamp(context.base.nearest(experiment.step), Time{1}, longest);
    return make_fixed_integration(continuum, context, *method, step,
                                  experiment.coupling.solver_locates_events);
  }
  return make_adaptive_integration(continuum, context, std::get<solver::Method>(experiment.method),
                                   interval, context.base.nearest(experiment.longest_step));
}

}  // namespace

class Master::Run {
 public:
  Run(Network& network, const Experiment& experiment, std::span<Observer* const> observers,
      const base::Reporter& note)
      : network_(network),
        context_(initialised(network, experiment)),
        grid_(context_, experiment.interval),
        instant_(network, context_.base),
        continuum_(network, context_.base.seconds(context_.start)),
        own_clocks_(network, context_.base),
        coupling_(
            Coupling::make(network, experiment.coupling, context_, experiment.interval, note)),
        integration_(make_integration(continuum_, context_, experiment, grid_.spacing())),
        monitor_(continuum_, context_),
        recorder_(network, frame_of(experiment), observers),
        guards_come_free_(std::holds_alternative<solver::Method>(experiment.method)) {
    at_.now = context_.start;
    at_.next_row = context_.start;
    for (PartId id = 0; id < network.size(); ++id) {
      has_step_events_ |= network.part(id).interface().has_step_events;
    }
  }

  void step() {
    if (!at_.started) return start();
    if (coupling_ && coupling_->is_closed()) return step_coupling();
    if (at_.now == at_.stretch.end && !look_ahead()) return;
    at_.now = std::min(at_.stretch.end, at_.next_row);
    if (!own_clocks_.empty()) {
      at_.now = own_clocks_.advance(at_.now);
      at_.next_event = next_event();
    }
    const bool crossed = at_.stretch.crossed && at_.now == at_.stretch.end;
    const bool has_event = crossed || at_.now >= at_.next_event;
    const bool has_row = at_.now == at_.next_row;
    if (!has_event && !has_row && !continuum_.watches_steps()) return;
    integration_->move_to(at_.now);
    if (!crossed) require(continuum_.accept());
    if (has_step_events_) at_.next_event = next_event();
    if (crossed || at_.now >= at_.next_event || at_.now == context_.stop ||
        (continuum_.watches_steps() && terminator())) {
      require(continuum_.propagate());
      if (coupling_) coupling_->arrive(at_.now);
      wake_parts(crossed);
      settle();
    } else if (has_row) {
      if (recorder_.has_values()) require(continuum_.propagate());
      at_.statistics.rows += recorder_.write_point(seconds());
      pass_row();
    }
  }

  bool is_over() const { return at_.over; }

  Ending finish() {
    Ending ending = terminator() ? Ending::terminated : Ending::completed;
    if (!at_.over) ending = Ending::cancelled;
    for (PartId id = 0; id < network_.size(); ++id) {
      if (network_.part(id).finish()) continue;
      abandon();
      throw network_.failure(id, seconds());
    }
    recorder_.end(ending);
    return ending;
  }

  /// The error that ends the run matters more than one that an observer adds.
  void abandon() {
    at_.over = true;
    try {
      recorder_.end(Ending::failed);
    } catch (const base::Error&) {
      return;
    }
  }

  double seconds() const { return context_.base.seconds(at_.now); }

  Statistics statistics() const {
    const solver::Work work = integration_->work();
    Statistics statistics = at_.statistics;
    statistics.steps = coupling_ && coupling_->is_closed() ? coupling_->step_count() : work.steps;
    statistics.evaluations = work.evaluations;
    statistics.jacobians = work.jacobians;
    return statistics;
  }

  const std::string* terminator() const {
    for (PartId id = 0; id < network_.size(); ++id) {
      if (const std::string* reason = network_.part(id).termination()) return reason;
    }
    return nullptr;
  }

  void archive(base::StateArchive& archive) {
    network_.archive(archive);
    archive(at_);
    integration_->archive(archive);
    monitor_.archive(archive);
    if (coupling_) coupling_->archive(archive);
  }

 private:
  struct Position {
    bool started = false;
    bool over = false;
    Time now;
    Stretch stretch;
    Time next_event;
    Time next_row;
    std::int64_t row_index = 0;
    Statistics statistics;
  };

  void start() {
    recorder_.begin();
    instant_.wake_all();
    settle();
    at_.started = true;
  }

  /// With stepped parts alone, there is nothing to integrate.
  void step_coupling() {
    at_.now = coupling_->advance(at_.next_row);
    at_.next_event = coupling_->next_event();
    if (at_.now >= at_.next_event || at_.now == context_.stop) {
      wake_parts(false);
      settle();
    } else if (at_.now == at_.next_row) {
      at_.statistics.rows += recorder_.write_point(seconds());
      pass_row();
    }
  }

  /// Whether time can move on.
  bool look_ahead() {
    const bool needs_every_step = !own_clocks_.empty() || monitor_.is_suspicious();
    const Time first_stop = needs_every_step ? at_.now : at_.next_row;
    at_.stretch = integration_->look_ahead(std::min(at_.next_event, context_.stop), first_stop);
    if (at_.stretch.end == at_.now) return false;
    if (guards_come_free_ || monitor_.is_suspicious()) {
      monitor_.note_guards(at_.now, integration_->guards());
    }
    return true;
  }

  void wake_parts(bool crossed) {
    for (PartId id = 0; id < network_.size(); ++id) {
      if (network_.part(id).next_event() <= at_.now) instant_.wake(id);
    }
    if (crossed) {
      const std::span<const double> guards = integration_->guards();
      for (std::size_t i = 0; i < guards.size(); ++i) {
        if (!(guards[i] < 0)) continue;
        instant_.wake(continuum_.guard_owner(i));
        monitor_.note_crossing(i, at_.now);
      }
    }
    at_.statistics.state_events += crossed ? 1 : 0;
    at_.statistics.time_events += at_.now >= at_.next_event ? 1 : 0;
    if (monitor_.note_instant(at_.now, crossed))
      throw monitor_.density_error(at_.now, schedulers());
  }

  /// The instant at the present time, with its rows, and the terminal one if the run ends here.
  void settle() {
    const bool has_row = at_.now == at_.next_row;
    recorder_.hold();
    if (coupling_) coupling_->enter(at_.now, instant_);
    instant_.settle(at_.now, false);
    const bool disturbed = !at_.started || continuum_.is_disturbed(instant_);
    require(continuum_.accept());
    at_.over = at_.now == context_.stop || terminator() != nullptr;
    if (at_.over) {
      instant_.wake_all();
      instant_.settle(at_.now, true);
    }
    at_.statistics.rows += recorder_.write_instant(seconds(), has_row || at_.over);
    if (at_.over) return;
    if (has_row) pass_row();
    if (coupling_) coupling_->resume(at_.now);
    at_.next_event = std::max(next_event(), at_.now + Time{1});
    at_.stretch = {at_.now, false};
    at_.statistics.restarts += disturbed && at_.started ? 1 : 0;
    integration_->resume(at_.now, disturbed);
    monitor_.note_outcome(at_.now, integration_->guards());
  }

  void pass_row() { at_.next_row = grid_.point(++at_.row_index); }

  Time next_event() const {
    Time next = coupling_ ? coupling_->next_event() : Time::never();
    for (PartId id = 0; id < network_.size(); ++id) {
      Part& part = network_.part(id);
      if (!coupling_ || part.stepped() == nullptr) next = std::min(next, part.next_event());
    }
    return next;
  }

  std::vector<std::string> schedulers() const {
    std::vector<std::string> names;
    for (PartId id = 0; id < network_.size(); ++id) {
      if (network_.part(id).next_event() > at_.now) continue;
      names.push_back(network_.name(id).empty() ? "the model" : network_.name(id));
    }
    return names;
  }

  void require(bool evaluated) {
    if (!evaluated) throw continuum_.explain_failure();
  }

  Network& network_;
  RunContext context_;
  ResultGrid grid_;
  Instant instant_;
  Continuum continuum_;
  OwnClocks own_clocks_;
  std::unique_ptr<Coupling> coupling_;  ///< Null without stepped parts.
  std::unique_ptr<Integration> integration_;
  EventMonitor monitor_;
  Recorder recorder_;
  bool guards_come_free_;  ///< The solver knows them at the end of every stretch.
  bool has_step_events_ = false;
  Position at_;
};

Master::Master(Network& network, const Experiment& experiment, std::span<Observer* const> observers,
               const base::Reporter& note)
    : run_(std::make_unique<Run>(network, experiment, observers, note)) {}

Master::~Master() = default;

bool Master::step() {
  if (run_->is_over()) return false;
  try {
    run_->step();
  } catch (...) {
    run_->abandon();
    throw;
  }
  return !run_->is_over();
}

Ending Master::finish() { return run_->finish(); }
double Master::seconds() const { return run_->seconds(); }
Statistics Master::statistics() const { return run_->statistics(); }

std::string Master::termination() const {
  const std::string* reason = run_->terminator();
  return reason != nullptr ? *reason : std::string();
}

void Master::save(Checkpoint& checkpoint) {
  auto archive = base::StateArchive::saving(checkpoint);
  run_->archive(archive);
}

void Master::restore(const Checkpoint& checkpoint) {
  auto archive = base::StateArchive::restoring(checkpoint);
  run_->archive(archive);
}

}  // namespace looprig::sim
