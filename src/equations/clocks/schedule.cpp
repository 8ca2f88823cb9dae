#include <algorithm>
#include <map>

#include "equations/clocks/helpers.hpp"
#include "equations/clocks/system.hpp"

namespace looprig::equations::clocks {
namespace {

/// All clocks of one base tick on the points of one grid, whose step divides every period and
/// shift. One event serves the whole base, and integers say which clocks it is for, so ticks that
/// should coincide do. Points at which no clock ticks raise no event.
class Scheduler {
 public:
  Scheduler(Dae& dae, System& system, const Base& base)
      : dae_(dae), pool_(dae.pool), place_(system.partitions[base.partitions.front()].place) {
    if (base.leader) {
      leader_ = pool_[base.leader->constructor];
      place_ = base.leader->place;
    }
    for (const std::uint32_t position : base.partitions) {
      if (!system.partitions[position].is_empty()) used_.push_back(&system.partitions[position]);
    }
  }

  void run() {
    if (used_.empty()) return;
    lay_grid();
    if (leader_.kind == Kind::event_clock) {
      tick_on_condition();
    } else if (is_irregular()) {
      tick_at_varying_intervals();
    } else {
      tick_periodically();
    }
    for (Partition* partition : used_) partition->ticks = clocks_[key_of(*partition)];
  }

 private:
  using Key = std::pair<std::int64_t, std::int64_t>;  ///< Period and shift, in grid steps.

  bool is_irregular() {
    return leader_.kind == Kind::event_clock ||
           (leader_.count > 0 && dae_.level_of(leader_.first[0]) != Level::parameter);
  }

  Key key_of(const Partition& partition) const {
    const Timing timing = partition.timing.value_or(Timing{});
    return {(timing.period / step_).numerator(), (timing.shift / step_).numerator()};
  }

  void lay_grid() {
    step_ = is_irregular() ? 1 : 0;
    for (const Partition* partition : used_) {
      const Timing timing = partition->timing.value_or(Timing{});
      step_ = common_measure(common_measure(step_, timing.period), timing.shift);
    }
    for (const Partition* partition : used_) clocks_[key_of(*partition)];
  }

  /// The seconds that the leader's unit lasts, if its first argument has this value.
  Expr unit(Expr argument) {
    return leader_.kind == Kind::rational_clock ? pool_.divide(argument, leader_.first[1])
                                                : pool_.to_real(argument);
  }

  Expr times(Expr seconds, Ratio factor) {
    return pool_.divide(pool_.multiply(seconds, pool_.integer(factor.numerator())),
                        pool_.integer(factor.denominator()));
  }

  Expr memory(const char* name, Expr start) {
    const Expr variable = add_hidden(dae_, name, pool_.type_of(start), place_);
    dae_.variables.back().start = start;
    make_held(dae_, pool_.variable_of(variable));
    return variable;
  }

  void update(Expr variable, Expr condition, Expr value) {
    dae_.equations.push_back(
        {variable, pool_.select(condition, value, before(variable)), true, {place_}});
  }

  Expr before(Expr variable) { return previous_value(pool_, variable); }
  Expr equal(Expr a, Expr b) { return pool_.apply(Op::equal, a, b); }

  Expr start_time() {
    const Expr start = add_hidden(dae_, "start time", Type::real, place_);
    dae_.variables.back().variability = Variability::parameter;
    dae_.facts.back() = {Role::parameter, Level::parameter};
    dae_.initial_equations.push_back({start, pool_.time(), false, {place_}});
    return start;
  }

  Expr once_running(Expr condition) {
    return pool_.logical_and(pool_.logical_not(pool_.make(Kind::initial, Type::boolean)),
                             condition);
  }

  /// Holds once the time has come, until the microstep in which `moment` moves on.
  Expr reached(Expr moment) {
    return once_running(pool_.event(pool_.apply(Op::less_equal, moment, pool_.time())));
  }

  void require_positive(Expr seconds, Expr when, bool initial) {
    const Expr wrong = pool_.logical_and(when, pool_.apply(Op::less_equal, seconds, pool_.real(0)));
    if (pool_.is_zero(wrong)) return;
    dae_.actions.push_back({.kind = Action::Kind::error,
                            .condition = wrong,
                            .value = pool_.string("the interval of a clock must be positive"),
                            .initial = initial,
                            .origin = {place_}});
  }

