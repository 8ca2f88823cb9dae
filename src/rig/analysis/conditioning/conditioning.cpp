#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/letter_case.hpp"
#include "base/names.hpp"
#include "base/suggest.hpp"
#include "results/table.hpp"
#include "rig/analysis/conditioning/conditioning_subject.hpp"
#include "rig/kinds/kind.hpp"
#include "rig/kinds/parameter_numbers.hpp"
#include "rig/preparation.hpp"
#include "sim/counted_random.hpp"

namespace looprig::rig {
namespace {

using conditioning::Given;
using conditioning::Variable;
using PortRole = Variable::Role;

constexpr int most_samples = 10'000'000;

const PartDescription& chosen_part(const Description& description, const std::string& name) {
  if (name.empty() && description.parts.size() == 1) return description.parts.front();
  const auto found = std::ranges::find(description.parts, name, &PartDescription::name);
  if (found != description.parts.end()) return *found;
  if (description.name.empty()) throw base::Error("usage", "--part is for rigs");
  const std::string parts = "the parts are " + sim::list_names(description.part_names());
  if (name.empty()) throw base::Error("usage", "name the part to analyse with --part").help(parts);
  throw base::Error("unknown-part", "there is no part " + name).help(parts);
}

/// Keeps some columns of a run.
class Recording final : public sim::Observer {
 public:
  explicit Recording(std::function<bool(const std::string&)> is_wanted)
      : is_wanted_(std::move(is_wanted)) {}

  results::Table table;

  void begin(const sim::Layout& layout) override {
    layout_ = &layout;
    for (const sim::Column& column : layout.columns) {
      if (!is_wanted_(column.name)) continue;
      columns_.push_back(&column);
      table.signals.push_back({column.name, column.unit, {}});
    }
  }
  void row(double time, std::span<const double> values, sim::RowKind /*kind*/) override {
    table.time.push_back(time);
    for (std::size_t i = 0; i < columns_.size(); ++i)
      table.signals[i].values.push_back(layout_->value(*columns_[i], values));
  }
  void end(sim::Ending /*ending*/) override {}

 private:
  std::function<bool(const std::string&)> is_wanted_;
  const sim::Layout* layout_ = nullptr;
  std::vector<const sim::Column*> columns_;
};

/// A variable as the rig knows it, which for C is through the part's `ports`.
struct Port {
  std::uint32_t variable = 0;
  std::string name = {};
  std::string unit = {};
  base::Conversion to_variable = {};
};

double end_of_range(const Port& port, std::string text) {
  const Option option = {"each end of the range of " + port.name, Option::Type::word,
                         std::move(text)};
  try {
    return port.to_variable(port.unit.empty() ? option.as_number() : option.as_quantity(port.unit));
  } catch (const base::Error& error) {
    throw base::Error("usage", error.diagnostic().message).help("a range is written as x=-1:2.5");
  }
}

/// A column that drives a variable.
struct InputDrive {
  std::uint32_t variable = 0;
  const std::vector<double>* times = nullptr;
  const std::vector<double>* values = nullptr;
  base::Conversion conversion = {};
  bool is_held = false;

  /// Of several rows of this time, the last counts.
  double at(double time) const {
    const std::size_t after =
        std::ranges::upper_bound(*times, time + 1e-13 * std::abs(time)) - times->begin();
    if (after == 0) return conversion(values->front());
    const double since = time - (*times)[after - 1];
    if (after == times->size() || is_held || since <= 0) return conversion((*values)[after - 1]);
    return conversion(std::lerp((*values)[after - 1], (*values)[after],
                                since / ((*times)[after] - (*times)[after - 1])));
  }
};

class Analysis {
 public:
  Analysis(const ConditioningOptions& options, const base::Reporter& warn)
      : options_(options),
        warn_(warn),
        description_(describe_run(options.run)),
        part_(chosen_part(description_, options.part)) {}

  Outcome run() && {
    if (!options_.ranges.empty() && !options_.run.source.inputs.empty())
      throw base::Error("usage", "give either --range or --input");
    std::vector<std::string> columns;
    for (const std::string& path : options_.run.source.inputs) {
      for (const std::string& name : tables_.emplace_back(results::read_table(path)).names())
        columns.push_back(unprefixed(name));
    }
    for (const Assignment& range : options_.ranges) columns.push_back(unprefixed(range.name));
    loaded_ = load_subject(description_, part_, columns, options_, warn_);
    name_ports();
    choose_outputs();
    if (loaded_.is_c) read_presets();
    const bool has_no_run = description_.name.empty() && tables_.empty();
    const bool is_ranged =
        !options_.ranges.empty() || (has_no_run && !loaded_.declared_ranges.empty());
    is_ranged ? follow_ranges() : follow_run();
    return report_conditioning(loaded_, survey_, occasions_, warn_);
  }

