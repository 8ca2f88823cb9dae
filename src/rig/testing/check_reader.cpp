#include "rig/testing/check_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/suggest.hpp"
#include "parts/scenario/calculator.hpp"
#include "rig/testing/test_plan.hpp"
#include "rig/testing/values.hpp"

namespace looprig::rig {
namespace {

using checks::Formula;
using checks::Metric;
using checks::Rule;
using Keys = std::vector<std::string>;

const Keys& common_keys() {
  static const Keys keys = {"description", "from", "to", "at", "scenarios", "skip_levels"};
  return keys;
}

/// Reads one table of [checks], or a metric.
class CheckReader {
 public:
  CheckReader(const Description& description, const ValueReader& values, const Option& table)
      : description_(description), values_(values), table_(table) {}

  checks::Check check() const {
    const Option* description = table_.find("description");
    return {table_.name, rule(), window(), description != nullptr ? description->as_text() : "",
            table_.name_place};
  }

  Metric metric() const {
    const auto kind =
        static_cast<Metric::Kind>(choice_of(table_.require("metric"), checks::metric_names()));
    Metric metric = {kind, formula("signal"), window(), optional_formula("target")};
    const bool has_target = kind >= Metric::Kind::overshoot && kind <= Metric::Kind::rise_time;
    if (has_target && kind >= Metric::Kind::settling_time) table_.require("target");
    if (metric.target && !has_target) throw unused("target");
    if (const Option* band = table_.find("band")) {
      if (kind != Metric::Kind::settling_time) throw unused("band");
      metric.band = values_.allowance(*band);
    }
    return metric;
  }

 private:
  struct Form {
    Keys telling;  ///< Any of these keys makes a check of this form.
    Keys others;
    Rule (CheckReader::*read)() const;
  };

  Rule rule() const {
    static const std::vector<Form> forms = {
        {{"metric"}, {"signal", "min", "max", "target", "band"}, &CheckReader::limit},
        {{"min", "max"}, {"signal"}, &CheckReader::bounds},
        {{"settles_within"}, {"signal", "target", "band"}, &CheckReader::settling},
        {{"overshoot"}, {"signal", "target"}, &CheckReader::overshoot},
        {{"always", "never"}, {}, &CheckReader::invariant},
        {{"eventually", "sequence"}, {}, &CheckReader::sequence},
        {{"when", "then"}, {"within", "not_before", "holds"}, &CheckReader::response},
        {{"reference", "level"}, {"signal", "column", "tolerance", "shift"}, &CheckReader::tube}};
    const auto has = [&](const std::string& key) { return table_.find(key) != nullptr; };
    const auto chosen = std::ranges::find_if(
        forms, [&](const Form& form) { return std::ranges::any_of(form.telling, has); });
    Keys allowed = common_keys();
    Keys telling;
    for (const Form& form : forms) {
      telling.insert(telling.end(), form.telling.begin(), form.telling.end());
      if (chosen != forms.end() && &form != &*chosen) continue;
      allowed.insert(allowed.end(), form.telling.begin(), form.telling.end());
      allowed.insert(allowed.end(), form.others.begin(), form.others.end());
    }
    table_.allow_only(allowed);
    if (chosen == forms.end()) one_of(table_, telling);
    return (this->*chosen->read)();
  }

  base::Error unused(const char* key) const {
    return {"invalid-rig",
            fmt::format("the metric {} takes no {}", table_.require("metric").text, key),
            table_.require(key).name_place};
  }

  /// A check on constants alone would say nothing about the run.
  Formula of_run(const Option& option) const {
    Formula formula = values_.formula(option);
    if (formula.is_constant()) throw option.invalid("a signal, or a formula that reads one");
    return formula;
  }
  Formula formula(const char* key) const { return of_run(table_.require(key)); }

  std::optional<Formula> optional_formula(const char* key) const {
    const Option* option = table_.find(key);
    return option != nullptr ? std::optional(values_.formula(*option)) : std::nullopt;
  }

  double duration(const char* key) const {
    const Option* option = table_.find(key);
    return option != nullptr ? values_.duration(*option) : 0;
  }

  checks::Window window() const {
    checks::Window window;
    if (const Option* from = table_.find("from")) window.from = values_.seconds(*from);
    if (const Option* to = table_.find("to")) {
      window.to = values_.seconds(*to);
      if (window.from && window.to < window.from) throw to->invalid("no earlier than from");
    }
    if (const Option* at = table_.find("at")) {
      one_of(table_, {"at", "from", "to"});
      window.from = window.to = values_.seconds(*at);
    }
    return window;
  }

  Rule limit() const {
    if (table_.find("min") == nullptr) one_of(table_, {"min", "max"});
    checks::Limit rule = {metric(), optional_formula("min"), optional_formula("max")};
    for (const std::optional<Formula>& limit : {rule.min, rule.max}) {
      if (limit) scenario::constant_of(*limit);
    }
    return rule;
  }

  Rule bounds() const {
    return checks::Bounds{formula("signal"), optional_formula("min"), optional_formula("max")};
  }

