#include "rig/testing/trial.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "checks/probe.hpp"
#include "parts/can/interference.hpp"
#include "parts/scenario/script.hpp"
#include "results/writers.hpp"
#include "rig/preparation.hpp"
#include "rig/selection.hpp"
#include "rig/testing/steps.hpp"
#include "rig/testing/test_plan.hpp"
#include "rig/testing/values.hpp"
#include "rig/toml_file.hpp"

namespace looprig::rig {
namespace {

using checks::Formula;
using checks::Verdict;
using Formulas = std::vector<const Formula*>;
using VerdictOutcome = Verdict::Outcome;

Selection selection_of(const Formulas& formulas) {
  Description description;
  record_signals(description, formulas);
  return Selection(description.run.record);
}

/// Keeps the signals that some formulas read.
class Collector final : public sim::Observer {
 public:
  Collector(const Formulas& formulas, const std::string& levels)
      : selection_(selection_of(formulas)) {
    table->path = levels.empty() ? "the level model" : levels;
  }

  void begin(const sim::Layout& layout) override {
    layout_ = &layout;
    for (const sim::Column& column : layout.columns) {
      if (!selection_.includes(column.name, true)) continue;
      columns_.push_back(&column);
      table->signals.push_back({column.name, column.unit, {}});
    }
  }
  void row(double time, std::span<const double> values, sim::RowKind /*kind*/) override {
    if (columns_.empty()) return;
    table->time.push_back(time);
    for (std::size_t i = 0; i < columns_.size(); ++i)
      table->signals[i].values.push_back(layout_->value(*columns_[i], values));
  }
  void end(sim::Ending /*ending*/) override {}

  std::shared_ptr<results::Table> table = std::make_shared<results::Table>();

 private:
  Selection selection_;
  const sim::Layout* layout_ = nullptr;
  std::vector<const sim::Column*> columns_;
};

/// Stands between the checker and the writers, so that a report has the verdicts before it ends.
class Herald final : public sim::Observer {
 public:
  Herald(const checks::Checker& checker, checks::Suite& suite) : checker_(checker), suite_(suite) {}

  void begin(const sim::Layout& /*layout*/) override {}
  void row(double /*time*/, std::span<const double> /*values*/, sim::RowKind /*kind*/) override {}
  void note(const sim::Findings& findings) override {
    for (const scenario::Outcome& outcome : scenario::outcomes_in(findings)) add(outcome);
    for (const auto& fact : findings.facts) {
      if (findings.part == real_time_findings || fact.first == can::fault_heading)
        suite_.notes.push_back(fact);
      if (fact.first == can::idle_fault_heading)
        suite_.verdicts.push_back({unused("fault"), VerdictOutcome::undecided, fact.second, NAN});
    }
  }
  void end(sim::Ending ending) override {
    if (ending == sim::Ending::failed || ending == sim::Ending::cancelled)
      suite_.error = "the run did not complete";
    std::vector<Verdict>& verdicts = suite_.verdicts;
    verdicts.insert(verdicts.begin(), checker_.verdicts().begin(), checker_.verdicts().end());
    const sim::Findings findings = findings_of(suite_);
    for (const auto& writer : writers) writer->note(findings);
  }

  std::vector<std::unique_ptr<sim::Observer>> writers;

 private:
  std::string unused(const std::string& wanted) const {
    std::string name = wanted;
    for (int count = 2; std::ranges::count(suite_.verdicts, name, &Verdict::name) > 0; ++count)
      name = fmt::format("{} ({})", wanted, count);
    return name;
  }

  void add(const scenario::Outcome& outcome) {
    suite_.verdicts.push_back(
        {.name = unused(outcome.name),
         .outcome = outcome.is_met ? VerdictOutcome::passed : VerdictOutcome::failed,
         .message = outcome.message,
         .margin = NAN,
         .time = outcome.is_met ? std::nullopt : std::optional(outcome.time)});
  }

