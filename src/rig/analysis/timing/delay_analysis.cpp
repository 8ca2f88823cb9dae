#include "rig/analysis/timing/delay_analysis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "results/output_file.hpp"
#include "rig/analysis/timing/rig_loop.hpp"
#include "rig/overwriting.hpp"
#include "rig/sweep/replay.hpp"
#include "rig/wires/wire_options.hpp"

namespace looprig::rig {
namespace {

using checks::Metric;
using Plot = sim::Findings::Plot;
using timing::Script;
using timing::WorstDelay;

constexpr std::size_t default_random_count = 200;
constexpr std::size_t default_refinements = 1000;

Option word(std::string name, std::string text) {
  return {.name = std::move(name), .type = Option::Type::word, .text = std::move(text)};
}

Option keys_of(const Description& description, const DelayOptions& options) {
  const Option* section = description.sections.find("analysis");
  const Option* table = section != nullptr ? section->find("delay") : nullptr;
  Option keys = table != nullptr ? *table : Option{.name = "delay"};
  keys.allow_only({"wire", "min", "max", "sample", "signal", "metric", "target", "from", "to",
                   "random", "runs", "seed"});
  for (const Assignment& key : options.keys) keys.set(word(key.name, key.value));
  return keys;
}

std::size_t count_of(const Option& keys, const char* name, std::size_t fallback) {
  const Option* key = keys.find(name);
  if (key == nullptr) return fallback;
  if (key->as_integer() < 0) throw key->invalid("a number that is not negative");
  return key->as_integer();
}

std::string choose_wire(const Description& description, const Option& keys) {
  if (const Option* wire = keys.find("wire")) return wire->as_text();
  const std::vector<std::string> wires = wires_with_key(description, "delay");
  if (wires.size() == 1) return wires.front();
  throw base::Error("usage", wires.empty() ? "no wire of the rig has a delay"
                                           : "there are delays on " + sim::list_names(wires))
      .help("name the wire by its input, with --wire PART.INPUT");
}

/// Puts the bounds into `settings`, and leaves the wire with its other keys and a constant delay.
void take_bounds(Option& wire, const Option& keys, timing::SearchSettings& settings) {
  const Option* given = wire.find("delay");
  Option delay =
      given != nullptr && given->type == Option::Type::table ? *given : Option{.name = "delay"};
  for (const char* name : {"min", "max", "sample"}) {
    if (const Option* key = keys.find(name)) delay.set(*key);
  }
  const Option* greatest = delay.find("max");
  if (greatest == nullptr) {
    throw base::Error("usage", "the delay has no bounds", wire.name_place)
        .help("give --min and --max, or the wire delay = { min = ..., max = ... }");
  }
  settings.greatest = greatest->as_positive_seconds();
  if (const Option* least = delay.find("min")) settings.least = least->as_seconds();
  if (settings.greatest <= settings.least) throw greatest->invalid("above min");
  std::erase_if(delay.members,
                [](const Option& key) { return key.name == "sequence" || key.name == "script"; });
  // A wire without any delay would get no part.
  const double start = std::max(settings.least, std::min(1e-12, settings.greatest));
  delay.set(word("time", fmt::format("{}", start)));
  std::erase_if(wire.members, [](const Option& key) { return key.name == "delay"; });
  wire.set(std::move(delay));
}

Metric read_metric(const Option& keys, const std::string& signal) {
  Metric metric = {Metric::Kind::overshoot, checks::Formula::of_signal(signal)};
  if (const Option* key = keys.find("metric")) {
    const std::vector<std::string> names = checks::metric_names();
    const auto found = std::ranges::find(names, key->as_text());
    metric.kind = static_cast<Metric::Kind>(found - names.begin());
    constexpr std::array harmful = {Metric::Kind::overshoot, Metric::Kind::relative_overshoot,
                                    Metric::Kind::greatest,  Metric::Kind::least,
                                    Metric::Kind::peak,      Metric::Kind::range,
                                    Metric::Kind::rms,       Metric::Kind::settling_time};
    if (found == names.end() || std::ranges::count(harmful, metric.kind) == 0) {
      throw key->invalid(
          "overshoot, relative_overshoot, greatest, least, peak, range, rms or settling_time");
    }
  }
  if (const Option* key = keys.find("target")) {
    metric.target = checks::Formula(key->text, key->value_place);
  } else if (metric.kind == Metric::Kind::settling_time) {
    throw base::Error("usage", "settling_time needs a target").help("give --target VALUE");
  }
  if (const Option* key = keys.find("from")) metric.window.from = key->as_seconds();
  if (const Option* key = keys.find("to")) metric.window.to = key->as_seconds();
  return metric;
}

void require_script_path(const std::string& path, const DelayOptions& options) {
  if (extension_of(path) != ".csv") throw base::Error("usage", "--script takes a .csv file");
  refuse_overwriting({path}, options.run);
  results::OutputFile::require_writable(path);
}

/// Rows that repeat a delay are left out.
void write_script(const std::string& path, const Script& script) {
  results::OutputFile file(path);
  file.write("time,delay\n");
  for (std::size_t row = 0; row < script.times.size(); ++row) {
    if (row > 0 && script.delays[row] == script.delays[row - 1]) continue;
    file.write(fmt::format("{},{}\n", script.times[row], script.delays[row]));
  }
  file.close();
}

std::string milliseconds(double seconds) { return fmt::format("{:.6g} ms", seconds * 1e3); }

std::string with_unit(const std::string& name, const std::string& unit) {
  return unit.empty() ? name : fmt::format("{} [{}]", name, unit);
}

/// Says what a search has found.
class Reporter {
 public:
  Reporter(timing::RigLoop& loop, const timing::SearchSettings& settings, const WorstDelay& found,
           std::string wire, std::string signal, std::string metric)
      : loop_(loop),
        settings_(settings),
        found_(found),
        wire_(std::move(wire)),
        signal_(std::move(signal)),
        metric_(std::move(metric)),
        steady_(std::ranges::max_element(found.constant_harms) - found.constant_harms.begin()) {}

