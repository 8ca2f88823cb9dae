#pragma once

#include <fmt/core.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <ctime>
#include <functional>
#include <limits>
#include <stdexcept>

#include "rig/rig.hpp"

/// Other work on the machine only ever adds time, so all measures are the least processor time of
/// several tries, and the things compared take turns.
namespace looprig::bench {

constexpr double unmeasured = std::numeric_limits<double>::infinity();

inline double processor_seconds() {
  timespec now = {};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

inline double peak_megabytes() {
  rusage usage = {};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

/// Forward Euler at 1 us, with the default engine, for `laps` rows of `steps` steps each.
inline rig::RunOptions euler_run(rig::Source source, long steps, long laps) {
  const double interval = static_cast<double>(steps) / 1e6;
  return {.source = std::move(source),
          .start = 0,
          .stop = interval * static_cast<double>(laps),
          .interval = interval,
          .step = 1e-6,
          .solver = "euler"};
}

inline rig::Source bench_model(const std::string& name) {
  return {.path = LOOPRIG_BENCH_MODELS, .model = "Bench." + name};
}

/// Times a run from each row of its grid to the next, all that the product does there included.
class LapTimer final : public sim::Observer {
 public:
  /// Called off the clock after each lap, with the columns' values.
  std::function<void(const std::vector<double>&)> between = [](const std::vector<double>&) {};
  double first_row = unmeasured;  ///< In `processor_seconds`.
  double first_row_memory = unmeasured;
  double best_lap = unmeasured;

  void run(const rig::RunOptions& options) {
    rig::run(options, std::array<sim::Observer*, 1>{this});
  }

  void begin(const sim::Layout& layout) override { layout_ = &layout; }
  void end(sim::Ending /*ending*/) override {}

  void row(double time, std::span<const double> row, sim::RowKind kind) override {
    const double now = processor_seconds();
    if (kind == sim::RowKind::after_event) return;
    if (first_row == unmeasured) {
      first_row = now;
      first_row_memory = peak_megabytes();
    }
    if (time - last_time_ > 0.999 * layout_->interval) {
      best_lap = std::min(best_lap, now - lap_start_);
      values_.clear();
      for (const sim::Column& column : layout_->columns)
        values_.push_back(layout_->value(column, row));
      between(values_);
    }
    last_time_ = time;
    lap_start_ = processor_seconds();
  }

 private:
  const sim::Layout* layout_ = nullptr;
  std::vector<double> values_;
  double last_time_ = unmeasured;
  double lap_start_ = 0;
};

/// The plain data that `measure` returns in a child process, whose time and memory start afresh.
template <class Measure>
auto in_child(Measure measure) {
  decltype(measure()) result = {};
  std::array<int, 2> ends = {};
  std::fflush(nullptr);
  const pid_t child = pipe(ends.data()) == 0 ? fork() : -1;
  if (child == 0) {
    result = measure();
    _exit(write(ends[1], &result, sizeof result) > 0 ? 0 : 1);
  }
  close(ends[1]);
  const bool answered = child > 0 && read(ends[0], &result, sizeof result) == sizeof result;
  close(ends[0]);
  if (child > 0) waitpid(child, nullptr, 0);
  if (!answered) throw std::runtime_error("a measuring process failed");
  return result;
}

/// Prints a figure beside its limit, and returns whether it keeps to it.
inline bool judge(std::string_view what, double figure, double limit) {
  fmt::print("  {:<52}{:>10.3g}  (at most {:g}){}\n", what, figure, limit,
             figure <= limit ? "" : "  MISSED");
  return figure <= limit;
}

}  // namespace looprig::bench
