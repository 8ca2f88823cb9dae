#include "parts/chip/chip_part.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "parts/chip/events.hpp"
#include "parts/chip/serial.hpp"
#include "sim/network.hpp"
#include "sim/throwing_part.hpp"

namespace looprig::chip {
namespace {

using base::Time;

/// A budget must outlast the monitor's own work, and fit a signed word.
constexpr double fewest_cycles = 1000;
constexpr double most_cycles = 0x1p30;
constexpr double cycles_per_sample = 2000;
constexpr double most_default_samples = 10;

/// An exchange is one instant. Its outputs come in `enter`. Its inputs go in `leave`, once they
/// have settled, and the chip then runs while the rest of the rig moves on.
class ChipPart final : public sim::ThrowingPart {
 public:
  ChipPart(Chip chip, base::Reporter warn)
      : chip_(std::move(chip)),
        bindings_(chip_.bindings),
        warn_(std::move(warn)),
        interface_(bindings_.interface()),
        inputs_(bindings_.inputs),
        outputs_(bindings_.outputs),
        law_(chip_.step, chip_.shortest_step, chip_.longest_step) {
    interface_.inputs.push_back({serial_input, sim::ValueType::integer});
    interface_.outputs.push_back({serial_output, sim::ValueType::integer});
    for (const software::Binding& output : bindings_.outputs) {
      if (is_watched(output)) sources_.emplace_back(output.port.name);
    }
    for (std::size_t i = 0; i < bindings_.inputs.size(); ++i) {
      const software::Binding& input = bindings_.inputs[i];
      if (input.port.type == sim::ValueType::real || !input.has_events) continue;
      watched_inputs_.push_back({i, sources_.size()});
      sources_.emplace_back(input.port.name + " (input)");
    }
  }

  const sim::Interface& interface() const override { return interface_; }

  void set_input(std::uint32_t port, sim::Value value) override {
    if (port < bindings_.inputs.size()) return inputs_.set(port, value);
    serial_input_ = value;
  }
  sim::Value output(std::uint32_t port) const override {
    return port < bindings_.outputs.size() ? outputs_.value(port) : serial_.output();
  }

  bool configure(const sim::RunContext& context) override {
    context_ = context;
    exchange_at_ = context.start;
    fixed_steps_ = {context, chip_.step};
    outputs_.start(context);
    return attempt([&] {
      board_.emplace(*chip_.firmware, bindings_, chip_.connection);
      require_workable_steps();
      for (std::size_t i = 0; i < bindings_.outputs.size(); ++i)
        outputs_.load(i, board_->output(i));
      outputs_.modulate(context.start);
    });
  }
  bool initialise() override { return true; }

  bool enter(Time now, bool /*terminal*/) override {
    now_ = now;
    if (has_failed_) return false;
    if (is_running_ && now >= exchange_at_ && !attempt([&] { arrive(); })) return false;
    outputs_.modulate(now);
    serial_.advance(now);
    return true;
  }
  bool fire() override { return true; }

  sim::Commit commit() override {
    serial_.receive(serial_input_);
    return sim::Commit::settled;
  }

  /// A failure here has to wait for the next tick.
  sim::Disturbance leave() override {
    note_input_changes();
    if (is_running_ || has_ended_) return {};
    if (exchanges_ > 0) close_step();
    has_ended_ = now_ >= context_.stop;
    if (!has_ended_) has_failed_ = !attempt([&] { depart(); });
    return {};
  }

  Time next_event() const override {
    if (has_failed_) return now_ + Time{1};
    return std::min(
        {has_ended_ ? Time::never() : exchange_at_, outputs_.next_event(), serial_.next_event()});
  }

  sim::Layout layout() const override {
    sim::Layout layout = outputs_.layout();
    if (chip_.records_serial) {
      layout.columns.push_back({serial_output, "", "", sim::ValueType::integer,
                                sim::Variability::discrete,
                                static_cast<std::uint32_t>(layout.row_size++)});
    }
    return layout;
  }
  bool observe(std::span<double> row) override {
    outputs_.observe(row);
    if (chip_.records_serial) row.back() = static_cast<double>(serial_.output().bits);
    return true;
  }

  /// A lost event is a fault of the coupling, which the signals alone do not show.
  bool finish() override {
    std::vector<std::string> names;
    for (const Source& source : sources_) {
      if (source.tally().lost() > 0) names.push_back(source.name());
    }
    if (names.empty()) return true;
    warn_({base::Severity::warning,
           "events-lost",
           "changes of " + sim::list_names(names) + " were lost between exchanges",
           {},
           "",
           {"shorten `step`, let it adapt with `min_step`, or give the port `events = false`"}});
    return true;
  }

  sim::Findings findings() const override {
    sim::Findings findings;
    if (exchanges_ == 0) return findings;
    const auto cycles = static_cast<double>(cycle_);
    const auto due = static_cast<double>(cycle_at(arrived_at_));
    const std::string steps =
        law_.is_fixed() ? fmt::format("{:.4g} us", 1e6 * chip_.step)
                        : fmt::format("{:.4g} to {:.4g} us, at last {:.4g} us", 1e6 * least_step_,
                                      1e6 * greatest_step_, 1e6 * law_.step());
    findings.facts.emplace_back(
        "Chip", fmt::format("{} at {:g} MHz, {} exchanges at steps of {}", board_->name(),
                            board_->clock() / 1e6, exchanges_, steps));
    findings.facts.emplace_back(
        "Drift",
        fmt::format("{:.0f} cycles ahead at the end and {} at most; the monitor took {:.2f}% "
                    "of the cycles",
                    cycles - due, greatest_lead_, 100 * static_cast<double>(spent_) / cycles));
    report_events(sources_, findings);
    serial_.report(findings);
    inputs_.report(findings);
    return findings;
  }