  Outcome outcome() {
    Outcome result = {.json = json(), .has_failed = std::isinf(found_.harm)};
    result.findings.plots = {constants_plot(), responses_plot(), sequence_plot()};
    // The plot of responses has run the worst sequence last.
    result.headline = fmt::format(
        "Delays of {} to {} on {}: {}", milliseconds(settings_.least),
        milliseconds(settings_.greatest), wire_,
        result.has_failed
            ? loop_.accident()
            : fmt::format("the {} of {} reaches {}", metric_, signal_, shown(found_.harm)));
    result.findings.tables = {table()};
    result.findings.facts = {{"runs", std::to_string(found_.runs)}};
    if (found_.origin == WorstDelay::Origin::random) {
      result.findings.facts.emplace_back(
          "origin", "a random sequence did more harm than the search, and was refined in turn");
    }
    if (!found_.random_harms.empty() && std::isfinite(worst_random()))
      result.findings.plots.push_back(histogram());
    return result;
  }

 private:
  double worst_random() const { return std::ranges::max(found_.random_harms); }

  std::string shown(double harm) const {
    if (std::isinf(harm)) return "no value";
    const std::string& unit = loop_.metric_unit();
    return fmt::format("{:.6g}{}", loop_.value_of(harm), unit.empty() ? "" : " " + unit);
  }

  std::vector<double> values_of(std::vector<double> harms) const {
    for (double& harm : harms) harm = loop_.value_of(harm);
    return harms;
  }

  sim::Findings::Table table() const {
    const auto constant = [&](const char* which, std::size_t index) -> std::vector<std::string> {
      return {fmt::format("{}, {}", which, milliseconds(found_.constant_delays[index])),
              shown(found_.constant_harms[index])};
    };
    sim::Findings::Table result = {"What each delay does", {"delay", metric_}};
    result.rows = {constant("the least", 0),
                   constant("the greatest", found_.constant_delays.size() - 1),
                   constant("the worst constant", steady_)};
    if (!found_.random_harms.empty()) {
      result.rows.push_back(
          {fmt::format("the worst of {} random sequences", found_.random_harms.size()),
           shown(worst_random())});
    }
    result.rows.push_back({"the constructed sequence", shown(found_.constructed_harm)});
    result.rows.push_back({"the refined sequence", shown(found_.harm)});
    return result;
  }

  Json json() const {
    constexpr std::array origins = {"construction", "constant", "random"};
    const std::vector<double> constants = values_of(found_.constant_harms);
    const bool has_random = !found_.random_harms.empty();
    return Json::object(
        {{"wire", wire_},
         {"min", settings_.least},
         {"max", settings_.greatest},
         {"signal", signal_},
         {"metric", metric_},
         {"unit", loop_.metric_unit()},
         {"worst", loop_.value_of(found_.harm)},
         {"origin", origins[static_cast<std::size_t>(found_.origin)]},
         {"constructed", loop_.value_of(found_.constructed_harm)},
         {"constant", Json::object({{"worst", constants[steady_]},
                                    {"delay", found_.constant_delays[steady_]},
                                    {"delays", found_.constant_delays},
                                    {"values", constants}})},
         {"random",
          Json::object({{"count", found_.random_harms.size()},
                        {"worst", has_random ? Json(loop_.value_of(worst_random())) : Json()}})},
         {"runs", found_.runs},
         {"script",
          Json::object({{"times", found_.script.times}, {"delays", found_.script.delays}})}});
  }

  Plot constants_plot() const {
    const auto level = [&](const char* name, double harm) {
      return Plot::Curve{name, {settings_.least, settings_.greatest}, values_of({harm, harm})};
    };
    Plot plot = {"Constant delays", {"delay [s]"}, {with_unit(metric_, loop_.metric_unit())}};
    plot.curves = {{"constant", found_.constant_delays, values_of(found_.constant_harms)},
                   level("the found sequence", found_.harm)};
    if (!found_.random_harms.empty())
      plot.curves.push_back(level("the worst random sequence", worst_random()));
    return plot;
  }

