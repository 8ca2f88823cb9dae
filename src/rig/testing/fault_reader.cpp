#include "rig/testing/fault_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "parts/wire/delay.hpp"
#include "parts/wire/fault_part.hpp"
#include "rig/testing/steps.hpp"
#include "rig/testing/waveform_reader.hpp"

namespace looprig::rig {
namespace {

/// Wires and messages have the same faults, but for `corrupt`.
using FaultKind = can::Fault::Kind;

/// What the keys of a fault say, for a signal like `port`.
class FaultKeys {
 public:
  FaultKeys(const ValueReader& values, const Option& step)
      : values_(values),
        step_(step),
        kind_(static_cast<FaultKind>(choice_of(
            step.require("fault"),
            {"stuck", "offset", "gain", "noise", "open", "drop", "delay", "flip", "corrupt"}))) {
    if (kind_ >= FaultKind::drop && kind_ != FaultKind::delay) refuse("value");
    if (kind_ != FaultKind::flip) refuse("bit");
    if (kind_ != FaultKind::flip) refuse("resolution");
  }

  FaultKind kind() const { return kind_; }

  void refuse(const char* key, const std::string& where = "") const {
    const Option* option = step_.find(key);
    if (option == nullptr) return;
    throw base::Error(
        "invalid-rig",
        fmt::format("the fault {} takes no {}{}", step_.require("fault").text, key, where),
        option->name_place);
  }

  base::Error unfit(const std::string& target, const char* why) const {
    const Option& fault = step_.require("fault");
    return {"invalid-rig",
            fmt::format("the fault {} cannot act on {}, {}", fault.text, target, why),
            fault.value_place};
  }

  std::optional<double> value(const sim::Port& port) const {
    const Option* given = step_.find("value");
    if (kind_ == FaultKind::stuck || kind_ == FaultKind::open) {
      if (given != nullptr) return read_port_value(values_, *given, port);
      return kind_ == FaultKind::open ? std::optional(0.0) : std::nullopt;
    }
    if (kind_ == FaultKind::delay) return values_.period(step_.require("value"));
    if (kind_ > FaultKind::noise) return std::nullopt;
    if (port.type == sim::ValueType::boolean) throw unfit(port.name, "which is a Boolean");
    if (kind_ == FaultKind::gain) return values_.number(step_.require("value"));
    return values_.difference(step_.require("value"), port.unit, port.name);
  }

  double probability() const {
    const Option* given = step_.find("probability");
    return given != nullptr ? values_.share(*given) : 1;
  }

  int bit(int count) const {
    if (kind_ != FaultKind::flip || (count == 1 && step_.find("bit") == nullptr)) return 0;
    return static_cast<int>(values_.whole(step_.require("bit"), 0, count - 1));
  }

  /// Two faults differ in their draws, and keep them when other steps are added.
  sim::CountedRandom random(const std::string& target) const {
    std::string purpose = "fault " + target;
    for (const Option& key : step_.members) purpose += " " + key.text;
    return values_.random(purpose);
  }