 private:
  struct WatchedInput {
    std::size_t input = 0;
    std::size_t source = 0;
    sim::Value seen = {};
    sim::Value sent = {};
  };

  double seconds(Time time) const { return context_.base.seconds(time - context_.start); }
  std::int64_t cycle_at(Time time) const { return std::llround(seconds(time) * board_->clock()); }

  void require_workable_steps() const {
    const double clock = board_->clock();
    if (chip_.shortest_step * clock >= fewest_cycles && chip_.longest_step * clock <= most_cycles)
      return;
    throw base::Error("invalid-step",
                      fmt::format("at {:g} MHz, a step must be from {:.3g} us to {:.3g} s",
                                  clock / 1e6, 1e6 * fewest_cycles / clock, most_cycles / clock));
  }

  void depart() {
    fixed_steps_.pass();
    const Time end =
        law_.is_fixed() ? fixed_steps_.next() : now_ + context_.base.nearest(law_.step());
    exchange_at_ = std::min(end, context_.stop);
    least_step_ = std::min(least_step_, law_.step());
    greatest_step_ = std::max(greatest_step_, law_.step());
    const std::int64_t budget = cycle_at(exchange_at_) - cycle_at(now_);
    const auto affordable = static_cast<int>(
        std::clamp(static_cast<double>(budget) / cycles_per_sample, 1.0, most_default_samples));
    const int samples = sources_.empty() ? 1 : chip_.samples > 0 ? chip_.samples : affordable;
    step_ = {seconds(now_), seconds(exchange_at_) - seconds(now_), samples};

    looprig_orders orders = {};
    orders.deadline = chip_.compensates ? cycle_at(exchange_at_) : cycle_ + budget;
    orders.samples = samples;
    serial_.pack(orders, board_->report().serial_room);
    for (std::size_t i = 0; i < bindings_.inputs.size(); ++i) inputs_.store(i, board_->input(i));
    for (WatchedInput& watched : watched_inputs_) watched.sent = watched.seen;
    board_->resume(orders);
    is_running_ = true;
  }

  void arrive() {
    const looprig_report before = board_->report();
    board_->await_report();
    const looprig_report& report = board_->report();
    is_running_ = false;
    arrived_at_ = now_;
    ++exchanges_;
    cycle_ += report.cycle - before.cycle;
    spent_ += report.spent - before.spent;
    greatest_lead_ = std::max(greatest_lead_, cycle_ - cycle_at(now_));
    require_time_for_application(report.spent - before.spent, report.cycle - before.cycle);

    shortest_gap_ = HUGE_VAL;
    auto source = sources_.begin();
    for (std::size_t i = 0; i < bindings_.outputs.size(); ++i) {
      const bool has_changed = outputs_.load(i, board_->output(i));
      if (!is_watched(bindings_.outputs[i])) continue;
      source->note_samples(board_->changes(i), step_);
      close(*source++, has_changed);
    }
    serial_.unpack(report, now_,
                   std::min(now_ + context_.base.nearest(chip_.shortest_step), context_.stop));
  }

  /// A monitor that cannot keep up never leaves its interrupt, and falls further behind in each
  /// step.
  void require_time_for_application(std::uint32_t spent, std::uint32_t elapsed) {
    constexpr int most_starved_steps = 8;
    const bool is_starved =
        spent == 0 ? elapsed >= step_.length * board_->clock() : spent > 0.9 * elapsed;
    starved_steps_ = is_starved ? starved_steps_ + 1 : 0;
    if (starved_steps_ < most_starved_steps) return;
    throw base::Error("invalid-step", "the monitor takes all of the chip's time")
        .help("lengthen the step, or take fewer samples or ports");
  }

  void note_input_changes() {
    for (WatchedInput& watched : watched_inputs_) {
      const sim::Value value = inputs_.values()[watched.input];
      if (std::exchange(watched.seen, value) != value && now_ > context_.start) {
        sources_[watched.source].note(seconds(now_), step_);
      }
    }
  }

  void close(Source& source, bool is_delivered) {
    const Activity activity = source.close(is_delivered, step_);
    shortest_gap_ = std::min(shortest_gap_, activity.shortest_gap);
  }

  void close_step() {
    for (const WatchedInput& watched : watched_inputs_) {
      close(sources_[watched.source], watched.seen != watched.sent);
    }
    law_.adapt(shortest_gap_);
  }

  Chip chip_;
  const software::Bindings& bindings_;
  base::Reporter warn_;
  sim::Interface interface_;
  sim::RunContext context_;
  software::Inputs inputs_;
  software::Outputs outputs_;
  Serial serial_;
  sim::Value serial_input_;
  std::optional<Board> board_;

  Time now_;
  Time exchange_at_;
  Time arrived_at_;
  bool is_running_ = false;
  bool has_ended_ = false;
  bool has_failed_ = false;

  software::Schedule fixed_steps_;
  StepLaw law_;
  Step step_;
  std::vector<Source> sources_;  ///< The watched outputs, and then the watched inputs.
  std::vector<WatchedInput> watched_inputs_;
  double shortest_gap_ = HUGE_VAL;  ///< In this step.
  double least_step_ = HUGE_VAL;
  double greatest_step_ = 0;

  std::int64_t exchanges_ = 0;
  std::int64_t cycle_ = 0;
  std::int64_t spent_ = 0;
  std::int64_t greatest_lead_ = 0;
  int starved_steps_ = 0;
};

}  // namespace

std::unique_ptr<sim::Part> make_part(Chip chip, base::Reporter warn) {
  return std::make_unique<ChipPart>(std::move(chip), std::move(warn));
}

}  // namespace looprig::chip
