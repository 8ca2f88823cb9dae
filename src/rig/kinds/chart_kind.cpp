#include "rig/kinds/chart_kind.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <sstream>

#include "base/suggest.hpp"
#include "chart/read.hpp"
#include "chart/reference/interpreter.hpp"
#include "chart/terms.hpp"
#include "ir/text.hpp"
#include "parts/chart/chart_part.hpp"
#include "parts/chart/compiled.hpp"

namespace looprig::rig {
namespace {

using chart::Chart;

constexpr std::uint32_t hardware_queue_length = 4;

bool is_scxml(const PartDescription& part) { return extension_of(part.source) == ".scxml"; }

bool flag(const PartDescription& part, std::string_view key) {
  const Option* option = part.options.find(key);
  return option != nullptr && option->as_flag();
}

std::optional<int> count(const PartDescription& part, std::string_view key, int most) {
  const Option* option = part.options.find(key);
  if (option == nullptr) return std::nullopt;
  return static_cast<int>(option->as_integer(1, most));
}

/// The items of a list, each of which may hold several between commas.
std::vector<std::string> items_of(const Option* option) {
  std::vector<std::string> items;
  if (option == nullptr) return items;
  for (const Option& member : option->as_list()) {
    std::istringstream text(member.as_text());
    for (std::string item; std::getline(text >> std::ws, item, ',');) {
      items.push_back(item.substr(0, item.find_last_not_of(' ') + 1));
    }
  }
  return items;
}

std::vector<chart::ReadOptions::TimedEvent> timed_events(const Option* option) {
  std::vector<chart::ReadOptions::TimedEvent> events;
  for (const std::string& item : items_of(option)) {
    const std::size_t mark = item.rfind('@');
    const std::optional<double> time =
        mark == std::string::npos ? std::nullopt : base::parse_seconds(item.substr(mark + 1));
    if (mark == 0 || !time || *time < 0)
      throw option->invalid("a list of NAME@TIME, such as \"start@0, stop@1.5s\"");
    events.push_back({*time, item.substr(0, mark), option->value_place});
  }
  return events;
}

void require_fitting_keys(const PartDescription& part) {
  for (const std::string_view key :
       {"events", "queue", "microsteps", "parallel_domains", "enter_at_start", "check_ranges"}) {
    const bool is_of_scxml = key != "enter_at_start" && key != "check_ranges";
    const Option* option = part.options.find(key);
    if (option == nullptr || is_scxml(part) == is_of_scxml) continue;
    throw base::Error(
        "unknown-key",
        fmt::format("{} applies only to {}", key, is_scxml(part) ? "Stateflow" : "SCXML"),
        option->name_place);
  }
  if (is_scxml(part) && !part.model.empty())
    throw base::Error("usage", "an SCXML file has no models to choose from", part.place);
}

/// Those that are not made outputs are left to the wires' own errors.
void require_outputs(const Chart& chart, const Option* option) {
  std::vector<std::string> names;
  for (const chart::Variable& variable : chart.variables) {
    if (variable.scope == chart::Variable::Scope::output) names.push_back(variable.name);
  }
  for (const std::string& name : items_of(option)) {
    if (std::ranges::count(names, name) > 0) continue;
    throw base::Error("unknown-port",
                      fmt::format("{} is no local data and no state of the chart", name),
                      option->value_place)
        .help("a state is written as in.NAME");
  }
}

/// An SCXML chart runs a second beyond the last event that it is given.
equations::Experiment experiment_of(const Chart& chart) {
  equations::Experiment experiment = {{}, chart.stop, {}, {}};
  if (chart.semantics == Chart::Semantics::stateflow) return experiment;
  for (const chart::Clock& clock : chart.clocks) {
    if (clock.period == 0)
      experiment.stop = std::max(experiment.stop.value_or(0), clock.offset + 1);
  }
  return experiment;
}

std::vector<std::pair<std::string, std::string>> facts_of(const Chart& chart) {
  const std::size_t machines = chart.states[0].children.size();
  std::vector<std::pair<std::string, std::string>> facts = {
      {"semantics", chart.semantics == Chart::Semantics::scxml ? "SCXML" : "Stateflow"},
      {"charts", std::to_string(machines)},
      {"states", std::to_string(chart.states.size() - 1 - machines)},
      {"transitions", std::to_string(chart.transitions.size())}};
  if (const std::optional<double> period = chart.shortest_period())
    facts.emplace_back("period", base::format_seconds(*period));
  return facts;
}

void print(double /*time*/, const std::string& text) {
  std::fwrite(text.data(), 1, text.size(), stdout);
}

void print_with_time(double time, const std::string& text) {
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);)
    fmt::print("[{}] {}\n", base::format_seconds(time), line);
}

/// Nothing tells a chart that a continuous input has crossed a threshold.
void warn_of_unseen_changes(const sim::Network& network, sim::PartId id,
                            const base::Reporter& warn) {
  for (const sim::Wire& wire : network.wires()) {
    if (wire.to.part != id || !wire.continuous) continue;
    warn({base::Severity::warning,
          "unsampled-input",
          fmt::format(
              "{} changes all the time, but transitions without an event see it only at events",
              network.input_name(wire.to)),
          wire.place,
          "",
          {"give the chart a `period`, or wire a Boolean that changes at the crossing"}});
  }
}

