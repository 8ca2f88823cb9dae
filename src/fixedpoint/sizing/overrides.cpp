#include "fixedpoint/sizing/overrides.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/numbers.hpp"
#include "base/suggest.hpp"

namespace looprig::fixedpoint {
namespace {

constexpr int highest_accuracy = 40;
constexpr int largest_fraction = 200;

base::Error invalid(std::string message) { return {"invalid-sizing", std::move(message)}; }

/// The two numbers on either side of `separator`.
template <class Number>
std::optional<std::pair<Number, Number>> pair_in(std::string_view text, char separator) {
  const std::size_t at = text.find(separator);
  if (at == std::string_view::npos) return std::nullopt;
  const std::optional<Number> first =
      base::number_in<Number>(base::without_plus(text.substr(0, at)));
  const std::optional<Number> second =
      base::number_in<Number>(base::without_plus(text.substr(at + 1)));
  if (!first || !second) return std::nullopt;
  return std::pair(*first, *second);
}

/// The value is empty if the name or the equals sign is missing.
Override<std::string_view> split(std::string_view text) {
  const std::size_t at = text.rfind('=');
  if (at == std::string_view::npos || at == 0) return {};
  return {std::string(text.substr(0, at)), text.substr(at + 1)};
}

template <class Item>
void add_names(std::vector<std::string>& names, const std::vector<Item>& items) {
  for (const Item& item : items) {
    if (!item.name.empty()) names.push_back(item.name);
  }
}

[[noreturn]] void refuse_name(std::string_view what, const std::string& name,
                              const std::vector<std::string>& names) {
  throw base::with_suggestion(
      base::Error("unknown-signal", fmt::format("the design has no {} `{}`", what, name)), name,
      names);
}

template <class Item>
bool bound(std::vector<Item>& items, const Override<Bounds>& range) {
  bool is_found = false;
  for (Item& item : items) {
    if (item.name != range.name) continue;
    item.bounds = range.value;
    is_found = true;
  }
  return is_found;
}

Kind kind_of(const Kernel& kernel, const Output& output) { return kernel.nodes[output.node].kind; }
template <class Item>
Kind kind_of(const Kernel& /*kernel*/, const Item& item) {
  return item.kind;
}

void check_pin(const Override<Format>& format, Kind kind, Arithmetic arithmetic) {
  if (kind == Kind::boolean) {
    throw invalid(fmt::format("{} is a Boolean, and has no format to choose", format.name));
  }
  if (kind == Kind::integer && format.value.fraction != 0) {
    throw invalid(fmt::format("{} is an integer, so its format must end in .0", format.name));
  }
  if (kind == Kind::real && arithmetic != Arithmetic::fixed) {
    throw invalid(fmt::format("{} cannot have the format {} in {} arithmetic", format.name,
                              to_text(format.value), name_of(arithmetic)));
  }
}

template <class Item>
bool pin(const Kernel& kernel, const std::vector<Item>& items,
         std::vector<std::optional<Format>>& pins, const Override<Format>& format,
         Arithmetic arithmetic) {
  const auto item = std::ranges::find(items, format.name, &Item::name);
  if (item == items.end()) return false;
  check_pin(format, kind_of(kernel, *item), arithmetic);
  pins[item - items.begin()] = format.value;
  return true;
}

}  // namespace

std::string_view name_of(Arithmetic arithmetic) {
  if (arithmetic == Arithmetic::fixed) return "fixed";
  return arithmetic == Arithmetic::float32 ? "float32" : "float64";
}

Arithmetic parse_arithmetic(std::string_view text) {
  for (const Arithmetic choice : {Arithmetic::fixed, Arithmetic::float32, Arithmetic::float64}) {
    if (text == name_of(choice)) return choice;
  }
  throw invalid(fmt::format("`{}` is no arithmetic", text))
      .help("choose fixed, float32 or float64");
}

Trigonometry parse_trigonometry(std::string_view text) {
  if (text == "table") return Trigonometry::table;
  if (text == "cordic") return Trigonometry::cordic;
  throw invalid(fmt::format("`{}` is no method for sin and cos", text))
      .help("choose table or cordic");
}

Override<double> parse_tolerance(std::string_view text) {
  const auto [name, value] = split(text);
  if (const std::optional<double> tolerance = base::number_in<double>(base::without_plus(value)))
    return {name, *tolerance};
  throw invalid(fmt::format("`{}` is no tolerance", text))
      .help("name an output and the error that it may have, as in w=0.01");
}

Override<Bounds> parse_range(std::string_view text) {
  const auto [name, value] = split(text);
  if (const auto ends = pair_in<double>(value, ':')) return {name, {ends->first, ends->second}};
  throw invalid(fmt::format("`{}` is no range", text))
      .help("name a signal and its least and greatest value, as in u=-30:30");
}

Override<Format> parse_format(std::string_view text) {
  const auto [name, value] = split(text);
  const auto bits =
      value.starts_with('Q') ? pair_in<std::int16_t>(value.substr(1), '.') : std::nullopt;
  if (bits) return {name, {Format::Kind::fixed, bits->first + bits->second, bits->second}};
  throw invalid(fmt::format("`{}` is no format", text))
      .help("name a signal and its bits before and after the point, sign included, as in u=Q6.12");
}

void check(const SizingOptions& options) {
  if (options.accuracy < 1 || options.accuracy > highest_accuracy) {
    throw invalid(fmt::format("the accuracy is {} bits, but must be from 1 to {}", options.accuracy,
                              highest_accuracy));
  }
  if (!(options.margin >= 1 && options.margin <= 1e6)) {
    throw invalid(
        fmt::format("the margin is {}, but must be a factor from 1 to 1e6", options.margin));
  }
  for (const auto& [name, tolerance] : options.tolerances) {
    if (!(tolerance > 1e-100 && tolerance < 1e100)) {
      throw invalid(fmt::format("the tolerance of {} is {}, but must be positive and finite", name,
                                tolerance));
    }
  }
  for (const auto& [name, range] : options.ranges) {
    if (!(range.min < range.max) || !is_declared(range)) {
      throw invalid(fmt::format("the range of {} is {}:{}, but must rise between finite ends", name,
                                range.min, range.max));
    }
  }
  for (const auto& [name, format] : options.formats) {
    if (format.width < 2 || format.width > widest_value ||
        std::abs(format.fraction) > largest_fraction) {
      throw invalid(
          fmt::format("the format of {} is {}, but must have 2 to {} bits, within {} of the point",
                      name, to_text(format), widest_value, largest_fraction));
    }
  }
}

Kernel with_ranges(Kernel kernel, const SizingOptions& options) {
  for (const Override<Bounds>& range : options.ranges) {
    const bool is_input = bound(kernel.inputs, range);
    const bool is_register = bound(kernel.registers, range);
    if (bound(kernel.outputs, range) || is_input || is_register) continue;
    std::vector<std::string> names;
    add_names(names, kernel.inputs);
    add_names(names, kernel.registers);
    add_names(names, kernel.outputs);
    refuse_name("input, state or output", range.name, names);
  }
  return kernel;
}

Pins pins_of(const Kernel& kernel, const SizingOptions& options) {
  constexpr std::string_view state_prefix = "state:";
  Pins pins(kernel);
  for (Override<Format> format : options.formats) {
    const auto among = [&](const auto& items, std::vector<std::optional<Format>>& slots) {
      return pin(kernel, items, slots, format, options.arithmetic);
    };
    std::vector<std::string> names;
    add_names(names, kernel.registers);
    if (format.name.starts_with(state_prefix)) {
      format.name.erase(0, state_prefix.size());
      if (!among(kernel.registers, pins.registers)) refuse_name("state", format.name, names);
    } else if (!among(kernel.inputs, pins.inputs) && !among(kernel.outputs, pins.outputs) &&
               !among(kernel.parameters, pins.parameters) &&
               !among(kernel.registers, pins.registers) && !among(kernel.nodes, pins.nodes)) {
      add_names(names, kernel.inputs);
      add_names(names, kernel.outputs);
      add_names(names, kernel.parameters);
      add_names(names, kernel.nodes);
      refuse_name("value", format.name, names);
    }
  }
  return pins;
}

std::vector<double> stated_tolerances(const Kernel& kernel, const SizingOptions& options) {
  std::vector<double> tolerances(kernel.outputs.size());
  for (const auto& [name, tolerance] : options.tolerances) {
    const auto output = std::ranges::find(kernel.outputs, name, &Output::name);
    if (output == kernel.outputs.end()) {
      std::vector<std::string> names;
      add_names(names, kernel.outputs);
      refuse_name("output", name, names);
    }
    tolerances[output - kernel.outputs.begin()] = tolerance;
  }
  return tolerances;
}

}  // namespace looprig::fixedpoint
