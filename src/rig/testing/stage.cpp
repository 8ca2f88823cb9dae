#include "rig/testing/stage.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "parts/wire/fault_part.hpp"
#include "rig/kinds/kind.hpp"
#include "rig/testing/fault_reader.hpp"
#include "rig/testing/rehearsal.hpp"
#include "rig/testing/steps.hpp"
#include "sim/held_inputs.hpp"
#include "sim/port_number.hpp"

namespace looprig::rig {
namespace {

using scenario::Waveform;

std::vector<std::string> port_names(const sim::Network& network, sim::PartId id, bool of_outputs) {
  const sim::Interface& interface = network.part(id).interface();
  std::vector<std::string> names;
  for (const sim::Port& port : of_outputs ? interface.outputs : interface.inputs)
    names.push_back(network.qualified(id, port.name));
  return names;
}

/// An FMU takes such a parameter from a wire, but only while it initialises.
bool is_fixed(const sim::Part& part, const std::string& port) {
  const auto* unit = dynamic_cast<const fmu::FmuPart*>(&part);
  return unit != nullptr &&
         std::ranges::any_of(unit->model().variables, [&](const fmi::Variable& variable) {
           return variable.variability <= fmi::Variability::fixed &&
                  base::is_within(port, variable.name);
         });
}

/// The count at whose changes a CAN bus sends a message. It is no signal, so no rehearsal shows it.
bool is_send_count(const PartDescription& part, const sim::Port& input) {
  return kind_of(part).name == "can" && input.type == sim::ValueType::integer &&
         input.name.starts_with(part.name + ".send.");
}

}  // namespace

Stage::Stage(const StageSite& site, const ValueReader& values)
    : site_(site), values_(values), network_(site.network) {
  script_.conditions =
      scenario::Calculator([this](const std::string& signal, const base::Place& place) {
        return script_.inputs[read(signal, place)].unit;
      });
  keep({});
}

std::size_t Stage::keep(Waveform waveform) {
  script_.waveforms.push_back(std::move(waveform));
  return script_.waveforms.size() - 1;
}

std::vector<Stage::Target> Stage::targets(const std::string& name, const base::Place& place) {
  const auto part = static_cast<sim::PartId>(part_of(site_.description, name, place));
  const std::vector<std::string> names = port_names(network_, part, false);
  std::vector<Target> found;
  for (std::uint32_t index = 0; index < names.size(); ++index) {
    if (!base::is_within(names[index], name) || name == network_.name(part)) continue;
    const sim::Terminal input = {part, index};
    if (std::ranges::count(targets_, input, &Target::input) == 0) {
      const std::optional<sim::WireId> wire = network_.driver(input);
      sim::Port port =
          wire ? network_.port_within(*wire) : network_.part(part).interface().inputs[index];
      port.name = names[index];
      Target target = {.input = input, .port = port, .place = place};
      if (wire) target.override_switch = add_switch();
      port.continuous = false;
      target.channel = script_.channels.size();
      script_.channels.push_back({std::move(port)});
      targets_.push_back(std::move(target));
    }
    found.push_back(*std::ranges::find(targets_, input, &Target::input));
  }
  if (!found.empty()) return found;
  throw base::with_suggestion(
      {"unknown-port", name + " is no input, nor a parameter that can change during a run", place},
      name, names);
}

std::size_t Stage::add_waveform(const Target& target, Waveform waveform, const base::Place& place) {
  const std::string& kind = kind_of(site_.description.parts[target.input.part]).name;
  const sim::Port& port = network_.part(target.input.part).interface().inputs[target.input.port];
  if (waveform.is_smooth() && !port.continuous && (kind == "modelica" || kind == "fmu")) {
    throw base::Error("type-mismatch", target.port.name + " changes only at events", place)
        .help("sample the waveform, with a key such as every = \"1 ms\"");
  }
  if (is_fixed(network_.part(target.input.part), port.name)) {
    throw base::Error("not-tunable", target.port.name + " is fixed once its FMU has started",
                      target.place)
        .help("give its value under parameters");
  }
  script_.channels[target.channel].port.continuous |= waveform.is_smooth();
  if (waveform.present_point && target.override_switch)
    script_.channels[target.channel].present = read(target.port.name, place);
  return keep(std::move(waveform));
}

void Stage::give_stimulus(const Target& target, std::size_t waveform) {
  std::ranges::find(targets_, target.input, &Target::input)->has_stimulus = true;
  script_.channels[target.channel].first_waveform = waveform;
  if (target.override_switch)
    script_.channels[*target.override_switch].first_waveform = switching(true);
}

std::size_t Stage::add_switch(const std::string& name) {
  const std::size_t channel = script_.channels.size();
  script_.channels.push_back(
      {.port = {name.empty() ? fmt::format("switch {}", channel) : name, sim::ValueType::boolean},
       .is_recorded =
           !name.empty() && site_.selection.includes(scenario_part + ("." + name), false)});
  return channel;
}

std::size_t Stage::switching(bool is_on, double duration) {
  if (duration > 0) return keep({.times = {0, duration}, .values = {1, 0}});
  return keep({.values = {is_on ? 1.0 : 0.0}});
}

void Stage::add_fault(const Option& step, std::size_t step_number, std::size_t switch_channel) {
  faults_.push_back({&step, step_number, switch_channel});
}

scenario::Calculator::Term Stage::condition(const Option& option) {
  return script_.conditions.add_condition(values_.formula(option));
}

std::uint32_t Stage::add_input(sim::Port port, const Source& source) {
  port.feed_through.clear();
  script_.inputs.push_back(std::move(port));
  sources_.push_back(source);
  return static_cast<std::uint32_t>(sources_.size() - 1);
}

/// The input of the script that has this signal. That of a part's input shows faults too.
std::uint32_t Stage::read(const std::string& signal, const base::Place& place) {
  const auto known = std::ranges::find(script_.inputs, signal, &sim::Port::name);
  if (known != script_.inputs.end()) return known - script_.inputs.begin();
  const auto own = static_cast<sim::PartId>(network_.size());
  for (std::uint32_t channel = 0; channel < script_.channels.size(); ++channel) {
    const std::string& name = script_.channels[channel].port.name;
    if (name.find('.') == std::string::npos && scenario_part + ("." + name) == signal)
      return add_input({signal, sim::ValueType::boolean}, {{own, channel}});
  }
  const auto part = static_cast<sim::PartId>(part_of(site_.description, signal, place));
  std::vector<std::string> all;
  for (const bool is_input : {true, false}) {
    const std::vector<std::string> names = port_names(network_, part, !is_input);
    all.insert(all.end(), names.begin(), names.end());
    const auto index = static_cast<std::uint32_t>(std::ranges::find(names, signal) - names.begin());
    if (index == names.size()) continue;
    const sim::Interface& interface = network_.part(part).interface();
    sim::Port port = is_input ? interface.inputs[index] : interface.outputs[index];
    const std::optional<sim::WireId> wire =
        is_input ? network_.driver({part, index}) : std::nullopt;
    if (wire) port = network_.port_within(*wire);
    const auto is_set = [&](const Setting& input) {
      return is_scripted(input) && base::is_within(signal, network_.qualified(part, input.name));
    };
    const bool is_target = std::ranges::any_of(site_.description.parts[part].inputs, is_set);
    if (is_input && !wire && !is_target) continue;
    port.name = signal;
    port.continuous |= is_input && port.type == sim::ValueType::real;
    return add_input(std::move(port), {{part, index}, is_input, place});
  }
  std::erase(all, signal);
  throw base::with_suggestion({"unknown-signal", "a step cannot read " + signal, place}, signal,
                              all)
      .help("it reads variables, and inputs that are driven, but no parameters");
}

/// Until its first step, an input without a wire keeps the value that it would have anyway.
void Stage::find_start_values() {
  std::vector<Target*> unknown;
  for (Target& target : targets_) {
    if (target.has_stimulus || target.override_switch) continue;
    if (std::ranges::count(site_.inputs_without_default, target.port.name) > 0) {
      throw base::Error("undriven-input",
                        fmt::format("nothing drives {} before this step", target.port.name),
                        target.place)
          .help("give its first value under stimuli");
    }
    const auto* held = dynamic_cast<const sim::HeldInputs*>(&network_.part(target.input.part));
    if (is_send_count(site_.description.parts[target.input.part], target.port)) {
      give_stimulus(target, keep({.values = {0}}));
    } else if (held == nullptr) {
      unknown.push_back(&target);
    } else {
      const double value = number_of(target.port, held->held_input(target.input.port));
      give_stimulus(target, keep({.values = {value}}));
    }
  }
  if (unknown.empty()) return;
  const std::vector<double> start = rehearse(site_, unknown);
  for (std::size_t i = 0; i < unknown.size(); ++i)
    give_stimulus(*unknown[i], keep({.values = {start[i]}}));
}

void Stage::connect_target(const Target& target, sim::PartId id, bool is_continuous) {
  const sim::Terminal channel = {id, static_cast<std::uint32_t>(target.channel)};
  if (!target.override_switch)
    return network_.connect(channel, target.input, target.place, sim::Transformation{});
  const sim::WireId wire = *network_.driver(target.input);
  sim::Port port = network_.port_within(wire);
  port.continuous |= is_continuous;
  const sim::PartId chooser =
      network_.splice(wire, "the override of " + target.port.name,
                      wire::make_fault_part(port, {.kind = wire::Fault::Kind::substitute}));
  network_.connect({id, static_cast<std::uint32_t>(*target.override_switch)}, {chooser, 1});
  network_.connect(channel, {chooser, 2}, target.place, sim::Transformation{});
}

void Stage::connect_source(const Source& source, sim::Terminal input) {
  if (!source.is_input)
    return network_.connect(source.terminal, input, source.place, sim::Transformation{});
  const sim::Wire wire = network_.wires()[*network_.driver(source.terminal)];
  network_.connect(wire.from, input, source.place,
                   sim::Transformation{wire.conversion, wire.mapping});
}

void Stage::finish() && {
  find_start_values();
  for (const scenario::Calculator::Variable& variable : script_.conditions.variables())
    script_.variable_inputs.push_back(read(variable.name, {}));
  script_.conditions.seal();
  const sim::PartId id = network_.add(scenario_part, scenario::make_part(std::move(script_)));
  const std::vector<sim::Port>& channels = network_.part(id).interface().outputs;
  for (const Target& target : targets_)
    connect_target(target, id, channels[target.channel].continuous);
  for (const Fault& fault : faults_) {
    inject_fault(network_, values_, *fault.step, fault.number,
                 {id, static_cast<std::uint32_t>(fault.channel)});
  }
  for (std::uint32_t input = 0; input < sources_.size(); ++input)
    connect_source(sources_[input], {id, input});
}

}  // namespace looprig::rig
