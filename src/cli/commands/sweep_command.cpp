#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "cli/commands.hpp"
#include "cli/interruption.hpp"
#include "cli/progress_bar.hpp"
#include "cli/scenario_flags.hpp"
#include "cli/text.hpp"
#include "results/output_file.hpp"
#include "rig/distributed/hosts.hpp"
#include "rig/distributed/launch.hpp"
#include "rig/sweep/output.hpp"

namespace looprig::cli {
namespace {

namespace sweep = rig::sweep;
using Status = sweep::Outcome::Status;

constexpr std::size_t most_printed_runs = 40;
constexpr std::size_t longest_printed_note = 70;

struct SweepCommand {
  sweep::Options options;
  std::optional<int> ranks;
  std::string hosts;
  bool quiet = false;
};

std::string section(const sweep::Cells& cells) {
  return cells.empty() ? "" : '\n' + tabulated(cells);
}

sweep::Cells runs_of(const sweep::Result& result) {
  if (result.rows.size() > most_printed_runs) return {};
  sweep::Cells cells = sweep::table_of_runs(result, most_printed_runs);
  const auto has_note = [](const sweep::Row& row) { return !row.outcome.note.empty(); };
  const bool has_notes = std::ranges::any_of(result.rows, has_note);
  for (std::vector<std::string>& row : cells) {
    std::string& note = row.back();
    if (note.size() > longest_printed_note)
      note = note.substr(0, note.rfind(' ', longest_printed_note)) + " ...";
    if (!has_notes) row.pop_back();
  }
  return cells;
}

std::string headline(const sweep::Result& result) {
  if (result.rows.empty()) return result.name + '\n';
  std::string text = fmt::format("{}: {}", result.name, counted(result.rows.size(), "run"));
  const auto add = [&](std::size_t count, const char* what) {
    if (count > 0) text += fmt::format(", {} {}", count, what);
  };
  if (!result.checks.empty()) add(result.count(Status::passed), "passed");
  add(result.count(Status::failed), "failed");
  add(result.count(Status::error), "ended in an error");
  add(result.count(Status::pending), "not done");
  return text + '\n';
}

std::string case_of(const char* title, const std::optional<sweep::Case>& found) {
  if (!found) return {};
  return fmt::format("\n{} is run {}: {}\n  {}\n", title, found->row + 1, found->reason,
                     found->command);
}

std::string report(const sweep::Options& options, const sweep::Result& result) {
  std::string text = headline(result);
  if (result.resumed > 0) text += fmt::format("Resumed after {}\n", counted(result.resumed, "run"));
  const sweep::Cells runs = runs_of(result);
  text += section(runs) + (runs.empty() ? section(sweep::table_of_statistics(result)) : "") +
          section(sweep::table_of_checks(result)) + section(sweep::table_of_correlations(result)) +
          case_of("The worst case", result.worst) + case_of("The first error", result.first_error);
  for (const sweep::Margin& margin : result.margins) {
    text += fmt::format("\n{}: {}\n", margin.is_found() ? "Margin" : "No margin",
                        sweep::describe_margin(margin));
    if (!margin.command.empty()) text += "  " + margin.command + '\n';
  }
  if (!options.outputs.empty()) return text + "\nThe table is in " + listed(options.outputs) + '\n';
  return text + (runs.empty() && !result.rows.empty()
                     ? "\nThe table is not saved (add --out FILE.csv or .html)\n"
                     : "");
}

int exit_status(const sweep::Result& result) {
  if (!result.is_complete) {
    const std::string advice = result.journal.empty()
                                   ? "with --out or --journal it could go on later"
                                   : "the same command goes on from " + result.journal;
    print_diagnostic({base::Severity::note, "interrupted", "the sweep was interrupted; " + advice});
    return Interruption::exit_status();
  }
  const bool has_passed = result.count(Status::passed) == result.rows.size() &&
                          std::ranges::all_of(result.margins, &sweep::Margin::is_found);
  return has_passed ? success : failure;
}

/// `transport` is null on one machine.
int lead(const SweepCommand& command, cluster::Transport* transport) {
  const bool table_is_printed =
      std::ranges::count(command.options.outputs, results::OutputFile::standard_output) > 0;
  ProgressBar bar;
  bool has_begun = false;
  const auto progress = [&](const rig::Progress& runs) {
    if (!std::exchange(has_begun, true)) Interruption().begin({});
    if (!command.quiet) bar.count(runs, "runs");
  };
  const rig::Hooks hooks = {print_diagnostic, progress, Interruption::requested()};
  const sweep::Result result = transport != nullptr
                                   ? sweep::run_on(*transport, command.options, hooks)
                                   : sweep::run(command.options, hooks);
  ProgressBar::erase();
  if (!command.quiet)
    std::fputs(report(command.options, result).c_str(), table_is_printed ? stderr : stdout);
  return exit_status(result);
}

int execute_sweep(const SweepCommand& command) {
  if (command.ranks && *command.ranks < 1) throw base::Error("usage", "--ranks takes one or more");
  if (command.ranks != 1 && cluster::membership().size > 1) {
    // The others would take the root's sudden end for an accident.
    if (cluster::membership().rank == 0) Interruption().begin({});
    int status = success;
    rig::join_ranks({.is_signalled = Interruption::requested()},
                    [&](cluster::Transport& transport) {
                      if (transport.rank() != 0) return sweep::serve(command.options, transport);
                      status = lead(command, &transport);
                    });
    return status;
  }
  const std::vector<std::string> hosts =
      command.hosts.empty() ? std::vector<std::string>() : rig::read_hosts(command.hosts);
  const int ranks = command.ranks.value_or(static_cast<int>(hosts.size()));
  return ranks > 1 ? rig::start_ranks(ranks, hosts, rig::own_arguments()) : lead(command, nullptr);
}

void declare_sweep(Flags& flags, SweepCommand& command) {
  sweep::Options& options = command.options;
  flags.assignments(
      "--vary", options.vary, "NAME=VALUES",
      "1,2,5 | LOW:HIGH:COUNT[:log] | LOW:HIGH | +-10% | uniform(A,B) | normal(MEAN,SD)");
  flags.flag("--corners", options.corners,
             "Take each range at its ends, and all once in the middle");
  flags.integer("--runs", options.runs,
                "Monte Carlo: draw so many values from each range, by --seed");
  flags.texts("--metric", options.metrics, "[NAME=]METRIC",
              "Such as top=greatest(x), or a signal for its final value");
  flags.texts("--require", options.requirements, "BOUND",
              "A check on a metric, such as 'top <= 2'");
  flags.text("--worst", options.worst, "NAME",
             "The worst case is by this check, METRIC or least:METRIC");
  flags.assignments("--margin", options.margins, "NAME=LOW:HIGH",
                    "Bisect for the value at which a check fails");
  flags.number("--resolution", options.resolution, "Of a margin, as a share of its range (0.001)");
  flags.integer("-j,--jobs", options.jobs, "Runs at a time (one on each core)");
  flags.integer("--ranks", command.ranks, "Deal the runs out to so many MPI ranks");
  flags.text("--hosts", command.hosts, "FILE", "The machines of the ranks");
  flags.texts("-o,--out", options.outputs, "FILE",
              "A .csv table or an .html report; - is standard output");
  flags.text("--journal", options.journal, "FILE",
             "Keeps finished runs until the end (the first --out + .journal)");
  flags.flag("--resume", options.must_resume, "Fail unless there is a journal to go on from");
  flags.flag("-q,--quiet", command.quiet, "Print no progress and no summary");
  declare_scenario(flags, options.run);
  flags.run(options.run);
}

}  // namespace

Command sweep_command() {
  return make_command("sweep", "Run a rig or a model with many parameter values", declare_sweep,
                      execute_sweep);
}

}  // namespace looprig::cli