 private:
  const std::vector<Variable>& variables() const { return loaded_.subject->variables(); }

  std::string unprefixed(std::string name) const {
    if (!part_.name.empty() && name.starts_with(part_.name + "."))
      name.erase(0, part_.name.size() + 1);
    for (std::size_t at = name.find("->"); at != std::string::npos; at = name.find("->"))
      name.replace(at, 2, ".");
    return name;
  }

  void declare(const Option& entry, const std::string& name, const std::string& target) {
    for (Port& port : ports_) {
      const std::string& own = variables()[port.variable].name;
      if (!base::is_within(own, target) || entry.find("pwm") != nullptr) continue;
      port.name = name + own.substr(target.size());
      if (const Option* unit = entry.find("unit")) port.unit = unit->as_text();
      if (const Option* gain = entry.find("gain")) port.to_variable.factor = gain->as_number();
      if (const Option* offset = entry.find("offset"))
        port.to_variable.offset = offset->as_number();
    }
  }

  void name_ports() {
    for (std::uint32_t id = 0; id < variables().size(); ++id)
      ports_.push_back({id, variables()[id].name, variables()[id].unit});
    const Option* declared = loaded_.is_c ? part_.options.find("ports") : nullptr;
    for (const Option& entry :
         declared != nullptr ? declared->as_table() : std::span<const Option>()) {
      const Option* target = entry.type == Option::Type::table ? entry.find("to") : &entry;
      if (target == nullptr || target->type != Option::Type::list) {
        declare(entry, entry.name, target != nullptr ? target->as_text() : entry.name);
        continue;
      }
      for (std::size_t i = 0; i < target->members.size(); ++i)
        declare(entry, fmt::format("{}[{}]", entry.name, i + 1), target->members[i].as_text());
    }
  }

  /// By the name of the port, or else of the variable. Throws if there are none.
  std::vector<Port> ports_named(const std::string& given, const base::Place& place = {}) const {
    const std::string pattern = unprefixed(given);
    const auto fits = [&](const std::string& name) {
      return base::is_within(name, pattern) || matches_wildcards(pattern, name);
    };
    std::vector<Port> found;
    std::vector<std::string> names;
    for (const Port& port : ports_) {
      const Variable& variable = variables()[port.variable];
      names.push_back(port.name);
      if (fits(port.name) || fits(variable.name))
        found.push_back(fits(port.name) ? port : Port{port.variable, variable.name});
    }
    if (!found.empty()) return found;
    throw base::with_suggestion(
        {"unknown-variable", fmt::format("{} has no variable {}", loaded_.title, given), place},
        pattern, names)
        .help(loaded_.is_c ? "subscripts count from 1, as everywhere in a rig"
                           : "a parameter takes its value from --set");
  }

  void choose_outputs() {
    is_shown_.assign(variables().size(), options_.outputs.empty());
    for (const std::string& pattern : options_.outputs) {
      for (const Port& port : ports_named(pattern)) is_shown_[port.variable] = true;
    }
  }

  void read_presets() {
    for (const Setting& setting : part_.parameters) {
      const std::vector<Port> targets = ports_named(setting.name, setting.name_place);
      std::vector<sim::Port> ports;
      ports.reserve(targets.size());
      for (const Port& target : targets)
        ports.push_back({target.name, sim::ValueType::real, target.unit});
      const bool is_flag = setting.value == "true" || setting.value == "false";
      const std::vector<sim::Value> values = parameter_values(
          is_flag ? Setting{setting.name, setting.value == "true" ? "1" : "0"} : setting, ports);
      for (std::size_t i = 0; i < targets.size(); ++i)
        presets_.push_back({targets[i].variable, targets[i].to_variable(values[i].real())});
    }
  }

  bool is_wired(const Port& port) const {
    return std::ranges::any_of(
        part_.inputs, [&](const Setting& input) { return base::is_within(port.name, input.name); });
  }

