#include "rig/synthesis/stimuli.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "parts/native/native_part.hpp"
#include "rig/assembly.hpp"
#include "rig/communication.hpp"
#include "rig/kinds/table_source.hpp"

namespace looprig::rig {
namespace {

using fixedpoint::Waveform;

constexpr double most_steps = 1e10;

/// Keeps every row of a run.
class Trace final : public sim::Observer {
 public:
  explicit Trace(bool keeps_left_limits) : keeps_left_limits_(keeps_left_limits) {}

  void begin(const sim::Layout& layout) override {
    layout_ = &layout;
    for (const sim::Column& column : layout.columns) columns_.push_back(&values[column.name]);
  }
  void row(double time, std::span<const double> row, sim::RowKind kind) override {
    if (kind == sim::RowKind::before_event && !keeps_left_limits_) return;
    times.push_back(time);
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      columns_[k]->push_back(layout_->value(layout_->columns[k], row));
    }
  }
  void end(sim::Ending /*ending*/) override {}

  void run(sim::Network& network, const sim::Experiment& experiment) {
    const std::array<sim::Observer*, 1> observers = {this};
    sim::Master master(network, experiment, observers);
    while (master.step()) {
    }
    master.finish();
  }

  std::vector<double> times;
  std::map<std::string, std::vector<double>> values;

 private:
  bool keeps_left_limits_;
  const sim::Layout* layout_ = nullptr;
  std::vector<std::vector<double>*> columns_;
};

sim::Port port_of(const ir::Signal& input) {
  const sim::ValueType type = input.type == ir::Type::real      ? sim::ValueType::real
                              : input.type == ir::Type::integer ? sim::ValueType::integer
                                                                : sim::ValueType::boolean;
  return {input.name, type, input.unit,
          type == sim::ValueType::real && input.variability == ir::Signal::Variability::continuous};
}

/// Without the points that change nothing. A signal that is not continuous jumps at each point.
Waveform waveform_of(const ir::Signal& input, const std::vector<double>& times,
                     const std::vector<double>& values, const Span& span) {
  const bool is_held = !port_of(input).continuous;
  Waveform waveform;
  const auto add = [&](std::size_t time, std::size_t value) {
    waveform.times.push_back(span.step > 0 ? times[time] : times[time] / span.cycle);
    waveform.values.push_back(values[value]);
  };
  for (std::size_t k = 0; k < times.size(); ++k) {
    const bool repeats = k > 0 && values[k] == values[k - 1];
    if (repeats && (is_held || k + 1 == times.size() || values[k + 1] == values[k])) continue;
    if (is_held && k > 0 && input.type == ir::Type::real) add(k, k - 1);
    add(k, k);
  }
  return waveform;
}

/// One more than fit, so that the last instant is among them.
std::int64_t steps_until(double stop, const Span& span) {
  const double step = span.step > 0 ? span.step : span.cycle;
  if (!(stop >= step) || stop / step > most_steps) {
    throw base::Error(
        "usage",
        fmt::format("a stimulus of {} is {} steps of {}", base::format_seconds(stop),
                    stop >= step ? "too many" : "too short for", base::format_seconds(step)))
        .help("give its length with --stop");
  }
  return std::llround(stop / step) + 1;
}

std::map<std::string, Waveform> read_inputs(const Subject& subject, const std::string& part,
                                            TableSource& file, const Span& span,
                                            const base::Reporter& warn) {
  const results::Table& table = file.table();
  std::map<std::string, Waveform> waveforms;
  std::vector<std::string> unused = table.names();
  std::vector<std::string> names;
  for (const ir::Signal* input : subject.inputs()) {
    names.push_back(input->name);
    const results::Signal* column = table.find(part + "." + input->name);
    if (column == nullptr) column = table.find(input->name);
    if (column == nullptr) continue;
    std::erase(unused, column->name);
    file.add_output(*column, port_of(*input), false);
    std::vector<double> values = column->values;
    if (!column->unit.empty() && !input->unit.empty() && column->unit != input->unit) {
      const auto conversion = base::convert_units(column->unit, input->unit);
      if (!conversion) {
        throw base::Error("unit-mismatch",
                          fmt::format("{} is in {}, but {} has it in {}", input->name, input->unit,
                                      table.path, column->unit));
      }
      std::ranges::transform(values, values.begin(), *conversion);
    }
    waveforms[input->name] = waveform_of(*input, table.time, values, span);
  }
  if (waveforms.empty()) {
    throw base::Error("unknown-port",
                      fmt::format("no column of {} is named after an input", table.path))
        .help(names.empty() ? "there are no inputs" : "the inputs are " + sim::list_names(names));
  }
  if (!unused.empty()) {
    warn({base::Severity::warning, "unused-column",
          fmt::format("no input takes {} of {}", sim::list_names(unused), table.path)});
  }
  return waveforms;
}

/// From rest through both extremes to scattered levels.
Waveform steps_between(const ir::Signal& input, fixedpoint::Bounds limits, double stop, int count,
                       const Span& span, std::mt19937_64& random) {
  std::vector<double> times = {0};
  std::vector<double> values = {std::clamp(0.0, limits.min, limits.max)};
  for (int k = 1; k < count; ++k) {
    const double drawn = static_cast<double>(random() >> 11) * 0x1p-53;
    const double share = k > 2 || input.type == ir::Type::boolean ? drawn : 2 - k;
    const double level = limits.min + share * (limits.max - limits.min);
    const double time = stop * (k == 1 ? 0.1 : k) / count;
    times.insert(times.end(), {time, time});
    values.insert(values.end(),
                  {values.back(), input.type == ir::Type::real ? level : std::round(level)});
  }
  return waveform_of(input, times, values, span);
}

}  // namespace

