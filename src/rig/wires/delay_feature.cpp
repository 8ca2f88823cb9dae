#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/suggest.hpp"
#include "base/units.hpp"
#include "parts/wire/latch.hpp"
#include "results/table.hpp"
#include "rig/kinds/parameter_numbers.hpp"
#include "rig/wires/delay_keys.hpp"
#include "rig/wires/feature.hpp"
#include "sim/counted_random.hpp"

namespace looprig::rig {
namespace {

using wire::Delay;

constexpr std::int64_t greatest_capacity = 100'000'000;

Delay::Script read_script(const Option& key) {
  const results::Table table = results::read_table(key.as_path());
  const results::Signal* column =
      table.signals.size() == 1 ? &table.signals.front() : table.find_in_any_case("delay");
  if (column == nullptr) throw key.invalid("a table with the columns time and delay");
  const std::optional<base::Conversion> to_seconds = base::convert_units(column->unit, "s");
  if (!to_seconds) {
    throw base::Error("unit-mismatch",
                      fmt::format("the delays of {} are in {}, which is no unit of time",
                                  table.path, column->unit),
                      key.value_place);
  }
  Delay::Script script = {table.time, column->values};
  for (std::size_t row = 0; row < script.delays.size(); ++row) {
    script.delays[row] = (*to_seconds)(script.delays[row]);
    if (std::isfinite(script.delays[row]) && script.delays[row] >= 0) continue;
    throw base::Error("invalid-rig",
                      fmt::format("the delay of {} at {} is negative or no number", table.path,
                                  base::format_seconds(script.times[row])),
                      key.value_place);
  }
  return script;
}

Delay::Sequence read_sequence(const Option& key) {
  Delay::Sequence sequence;
  for (const Option& element : key.as_list()) sequence.delays.push_back(element.as_duration());
  if (sequence.delays.empty()) throw key.invalid("a list of at least one time");
  return sequence;
}

/// Null if the key is missing, or another law comes from the command line.
const Option* find_law(const Option& key, const char* name) {
  const Option* law = key.find(name);
  const bool is_overridden = std::ranges::any_of(key.members, [](const Option& other) {
    return other.type == Option::Type::word &&
           (other.name == "time" || other.name == "sequence" || other.name == "script");
  });
  return law != nullptr && (law->type == Option::Type::word || !is_overridden) ? law : nullptr;
}

/// Beside another law, `min` and `max` are only its bounds.
Delay::Law read_law(const Option& key, const std::string& wire_name) {
  std::vector<Delay::Law> laws;
  if (const Option* time = find_law(key, "time")) laws.emplace_back(time->as_duration());
  if (const Option* sequence = find_law(key, "sequence"))
    laws.emplace_back(read_sequence(*sequence));
  if (const Option* script = find_law(key, "script")) laws.emplace_back(read_script(*script));
  const Option* least = key.find("min");
  const Option* greatest = least != nullptr ? &key.require("max") : key.find("max");
  if (laws.size() > 1 || (laws.empty() && greatest == nullptr)) {
    throw key.invalid("a table with one of time, sequence and script, or with min and max");
  }
  if (greatest == nullptr) return laws.front();
  const Option* seed = key.find("seed");
  const sim::CountedRandom random = {
      seed != nullptr ? static_cast<std::uint64_t>(seed->as_integer()) : 1};
  const Delay::Random bounds = {least != nullptr ? least->as_duration() : 0,
                                greatest->as_duration(), random.branch(wire_name).seed};
  if (bounds.greatest < bounds.least) throw greatest->invalid("at least min");
  if (laws.empty()) return bounds;
  constexpr double rounding = 1e-12;
  const Delay given = {laws.front()};
  if (given.least() < bounds.least - rounding || given.greatest() > bounds.greatest + rounding) {
    throw base::Error(
        "out-of-range",
        fmt::format("the delays reach from {} to {}, which is not within min and max",
                    base::format_seconds(given.least()), base::format_seconds(given.greatest())),
        greatest->value_place);
  }
  return given.law;
}

Delay::Order read_order(const Option& key) {
  if (key.as_text() == "keep") return Delay::Order::keep;
  if (key.text == "overtake") return Delay::Order::overtake;
  if (key.text == "drop") return Delay::Order::drop;
  throw key.invalid("\"keep\", \"overtake\" or \"drop\"");
}

sim::Value read_initial(const Option& key, sim::Port port) {
  if (port.type == sim::ValueType::text || key.type == Option::Type::table ||
      key.type == Option::Type::list) {
    throw key.invalid("one number or Boolean, on a wire of such values");
  }
  port.name = key.name;
  const bool is_text = key.type == Option::Type::text;
  return parameter_values({key.name, key.text, key.name_place, key.value_place, is_text}, {port})
      .front();
}

void require_curve(const Option& key, const Delay& delay) {
  const auto refuse = [&](const std::string& what) {
    throw base::Error("invalid-rig", "the signal is continuous, so " + what, key.value_place)
        .help("or send it as messages, with a key such as sample = \"10 ms\" in the delay's table");
  };
  if (delay.greatest() == 0 && !delay.initial) return;
  if (delay.least() == 0) refuse("its delay must stay above zero");
  if (key.find("order") != nullptr) refuse("it has no changes whose order could be kept");
  if (delay.period == 0 && (std::holds_alternative<Delay::Random>(delay.law) ||
                            std::holds_alternative<Delay::Sequence>(delay.law))) {
    refuse("its delay needs a period at which it changes");
  }
}

sim::Terminal find_trigger(const sim::Network& network, const Option& key) {
  std::vector<std::string> names;
  for (sim::PartId part = 0; part < network.size(); ++part) {
    const std::vector<sim::Port>& ports = network.part(part).interface().outputs;
    for (std::uint32_t port = 0; port < ports.size(); ++port) {
      names.push_back(network.output_name({part, port}));
      if (names.back() != key.as_text()) continue;
      if (ports[port].continuous) throw key.invalid("a signal that changes only at events");
      return {part, port};
    }
  }
  throw base::with_suggestion({"unknown-port", "there is no output " + key.text, key.value_place},
                              key.text, names);
}

void splice_latch(const WireSite& site, const char* name) {
  const Option* key = site.keys.find(name);
  if (key == nullptr) return;
  sim::Network& network = site.network;
  const sim::Terminal trigger = find_trigger(network, *key);
  const sim::ValueType type = network.part(trigger.part).interface().outputs[trigger.port].type;
  const sim::PartId latch =
      network.splice(site.wire(), fmt::format("{}({})", name, site.name),
                     wire::make_latch(network.port_within(site.wire()), type));
  network.connect(trigger, {latch, 1}, key->value_place);
}

void splice_delay(const WireSite& site) {
  const Option* key = site.keys.find("delay");
  if (key == nullptr) return;
  const sim::Port port = site.network.port_within(site.wire());
  Delay delay = read_delay(*key, port, site.keys.name);
  if (delay.greatest() == 0 && delay.sample == 0 && !delay.initial) return;
  delay.step = site.description.run.step.value_or(0);
  site.network.splice(site.wire(), delay_part_name(site.name),
                      wire::make_delay(port, std::move(delay)));
}

void apply(const WireSite& site) {
  splice_latch(site, "send_on");
  splice_delay(site);
  splice_latch(site, "receive_on");
}

}  // namespace

Delay read_delay(const Option& key, const sim::Port& port, const std::string& wire_name) {
  if (key.type == Option::Type::list) {
    throw key.invalid("a time or a table")
        .help(
            "write { min = ..., max = ... } for bounds, or { sequence = [...] } for delays that "
            "take turns");
  }
  if (key.type != Option::Type::table) return {key.as_duration()};
  key.allow_only({"time", "min", "max", "seed", "sequence", "script", "period", "sample", "order",
                  "initial", "capacity"});
  Delay delay = {read_law(key, wire_name)};
  if (const Option* period = key.find("period")) delay.period = period->as_positive_seconds();
  if (const Option* sample = key.find("sample")) delay.sample = sample->as_positive_seconds();
  if (const Option* order = key.find("order")) delay.order = read_order(*order);
  if (const Option* initial = key.find("initial")) delay.initial = read_initial(*initial, port);
  if (const Option* capacity = key.find("capacity")) {
    if (capacity->as_integer() < 1 || capacity->as_integer() > greatest_capacity)
      throw capacity->invalid("from 1 to 100000000");
    delay.capacity = capacity->as_integer();
  }
  if (port.continuous && delay.sample == 0) require_curve(key, delay);
  return delay;
}

WireFeature delay_feature() { return {{"send_on", "delay", "receive_on"}, apply}; }

}  // namespace looprig::rig