  const checks::Checker& checker_;
  checks::Suite& suite_;
};

std::vector<Assignment> reference_levels(const Description& description, const checks::Tube& tube) {
  std::vector<Assignment> levels;
  for (const PartDescription& part : description.parts) {
    for (const auto& [name, level] : tube.levels) {
      const bool takes =
          name.empty() ? std::ranges::count(part.levels, level) > 0 : name == part.name;
      if (takes && level != "model") levels.push_back({part.name, level});
    }
  }
  return levels;
}

std::string text_of(const std::vector<Assignment>& levels) {
  std::string text;
  for (const Assignment& level : levels)
    text += fmt::format("{}{}={}", text.empty() ? "" : ", ", level.name, level.value);
  return text;
}

/// What the tubes around these levels read there.
Formulas expected_at(const Description& description, const CheckList& list,
                     const std::string& levels) {
  Formulas formulas;
  for (const checks::Check& check : list.checks) {
    const auto* tube = std::get_if<checks::Tube>(&check.rule);
    if (tube != nullptr && !tube->levels.empty() &&
        text_of(reference_levels(description, *tube)) == levels) {
      formulas.push_back(&tube->expected);
    }
  }
  return formulas;
}

/// A run records what the rig asks for too, so that no verdict depends on whether it is saved.
Description recording(Description description, const Formulas& formulas) {
  record_signals(description, formulas);
  for (Option& section : description.sections.members) {
    if (&section == chosen_scenario(description)) section.set({judged_by_caller});
  }
  return description;
}

/// A CSV result has no units, so its signals get those that they have in the rig.
void lend_units(Description description, Selection wanted, results::Table& table,
                const base::Reporter& warn) {
  const std::size_t taps_before = description.taps.size();
  for (const results::Signal& signal : table.signals) {
    if (signal.unit.empty() && wanted.includes(signal.name, true))
      description.taps.push_back(signal.name);
  }
  if (description.taps.size() == taps_before || description.parts.empty()) return;
  std::map<std::string, std::string> units;
  try {
    for (const PartStructure& part : assemble(description, {}, {}).structure.parts) {
      for (const auto* ports : {&part.inputs, &part.outputs}) {
        for (const PartStructure::Port& port : *ports)
          units[part.name + "." + port.name] = port.unit;
      }
    }
  } catch (const base::Error& error) {
    if (!warn) return;
    warn({base::Severity::warning, "unknown-units",
          fmt::format("{} gives no units, and the rig cannot tell them: {}", table.path,
                      error.diagnostic().message)});
  }
  for (results::Signal& signal : table.signals) {
    if (signal.unit.empty()) signal.unit = units[signal.name];
  }
}

}  // namespace

Description describe_trial(const TestOptions& options, const Trial& trial) {
  const std::string& path = options.run.source.path;
  if (!options.result.empty()) {
    Description bare = {.name = path, .sections = read_toml(path, "a file of checks")};
    if (bare.sections.find("parts") == nullptr) {
      bare.sections.allow_only({"checks", "scenarios"});
      if (!trial.scenario.empty()) name_scenario(bare, trial.scenario, trial.seed);
      return bare;
    }
  }
  RunOptions run = options.run;
  run.source.levels = trial.levels;
  run.scenario = trial.scenario;
  run.seed = trial.seed;
  return describe_run(run);
}

CheckList checks_of(const TestOptions& options, const Description& description) {
  CheckList list = read_check_list(description);
  const auto is_unwanted = [&](const auto& check) {
    return !options.checks.empty() && std::ranges::count(options.checks, check.name) == 0;
  };
  std::erase_if(list.checks, is_unwanted);
  std::erase_if(list.skipped, is_unwanted);
  return list;
}

std::string levels_text(const Description& description) {
  std::vector<Assignment> levels;
  for (const PartDescription& part : description.parts) {
    if (part.level != "model") levels.push_back({part.name, part.level});
  }
  return text_of(levels);
}

sim::Findings findings_of(const checks::Suite& suite) {
  sim::Findings findings = {.part = suite.name};
  findings.facts.emplace_back("Verdict", suite.passed() ? "passed" : "FAILED");
  if (!suite.error.empty()) findings.facts.emplace_back("Error", suite.error);
  sim::Findings::Table table = {"Checks", {"check", "verdict", "at", "margin", "what was seen"}};
  for (const Verdict& verdict : suite.verdicts) {
    table.rows.push_back(
        {verdict.name, checks::outcome_text(verdict.outcome),
         verdict.time ? checks::time_text(*verdict.time) : "",
         std::isnan(verdict.margin) ? "" : checks::amount_text(verdict.margin, verdict.unit),
         verdict.message});
    findings.marks.insert(findings.marks.end(), verdict.marks.begin(), verdict.marks.end());
  }
  if (!table.rows.empty()) findings.tables.push_back(std::move(table));
  return findings;
}

Bench::Reference Bench::reference(const Trial& trial, const std::string& levels,
                                  const CheckList& list) {
  if (references_.contains(levels)) return references_[levels];
  const Description description = describe_trial(options_, trial);
  const Formulas formulas = expected_at(description, list, levels);
  Collector collector(formulas, levels);
  Prepared prepared =
      prepare(recording(description, formulas), options_.run.engine, hooks_.run.warn, &kept_);
  std::vector<sim::Observer*> observers = {&collector};
  if (hooks_.observer != nullptr) observers.push_back(hooks_.observer);
  if (simulate(prepared, observers, hooks_.run).ending == sim::Ending::cancelled) return nullptr;
  if (collector.table->time.empty())
    throw base::Error("unknown-signal", "the reference is no single signal", formulas[0]->place());
  return references_[levels] = collector.table;
}

void Bench::judge_file(const Description& description, std::span<sim::Observer* const> observers,
                       const Formulas& formulas) const {
  results::Table table = results::read_table(options_.result);
  lend_units(description, selection_of(formulas), table, hooks_.run.warn);
  checks::replay(table, observers);
}

Summary Bench::run(const Description& description, std::span<sim::Observer* const> observers) {
  const std::string& engine = options_.run.engine;
  if (options_.real_time)
    return run_in_real_time(description, engine, *options_.real_time, observers, hooks_.run);
  Prepared prepared = prepare(description, engine, hooks_.run.warn, &kept_);
  return simulate(prepared, observers, hooks_.run);
}

bool Bench::make(const Trial& trial, checks::Suite& suite) {
  if (trial.scenario != last_.scenario || trial.seed != last_.seed) references_.clear();
  last_ = trial;
  const Description description = describe_trial(options_, trial);
  const bool is_live = options_.result.empty();
  const std::string own_levels = levels_text(description);
  const CheckList list = checks_of(options_, description);
  suite.verdicts = list.skipped;

  std::vector<checks::Check> judged;
  for (checks::Check check : list.checks) {
    auto* tube = std::get_if<checks::Tube>(&check.rule);
    if (tube != nullptr && !tube->levels.empty()) {
      const Trial other = {trial.scenario, trial.seed, reference_levels(description, *tube)};
      if (is_live && text_of(other.levels) == own_levels) {
        suite.verdicts.push_back(
            {check.name, VerdictOutcome::skipped, "this run is its reference", NAN});
        continue;
      }
      try {
        tube->reference = reference(other, text_of(other.levels), list);
      } catch (const base::Error& error) {
        throw base::Error(error).help("this is in the run that is the reference of " + check.name);
      }
      if (!tube->reference) return false;
    }
    judged.push_back(std::move(check));
  }
  const Formulas expected = is_live ? expected_at(description, list, own_levels) : Formulas{};
  Formulas formulas = expected;
  for (const checks::Check& check : judged)
    std::ranges::copy(checks::formulas_of(check), std::back_inserter(formulas));

  checks::Checker checker(judged);
  Herald herald(checker, suite);
  std::vector<sim::Observer*> observers = {&checker, &herald};
  for (const std::string& path : trial.outputs)
    observers.push_back(herald.writers.emplace_back(results::make_writer(path)).get());
  if (!is_live) {
    judge_file(description, observers, formulas);
    return true;
  }
  Collector collector(expected, own_levels);
  if (!expected.empty()) observers.push_back(&collector);
  if (hooks_.observer != nullptr) observers.push_back(hooks_.observer);
  if (run(recording(description, formulas), observers).ending == sim::Ending::cancelled)
    return false;
  if (!collector.table->time.empty()) references_.emplace(own_levels, collector.table);
  return true;
}

}  // namespace looprig::rig
