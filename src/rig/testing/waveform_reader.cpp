#include "rig/testing/waveform_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/suggest.hpp"
#include "rig/testing/steps.hpp"

namespace looprig::rig {
namespace {

using scenario::Waveform;
using Shape = Waveform::Shape;

double fitting(double value, const sim::Port& port, const base::Place& place) {
  const bool is_whole = value == std::floor(value) && std::abs(value) <= 0x1p53;
  const char* wanted = nullptr;
  if (!std::isfinite(value)) wanted = "a finite number";
  if (port.type == sim::ValueType::boolean && value != 0 && value != 1) wanted = "true or false";
  if (port.type == sim::ValueType::integer && !is_whole) wanted = "a whole number";
  if (port.type == sim::ValueType::text) wanted = "a text, which a scenario cannot give";
  if (wanted == nullptr) return value;
  throw base::Error("type-mismatch", fmt::format("{} takes {}, not {}", port.name, wanted, value),
                    place);
}

class WaveformReader {
 public:
  WaveformReader(const ValueReader& values, const Option& option, const sim::Port& port)
      : values_(values), option_(option), port_(port) {}

  Waveform read() && {
    if (option_.type == Option::Type::table) {
      read_shape(one_of(option_, waveform_shapes()));
    } else if (values_.formula(option_).is_constant()) {
      result_.values = {level(option_)};
    } else {
      read_formula(option_);
    }
    if (result_.shape != Shape::steps && port_.type != sim::ValueType::real) {
      throw base::Error("type-mismatch",
                        port_.name + " is no Real, so it takes only values, steps and pulses",
                        option_.value_place);
    }
    return std::move(result_);
  }

 private:
  double level(const Option& option) const { return read_port_value(values_, option, port_); }

  std::vector<double> pair_of(const Option& option) const {
    if (option.as_list().size() != 2) throw option.invalid("a list of two values");
    return {level(option.members[0]), level(option.members[1])};
  }

  void read_shape(const Option& shape) {
    const auto allow = [&](std::vector<std::string> keys) {
      keys.push_back(shape.name);
      option_.allow_only(keys);
    };
    if (shape.name == "ramp") {
      allow({"over", "from", "every"});
      read_ramp(shape);
    } else if (shape.name == "sine") {
      allow({"frequency", "offset", "phase", "every"});
      read_sine(shape);
    } else if (shape.name == "pulse") {
      allow({"period", "duty"});
      read_pulse(shape);
    } else if (shape.name == "random") {
      allow({"every"});
      result_ = {.shape = Shape::random,
                 .values = pair_of(shape),
                 .period = values_.period(option_.require("every")),
                 .random = values_.random("stimulus " + port_.name)};
      return;
    } else if (shape.name == "formula") {
      allow({"every"});
      read_formula(shape);
    } else if (shape.name == "file") {
      allow({"column", "every"});
      read_file(shape);
    } else {
      allow({"period", "every"});
      read_points(shape);
    }
    if (const Option* every = option_.find("every")) result_.sample = values_.period(*every);
  }

  void read_ramp(const Option& end) {
    const Option* from = option_.find("from");
    result_ = {.shape = Shape::lines,
               .times = {0, values_.duration(option_.require("over"))},
               .values = {from != nullptr ? level(*from) : 0, level(end)}};
    if (from == nullptr) result_.present_point = 0;
  }

  void read_sine(const Option& amplitude) {
    const Option& frequency = option_.require("frequency");
    const Option* offset = option_.find("offset");
    const Option* phase = option_.find("phase");
    const double hertz = values_.number(frequency, "Hz", "a frequency");
    if (hertz <= 0) throw frequency.invalid("above zero");
    result_ = {.shape = Shape::sine,
               .values = {offset != nullptr ? level(*offset) : 0,
                          values_.difference(amplitude, port_.unit, port_.name),
                          phase != nullptr ? values_.number(*phase, "rad", "a phase") : 0},
               .period = 1 / hertz};
  }