  Rule settling() const {
    checks::Settling rule = {.signal = formula("signal"),
                             .target = values_.formula(table_.require("target")),
                             .within = duration("settles_within")};
    if (const Option* band = table_.find("band")) rule.band = values_.allowance(*band);
    return rule;
  }

  Rule overshoot() const {
    return checks::Overshoot{formula("signal"), optional_formula("target"),
                             values_.allowance(table_.require("overshoot"))};
  }

  Rule invariant() const {
    const Option& key = one_of(table_, {"always", "never"});
    return checks::Invariant{of_run(key), key.name == "always"};
  }

  Rule sequence() const {
    const Option& key = one_of(table_, {"eventually", "sequence"});
    if (key.name == "eventually") return checks::Sequence{{of_run(key)}};
    checks::Sequence rule;
    for (const Option& event : key.as_list()) rule.events.push_back(of_run(event));
    if (rule.events.empty()) throw key.invalid("a list of conditions");
    return rule;
  }

  Rule response() const {
    const checks::Response rule = {formula("when"), formula("then"),
                                   values_.duration(table_.require("within")),
                                   duration("not_before"), duration("holds")};
    if (rule.not_before > rule.within) throw table_.require("not_before").invalid("at most within");
    return rule;
  }

  Rule tube() const {
    const Option& source = one_of(table_, {"reference", "level"});
    checks::Tube rule = {.signal = formula("signal"),
                         .expected = formula("signal"),
                         .tolerance = values_.allowance(table_.require("tolerance")),
                         .shift = duration("shift")};
    if (const Option* column = table_.find("column"))
      rule.expected = Formula::of_signal(column->as_text(), column->value_place);
    if (source.name == "reference") {
      results::Table reference = read_table_at(source);
      for (const std::string& name : rule.expected.signals()) {
        if (const results::Signal* column = reference.find_in_any_case(name))
          reference.signals[column - reference.signals.data()].name = name;
      }
      rule.reference = std::make_shared<results::Table>(std::move(reference));
    } else if (source.type != Option::Type::table) {
      rule.levels.push_back(level("", source));
    } else {
      for (const Option& part : source.members) rule.levels.push_back(level(part.name, part));
      if (rule.levels.empty()) throw source.invalid("a level, or a table of parts and levels");
    }
    return rule;
  }

  std::pair<std::string, std::string> level(const std::string& name, const Option& option) const {
    Keys levels;
    for (const PartDescription& part : description_.parts) {
      if (name.empty() || part.name == name)
        levels.insert(levels.end(), part.levels.begin(), part.levels.end());
    }
    if (std::ranges::count(levels, option.as_text()) > 0) return {name, option.text};
    const std::string owner = name.empty() ? "the rig" : name;
    throw base::with_suggestion(
        {"unknown-level", fmt::format("{} has no level {}", owner, option.text),
         option.value_place},
        option.text, levels);
  }

  const Description& description_;
  const ValueReader& values_;
  const Option& table_;
};

bool applies(const Description& description, const Option& table) {
  table.as_table();
  const Option* scenarios = table.find("scenarios");
  if (scenarios == nullptr) return true;
  const Option* chosen = chosen_scenario(description);
  const Keys names = scenario_names(description);
  if (scenarios->as_list().empty()) throw scenarios->invalid("a list of at least one scenario");
  bool is_listed = false;
  for (const Option& name : scenarios->as_list()) {
    if (std::ranges::count(names, name.as_text()) == 0) {
      throw base::with_suggestion(
          {"unknown-scenario", "there is no scenario " + name.text, name.value_place}, name.text,
          names);
    }
    is_listed = is_listed || (chosen != nullptr && chosen->text == name.text);
  }
  return is_listed;
}

}  // namespace

CheckList read_check_list(const Description& description) {
  const ValueReader values(description);
  CheckList list;
  Keys names;
  for (const Option* owner : {&description.sections, chosen_scenario(description)}) {
    const Option* tables = owner != nullptr ? owner->find("checks") : nullptr;
    if (tables == nullptr) continue;
    for (const Option& table : tables->as_table()) {
      if (!applies(description, table)) continue;
      if (std::ranges::count(names, table.name) > 0)
        throw base::Error("invalid-rig", "there are two checks " + table.name, table.name_place);
      names.push_back(table.name);
      checks::Check check = CheckReader(description, values, table).check();
      const std::string level = skipped_level(description, table);
      if (level.empty()) {
        list.checks.push_back(std::move(check));
      } else {
        list.skipped.push_back(
            {table.name, checks::Verdict::Outcome::skipped, "it leaves out " + level, NAN});
      }
    }
  }
  return list;
}

Metric read_metric(const Description& description, const Option& table) {
  return CheckReader(description, ValueReader(description), table).metric();
}

std::vector<std::string> metric_keys() {
  return {"signal", "metric", "from", "to", "at", "target", "band"};
}

void record_signals(Description& description, const std::vector<const Formula*>& formulas) {
  std::vector<Setting>& patterns = description.run.record;
  for (const Formula* formula : formulas) {
    for (const std::string& name : formula->signals()) {
      if (std::ranges::count(patterns, name, &Setting::value) == 0)
        patterns.push_back({"", name, {}, formula->place()});
    }
  }
}

}  // namespace looprig::rig