  /// The inputs without a value, and the states too if they are asked for.
  std::vector<std::string> missing(const std::vector<Given>& givens, bool with_states) const {
    std::vector<std::string> names;
    for (const Port& port : ports_) {
      const PortRole role = variables()[port.variable].role;
      const bool is_needed =
          role == PortRole::required || is_wired(port) || (with_states && role == PortRole::state);
      if (is_needed && std::ranges::count(givens, port.variable, &Given::variable) == 0 &&
          std::ranges::count(presets_, port.variable, &Given::variable) == 0) {
        names.push_back(port.name);
      }
    }
    return names;
  }

  void require_inputs(const std::vector<Given>& givens) const {
    const std::vector<std::string> names = missing(givens, false);
    if (names.empty()) return;
    throw base::Error("undriven-input", "nothing drives " + sim::list_names(names))
        .help(fmt::format("give --range '{}=LEAST:MOST', or a recorded run with --input",
                          names.front()));
  }

  void step(double time, const std::vector<Given>& givens) {
    conditioning::Tape tape = loaded_.subject->step(time, givens);
    std::erase_if(tape.results,
                  [&](const conditioning::Result& result) { return !is_shown_[result.variable]; });
    survey_.add(tape);
  }

  std::vector<conditioning::Range> read_ranges() {
    std::vector<conditioning::Range> ranges;
    std::vector<Assignment> wanted = options_.ranges;
    for (const Assignment& declared : loaded_.declared_ranges) {
      const auto is_overridden = [&](const Assignment& given) {
        return std::ranges::count(ports_named(given.name), declared.name, &Port::name) > 0;
      };
      if (std::ranges::none_of(options_.ranges, is_overridden)) wanted.push_back(declared);
    }
    for (const auto& [name, text] : wanted) {
      const std::size_t before = ranges.size();
      const std::size_t colon = text.find(':');
      for (const Port& port : ports_named(name)) {
        if (variables()[port.variable].role == PortRole::computed) continue;
        const double first = end_of_range(port, text.substr(0, colon));
        const double second =
            colon == std::string::npos ? first : end_of_range(port, text.substr(colon + 1));
        ranges.push_back({port.variable, std::min(first, second), std::max(first, second)});
        occasions_.ranged.push_back(variables()[port.variable].name);
      }
      if (ranges.size() == before)
        throw base::Error("usage", name + " is computed, so it cannot have a range");
    }
    return ranges;
  }

  void follow_ranges() {
    if (options_.samples < 1 || options_.samples > most_samples)
      throw base::Error("usage", fmt::format("--samples must be from 1 to {}", most_samples));
    std::uint64_t drawn = 0;
    const auto samples =
        conditioning::sample_ranges(read_ranges(), variables(), options_.samples,
                                    [&] { return sim::CountedRandom().uniform(drawn++); });
    require_inputs(samples.front());
    conditioning::Subject& subject = *loaded_.subject;
    double time = description_.run.start.value_or(0);
    const double stop = description_.run.stop.value_or(time + 1);
    const double interval = (stop - time) / options_.samples;
    subject.start(time, stop, loaded_.is_c ? presets_ : samples.front());
    // Only after its first instant does a program take values for its discrete variables.
    if (!loaded_.is_c) subject.step(time, samples.front());
    for (const std::vector<Given>& givens : samples) {
      time = std::isfinite(subject.next_event()) ? subject.next_event() : time + interval;
      step(time, givens);
      std::vector<double>& values = occasions_.steps.emplace_back();
      for (const Given& given : givens) values.push_back(given.value);
    }
    occasions_.summary = "the ranges";
  }

  bool may_drive(const Port& port) const {
    const PortRole role = variables()[port.variable].role;
    if (!loaded_.is_c)
      return role == PortRole::input || role == PortRole::required || role == PortRole::state;
    return role != PortRole::computed && (part_.inputs.empty() || is_wired(port));
  }

  /// By its name, in another letter case if need be.
  std::vector<Port>::const_iterator port_of(const results::Table& table,
                                            const results::Signal& column) const {
    const auto exact = std::ranges::find(ports_, unprefixed(column.name), &Port::name);
    if (exact != ports_.end()) return exact;
    const auto fits = [&](const Port& port) {
      const auto has = [&](const std::string& name) {
        return base::same_ignoring_case(name, column.name) &&
               table.find_in_any_case(name) == &column;
      };
      return may_drive(port) && (has(port.name) || has(part_.name + "." + port.name));
    };
    return std::ranges::count_if(ports_, fits) == 1 ? std::ranges::find_if(ports_, fits) : exact;
  }

