#include "rig/kinds/digital_keys.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <set>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "base/units.hpp"
#include "base/words.hpp"

namespace looprig::rig {
namespace {

using digital::Coding;
using digital::Harness;
using digital::Pin;

constexpr std::array<std::string_view, 5> clock_names = {"clk", "clock", "ck", "aclk", "sysclk"};
constexpr std::array<std::string_view, 6> reset_names = {"rst",  "reset",  "arst",
                                                         "srst", "areset", "sysrst"};
constexpr int default_reset_cycles = 4;
constexpr double default_cycles = 1000;  ///< Of a design that runs by itself.

/// In lower case, without underscores and the usual marks of an input.
std::string stem_of(const std::string& pin) {
  std::string name = base::lower_case(pin);
  if (name.starts_with("i_")) name.erase(0, 2);
  if (name.ends_with("_in")) name.resize(name.size() - 3);
  if (name.ends_with("_i") || name.ends_with("_ni")) name.pop_back();
  std::erase(name, '_');
  return name;
}

bool is_reset_name(std::string_view stem) { return std::ranges::count(reset_names, stem) > 0; }

bool is_low_reset_name(std::string_view stem) {
  const bool has_suffix = stem.ends_with('n') || stem.ends_with('b') || stem.ends_with('l');
  return (has_suffix && is_reset_name(stem.substr(0, stem.size() - 1))) ||
         (stem.starts_with('n') && is_reset_name(stem.substr(1)));
}

std::uint32_t named_input(const Option& option, const digital::Pins& pins) {
  const std::string& name = option.as_text();
  const auto pin = std::ranges::find(pins.inputs, name, &Pin::name);
  if (pin == pins.inputs.end()) {
    throw base::with_suggestion({"unknown-port", "there is no input " + name, option.value_place},
                                name, base::names_of(pins.inputs));
  }
  if (pin->width != 1) throw option.invalid("an input of one bit");
  return pin - pins.inputs.begin();
}

void rescale(const Option& port, digital::Signal& signal) {
  Coding& coding = signal.coding;
  const Option* scale = port.find("scale");
  const Option* fraction = port.find("fraction");
  const Option* offset = port.find("offset");
  const Option* is_float = port.find("float");
  if (const Option* is_signed = port.find("signed")) coding.is_signed = is_signed->as_flag();
  if (is_float != nullptr && is_float->as_flag()) {
    if (coding.width != 32 && coding.width != 64)
      throw is_float->invalid("on a port of 32 or 64 bits");
    coding = {Coding::Kind::floating, coding.width};
  }
  const Option* first = scale != nullptr ? scale : fraction != nullptr ? fraction : offset;
  if (first == nullptr) return;
  if (coding.kind == Coding::Kind::floating) throw first->invalid("left out for a real port");
  if (scale != nullptr && fraction != nullptr) throw fraction->invalid("left out beside scale");
  const auto quantity = [&](const Option& option) {
    return signal.unit.empty() ? option.as_number() : option.as_quantity(signal.unit);
  };
  coding.kind = Coding::Kind::scaled;
  if (fraction != nullptr)
    coding.scale = std::ldexp(1, -static_cast<int>(fraction->as_integer(-1000, 1000)));
  if (scale != nullptr) coding.scale = quantity(*scale);
  if (offset != nullptr) coding.offset = quantity(*offset);
  if (!std::isnormal(coding.scale)) throw first->invalid("finite and not zero");
}

/// The entry of `ports` for a pin, or for the array that it belongs to.
const Option* entry_for(const PartDescription& part, const std::string& name) {
  const Option* ports = part.options.find("ports");
  if (ports == nullptr) return nullptr;
  const Option* own = ports->find(name);
  return own != nullptr ? own : ports->find(name.substr(0, name.find('[')));
}

digital::Signal signal_of(const PartDescription& part, const Pin& pin, std::uint32_t number,
                          bool is_input) {
  digital::Signal signal = {pin.name, number, Coding::of(pin)};
  const Option* port = entry_for(part, pin.name);
  if (port == nullptr) return signal;
  port->as_table();
  port->allow_only({"scale", "fraction", "offset", "signed", "float", "unit", "start"});
  if (const Option* unit = port->find("unit")) signal.unit = unit->as_text();
  rescale(*port, signal);
  if (const Option* start = port->find("start")) {
    if (!is_input) throw start->invalid("left out for an output");
    switch (signal.coding.type()) {
      case sim::ValueType::boolean: signal.start = start->as_flag() ? 1 : 0; break;
      case sim::ValueType::integer: signal.start = static_cast<double>(start->as_integer()); break;
      default:
        signal.start = signal.unit.empty() ? start->as_number() : start->as_quantity(signal.unit);
    }
  }
  return signal;
}

void require_known_ports(const PartDescription& part, const digital::Pins& pins) {
  const Option* ports = part.options.find("ports");
  if (ports == nullptr) return;
  std::vector<std::string> names = base::names_of(pins.inputs);
  for (const Pin& pin : pins.outputs) names.push_back(pin.name);
  for (const Option& port : ports->as_table()) {
    const auto is_meant = [&](const std::string& name) {
      return name == port.name || name.starts_with(port.name + "[");
    };
    if (std::ranges::any_of(names, is_meant)) continue;
    throw base::with_suggestion({"unknown-port", "there is no port " + port.name, port.name_place},
                                port.name, names);
  }
}

std::vector<std::string> paths_of(const PartDescription& part, const char* key) {
  std::vector<std::string> paths;
  for (const Option& entry : part.options.list_at(key)) paths.push_back(entry.as_existing_path());
  return paths;
}

}  // namespace

digital::Sources sources_of(const PartDescription& part) {
  digital::Sources sources = {.files = {part.source},
                              .top = part.model,
                              .include_folders = paths_of(part, "include"),
                              .place = part.source_place};
  for (const std::string& path : paths_of(part, "sources")) {
    if (digital::absolute_path(path) != digital::absolute_path(part.source))
      sources.files.push_back(path);
  }
  for (const Option& define : part.options.list_at("define")) {
    if (define.as_text().empty()) throw define.invalid("NAME or NAME=TEXT");
    sources.defines.push_back(define.as_text());
  }
  for (const Setting& setting : part.parameters)
    sources.parameters.emplace_back(setting.name, setting.value);
  return sources;
}

bool is_driven(const Loading& loading, const std::string& input) {
  return std::ranges::count(loading.part.inputs, input, &Setting::name) > 0 ||
         std::ranges::count(loading.columns, input) > 0;
}

double clock_period(const PartDescription& part) {
  const Option* clock = part.options.find("clock");
  if (clock == nullptr) return 0;
  if (!clock->text.ends_with("Hz")) return clock->as_positive_seconds();
  const double frequency = clock->as_quantity("Hz");
  if (!std::isnormal(frequency) || frequency < 0)
    throw clock->invalid("a positive frequency or period");
  return 1 / frequency;
}

std::optional<Harness::Clocking> clocking_of(const Loading& loading, const digital::Pins& pins) {
  const Option* clock = loading.part.options.find("clock");
  const Option* port = loading.part.options.find("clock_port");
  if (clock == nullptr && port != nullptr) throw port->invalid("given with the key `clock`");
  if (clock == nullptr) return std::nullopt;
  const double period = clock_period(loading.part);
  if (port != nullptr) return Harness::Clocking{named_input(*port, pins), period};
  const auto is_clock = [](const Pin& pin) {
    return pin.width == 1 && std::ranges::count(clock_names, stem_of(pin.name)) > 0;
  };
  if (std::ranges::count_if(pins.inputs, is_clock) != 1) {
    throw base::Error("unknown-port", "it is not clear which input is the clock", clock->name_place)
        .help("name it with the key `clock_port`");
  }
  const std::uint32_t pin = std::ranges::find_if(pins.inputs, is_clock) - pins.inputs.begin();
  return Harness::Clocking{pin, period};
}

std::optional<Harness::Reset> reset_of(const Loading& loading, const digital::Pins& pins) {
  const Option& options = loading.part.options;
  Harness::Reset reset = {.cycles = default_reset_cycles};
  if (const Option* port = options.find("reset")) {
    reset.pin = named_input(*port, pins);
  } else {
    // Without the rig's own clock, a synchronous reset would pass unnoticed.
    if (options.find("clock") == nullptr) return std::nullopt;
    const auto found = std::ranges::find_if(pins.inputs, [&](const Pin& pin) {
      const std::string stem = stem_of(pin.name);
      return pin.width == 1 && (is_reset_name(stem) || is_low_reset_name(stem)) &&
             !is_driven(loading, pin.name) && entry_for(loading.part, pin.name) == nullptr;
    });
    if (found == pins.inputs.end()) return std::nullopt;
    reset.pin = found - pins.inputs.begin();
  }
  const std::string stem = stem_of(pins.inputs[reset.pin].name);
  reset.is_active_low = is_low_reset_name(stem) || pins.inputs[reset.pin].name.ends_with("_n");
  if (const Option* level = options.find("reset_active")) {
    if (level->as_text() != "low" && level->as_text() != "high")
      throw level->invalid("low or high");
    reset.is_active_low = level->as_text() == "low";
  }
  if (const Option* cycles = options.find("reset_cycles"))
    reset.cycles = static_cast<int>(cycles->as_integer(1, 1'000'000));
  return reset;
}

void add_signals(const Loading& loading, const digital::Pins& pins, Harness& harness) {
  const PartDescription& part = loading.part;
  require_known_ports(part, pins);
  harness.name = part.name;
  if (const Option* sample = part.options.find("sample"))
    harness.sample = sample->as_positive_seconds();
  if (harness.clock)
    harness.clock->recorded = loading.records(pins.inputs[harness.clock->pin].name, true);
  for (std::uint32_t pin = 0; pin < pins.inputs.size(); ++pin) {
    if ((harness.clock && harness.clock->pin == pin) ||
        (harness.reset && harness.reset->pin == pin))
      continue;
    digital::Signal& input =
        harness.inputs.emplace_back(signal_of(part, pins.inputs[pin], pin, true));
    // An input of a netlist can be an output as well, and is then recorded as that.
    input.recorded = std::ranges::count(pins.outputs, input.name, &Pin::name) == 0 &&
                     loading.records(input.name);
  }
  const std::set<std::string> tapped(loading.tapped.begin(), loading.tapped.end());
  for (std::uint32_t pin = 0; pin < pins.outputs.size(); ++pin) {
    const Pin& output = pins.outputs[pin];
    const bool recorded = loading.records(output.name, output.is_inner);
    const bool is_tapped = tapped.contains(output.name) ||
                           tapped.contains(output.name.substr(0, output.name.find('[')));
    if (output.is_inner && !recorded && !is_tapped) continue;
    harness.outputs.emplace_back(signal_of(part, output, pin, false)).recorded = recorded;
  }
}

Loaded loaded_digital(const Loading& loading, const digital::Pins& pins, const Harness& harness) {
  Loaded loaded = {.variable_names = base::names_of(pins.outputs)};
  for (const digital::Signal& input : harness.inputs) {
    const Option* port = entry_for(loading.part, input.name);
    if (port == nullptr || port->find("start") == nullptr)
      loaded.inputs_without_default.push_back(input.name);
  }
  if (const auto& clock = harness.clock) {
    if (loading.part.name.empty())
      loaded.experiment = {.start = {},
                           .stop = default_cycles * std::max(clock->period, harness.sample),
                           .interval = {},
                           .tolerance = {}};
    loaded.facts.emplace_back(
        "clock", fmt::format("{}, at {:.9g} Hz", pins.inputs[clock->pin].name, 1 / clock->period));
  }
  if (const auto& reset = harness.reset) {
    loaded.facts.emplace_back(
        "reset", fmt::format("{}, held {} before the start", pins.inputs[reset->pin].name,
                             reset->is_active_low ? "low" : "high"));
  }
  for (const auto* signals : {&harness.inputs, &harness.outputs}) {
    for (const digital::Signal& signal : *signals) {
      if (signal.coding.kind != Coding::Kind::scaled) continue;
      loaded.facts.emplace_back(signal.name, fmt::format("{} bits for {} {}", signal.coding.width,
                                                         signal.coding.limits(), signal.unit));
    }
  }
  return loaded;
}

void adopt(Loaded& loaded, std::unique_ptr<digital::DigitalPart> part) {
  loaded.wired = [design = part.get()](sim::Network& network, sim::PartId id) {
    design->wired(network, id);
  };
  loaded.part = std::move(part);
}

}  // namespace looprig::rig
