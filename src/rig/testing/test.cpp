#include "rig/testing/test.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <set>

#include "base/stopwatch.hpp"
#include "base/suggest.hpp"
#include "results/output_file.hpp"
#include "results/writers.hpp"
#include "rig/overwriting.hpp"
#include "rig/testing/steps.hpp"
#include "rig/testing/test_plan.hpp"
#include "rig/testing/trial.hpp"
#include "rig/testing/values.hpp"
#include "sim/network.hpp"

namespace looprig::rig {
namespace {

using checks::Suite;
using VerdictOutcome = checks::Verdict::Outcome;

constexpr std::int64_t most_runs = 100'000;

base::Error nothing_judged(const std::string& why) { return {"no-checks", why}; }

bool makes_demands(const Description& description) {
  const Option* scenario = chosen_scenario(description);
  return scenario != nullptr && std::ranges::any_of(all_steps(*scenario), [](const Option* step) {
           return step->find("expect") != nullptr || step->find("until") != nullptr;
         });
}

/// Lists the trials, and finds all that is wrong with the rig's tables before any is made.
class Planner {
 public:
  explicit Planner(const TestOptions& options)
      : options_(options), rig_(describe_trial(options, {.levels = options.run.source.levels})) {
    inputs_ = options.run.source.inputs;
    inputs_.insert(inputs_.end(), {options.run.source.path, options.result});
    for (const PartDescription& part : rig_.parts) inputs_.push_back(part.source);
  }

  const std::string& rig_name() const { return rig_.name; }

  std::vector<Trial> plan() {
    for (const std::string& scenario : scenarios()) add_scenario(scenario);
    for (const std::string& name : options_.checks) {
      if (std::ranges::count(check_names_, name) > 0) continue;
      throw base::with_suggestion({"unknown-check", "there is no check " + name}, name,
                                  check_names_);
    }
    if (!judges_anything_) {
      throw nothing_judged("no check of " + options_.run.source.path + " applies")
          .help("add a table such as [checks.limit], with signal = \"part.signal\" and max = 1");
    }
    name_outputs();
    return std::move(trials_);
  }

 private:
  std::vector<std::string> scenarios() const {
    const std::vector<std::string> all = scenario_names(rig_);
    std::vector<std::string> names;
    for (const std::string& name : options_.scenarios.empty() ? all : options_.scenarios) {
      if (std::ranges::count(names, name) == 0) names.push_back(name);
    }
    if (std::ranges::count(names, "") > 0)
      throw base::Error("usage", "the name of a scenario cannot be empty");
    if (names.empty() && options_.run.seed) throw base::Error("usage", "--seed needs a scenario");
    if (names.size() > 1 && !options_.result.empty()) {
      throw base::Error("usage", "name the scenario that the result comes from, with --scenario")
          .help("the rig has " + sim::list_names(all));
    }
    return names.empty() ? std::vector<std::string>{""} : names;
  }

  /// Those of `--as`, and then each level of each other part in turn.
  std::vector<std::vector<Assignment>> level_sets() const {
    const std::vector<Assignment>& given = options_.run.source.levels;
    std::vector<std::vector<Assignment>> sets = {given};
    for (const PartDescription& part : rig_.parts) {
      if (!options_.all_levels || std::ranges::count(given, part.name, &Assignment::name) > 0)
        continue;
      for (const std::string& level : part.levels) {
        if (level != "model") sets.emplace_back(given).push_back({part.name, level});
      }
    }
    return sets;
  }

