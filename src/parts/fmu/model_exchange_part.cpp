#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "parts/fmu/common_part.hpp"
#include "sim/continuous.hpp"

namespace looprig::fmu {
namespace {

using fmi::Call;
using fmi::Op;
using sim::Time;

class ModelExchangePart final : public CommonPart, sim::Continuous {
 public:
  explicit ModelExchangePart(Ingredients ingredients) : CommonPart(std::move(ingredients)) {
    std::vector<std::uint32_t> all(inputs_.size());
    std::iota(all.begin(), all.end(), 0);
    for (std::uint32_t port = 0; port < outputs_.size(); ++port) {
      interface_.outputs[port].continuous = outputs_[port].is_smooth;
      // A discrete output that loops back settles by event iteration.
      if (outputs_[port].is_smooth)
        interface_.outputs[port].feed_through = declared_inputs(port).value_or(all);
    }
    interface_.watches_steps = interface_.has_step_events = can().needs_completed_step;
    for (const std::size_t derivative : model().derivatives) {
      std::ranges::copy(variables_.elements(derivative), std::back_inserter(rates_));
    }
    for (const std::size_t indicator : model().indicators) {
      std::ranges::copy(variables_.elements(indicator), std::back_inserter(indicator_elements_));
    }
    states_.resize(rates_.size());
    nominal_.resize(rates_.size(), 1);
    indicators_.resize(model().version == 3 ? indicator_elements_.size() : model().indicator_count);
    is_above_.resize(indicators_.size());
  }

  bool begin() override {
    at_.seconds = at_.floor = at_.completed = context_.base.seconds(context_.start);
    event_.is_in_event_mode = true;
    if (!CommonPart::begin()) return false;
    move_calls_ = {Call::on(Op::set_time, at_.seconds)};
    if (!states_.empty())
      move_calls_.push_back(Call::on_reals(Op::set_states, states_.data(), states_.size()));
    move_calls_.insert(move_calls_.end(), send_smooth_.begin(), send_smooth_.end());
    return fetch(Op::get_states, states_) && fetch(Op::get_nominals, nominal_);
  }

  /// The FMU must see a time event's very time, which may lie just after its tick.
  bool enter(Time now, bool terminal) override {
    at_.now = now;
    at_.is_idle = terminal;
    at_.has_step_event = false;
    if (terminal || event_.is_in_event_mode) return true;
    at_.floor =
        std::max(context_.base.seconds(now), now >= event_.time ? event_.seconds : -HUGE_VAL);
    at_.seconds = at_.floor;
    at_.has_moved = true;
    return catch_up() && complete_step();
  }

  bool fire() override {
    const bool is_done = at_.is_idle || at_.rests || event_.terminates || evaluate_event(at_.now);
    have_outputs_changed();
    return is_done;
  }

  sim::Commit commit() override {
    if (at_.is_idle) return sim::Commit::settled;
    if (std::exchange(at_.rests, false)) return sim::Commit::unsettled;
    bool again = false;
    if (!event_.terminates && !(update_event(at_.now, again) && (again || end_event())))
      return sim::Commit::failed;
    at_.rests = clocks_.lower();
    return have_outputs_changed() || again || at_.rests ? sim::Commit::unsettled
                                                        : sim::Commit::settled;
  }

  sim::Disturbance leave() override { return {true, true}; }

  Time next_event() const override {
    return at_.has_step_event ? context_.base.nearest(at_.completed) : CommonPart::next_event();
  }

  bool accept() override { return at_.seconds <= at_.completed || (catch_up() && complete_step()); }

  bool observe(std::span<double> row) override { return catch_up() && CommonPart::observe(row); }

  sim::Continuous* continuous() override { return this; }

 private:
  struct Position {
    Time now;  ///< Of the last instant.
    double seconds = 0;
    double floor = 0;      ///< The FMU's time does not go back before its last event.
    double completed = 0;  ///< The end of the last step that it was told of.
    bool has_moved = false;
    bool has_step_event = false;
    bool is_idle = false;
    bool rests = false;  ///< For a microstep, so that the next tick of a clock is a new edge.
  };

  bool fetch(Op op, std::span<double> values) {
    return values.empty() || perform(Call::on_reals(op, values.data(), values.size()));
  }