  /// `event` is for the grid point `before(point)`. Sets when each clock is active, and returns the
  /// next point at which one is.
  Expr count_ticks(Expr event, Expr point) {
    Expr next;
    for (auto& [key, ticks] : clocks_) {
      const auto [period, shift] = key;
      const Expr due = memory("next tick", pool_.integer(shift));
      const bool always = clocks_.size() == 1 && period == 1 && shift == 0;
      ticks.active = always ? event : pool_.logical_and(event, equal(before(due), before(point)));
      ticks.first = equal(before(due), pool_.integer(shift));
      update(due, ticks.active, pool_.add(before(due), pool_.integer(period)));
      next = next ? pool_.apply(Op::min, next, due) : due;
    }
    return next;
  }

  void tick_periodically() {
    const Expr seconds = leader_.count > 0 ? unit(leader_.first[0]) : pool_.real(1);
    require_positive(seconds, pool_.boolean(true), true);
    const Expr step = times(seconds, step_);
    const Expr start = start_time();
    const Expr point = memory("grid point", pool_.integer(0));
    const bool is_dense = clocks_.begin()->first == Key(1, 0);
    const Expr event = is_dense ? pool_.make(Kind::sample, Type::boolean, {start, step})
                                : reached(pool_.add(start, pool_.multiply(before(point), step)));
    update(point, event, count_ticks(event, point));
    for (auto& [key, ticks] : clocks_) ticks.interval = times(seconds, step_ * key.first);
  }

  /// At each of its ticks the leader fixes the length of the grid's steps until its next.
  void tick_at_varying_intervals() {
    const std::int64_t steps_per_tick = step_.denominator();
    const Key leader = {steps_per_tick, 0};
    clocks_[leader];
    const Expr point = memory("grid point", pool_.integer(0));
    const Expr elapsed = memory("next time", pool_.real(0));
    const Expr step = memory("grid step", pool_.real(0));
    const Expr event = reached(pool_.add(start_time(), before(elapsed)));
    update(point, event, count_ticks(event, point));

    // The specification gives a real interval one tick of delay, and a rational one none.
    const Expr argument = leader_.first[0];
    const Expr seconds = unit(leader_.kind == Kind::real_clock ? before(argument) : argument);
    require_positive(seconds, clocks_[leader].active, false);
    update(step, clocks_[leader].active, times(seconds, step_));
    update(elapsed, event,
           pool_.add(before(elapsed), pool_.multiply(pool_.subtract(point, before(point)), step)));

    const VariableId id = pool_.variable_of(argument);
    measure_intervals(id != absent ? unit(dae_.start_of(id)) : seconds);
  }

  /// The clock ticks one microstep after its condition, which may so depend on what it drives.
  /// A condition that holds from the start gives a tick at the start.
  void tick_on_condition() {
    const Expr level = memory("condition", pool_.boolean(false));
    const Expr risen = memory("edge", pool_.boolean(false));
    dae_.equations.push_back({level, once_running(leader_.first[0]), true, {place_}});
    dae_.equations.push_back(
        {risen, pool_.logical_and(level, pool_.logical_not(before(level))), true, {place_}});
    const Expr event = before(risen);
    const Expr point = memory("grid point", pool_.integer(0));
    count_ticks(event, point);
    update(point, event, pool_.add(before(point), pool_.integer(1)));
    measure_intervals(pool_.to_real(leader_.first[1]));
  }

  void measure_intervals(Expr first_unit) {
    for (auto& [key, ticks] : clocks_) {
      const Expr last = memory("last tick", pool_.real(0));
      update(last, ticks.active, pool_.time());
      ticks.interval = pool_.select(ticks.first, times(first_unit, step_ * key.first),
                                    pool_.subtract(pool_.time(), before(last)));
    }
  }

  Dae& dae_;
  Pool& pool_;
  base::Span place_;
  Node leader_;  ///< Without operands if there is none.
  std::vector<Partition*> used_;
  Ratio step_;
  std::map<Key, Ticks> clocks_;
};

}  // namespace

void schedule_ticks(Dae& dae, System& system, const Base& base) {
  Scheduler(dae, system, base).run();
}

}  // namespace looprig::equations::clocks