  void add_scenario(const std::string& scenario) {
    const Description first =
        describe_trial(options_, {scenario, options_.run.seed, options_.run.source.levels});
    const CheckList all = read_check_list(first);
    for (const checks::Verdict& skipped : all.skipped) check_names_.push_back(skipped.name);
    for (const checks::Check& check : all.checks) {
      check_names_.push_back(check.name);
      const auto* tube = std::get_if<checks::Tube>(&check.rule);
      if (tube != nullptr && tube->reference) inputs_.push_back(tube->reference->path);
    }
    const CheckList wanted = checks_of(options_, first);
    const bool has_checks = !wanted.checks.empty() || !wanted.skipped.empty();
    if (!options_.checks.empty() && !has_checks) return;
    judges_anything_ |= has_checks || (options_.result.empty() && makes_demands(first));

    const ValueReader values(first);
    const Option* table = chosen_scenario(first);
    const Option* runs = table != nullptr ? table->find("runs") : nullptr;
    const std::int64_t count = runs != nullptr ? values.whole(*runs, 1, most_runs) : 1;
    const bool is_single = options_.run.seed || !options_.result.empty();
    for (std::int64_t run = 0; run < (is_single ? 1 : count); ++run) {
      const bool shows_seed = count > 1 || options_.run.seed;
      for (const std::vector<Assignment>& levels : level_sets())
        add_trial(
            {scenario, shows_seed ? std::optional(values.seed() + run) : std::nullopt, levels});
    }
  }

  void add_trial(Trial trial) {
    trial.name = trial.scenario.empty() ? "run" : trial.scenario;
    if (trial.seed) trial.name += fmt::format(", seed {}", *trial.seed);
    for (const Assignment& level : trial.levels)
      trial.name += fmt::format(", {}={}", level.name, level.value);
    if (!options_.result.empty()) trial.name = options_.result;
    trials_.push_back(std::move(trial));
  }

  void claim(const std::string& path) {
    const auto is_path = [&](const std::string& other) {
      return results::is_same_file(path, other);
    };
    if (path == results::OutputFile::standard_output)
      throw base::Error("usage", "standard output is for the verdicts; name a file");
    if (std::ranges::any_of(inputs_, is_path))
      throw base::Error("usage", fmt::format("{} would overwrite a file that the test uses", path));
    results::OutputFile::require_writable(path);
  }

  /// As part of a file's name.
  std::string label_of(const Trial& trial) {
    std::string label;
    for (const char letter : trial.name) {
      const auto byte = static_cast<unsigned char>(letter);
      const bool is_kept = std::isalnum(byte) != 0 || letter == '_' || byte >= 0x80;
      if (is_kept || !label.ends_with('-')) label += is_kept ? letter : '-';
    }
    while (!labels_.insert(label).second) label += '+';
    return label;
  }

  void name_outputs() {
    if (!options_.junit.empty()) {
      claim(options_.junit);
      inputs_.push_back(options_.junit);
    }
    for (const std::string& path : options_.outputs) {
      claim(path);
      results::make_writer(path);
      inputs_.push_back(path);
    }
    if (trials_.size() == 1) trials_[0].outputs = options_.outputs;
    for (std::size_t i = 0; i < trials_.size() && trials_.size() > 1; ++i) {
      const std::string label = label_of(trials_[i]);
      for (const std::string& path : options_.outputs) {
        const std::size_t dot = path.rfind('.');
        claim(
            trials_[i].outputs.emplace_back(path.substr(0, dot) + "-" + label + path.substr(dot)));
      }
    }
  }