std::vector<Drive> drives_from_files(const Subject& subject, const std::string& part,
                                     const std::vector<std::string>& paths, const Span& span,
                                     const base::Reporter& warn) {
  std::vector<Drive> drives;
  std::vector<double> ends;
  std::vector<std::string> names;
  for (const ir::Signal* input : subject.inputs())
    names.insert(names.end(), {input->name, part + "." + input->name});
  for (const std::string& path : paths) {
    TableSource file(path);
    file.take_spelling_of(names);
    std::map<std::string, Waveform> inputs = read_inputs(subject, part, file, span, warn);
    const auto is_driven = [&](const auto& input) {
      return drives.back().inputs.contains(input.first);
    };
    if (drives.empty() || std::ranges::any_of(inputs, is_driven)) {
      drives.push_back({path.substr(path.rfind('/') + 1)});
      ends.push_back(0);
    }
    drives.back().inputs.merge(inputs);
    ends.back() = std::max(ends.back(), file.table().time.back());
  }
  for (std::size_t k = 0; k < drives.size(); ++k) {
    drives[k].steps = steps_until(span.stop.value_or(ends[k]), span);
    std::vector<std::string> loose = subject.translation.inputs_without_default;
    std::erase_if(loose, [&](const std::string& name) { return drives[k].inputs.contains(name); });
    if (loose.empty()) continue;
    warn({base::Severity::warning, "undriven-input",
          fmt::format("in {} nothing drives {}, so the start value is held", drives[k].name,
                      sim::list_names(loose))});
  }
  return drives;
}

Drive drive_from_rig(const Subject& subject, Description description, const std::string& part,
                     const Span& span, const base::Reporter& warn) {
  constexpr double most_rows = 2e5;
  description.run.record.clear();
  for (const ir::Signal* input : subject.inputs()) {
    description.run.record.push_back({"", part + "." + input->name});
  }
  if (span.stop) description.run.stop = span.stop;
  override_coupling(description, {});
  Assembly assembly =
      assemble(description, {choose_solver(description.run), jit::Mode::automatic}, warn);
  sim::Experiment experiment = make_coupled_experiment(description, assembly);
  if (experiment.start != 0) {
    throw base::Error("unsupported", "hardware starts at time zero, and this rig does not");
  }
  Drive drive = {"the rig's run", steps_until(experiment.stop, span)};
  if (subject.inputs().empty()) return drive;
  experiment.interval =
      std::min(experiment.interval, std::max(span.step, experiment.stop / most_rows));
  Trace trace(true);
  trace.run(assembly.network, experiment);
  for (const ir::Signal* input : subject.inputs()) {
    const auto column = trace.values.find(part + "." + input->name);
    if (column == trace.values.end()) continue;
    drive.inputs[input->name] = waveform_of(*input, trace.times, column->second, span);
  }
  return drive;
}

