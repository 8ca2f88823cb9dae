#include "rig/sweep/study.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "checks/check.hpp"
#include "rig/testing/check_reader.hpp"

namespace looprig::rig::sweep {
namespace {

using Law = Variation::Law;

base::Error invalid(const std::string& message, const base::Place& place = {}) {
  return {"invalid-sweep", message, place};
}

/// An element of a list, as `--set` takes it.
std::string value_of(const Option& element, bool is_nested = false) {
  if (element.type == Option::Type::table) throw element.invalid("a list of values");
  if (element.type != Option::Type::list)
    return is_nested && element.type == Option::Type::text ? string_literal(element.text)
                                                           : element.text;
  std::string text;
  for (const Option& inner : element.members)
    text += (text.empty() ? "" : ",") + value_of(inner, true);
  return "{" + text + "}";
}

/// Dotted keys arrive as nested tables.
void add_variations(const Option& table, const std::string& prefix, std::vector<Variation>& all) {
  for (const Option& key : table.as_table()) {
    const Setting setting = {prefix + key.name, key.text, key.name_place, key.value_place};
    if (key.type == Option::Type::table) {
      add_variations(key, setting.name + ".", all);
    } else if (key.type == Option::Type::list) {
      std::vector<std::string> values;
      values.reserve(key.members.size());
      for (const Option& element : key.members) values.push_back(value_of(element));
      all.push_back(list_of(setting, std::move(values)));
    } else {
      all.push_back(read_variation(setting));
    }
  }
}

std::vector<Variation> variations_of(const std::vector<Assignment>& given, const Option* table) {
  std::vector<Variation> variations;
  if (table != nullptr) add_variations(*table, "", variations);
  for (const Assignment& assignment : given)
    variations.push_back(read_variation({assignment.name, assignment.value}));
  for (const Variation& variation : variations) {
    if (std::ranges::count(variations, variation.name, &Variation::name) > 1)
      throw invalid(variation.name + " is varied twice", variation.place);
  }
  return variations;
}

/// The position of the sign in `NAME=...`, which is no part of a comparison.
std::size_t sign_of_name(const std::string& text) {
  const std::size_t sign = text.find_first_of("=(<>!");
  const bool names = sign != std::string::npos && text[sign] == '=' && text[sign + 1] != '=';
  return names ? sign : std::string::npos;
}

std::string bare(const std::string& text) { return split_outside_brackets(text, '\0').front(); }

/// Of one signal, `max` and `min` can only mean its extremes over time.
std::string kind_in(const std::string& text) {
  const std::size_t open = text.find('(');
  std::string kind = bare(text.substr(0, open));
  if (kind != "max" && kind != "min") return kind;
  const std::vector<std::string> arguments = split_outside_brackets(text.substr(open + 1), ',');
  if (arguments.size() > 1 && sign_of_name(arguments[1]) == std::string::npos) return kind;
  return kind == "max" ? "greatest" : "least";
}

/// From "KIND(FORMULA, KEY=VALUE, ...)", or from a formula, whose final value is meant.
Option metric_table(const std::string& name, const std::string& text, const base::Place& place) {
  Option table = {.name = name, .name_place = place, .value_place = place};
  const auto set = [&](const std::string& key, const std::string& value) {
    table.set({key, Option::Type::word, bare(value), {}, {}, place, place});
  };
  const std::size_t open = text.find('(');
  const std::string kind = kind_in(text);
  if (std::ranges::count(checks::metric_names(), kind) == 0 || !text.ends_with(')')) {
    set("metric", "final");
    set("signal", text);
    return table;
  }
  set("metric", kind);
  for (const std::string& argument :
       split_outside_brackets(text.substr(open + 1, text.size() - open - 2), ',')) {
    const std::size_t sign = sign_of_name(argument);
    if (sign == std::string::npos && table.find("signal") != nullptr)
      throw invalid(fmt::format("{} takes one signal, and then KEY=VALUE", kind), place);
    set(sign == std::string::npos ? "signal" : bare(argument.substr(0, sign)),
        argument.substr(sign + 1));
  }
  return table;
}

class StudyReader {
 public:
  StudyReader(const Options& options, const Option* table) : options_(options), table_(table) {}

  Study read() && {
    if (table_ != nullptr) {
      table_->allow_only({"vary", "metrics", "require", "margins", "runs", "seed", "corners",
                          "scenario", "worst", "resolution"});
    }
    read_settings();
    read_parameters();
    read_metrics();
    read_requirements();
    return std::move(study_);
  }

 private:
  const Option* key(const char* name, bool is_overridden = false) const {
    return table_ == nullptr || is_overridden ? nullptr : table_->find(name);
  }

  bool replaces_design() const { return !options_.vary.empty() || !options_.margins.empty(); }