  void read_pulse(const Option& levels) {
    const Option* duty = option_.find("duty");
    result_.period = values_.period(option_.require("period"));
    result_.times = {0, result_.period * (duty != nullptr ? values_.share(*duty) : 0.5)};
    result_.values = pair_of(levels);
    std::ranges::reverse(result_.values);
  }

  void read_points(const Option& points) {
    result_ = {points.name == "points" ? Shape::lines : Shape::steps, {}, {}};
    for (const Option& point : points.as_list()) {
      if (point.as_list().size() != 2) throw point.invalid("a list of pairs [time, value]");
      const double time = values_.duration(point.members[0]);
      if (!result_.times.empty() && time < result_.times.back())
        throw point.invalid("in the order of time");
      result_.times.push_back(time);
      result_.values.push_back(level(point.members[1]));
    }
    if (result_.times.empty()) throw points.invalid("a list of pairs [time, value]");
    if (const Option* period = option_.find("period")) {
      result_.period = values_.period(*period);
      if (result_.period < result_.times.back()) throw period->invalid("at least the last time");
    }
  }

  void read_file(const Option& file) {
    const results::Table table = read_table_at(file);
    const Option* named = option_.find("column");
    const std::string name = named != nullptr ? named->as_text() : port_.name;
    const results::Signal* column = table.find_in_any_case(name);
    if (column == nullptr && named == nullptr) {
      column = table.signals.size() == 1 ? table.signals.data()
                                         : table.find_in_any_case(name.substr(name.find('.') + 1));
    }
    const base::Place& place = named != nullptr ? named->value_place : file.value_place;
    if (column == nullptr) {
      throw base::with_suggestion(
          {"unknown-signal", fmt::format("{} has no column {}", table.path, name), place}, name,
          table.names());
    }
    const std::optional<base::Conversion> conversion =
        base::convert_units(column->unit, port_.unit);
    if (!conversion) {
      throw base::Error("unit-mismatch",
                        fmt::format("{} is in {}, but {} has it in {}", port_.name, port_.unit,
                                    table.path, column->unit),
                        place);
    }
    result_ = {port_.type == sim::ValueType::real ? Shape::lines : Shape::steps, table.time, {}};
    for (const double value : column->values)
      result_.values.push_back(fitting((*conversion)(value), port_, place));
  }

  void read_formula(const Option& option) {
    const scenario::Formula formula = values_.formula(option);
    result_.shape = Shape::formula;
    result_.calculator =
        scenario::Calculator([](const std::string& name, const base::Place& place) -> std::string {
          throw base::Error("invalid-formula",
                            name + " is no random value, and a stimulus reads only those and time",
                            place);
        });
    result_.term = result_.calculator.add(formula);
    // `2 * time` is a number of the input's unit, but `5 V * sin(time)` has a unit of its own.
    const auto has_unit = [](const scenario::Formula::Node& node) { return !node.text.empty(); };
    if (std::ranges::any_of(formula.nodes(), has_unit))
      result_.term = result_.calculator.add_in(formula, port_.unit, port_.name);
    const auto jumps = [](const scenario::Formula::Node& node) {
      return node.op >= scenario::Formula::Op::less;
    };
    if (std::ranges::any_of(formula.nodes(), jumps)) {
      throw base::Error("unsupported", "a formula for a stimulus cannot jump", option.value_place)
          .help("make each jump a step of the scenario, which then falls on its exact time");
    }
  }

  const ValueReader& values_;
  const Option& option_;
  const sim::Port& port_;
  Waveform result_;
};

}  // namespace

Waveform read_waveform(const ValueReader& values, const Option& option, const sim::Port& port) {
  return WaveformReader(values, option, port).read();
}

double read_port_value(const ValueReader& values, const Option& option, const sim::Port& port) {
  return fitting(values.number(option, port.unit, port.name), port, option.value_place);
}

}  // namespace looprig::rig