  std::vector<InputDrive> find_drives() const {
    std::vector<InputDrive> drives;
    for (const results::Table& table : tables_) {
      for (const results::Signal& column : table.signals) {
        const auto port = port_of(table, column);
        if (port == ports_.end() || !may_drive(*port)) continue;
        const std::optional<base::Conversion> unit = base::convert_units(column.unit, port->unit);
        if (!unit) {
          throw base::Error("unit-mismatch",
                            fmt::format("{} is in {}, but its column in {} is in {}", port->name,
                                        port->unit, table.path, column.unit));
        }
        if (!std::ranges::all_of(column.values, [](double value) { return std::isfinite(value); }))
          throw base::Error("not-finite", fmt::format("the column {} of {} has a gap or no number",
                                                      column.name, table.path));
        drives.push_back(
            {port->variable,
             &table.time,
             &column.values,
             {port->to_variable.factor * unit->factor, port->to_variable(unit->offset)},
             variables()[port->variable].is_whole && port->unit.empty()});
      }
    }
    return drives;
  }

  static std::vector<Given> givens_at(const std::vector<InputDrive>& drives, double time) {
    std::vector<Given> givens;
    givens.reserve(drives.size());
    for (const InputDrive& drive : drives) givens.push_back({drive.variable, drive.at(time)});
    return givens;
  }

  /// With all of the part recorded, each of its samples that changes something has a row.
  void simulate_rig() {
    Description description = description_;
    const std::string pattern = part_.name.empty() ? "*" : part_.name;
    description.run.record = {{pattern, pattern}};
    Recording recording([&](const std::string& name) {
      const auto port = std::ranges::find(ports_, unprefixed(name), &Port::name);
      return port != ports_.end() && may_drive(*port) && (!loaded_.is_c || is_wired(*port));
    });
    Prepared prepared = prepare(std::move(description), options_.run.engine, {});
    sim::Observer* const observer = &recording;
    simulate(prepared, {&observer, 1});
    tables_ = {std::move(recording.table)};
  }

  void follow_run() {
    std::vector<InputDrive> drives = find_drives();
    const bool is_alone = description_.name.empty();
    if (is_alone) require_inputs(givens_at(drives, 0));
    if (is_alone && drives.empty() && (loaded_.is_c || !tables_.empty())) {
      throw base::Error(
          "undriven-input",
          "no --range and no column of an --input names an input of " + loaded_.title);
    }
    const bool is_recorded = !drives.empty() && missing(givens_at(drives, 0), true).empty();
    occasions_.summary = is_recorded ? "the recorded run" : "a run";
    if (!is_recorded) {
      simulate_rig();
      drives = find_drives();
      require_inputs(givens_at(drives, 0));
    }
    std::vector<double> rows;
    for (const results::Table& table : tables_)
      rows.insert(rows.end(), table.time.begin(), table.time.end());
    std::ranges::sort(rows);
    const double start = std::max(rows.front(), options_.run.start.value_or(rows.front()));
    const double stop = std::min(rows.back(), options_.run.stop.value_or(rows.back()));
    conditioning::Subject& subject = *loaded_.subject;
    subject.start(start, stop, loaded_.is_c ? presets_ : givens_at(drives, start));
    for (auto row = std::ranges::lower_bound(rows, start);;) {
      double time = subject.next_event();
      if (subject.reacts_at_any_time() && row != rows.end() && *row < time - 1e-13 * std::abs(*row))
        time = *row;
      if (!(time <= stop + 1e-13 * std::abs(stop))) return;
      step(time, givens_at(drives, time));
      occasions_.steps.push_back({time});
      row = std::upper_bound(row, rows.end(), time + 1e-13 * std::abs(time));
    }
  }

  const ConditioningOptions& options_;
  const base::Reporter& warn_;
  Description description_;
  const PartDescription& part_;
  std::vector<results::Table> tables_;
  ConditioningSubject loaded_;
  std::vector<Port> ports_;
  std::vector<bool> is_shown_;
  std::vector<Given> presets_;
  conditioning::Survey survey_;
  Occasions occasions_;
};

}  // namespace

Outcome analyse_conditioning(const ConditioningOptions& options, const base::Reporter& warn) {
  const base::Reporter reporter = warn ? warn : [](const base::Diagnostic&) {};
  return Analysis(options, reporter).run();
}

}  // namespace looprig::rig