  void read_settings() {
    Sampling& sampling = study_.sampling;
    const bool is_overridden = replaces_design() || options_.corners || options_.runs;
    if (const Option* runs = key("runs", is_overridden)) {
      if (runs->as_integer() < 1) throw runs->invalid("one or more");
      sampling.runs = runs->as_integer();
    }
    if (const Option* corners = key("corners", is_overridden))
      sampling.corners = corners->as_flag();
    if (const Option* seed = key("seed")) sampling.seed = seed->as_integer();
    if (const Option* scenario = key("scenario")) study_.scenario = scenario->as_text();
    if (const Option* worst = key("worst", !options_.metrics.empty() || !options_.worst.empty())) {
      study_.worst = worst->as_text();
      study_.worst_place = worst->value_place;
    }
    const Option* resolution = key("resolution", options_.resolution.has_value());
    if (resolution != nullptr) study_.resolution = resolution->as_number();
    if (options_.runs && *options_.runs < 1) throw invalid("a sweep needs one run or more");
    if (options_.runs) sampling.runs = *options_.runs;
    sampling.corners = sampling.corners || options_.corners;
    sampling.seed = options_.run.seed.value_or(sampling.seed);
    if (!options_.run.scenario.empty()) study_.scenario = options_.run.scenario;
    if (!options_.worst.empty()) study_.worst = options_.worst;
    study_.resolution = options_.resolution.value_or(study_.resolution);
    if (!(study_.resolution >= 1e-12 && study_.resolution < 1)) {
      throw invalid("the resolution is a share of a margin's range, from 1e-12 to below 1",
                    resolution != nullptr ? resolution->value_place : base::Place{});
    }
  }

  void read_parameters() {
    study_.variations = variations_of(options_.vary, key("vary", replaces_design()));
    study_.margins = variations_of(options_.margins, key("margins", replaces_design()));
    for (const Variation& margin : study_.margins) {
      if (margin.law == Law::range || margin.law == Law::integer) continue;
      throw invalid(fmt::format("the margin of {} needs a range", margin.name), margin.place)
          .help("write LOW:HIGH, LOW:HIGH:log, +-50% or integer(LOW,HIGH)");
    }
    const std::string seed(scenario_seed);
    if (study_.sampling.runs && !study_.scenario.empty() &&
        std::ranges::count(study_.variations, seed, &Variation::name) == 0) {
      study_.variations.push_back(read_variation({seed, "integer(1,999999999)"}));
    }
    if (study_.variations.empty() && study_.margins.empty()) {
      throw invalid("no parameter is varied")
          .help(
              "add --vary NAME=VALUES, such as --vary R=1:5:9, or a table [sweep.vary] to the rig");
    }
  }

  void add_metric(Option table) {
    if (std::ranges::count(study_.metrics, table.name, &Option::name) > 0)
      throw invalid("two metrics are named " + table.name, table.name_place);
    table.allow_only(metric_keys());
    study_.metrics.push_back(std::move(table));
  }

  void read_metrics() {
    if (const Option* metrics = key("metrics", !options_.metrics.empty())) {
      for (const Option& metric : metrics->as_table()) {
        add_metric(metric.type == Option::Type::table
                       ? metric
                       : metric_table(metric.name, bare(metric.as_text()), metric.value_place));
      }
    }
    for (const std::string& text : options_.metrics) {
      const std::size_t sign = sign_of_name(text);
      add_metric(metric_table(bare(text.substr(0, sign)), bare(text.substr(sign + 1)), {}));
    }
  }

  void add_requirement(const std::string& text, const base::Place& place) {
    std::vector<std::string> sides = split_outside_brackets(text, '<');
    const bool is_upper = sides.size() > 1;
    if (!is_upper) sides = split_outside_brackets(text, '>');
    if (sides.size() != 2 || sides[0].empty() || sides[1].empty()) {
      throw invalid(fmt::format("'{}' is no requirement", text), place)
          .help("write METRIC <= LIMIT or METRIC >= LIMIT, such as \"peak(motor.i) <= 20 A\"");
    }
    const auto named = std::ranges::find(study_.metrics, sides[0], &Option::name);
    Option metric =
        named != study_.metrics.end() ? *named : metric_table(sides[0], sides[0], place);
    if (named == study_.metrics.end()) add_metric(metric);
    const bool is_strict = !sides[1].starts_with('=');
    study_.requirements.push_back({bare(text), std::move(metric),
                                   bare(sides[1].substr(is_strict ? 0 : 1)), is_upper, is_strict,
                                   place});
  }

  void read_requirements() {
    const bool is_overridden = !options_.requirements.empty() || !options_.metrics.empty();
    if (const Option* list = key("require", is_overridden)) {
      for (const Option& text : list->as_list()) add_requirement(text.as_text(), text.value_place);
    }
    for (const std::string& text : options_.requirements) add_requirement(text, {});
  }

  const Options& options_;
  const Option* table_;
  Study study_;
};

}  // namespace

std::string Study::measures() const {
  std::string text = scenario + '\n';
  for (const Option& metric : metrics) {
    for (const Option& member : metric.members)
      text += fmt::format("{}.{}={}\n", metric.name, member.name, member.text);
  }
  for (const Requirement& requirement : requirements) text += requirement.name + '\n';
  return text;
}

Study read_study(const Options& options) {
  return StudyReader(options, describe(options.run.source).sections.find("sweep")).read();
}

}  // namespace looprig::rig::sweep