 private:
  const ValueReader& values_;
  const Option& step_;
  FaultKind kind_;
};

/// What the name after the bus's stands for: a message, a signal of one, or an identifier.
void read_target(const Option& on, const std::string& name, const can::Database& database,
                 can::Fault& fault) {
  std::vector<std::string> names;
  for (const can::Message& message : database.messages) {
    names.push_back(message.name);
    for (std::size_t index = 0; index < message.signals.size(); ++index) {
      names.push_back(message.name + "." + message.signals[index].name);
      if (names.back() == name) fault.signal = index;
    }
    if (message.name != name && !fault.signal) continue;
    fault.message = message;
    return;
  }
  std::uint32_t id = 0;
  const char* end = name.data() + name.size();
  if (name.starts_with("0x") && name.size() > 2 && name.size() <= 10 &&
      std::from_chars(name.data() + 2, end, id, 16).ptr == end && id >> 29 == 0) {
    // As in a candump log, an extended identifier has more than three digits.
    const bool is_extended =
        id > 0x7FF || name.size() > 5 ||
        (database.find(id, false) == nullptr && database.find(id, true) != nullptr);
    fault.message = can::Message{name, id, is_extended, 8};
    return;
  }
  throw base::with_suggestion(
      {"unknown-signal", "the bus has no message or signal " + name, on.value_place}, name, names);
}

can::Fault read_message_fault(const ValueReader& values, const Option& step,
                              const std::string& name, const can::Database& database) {
  const Option& on = step.require("on");
  const FaultKeys keys(values, step);
  keys.refuse("every", " on a bus, where it acts on each frame");
  keys.refuse("resolution", " on a bus");
  can::Fault fault = {.kind = keys.kind(),
                      .name = step.require("fault").text + " on " + on.text,
                      .probability = keys.probability(),
                      .random = keys.random(on.text)};
  if (!name.empty()) read_target(on, name, database, fault);
  const bool needs_signal = fault.kind >= FaultKind::offset && fault.kind <= FaultKind::noise;
  const bool needs_frame = fault.kind >= FaultKind::drop && fault.kind != FaultKind::flip;
  if (needs_signal && !fault.signal) throw keys.unfit(on.text, "but only on a signal of a message");
  if (needs_frame && fault.signal) throw keys.unfit(on.text, "but only on its whole message");
  if (fault.kind == FaultKind::stuck && !fault.message)
    throw keys.unfit(on.text, "but only on a message");
  if (!fault.signal && fault.kind != FaultKind::delay) keys.refuse("value", " on whole frames");
  const can::Signal* signal = fault.signal ? &fault.message->signals[*fault.signal] : nullptr;
  const bool has_unit = signal != nullptr && base::parse_unit(signal->unit);
  fault.value = keys.value({on.text, sim::ValueType::real, has_unit ? signal->unit : ""});
  const std::size_t bytes = fault.message ? std::min<std::size_t>(fault.message->size, 8) : 8;
  fault.bit = keys.bit(signal != nullptr ? signal->length : static_cast<int>(8 * bytes));
  const bool is_level = signal != nullptr && step.find("value") != nullptr &&
                        (fault.kind == FaultKind::stuck || fault.kind == FaultKind::open);
  if (is_level && !signal->bits_of(*fault.value).second) {
    throw base::Error("out-of-range", fmt::format("{} cannot hold {}", on.text, *fault.value),
                      step.require("value").value_place);
  }
  return fault;
}

/// Whether the name is that of a node's link, whose wires are like any others.
bool names_node(const PartDescription& bus, const std::string& name) {
  return name.find('.') == std::string::npos &&
         std::ranges::any_of(
             bus.inputs, [&](const Setting& input) { return base::is_within(name, input.name); });
}

/// The inputs that have this name, or else those that an output of this name drives.
std::vector<sim::Terminal> faulty_inputs(const sim::Network& network, const Option& on) {
  std::vector<sim::Terminal> at_end;
  std::vector<sim::Terminal> at_start;
  std::vector<std::string> names;
  for (const sim::Wire& wire : network.wires()) {
    names.push_back(network.input_name(wire.to));
    if (base::is_within(names.back(), on.as_text())) at_end.push_back(wire.to);
    names.push_back(network.output_name(wire.from));
    if (base::is_within(names.back(), on.text)) at_start.push_back(wire.to);
  }
  const bool is_signal = on.text.find('.') != std::string::npos;
  if (is_signal && !at_end.empty()) return at_end;
  if (is_signal && !at_start.empty()) return at_start;
  throw base::with_suggestion(
      {"unknown-port", "no wire starts or ends at " + on.text, on.value_place}, on.text, names);
}

wire::Fault read_wire_fault(const ValueReader& values, const Option& step, const sim::Port& port) {
  using Wire = wire::Fault::Kind;
  constexpr std::array kinds = {Wire::stuck, Wire::offset, Wire::gain,       Wire::noise,
                                Wire::stuck, Wire::drop,   Wire::substitute, Wire::flip};
  const FaultKeys keys(values, step);
  if (keys.kind() == FaultKind::corrupt) throw keys.unfit(port.name, "but only on CAN messages");
  if (port.type == sim::ValueType::text) throw keys.unfit(port.name, "which is a text");
  if (port.type == sim::ValueType::boolean) keys.refuse("resolution", " on a Boolean");
  wire::Fault fault = {.kind = kinds[static_cast<std::size_t>(keys.kind())],
                       .value = keys.value(port),
                       .probability = keys.probability(),
                       .bit = keys.bit(port.type == sim::ValueType::boolean ? 1 : 64),
                       .random = keys.random(port.name)};
  if (keys.kind() == FaultKind::delay) fault.hold = *fault.value;
  if (const Option* resolution = step.find("resolution")) {
    fault.resolution = values.difference(*resolution, port.unit, port.name);
    if (fault.resolution <= 0) throw resolution->invalid("above zero");
  }
  const bool needs_period =
      keys.kind() == FaultKind::noise ||
      (port.continuous && (keys.kind() == FaultKind::flip || fault.probability < 1));
  if (const Option* every = step.find("every")) {
    fault.period = values.period(*every);
  } else if (needs_period) {
    throw base::Error("invalid-rig", "this fault needs the key every, the time between its samples",
                      step.require("fault").value_place);
  }
  return fault;
}

/// A fault on an output has its amounts in that unit, but acts where the wire has converted it.
void convert(wire::Fault& fault, const base::Conversion& conversion) {
  using Wire = wire::Fault::Kind;
  if (fault.kind == Wire::stuck && fault.value) fault.value = conversion(*fault.value);
  if (fault.kind == Wire::offset || fault.kind == Wire::noise) *fault.value *= conversion.factor;
  fault.resolution *= conversion.factor;
  fault.pivot = conversion.offset;
}

}  // namespace

std::string fault_input(std::size_t step_number) { return fmt::format("fault {}", step_number); }

std::vector<can::Fault> message_faults(const Description& description, const PartDescription& bus,
                                       const can::Database& database) {
  const Option* scenario = chosen_scenario(description);
  if (scenario == nullptr) return {};
  const ValueReader values(description);
  const std::vector<const Option*> steps = all_steps(*scenario);
  std::vector<can::Fault> faults;
  for (std::size_t number = 0; number < steps.size(); ++number) {
    const Option* on = steps[number]->find("on");
    if (on == nullptr || !base::is_within(on->as_text(), bus.name)) continue;
    const std::string name = on->text.substr(std::min(on->text.size(), bus.name.size() + 1));
    if (names_node(bus, name)) continue;
    faults.push_back(read_message_fault(values, *steps[number], name, database));
    faults.back().input = fault_input(number);
  }
  return faults;
}

void inject_fault(sim::Network& network, const ValueReader& values, const Option& step,
                  std::size_t step_number, sim::Terminal control) {
  const Option& on = step.require("on");
  for (sim::PartId id = 0; id < network.size(); ++id) {
    const std::vector<sim::Port>& ports = network.part(id).interface().inputs;
    const auto port = std::ranges::find(ports, fault_input(step_number), &sim::Port::name);
    if (port == ports.end()) continue;
    return network.connect(control, {id, static_cast<std::uint32_t>(port - ports.begin())});
  }
  for (const sim::Terminal input : faulty_inputs(network, on)) {
    const sim::WireId id = *network.driver(input);
    const sim::Wire before = network.wires()[id];
    const sim::Port port = network.port_within(id);
    sim::Port named = port;
    named.name = network.input_name(input);
    const bool is_at_start =
        !base::is_within(named.name, on.text) && !before.conversion.is_identity();
    if (is_at_start)
      named.unit = network.part(before.from.part).interface().outputs[before.from.port].unit;
    wire::Fault fault = read_wire_fault(values, step, named);
    if (is_at_start) convert(fault, before.conversion);
    const std::string name = fmt::format("{} on {}", fault_input(step_number), named.name);
    const sim::PartId part = network.splice(id, name, wire::make_fault_part(port, fault));
    network.connect(control, {part, 1});
    if (fault.kind != wire::Fault::Kind::substitute) continue;
    const sim::PartId delay =
        network.add("the delay of " + name, wire::make_delay(port, fault.hold));
    network.connect(before.from, {delay, 0}, on.value_place,
                    sim::Transformation{before.conversion, before.mapping});
    network.connect({delay, 0}, {part, 2});
  }
}

}  // namespace looprig::rig