Loaded load(const Loading& loading) {
  const PartDescription& part = loading.part;
  const auto chart = std::make_shared<const Chart>(
      read_chart(part, loading.tapped, loading.columns, loading.warn));
  Loaded loaded = {
      .model = chart->name, .facts = facts_of(*chart), .experiment = experiment_of(*chart)};
  std::unique_ptr<chart::Runner> runner;
  if (flag(part, "reference")) {
    runner = chart::make_interpreter(*chart);
  } else {
    chart::Lowered compiled = chart::compile(*chart);
    if (loading.print_programs) loaded.program = ir::print(compiled.program);
    runner = chart::make_compiled(*chart, std::move(compiled), loading.engine);
  }
  const auto records = [&](const std::string& name, bool hidden) {
    return loading.records(name, hidden);
  };
  loaded.part = chart::make_part(chart, std::move(runner),
                                 {records, flag(part, "timestamps") ? print_with_time : print});
  for (const chart::Variable& variable : chart->variables) {
    if (variable.scope == chart::Variable::Scope::local)
      loaded.variable_names.push_back(variable.name);
  }
  if (!chart->shortest_period() &&
      std::ranges::any_of(chart->transitions, &chart::Transition::is_eventless)) {
    loaded.wired = [warn = loading.warn](sim::Network& network, sim::PartId id) {
      warn_of_unseen_changes(network, id, warn);
    };
  }
  return loaded;
}

Translation translation_of(const Chart& chart, const chart::LowerOptions& options,
                           const base::Reporter& warn) {
  if (!chart.formats.empty() && warn) {
    warn({base::Severity::warning, "dropped-print",
          "what the chart prints is left out of generated code"});
  }
  return {chart.name, {chart::lower(chart, options).program, {}}, experiment_of(chart), {}, {}};
}

Translation translate_chart(const PartDescription& part,
                            const std::vector<std::string>& /*libraries*/,
                            const std::vector<std::string>& tapped, const base::Reporter& warn) {
  Chart chart = read_chart(part, tapped, {}, warn);
  chart::round_single_inputs(chart);
  Translation translation = translation_of(chart, {.checks_inputs = true}, warn);
  translation.experiment.interval = chart.shortest_period();
  return translation;
}

/// A Simulink file without a chart is left to the kind that reads its logic blocks.
bool claims(const PartDescription& part) {
  return is_scxml(part) || chart::has_stateflow_chart(part.source);
}

}  // namespace

Chart read_chart(const PartDescription& part, const std::vector<std::string>& tapped,
                 std::vector<std::string> columns, const base::Reporter& warn) {
  require_fitting_keys(part);
  chart::ReadOptions options = {.outputs = items_of(part.options.find("outputs")),
                                .warn = warn,
                                .chart = part.model,
                                .events = timed_events(part.options.find("events")),
                                .event_ports = std::move(columns),
                                .parallel_domains = flag(part, "parallel_domains")};
  options.outputs.insert(options.outputs.end(), tapped.begin(), tapped.end());
  for (const Setting& input : part.inputs) options.event_ports.push_back(input.name);
  for (const Setting& setting : part.parameters)
    options.settings.push_back({setting.name, setting.value, setting.name_place});
  if (const Option* period = part.options.find("period"))
    options.period = period->as_positive_seconds();
  if (const Option* enters = part.options.find("enter_at_start"))
    options.enter_at_start = enters->as_flag();
  if (const Option* checks = part.options.find("check_ranges"))
    options.check_ranges = checks->as_flag();
  Chart chart = is_scxml(part) ? chart::read_scxml(part.source, options)
                               : chart::read_stateflow(part.source, options);
  chart.queue_length = count(part, "queue", 1 << 20).value_or(chart.queue_length);
  require_outputs(chart, part.options.find("outputs"));
  return chart;
}

ClockedChart translate_clocked(const PartDescription& part, const std::vector<std::string>& tapped,
                               std::optional<double> step, const base::Reporter& warn) {
  Chart chart = read_chart(part, tapped, {}, warn);
  if (part.options.find("queue") == nullptr) chart.queue_length = hardware_queue_length;
  if (!step) step = chart.shortest_period();
  if (!step) {
    throw base::Error("usage", "this chart has no sample time")
        .help("give the time of one clock cycle with --step");
  }
  const chart::LowerOptions options = {
      .clock = step, .loop_free = true, .microsteps = count(part, "microsteps", 1000).value_or(0)};
  ClockedChart clocked = {translation_of(chart, options, warn), *step};
  for (const chart::Variable& variable : chart.variables) {
    const bool is_named = variable.scope < chart::Variable::Scope::constant;
    if (!is_named || !chart::is_integer(variable.type)) continue;
    const chart::Range range = chart::range_of(variable.type);
    for (std::uint32_t i = 0; i < variable.length(); ++i) {
      clocked.bounds[variable.element_name(i)] = {static_cast<double>(range.least),
                                                  static_cast<double>(range.most)};
    }
  }
  return clocked;
}

Kind chart_kind() {
  return {.name = "chart",
          .extensions = {".scxml", ".slx", ".mdl", ".xml"},
          .keys = {"period", "outputs", "reference", "timestamps", "enter_at_start", "events",
                   "queue", "microsteps", "check_ranges", "parallel_domains"},
          .claims = claims,
          .load = load,
          .translate = translate_chart};
}

}  // namespace looprig::rig
