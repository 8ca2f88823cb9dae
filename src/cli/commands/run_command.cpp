#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <memory>

#include "base/time.hpp"
#include "cli/commands.hpp"
#include "cli/interruption.hpp"
#include "cli/progress_bar.hpp"
#include "cli/real_time_flags.hpp"
#include "cli/scenario_flags.hpp"
#include "cli/text.hpp"
#include "results/output_file.hpp"
#include "results/writers.hpp"
#include "rig/checkpoint/resumable.hpp"
#include "rig/distributed/distributed.hpp"
#include "rig/overwriting.hpp"

namespace looprig::cli {
namespace {

struct RunCommand {
  rig::RunOptions options;
  std::vector<std::string> outputs;
  results::CheckpointOptions checkpoints;
  rig::RankOptions ranks;
  RealTimeFlags real_time;
  bool quiet = false;

  rig::DistributedRun distributed() const { return {options, ranks, checkpoints}; }
};

/// The least, greatest and final value of each signal, when there are few enough to print.
class Overview final : public sim::Observer {
 public:
  void begin(const sim::Layout& layout) override {
    layout_ = &layout;
    for (const sim::Column& column : layout.columns) {
      if (column.variability != sim::Variability::parameter) entries_.push_back({column});
    }
    signal_count_ = entries_.size();
    if (signal_count_ > most_signals) entries_.clear();
  }

  void row(double, std::span<const double> values, sim::RowKind) override {
    for (Entry& entry : entries_) {
      entry.last = layout_->value(entry.column, values) + 0.0;
      entry.least = std::min(entry.least, entry.last);
      entry.greatest = std::max(entry.greatest, entry.last);
    }
  }

  void note(const sim::Findings& findings) override {
    std::vector<std::vector<std::string>> rows;
    for (const auto& [heading, text] : findings.facts) rows.push_back({heading, text});
    if (rows.empty()) return;
    findings_ += '\n' + (findings.part.empty() ? "" : findings.part + '\n') + tabulated(rows);
    findings_ += histogram_text(findings);
  }

  void end(sim::Ending) override {}

  const std::string& findings() const { return findings_; }

  std::size_t signal_count() const { return signal_count_; }

  std::string table() const {
    if (entries_.empty()) return {};
    std::vector<std::vector<std::string>> rows = {{"signal", "final", "least", "greatest", "unit"}};
    for (const Entry& entry : entries_) {
      rows.push_back({entry.column.name, fmt::format("{:.6g}", entry.last),
                      fmt::format("{:.6g}", entry.least), fmt::format("{:.6g}", entry.greatest),
                      entry.column.unit});
    }
    return '\n' + tabulated(rows);
  }

 private:
  static constexpr std::size_t most_signals = 20;

  struct Entry {
    sim::Column column;
    double last = 0;
    double least = std::numeric_limits<double>::infinity();
    double greatest = -least;
  };