Drive drive_from_limits(const Subject& subject, const Span& span) {
  constexpr double clocked_cycles = 2000;
  const double stop =
      span.stop.value_or(subject.is_clocked ? clocked_cycles * span.cycle
                                            : subject.translation.experiment.stop.value_or(1));
  Drive drive = {subject.inputs().empty() ? "the model's run" : "steps within the declared limits",
                 steps_until(stop, span)};
  std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): every run gives one design.
  std::vector<std::string> loose;
  for (const ir::Signal* input : subject.inputs()) {
    const auto declared = subject.bounds.find(input->name);
    fixedpoint::Bounds limits =
        declared == subject.bounds.end() ? fixedpoint::Bounds{} : declared->second;
    if (input->type == ir::Type::boolean) limits = {0, 1};
    if (input->type == ir::Type::integer && subject.is_clocked &&
        !std::isfinite(limits.max - limits.min)) {
      limits = {0, 8};
    }
    if (std::isfinite(limits.max - limits.min)) {
      const int count = subject.is_clocked ? 500 : input->type == ir::Type::boolean ? 40 : 8;
      drive.inputs[input->name] = steps_between(*input, limits, stop, count, span, random);
    } else if (std::ranges::count(subject.translation.inputs_without_default, input->name) > 0) {
      loose.push_back(input->name);
    }
  }
  if (loose.empty()) return drive;
  throw base::Error("no-stimulus", "nothing shows the range of " + sim::list_names(loose))
      .help(
          "give a stimulus with --input FILE.csv, or limits with min and max or --range "
          "NAME=LO:HI");
}

fixedpoint::Reference reference_for(const Subject& subject, const Drive& drive, double step,
                                    const base::Reporter& warn) {
  constexpr std::int64_t most_points = 4000;
  const ir::Program& program = subject.program();
  native::Needs needs = {.jacobian = true};
  for (std::uint32_t k = 0; k < program.signals.size(); ++k) {
    const ir::Signal& signal = program.signals[k];
    const bool is_output = signal.causality == ir::Signal::Causality::output ||
                           std::ranges::count(subject.observed, signal.name) > 0;
    if (is_output && signal.type <= ir::Type::real) needs.recorded.push_back(k);
  }
  sim::Network network;
  const sim::PartId model =
      network.add("", native::make_part(native::make_executable(program, needs),
                                        {.mode = jit::Mode::automatic}, warn));
  const std::vector<sim::Port>& ports = network.part(model).interface().inputs;
  for (std::uint32_t k = 0; k < ports.size(); ++k) {
    const auto input = drive.inputs.find(ports[k].name);
    if (input == drive.inputs.end()) continue;
    const sim::PartId table =
        network.add("input " + ports[k].name,
                    table::make_part(input->second.times, {{ports[k], input->second.values}}));
    network.connect({table, 0}, {model, k});
  }
  // A stride with no small factor does not keep in time with a modulator.
  std::int64_t stride = drive.steps / most_points + 1;
  while (stride % 2 == 0 || stride % 3 == 0 || stride % 5 == 0) ++stride;
  const sim::Experiment experiment = {.name = subject.translation.model,
                                      .stop = static_cast<double>(drive.steps - 1) * step,
                                      .interval = static_cast<double>(stride) * step,
                                      .tolerance = 1e-7};
  Trace trace(false);
  trace.run(network, experiment);
  fixedpoint::Reference reference;
  const double tick = experiment.time_base().seconds({1});
  for (std::size_t row = 0; row < trace.times.size(); ++row) {
    if (std::abs(std::remainder(trace.times[row], experiment.interval)) > tick / 2) continue;
    reference.times.push_back(trace.times[row]);
    for (const auto& [name, values] : trace.values) reference.outputs[name].push_back(values[row]);
  }
  return reference;
}

}  // namespace looprig::rig
