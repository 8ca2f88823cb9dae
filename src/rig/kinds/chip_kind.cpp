#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "parts/chip/chip_part.hpp"
#include "rig/kinds/variable_ports.hpp"

namespace looprig::rig {
namespace {

/// `HOST:PORT`, or a port on loopback.
chip::Address address_of(const Option& target) {
  const std::string& text = target.text;
  const std::size_t colon = text.rfind(':');
  chip::Address address;
  if (colon != std::string::npos && colon > 0) address.host = text.substr(0, colon);
  if (address.host.starts_with('[') && address.host.ends_with(']')) {
    address.host = address.host.substr(1, address.host.size() - 2);
  }
  const char* last = text.data() + text.size();
  const char* end = std::from_chars(text.data() + (colon + 1), last, address.port).ptr;
  if (end != last || address.port < 1 || address.port > 65535) {
    throw target.invalid("a GDB server as \"HOST:PORT\", or a port on this machine");
  }
  return address;
}

chip::Connection connection_of(const Option& options) {
  chip::Connection connection;
  if (const Option* target = options.find("target")) {
    connection.target = address_of(*target);
    connection.commands = {"reset halt"};
  }
  if (const Option* commands = options.find("commands")) {
    connection.commands.clear();
    for (const Option& command : commands->as_list())
      connection.commands.push_back(command.as_text());
  }
  if (const Option* timeout = options.find("timeout"))
    connection.timeout = timeout->as_positive_seconds();
  return connection;
}

void read_steps(const Option& options, chip::Chip& chip) {
  const Option* shortest = options.find("min_step");
  const Option* longest = options.find("max_step");
  const Option* step = options.find("step");
  if (step != nullptr) chip.step = step->as_positive_seconds();
  chip.shortest_step = shortest != nullptr ? shortest->as_positive_seconds() : chip.step;
  chip.longest_step = longest != nullptr ? longest->as_positive_seconds() : chip.step;
  if (step == nullptr) chip.step = chip.shortest_step;
  if (chip.shortest_step > chip.step || chip.step > chip.longest_step) {
    throw base::Error("invalid-rig", "min_step, step and max_step must be in this order",
                      (shortest != nullptr ? shortest : longest)->value_place);
  }
  if (const Option* samples = options.find("samples"))
    chip.samples = static_cast<int>(samples->as_integer(1, LOOPRIG_MOST_SAMPLES));
  if (const Option* flag = options.find("compensate")) chip.compensates = flag->as_flag();
}

double reference_of(const Option& options) {
  const Option* reference = options.find("reference");
  if (reference == nullptr) return 3.3;
  if (reference->as_quantity("V") <= 0) throw reference->invalid("a voltage above zero");
  return reference->as_quantity("V");
}

Loaded load(const Loading& loading) {
  const PartDescription& part = loading.part;
  if (part.source.empty())
    throw base::Error("invalid-rig", part.name + " has no source", part.place);
  chip::Chip chip = {std::make_unique<chip::Firmware>(part.source, part.source_place)};
  chip.connection = connection_of(part.options);
  read_steps(part.options, chip);
  chip::MonitorPorts ports = chip::monitor_ports(*chip.firmware, reference_of(part.options));
  chip.bindings = bind_variables(
      loading, chip.firmware->image,
      {std::move(ports.inputs), std::move(ports.outputs), {chip::serial_input}, true});
  const bool sends = std::ranges::count(loading.tapped, chip::serial_output) > 0;
  chip.records_serial = loading.records(chip::serial_output, !sends);

  Loaded loaded = {.model = part.source, .variable_names = chip.firmware->image.variable_names()};
  loaded.facts.emplace_back("Target",
                            chip.connection.target ? chip.connection.target->text() : "QEMU");
  loaded.facts.emplace_back("Step", base::format_seconds(chip.step));
  loaded.part = chip::make_part(std::move(chip), loading.warn);
  return loaded;
}

}  // namespace

Kind chip_kind() {
  return {
      .name = "chip",
      .extensions = {".elf"},
      .keys = {"target", "commands", "timeout", "step", "min_step", "max_step", "samples",
               "compensate", "reference", "ports"},
      .claims = [](const PartDescription& part) { return part.options.find("target") != nullptr; },
      .load = load};
}

}  // namespace looprig::rig