  const sim::Layout* layout_ = nullptr;
  std::vector<Entry> entries_;
  std::size_t signal_count_ = 0;
  std::string findings_;
};

void refuse_overwriting(const RunCommand& command) {
  // A worker writes nothing, and may not have the files yet.
  if (rig::role_of(command.ranks) == rig::Role::worker) return;
  rig::refuse_overwriting(command.outputs, command.options);
  for (const std::string& output : command.outputs) {
    if (results::is_same_file(output, command.checkpoints.path) ||
        results::is_same_file(output, command.checkpoints.resume))
      throw base::Error("usage", "the result would overwrite the checkpoint " + output);
  }
}

std::string headline(const rig::Summary& summary) {
  const std::string reached = base::format_seconds(summary.reached);
  switch (summary.ending) {
    case sim::Ending::terminated:
      return fmt::format("{} terminated at {}: {}\n", summary.name, reached, summary.termination);
    case sim::Ending::cancelled:
      return fmt::format("{} was {} at {} of {}\n", summary.name,
                         *Interruption::requested() ? "interrupted" : "paused", reached,
                         base::format_seconds(summary.stop));
    default:
      return fmt::format("{} ran from {} to {}\n", summary.name,
                         base::format_seconds(summary.start), reached);
  }
}

std::string report(const RunCommand& command, const rig::Summary& summary,
                   const Overview& overview) {
  const sim::Statistics& work = summary.statistics;
  const double factor =
      (summary.reached - summary.start) / std::max(summary.simulation_seconds, 1e-9);
  return headline(summary) +
         tabulated({
             {"solver", fmt::format("{}, {}, {}, {}", summary.solver, counted(work.steps, "step"),
                                    counted(work.time_events, "time event"),
                                    counted(work.state_events, "state event"))},
             {"time", fmt::format("{} to translate, {} to simulate ({:.{}f}x real time)",
                                  duration(summary.translation_seconds),
                                  duration(summary.simulation_seconds), factor,
                                  factor < 1     ? 3
                                  : factor < 100 ? 1
                                                 : 0)},
             {"result", fmt::format("{} of {}, {}", counted(work.rows, "row"),
                                    counted(overview.signal_count(), "signal"),
                                    command.outputs.empty()
                                        ? "not saved (add --out FILE.csv, .mat, .vcd or .html)"
                                        : "in " + listed(command.outputs))},
         }) +
         overview.table() + overview.findings();
}

rig::Summary run(const RunCommand& command, std::span<sim::Observer* const> observers,
                 const rig::Hooks& hooks) {
  const rig::RunOptions& options = command.options;
  if (rig::role_of(command.ranks) == rig::Role::root)
    return rig::run_as_rank(command.distributed(), observers, hooks);
  if (command.real_time.is_on) {
    if (command.checkpoints.is_given())
      throw base::Error("unsupported", "a run in real time cannot be saved or resumed");
    return rig::run_in_real_time(options, command.real_time.options, observers, hooks);
  }
  if (!command.checkpoints.is_given()) return rig::run(options, observers, hooks);
  rig::Prepared prepared = rig::prepare(rig::describe_run(options), options.engine, hooks.warn);
  return rig::simulate_resumably(prepared, command.checkpoints, observers, hooks);
}

/// Where this process is not the one that writes the result: does its part, and gives its status.
std::optional<int> serve_other_ranks(const RunCommand& command) {
  const rig::Role role = rig::role_of(command.ranks);
  if (role != rig::Role::alone && command.real_time.is_on)
    throw base::Error("unsupported", "a run in real time cannot be spread over ranks");
  if (role == rig::Role::launcher) {
    // A result that cannot be written is refused before any rank starts.
    for (const std::string& path : command.outputs) results::make_writer(path);
    for (const std::string& path : command.options.source.inputs) {
      std::error_code ignored;
      if (std::filesystem::is_other(path, ignored) || path == "/dev/stdin")
        throw base::Error("usage", fmt::format("each rank reads {}, so it must be a file", path));
    }
    return rig::launch(command.distributed());
  }
  if (role != rig::Role::worker) return std::nullopt;
  // A signal to any rank is for the root to act on.
  Interruption().begin({});
  rig::run_as_rank(command.distributed(), {}, {print_diagnostic, {}, Interruption::requested()});
  return success;
}

int execute_run(const RunCommand& command) {
  refuse_overwriting(command);
  if (const std::optional<int> status = serve_other_ranks(command)) return *status;
  Interruption interruption;
  Overview overview;
  std::vector<sim::Observer*> observers = {&interruption};
  if (!command.quiet) observers.push_back(&overview);
  std::vector<std::unique_ptr<sim::Observer>> writers;
  for (const std::string& path : command.outputs) {
    writers.push_back(results::make_writer(path));
    observers.push_back(writers.back().get());
  }

  const bool result_is_printed =
      std::ranges::count(command.outputs, results::OutputFile::standard_output) > 0;
  ProgressBar bar;
  rig::Hooks hooks = {print_diagnostic, {}, Interruption::requested()};
  if (!command.quiet && !result_is_printed)
    hooks.progress = [&](const rig::Progress& progress) { bar.update(progress); };
  const rig::Summary summary = run(command, observers, hooks);

  ProgressBar::erase();
  if (!command.quiet)
    std::fputs(report(command, summary, overview).c_str(), result_is_printed ? stderr : stdout);
  const bool was_interrupted =
      summary.ending == sim::Ending::cancelled && *Interruption::requested();
  return was_interrupted ? Interruption::exit_status() : success;
}

void declare_checkpoints(Flags& flags, results::CheckpointOptions& options) {
  const auto file = [&](const char* name, std::string& path, const char* help) {
    flags.custom(name, "FILE", help, [name, &path](const std::string& given) {
      if (given.empty()) throw base::Error("usage", fmt::format("{} takes a file's name", name));
      path = given;
    });
  };
  file("--checkpoint", options.path,
       "Save the run there: regularly, if interrupted, and at the end");
  flags.time("--checkpoint-every", options.every, "In simulated time; else the wall clock decides");
  flags.time("--pause-at", options.pause, "Save the run and stop once it has reached this time");
  file("--resume", options.resume, "Go on from a checkpoint of the same run");
  flags.require([&options] {
    if (options.path.empty() && (options.every || options.pause)) {
      throw base::Error("usage", fmt::format("{} needs --checkpoint FILE",
                                             options.every ? "--checkpoint-every" : "--pause-at"));
    }
    if (options.every && *options.every <= 0)
      throw base::Error("usage", "--checkpoint-every takes a time above zero");
  });
}

void declare_ranks(Flags& flags, rig::RankOptions& options) {
  flags.custom("--ranks", "N", "Spread the rig over so many processes, with the same result",
               [&options](const std::string& text) {
                 options.ranks = Flags::to_integer("--ranks", text);
                 if (options.ranks < 1) throw base::Error("usage", "--ranks takes at least 1");
               });
  flags.text("--sync", options.sync, "NAME", "Their protocol: conservative or optimistic");
  flags.text("--hosts", options.hosts, "FILE", "Their machines, one a line: NAME [slots=N]");
  flags.text("--placement", options.placement, "FILE", "What runs where; see looprig partition");
  flags.time("--rank-timeout", options.timeout, "The silence after which a rank is lost (30 s)");
  flags.require([&options] {
    if (options.timeout < 0.5) throw base::Error("usage", "--rank-timeout takes at least 0.5 s");
  });
}

void declare_run(Flags& flags, RunCommand& run) {
  flags.run(run.options);
  declare_scenario(flags, run.options);
  flags.require([&options = run.options] {
    if (options.seed && options.scenario.empty())
      throw base::Error("usage", "--seed needs --scenario");
  });
  flags.texts("-o,--out", run.outputs, "FILE",
              "A .csv, .mat, .vcd or .html result; - is standard output");
  declare_checkpoints(flags, run.checkpoints);
  declare_ranks(flags, run.ranks);
  declare_real_time(flags, run.real_time);
  flags.flag("-q,--quiet", run.quiet, "Print no progress and no summary");
}

}  // namespace

Command run_command() {
  return make_command("run", "Simulate a rig or a model", declare_run, execute_run);
}

}  // namespace looprig::cli
