#include "api/simulation.hpp"

#include <fmt/core.h>

#include <chrono>
#include <cmath>

#include "api/caller.hpp"
#include "api/errors.hpp"
#include "api/recording.hpp"
#include "base/names.hpp"
#include "base/suggest.hpp"

namespace looprig {

class Simulation::State {
 public:
  State(rig::Prepared prepared, const RunOptions& options, const base::Reporter& warn,
        std::shared_ptr<void> kept)
      : kept_(std::move(kept)),
        prepared_(std::move(prepared)),
        network_(prepared_.assembly.network),
        caller_(dynamic_cast<api::Caller&>(network_.part(api::Caller::id))),
        base_(prepared_.experiment.time_base()),
        keep_going_(options.keep_going),
        recording_(options.out),
        master_(network_, prepared_.experiment, recording_.observers(), warn) {
    for (sim::PartId id = 0; id < network_.size(); ++id) {
      layouts_.push_back(network_.part(id).layout());
      for (const sim::Column& column : layouts_.back().columns)
        signals_.try_emplace(network_.qualified(id, column.name), id, column);
    }
    failing_once([&] { is_over_ = !master_.step(); });
  }

  State(const State&) = delete;
  State& operator=(const State&) = delete;

  ~State() {
    try {
      finish();
    } catch (const std::exception&) {
      return;
    }
  }

  double time() const { return master_.seconds(); }
  bool is_over() const { return is_over_; }
  const std::vector<sim::Port>& inputs() const { return caller_.interface().outputs; }

  bool step(double seconds) {
    require_running();
    const base::Time length = std::isnan(seconds) ? base::Time{} : base_.nearest(seconds);
    if (length <= base::Time{})
      throw base::Error("usage", fmt::format("a step must be above zero, not {} s", seconds));
    const base::Time now = base_.nearest(time());
    const base::Time target =
        now + std::min(length, base_.nearest(prepared_.experiment.stop) - now);
    caller_.stop_at(target);
    failing_once([&] { master_.revisit(api::Caller::id); });
    has_changes_ = false;
    for (unsigned steps = 1; !is_over_ && caller_.next_event() != base::Time::never(); ++steps) {
      failing_once([&] { is_over_ = !master_.step(); });
      if (steps % 16 == 0 && !may_go_on()) finish();
    }
    return !is_over_;
  }

  double get(const std::string& name) {
    if (is_finished_) throw base::Error("usage", "the simulation has ended; read its result");
    const auto found = signals_.find(name);
    if (found == signals_.end()) {
      std::vector<std::string> names;
      for (const auto& signal : signals_) names.push_back(signal.first);
      throw base::with_suggestion({"unknown-signal", name + " is not recorded"}, name, names);
    }
    if (std::exchange(has_changes_, false)) failing_once([&] { master_.revisit(api::Caller::id); });
    const auto& [id, column] = found->second;
    row_.resize(layouts_[id].row_size);
    if (!row_.empty() && !network_.part(id).observe(row_)) throw network_.failure(id, time());
    return layouts_[id].value(column, row_);
  }

  void set(const std::string& input, double value) {
    require_running();
    caller_.set(input, value);
    has_changes_ = true;
  }

  Result finish() {
    if (!is_finished_) {
      if (has_changes_) failing_once([&] { master_.revisit(api::Caller::id); });
      failing_once([&] { master_.finish(); });
      is_finished_ = is_over_ = true;
    }
    return recording_.result().value();
  }

 private:
  using Clock = std::chrono::steady_clock;

  /// The master has ended its observers by the time that it throws.
  template <typename Action>
  void failing_once(Action action) {
    try {
      action();
    } catch (const base::Error& error) {
      is_finished_ = is_over_ = true;
      throw api::public_form(error, recording_.result());
    } catch (...) {
      is_finished_ = is_over_ = true;
      throw;
    }
  }

  void require_running() const {
    if (!is_over_) return;
    throw base::Error("usage", "the simulation ended at " + base::format_seconds(time()))
        .help("start one with a later stop time to go further");
  }

  bool may_go_on() {
    if (!keep_going_ || Clock::now() - asked_ < std::chrono::milliseconds(100)) return true;
    asked_ = Clock::now();
    return keep_going_(time());
  }

  std::shared_ptr<void> kept_;
  rig::Prepared prepared_;
  sim::Network& network_;
  api::Caller& caller_;
  base::TimeBase base_;
  std::function<bool(double)> keep_going_;
  Clock::time_point asked_;
  api::Recording recording_;
  sim::Master master_;
  std::vector<sim::Layout> layouts_;
  std::map<std::string, std::pair<sim::PartId, sim::Column>> signals_;
  std::vector<double> row_;
  bool has_changes_ = false;  ///< Inputs have been set, and the parts have not seen them yet.
  bool is_over_ = false;
  bool is_finished_ = false;
};

Simulation::Simulation(std::unique_ptr<State> state) : state_(std::move(state)) {}
Simulation::Simulation(Simulation&&) noexcept = default;
Simulation& Simulation::operator=(Simulation&&) noexcept = default;
Simulation::~Simulation() = default;

double Simulation::time() const { return state_->time(); }
bool Simulation::is_over() const { return state_->is_over(); }

std::vector<std::string> Simulation::inputs() const { return base::names_of(state_->inputs()); }

bool Simulation::step(double seconds) {
  return api::publicly([&] { return state_->step(seconds); });
}

double Simulation::get(const std::string& name) {
  return api::publicly([&] { return state_->get(name); });
}

void Simulation::set(const std::string& input, double value) {
  api::publicly([&] { state_->set(input, value); });
}

Result Simulation::finish() { return state_->finish(); }

Simulation api::start_simulation(rig::Prepared prepared, const RunOptions& options,
                                 const base::Reporter& warn, std::shared_ptr<void> kept) {
  return Simulation(
      std::make_unique<Simulation::State>(std::move(prepared), options, warn, std::move(kept)));
}

}  // namespace looprig
