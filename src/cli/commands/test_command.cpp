#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "checks/probe.hpp"
#include "cli/commands.hpp"
#include "cli/interruption.hpp"
#include "cli/progress_bar.hpp"
#include "cli/real_time_flags.hpp"
#include "cli/scenario_flags.hpp"
#include "cli/text.hpp"
#include "rig/testing/test.hpp"

namespace looprig::cli {
namespace {

using Outcome = checks::Verdict::Outcome;

struct TestCommand {
  rig::TestOptions options;
  RealTimeFlags real_time;
  bool quiet = false;
};

void print_suite(const checks::Suite& suite, const base::Error* error, bool quiet) {
  ProgressBar::erase();
  if (quiet && suite.passed()) return;
  std::vector<std::vector<std::string>> rows;
  for (const checks::Verdict& verdict : suite.verdicts) {
    if (quiet && !verdict.is_failure()) continue;
    const std::string when = verdict.time ? "at " + checks::time_text(*verdict.time) + ": " : "";
    rows.push_back({checks::outcome_text(verdict.outcome), verdict.name, when + verdict.message});
  }
  for (const auto& [heading, text] : suite.notes) rows.push_back({"", heading, text});
  if (!suite.error.empty())
    rows.push_back({"ERROR", "run", error != nullptr ? error->diagnostic().message : suite.error});
  std::string heading = suite.name;
  for (const auto& [name, value] : suite.properties) {
    if (name == "random") heading += " (" + value + ")";
  }
  fmt::print("{}\n{}\n", heading, tabulated(rows));
  std::fflush(stdout);
  if (error != nullptr) print_diagnostic(error->diagnostic());
}

std::string totals(const rig::TestSummary& summary) {
  std::string text = fmt::format(
      "{} {}: {}, {} passed", summary.name, summary.passed() ? "passed" : "FAILED",
      counted(summary.suites.size(), "run"), counted(summary.count(Outcome::passed), "check"));
  const auto add = [&](std::size_t count, const char* what) {
    if (count > 0) text += fmt::format(", {} {}", count, what);
  };
  add(summary.count(Outcome::failed), "failed");
  add(summary.count(Outcome::undecided), "undecided");
  add(summary.count(Outcome::skipped), "skipped");
  const std::size_t errors = std::ranges::count_if(
      summary.suites, [](const checks::Suite& suite) { return !suite.error.empty(); });
  return errors > 0 ? text + ", " + counted(errors, "error") : text;
}

int execute_test(const TestCommand& command) {
  Interruption interruption;
  ProgressBar bar;
  std::set<std::string> warned;
  rig::TestHooks hooks = {.run = {.cancel = Interruption::requested()}, .observer = &interruption};
  // Each run would repeat what its translation warns of.
  hooks.run.warn = [&](const base::Diagnostic& warning) {
    if (warned.insert(base::render(warning)).second) print_diagnostic(warning);
  };
  if (!command.quiet) hooks.run.progress = [&](const rig::Progress& now) { bar.update(now); };
  hooks.report = [&](const checks::Suite& suite, const base::Error* error) {
    bar = {};
    print_suite(suite, error, command.quiet);
  };
  rig::TestOptions options = command.options;
  if (command.real_time.is_on) options.real_time = command.real_time.options;
  const rig::TestSummary summary = rig::test(options, hooks);
  if (!command.quiet || !summary.passed()) fmt::print("{}\n", totals(summary));
  if (summary.is_cancelled) return Interruption::exit_status();
  if (summary.has_invalid_input) return invalid_input;
  return summary.passed() ? success : failure;
}

void declare_test(Flags& flags, TestCommand& test) {
  rig::TestOptions& options = test.options;
  flags.run(options.run);
  flags.texts("--scenario", options.scenarios, "NAME", "Run only this scenario");
  flags.texts("--check", options.checks, "NAME", "Judge only this check");
  declare_seed(flags, options.run.seed);
  flags.flag("--all-levels", options.all_levels, "Also run each level of each part in turn");
  flags.text("--result", options.result, "FILE", "Judge this .csv, .mat or .vcd instead of a run");
  flags.text("--junit", options.junit, "FILE", "Write the verdicts as JUnit XML");
  flags.texts("-o,--out", options.outputs, "FILE",
              "A .html report with the violations marked, or a .csv, .mat or .vcd result");
  declare_real_time(flags, test.real_time);
  flags.flag("-q,--quiet", test.quiet, "Print only what fails");
}

}  // namespace

Command test_command() {
  return make_command("test", "Run a rig's scenarios, and judge them by its checks", declare_test,
                      execute_test);
}

}  // namespace looprig::cli