  /// Tells the FMU the point and the inputs, if they are new.
  bool catch_up() {
    const bool has_moved = std::exchange(at_.has_moved, false) && !event_.is_in_event_mode;
    const bool has_input = std::exchange(has_new_smooth_input_, false);
    if (has_moved ? perform(move_calls_) : !has_input || perform(send_smooth_)) return true;
    at_.has_moved = true;
    return false;
  }

  bool complete_step() {
    if (!can().needs_completed_step || at_.seconds <= at_.completed) return true;
    at_.completed = at_.seconds;
    fmi::Update update;
    if (!perform(Call::on(Op::complete_step, update))) return false;
    at_.has_step_event |= update.again;
    event_.terminates |= update.terminates;
    return true;
  }

  bool end_event() {
    at_.has_step_event = false;
    if (event_.terminates) return true;
    event_.is_in_event_mode = false;
    if (!perform(Call{Op::enter_continuous_time_mode}) || !fetch(Op::get_states, states_) ||
        !fetch(Op::get_indicators, indicators_)) {
      return false;
    }
    for (std::size_t i = 0; i < indicators_.size(); ++i) is_above_[i] = indicators_[i] > 0;
    return true;
  }

  Shape shape() const override {
    std::multimap<std::size_t, std::uint32_t> columns;
    for (std::uint32_t i = 0; i < rates_.size(); ++i) {
      if (const auto state = variables_[rates_[i].variable].derivative_of)
        columns.emplace(*state, i);
    }
    Shape shape = {.nominal = nominal_, .guard_count = indicators_.size()};
    for (std::uint32_t row = 0; row < rates_.size(); ++row) {
      const auto& dependencies = variables_[rates_[row].variable].dependencies;
      if (!dependencies || columns.size() < rates_.size()) {
        for (std::uint32_t column = 0; column < rates_.size(); ++column)
          shape.pattern.push_back({row, column});
        continue;
      }
      for (const std::size_t variable : std::set(dependencies->begin(), dependencies->end())) {
        for (auto [entry, end] = columns.equal_range(variable); entry != end; ++entry)
          shape.pattern.push_back({row, entry->second});
      }
    }
    return shape;
  }

  std::string state_name(std::size_t index) const override {
    const Element rate = rates_[index];
    return variables_.name(
        {variables_[rate.variable].derivative_of.value_or(rate.variable), rate.index});
  }

  std::string guard_name(std::size_t index) const override {
    return model().version == 3 ? variables_.name(indicator_elements_[index])
                                : fmt::format("event indicator {}", index + 1);
  }

  void set_point(double time, const double* states) override {
    at_.seconds = std::max(time, at_.floor);
    std::copy_n(states, states_.size(), states_.begin());
    at_.has_moved = true;
  }

  void get_states(double* states) const override { std::ranges::copy(states_, states); }
  bool compute_outputs() override { return catch_up() && perform(fetch_outputs_); }
  bool compute_rates(double* rates) override {
    return catch_up() && fetch(Op::get_rates, {rates, states_.size()});
  }

  /// An indicator has its event on leaving z > 0 or z <= 0, so reaching zero from above is one.
  bool compute_guards(double* guards) override {
    if (!catch_up() || !fetch(Op::get_indicators, indicators_)) return false;
    for (std::size_t i = 0; i < indicators_.size(); ++i) {
      const double value = indicators_[i];
      guards[i] = is_above_[i] == 0 ? -value
                  : value == 0      ? -std::numeric_limits<double>::min()
                                    : value;
    }
    return true;
  }

  void archive_own(base::StateArchive& archive) override {
    CommonPart::archive_own(archive);
    archive(at_, states_, is_above_);
  }

  Position at_;
  std::vector<Element> rates_;
  std::vector<Element> indicator_elements_;
  std::vector<double> states_;
  std::vector<double> nominal_;
  std::vector<double> indicators_;
  std::vector<std::uint8_t> is_above_;
  Calls move_calls_;
};

}  // namespace

std::unique_ptr<FmuPart> make_model_exchange_part(Ingredients ingredients) {
  return std::make_unique<ModelExchangePart>(std::move(ingredients));
}

}  // namespace looprig::fmu