  const TestOptions& options_;
  Description rig_;
  std::vector<std::string> inputs_;  ///< The files that no output may replace.
  std::vector<std::string> check_names_;
  std::set<std::string> labels_;
  std::vector<Trial> trials_;
  bool judges_anything_ = false;
};

/// Says what repeats the trial, and whether its scenario is to be run at these levels.
bool introduce(const TestOptions& options, const Trial& trial, Suite& suite) {
  const Description description = describe_trial(options, trial);
  const std::string levels = levels_text(description);
  if (!levels.empty()) suite.properties.emplace_back("levels", levels);
  const Option* scenario = chosen_scenario(description);
  if (scenario == nullptr) return true;
  const ValueReader values(description);
  suite.properties.emplace_back("scenario", trial.scenario);
  suite.properties.emplace_back("seed", std::to_string(values.seed()));
  if (!values.constants().empty()) suite.properties.emplace_back("random", values.drawn_text());
  const std::string skipped = skipped_level(description, *scenario);
  if (skipped.empty()) return true;
  suite.verdicts.push_back({"scenario", VerdictOutcome::skipped, "it leaves out " + skipped, NAN});
  return false;
}

void make_trial(const TestOptions& options, const TestHooks& hooks, Bench& bench,
                const Trial& trial, TestSummary& summary) {
  const base::Stopwatch watch;
  Suite& suite = summary.suites.emplace_back(Suite{trial.name});
  std::optional<base::Error> failure;
  try {
    summary.is_cancelled = introduce(options, trial, suite) && !bench.make(trial, suite);
  } catch (const base::Error& error) {
    failure = error;
    suite.error = error.what();
    summary.has_invalid_input |= error.kind() == base::Error::Kind::invalid_input;
  }
  if (summary.is_cancelled) suite.error = "the run was interrupted";
  if (suite.verdicts.empty() && suite.error.empty())
    suite.verdicts.push_back({"checks", VerdictOutcome::undecided, "nothing judges this run", NAN});
  suite.seconds = watch.seconds();
  if (hooks.report) hooks.report(suite, failure ? &*failure : nullptr);
}

void write_overview(const std::string& path, std::size_t output, const std::vector<Trial>& trials,
                    const TestSummary& summary) {
  std::vector<sim::Findings> sections = {{.part = "All runs"}};
  sections[0].facts.emplace_back("Verdict", summary.passed() ? "passed" : "FAILED");
  sim::Findings::Table table = {"Runs", {"run", "verdict", "plots"}};
  for (std::size_t i = 0; i < summary.suites.size(); ++i) {
    const Suite& suite = summary.suites[i];
    table.rows.push_back({suite.name, suite.passed() ? "passed" : "FAILED",
                          std::filesystem::path(trials[i].outputs[output]).filename()});
    sections.push_back(findings_of(suite));
    sections.back().marks.clear();
  }
  sections[0].tables.push_back(std::move(table));
  results::write_report(path, "Test of " + summary.name, sections);
}

void write_files(const TestOptions& options, const std::vector<Trial>& trials,
                 const TestSummary& summary) {
  if (!options.junit.empty()) {
    results::OutputFile file(options.junit);
    file.write(checks::junit_xml(summary.name, summary.suites));
    file.close();
  }
  for (std::size_t i = 0; i < options.outputs.size() && trials.size() > 1; ++i) {
    if (extension_of(options.outputs[i]).starts_with(".htm"))
      write_overview(options.outputs[i], i, trials, summary);
  }
}

}  // namespace

std::size_t TestSummary::count(VerdictOutcome outcome) const {
  std::size_t sum = 0;
  for (const Suite& suite : suites) sum += suite.count(outcome);
  return sum;
}

bool TestSummary::passed() const {
  return count(VerdictOutcome::passed) > 0 && std::ranges::all_of(suites, &Suite::passed);
}

TestSummary test(const TestOptions& options, const TestHooks& hooks) {
  if (!is_rig_file(options.run.source.path)) {
    throw base::Error("usage", "scenarios and checks stand in a rig file, which ends in .toml")
        .help("to judge a result, write: looprig test RIG --result FILE");
  }
  if ((options.all_levels || options.real_time) && !options.result.empty())
    throw base::Error("usage", "--all-levels and --realtime make runs, and --result makes none");
  Planner planner(options);
  const std::vector<Trial> trials = planner.plan();
  refuse_overwriting(options.outputs, options.run);
  TestSummary summary = {planner.rig_name()};
  Bench bench(options, hooks);
  for (std::size_t i = 0; i < trials.size() && !summary.is_cancelled; ++i)
    make_trial(options, hooks, bench, trials[i], summary);
  write_files(options, trials, summary);
  if (summary.count(VerdictOutcome::passed) == 0 &&
      std::ranges::all_of(summary.suites, &Suite::passed)) {
    throw nothing_judged("every check was skipped")
        .help("a tube around another level needs --as or --all-levels");
  }
  return summary;
}

}  // namespace looprig::rig