  Plot responses_plot() {
    Plot plot = {"Responses", {"time [s]"}, {with_unit(signal_, loop_.signal_unit())}};
    const auto add = [&](const char* name, const Script& script) {
      timing::Response response = loop_.run({script});
      plot.curves.push_back({name, std::move(response.times), std::move(response.values)});
    };
    add("the least delay", {{settings_.start}, {settings_.least}});
    add("the worst constant delay", {{settings_.start}, {found_.constant_delays[steady_]}});
    add("the found sequence", found_.script);
    return plot;
  }

  Plot sequence_plot() const {
    const Script& script = found_.script;
    Plot::Curve steps = {"delay"};
    for (std::size_t slot = 0; slot < script.times.size(); ++slot) {
      const double end = slot + 1 < script.times.size() ? script.times[slot + 1] : settings_.stop;
      steps.x.insert(steps.x.end(), {script.times[slot], end});
      steps.y.insert(steps.y.end(), 2, script.delays[slot]);
    }
    return {"The found sequence", {"time of sending [s]"}, {"delay [s]"}, {std::move(steps)}};
  }

  Plot histogram() const {
    constexpr int bins = 30;
    const std::vector<double> values = values_of(found_.random_harms);
    const auto range = std::ranges::minmax(values);
    const double width = range.max > range.min ? (range.max - range.min) / bins : 1;
    Plot::Curve bars = {"sequences", {}, std::vector<double>(bins), Plot::Style::bars};
    for (int edge = 0; edge <= bins; ++edge) bars.x.push_back(range.min + edge * width);
    for (const double value : values)
      ++bars.y[std::min(bins - 1, static_cast<int>((value - range.min) / width))];
    return {"Random sequences", {with_unit(metric_, loop_.metric_unit())}, {"count"}, {bars}};
  }

  timing::RigLoop& loop_;
  const timing::SearchSettings& settings_;
  const WorstDelay& found_;
  std::string wire_;
  std::string signal_;
  std::string metric_;
  std::size_t steady_;  ///< The position of the worst constant delay.
};

void record_only(Description& description, const Option& signal, const Metric& metric) {
  description.run.record = {{"", signal.as_text(), {}, signal.value_place}};
  if (!metric.target) return;
  for (const std::string& name : metric.target->signals())
    description.run.record.push_back({"", name, {}, metric.target->place()});
}

std::string replay_of(const std::string& wire, const DelayOptions& options, const Option& keys) {
  RunOptions run = options.run;
  const std::string prefix = "wires." + wire + ".delay.";
  run.source.parameters.push_back({prefix + "script", options.script});
  for (const Option& key : keys.members) {
    if (key.name == "min" || key.name == "max" || key.name == "sample")
      run.source.parameters.push_back({prefix + key.name, key.text});
  }
  return sweep::replay_command(run);
}

}  // namespace

Outcome analyse_delay(const DelayOptions& options, const base::Reporter& warn) {
  if (!options.script.empty()) require_script_path(options.script, options);
  Description description = describe_run(options.run);
  const Option keys = keys_of(description, options);
  const std::string wire = choose_wire(description, keys);
  timing::SearchSettings settings = {
      .random_count = count_of(keys, "random", default_random_count),
      .most_refinements = count_of(keys, "runs", default_refinements),
      .seed = count_of(keys, "seed", 1)};
  take_bounds(keys_of_wire(description, wire), keys, settings);
  const Option* signal = keys.find("signal");
  if (signal == nullptr) {
    throw base::Error("usage", "no signal is named to judge the delays by")
        .help("give --signal PART.NAME, or `signal` in the rig's table [analysis.delay]");
  }
  const Metric metric = read_metric(keys, signal->as_text());
  record_only(description, *signal, metric);
  timing::RigLoop loop(std::move(description), options.run.engine, wire, signal->text, metric,
                       options.jobs, warn);
  settings.start = loop.experiment().start;
  settings.stop = loop.experiment().stop;
  settings.from = metric.window.from.value_or(settings.start);
  settings.to = metric.window.to.value_or(settings.stop);
  settings.period = loop.delay().period;
  const WorstDelay found = timing::find_worst_delay(loop, settings);
  if (found.change_count == 0) {
    throw base::Error("no-measure", "the signal on " + wire + " never changes, so no delay shows");
  }
  Outcome outcome = Reporter(loop, settings, found, wire, signal->text,
                             checks::metric_names()[static_cast<std::size_t>(metric.kind)])
                        .outcome();
  if (options.script.empty()) return outcome;
  write_script(options.script, found.script);
  outcome.findings.facts.emplace_back("replay with", replay_of(wire, options, keys));
  return outcome;
}

}  // namespace looprig::rig
