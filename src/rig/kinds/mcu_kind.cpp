#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/suggest.hpp"
#include "parts/mcu/firmware.hpp"
#include "parts/mcu/mcu_part.hpp"
#include "rig/kinds/kind.hpp"
#include "rig/kinds/parameter_numbers.hpp"
#include "rig/kinds/port_keys.hpp"

namespace looprig::rig {
namespace {

/// In seconds: a short start tells which pins are worth recording by default.
constexpr double longest_rehearsal = 0.25;

std::uint32_t address_of(const Option& table) {
  const Option& option = table.require("address");
  const std::int64_t address = option.as_integer();
  if (address < 0 || address > 0xFFFFFFFF || address % 4 != 0)
    throw option.invalid("an address of 32 bits, and a multiple of 4");
  return static_cast<std::uint32_t>(address);
}

/// The index of the option's text among `choices`, of which the first is the default.
std::size_t choice(const Option* option, const std::vector<std::string>& choices) {
  if (option == nullptr) return 0;
  const std::size_t index = std::ranges::find(choices, option->as_text()) - choices.begin();
  if (index == choices.size()) throw option->invalid("one of " + sim::list_names(choices));
  return index;
}

void read_board(const Option& options, mcu::Settings& settings) {
  if (const Option* crystal = options.find("crystal")) {
    const double hertz = crystal->as_quantity("Hz");
    if (!(hertz >= 1e6 && hertz <= 50e6)) throw crystal->invalid("from 1 to 50 MHz");
    settings.crystal = std::llround(hertz);
  }
  if (const Option* reference = options.find("reference")) {
    settings.reference = reference->as_quantity("V");
    if (!(settings.reference > 0)) throw reference->invalid("a positive voltage");
  }
  if (const Option* exchange = options.find("exchange"))
    settings.exchange = exchange->as_positive_seconds();
  settings.stops_at_faults = choice(options.find("faults"), {"stop", "handle"}) == 0;
  settings.stops_at_unmodelled = choice(options.find("unmodelled"), {"stop", "warn"}) == 0;
  for (const Option& encoder : options.table_at("encoders"))
    settings.encoders[encoder.name] = {encoder.as_integer(1, 1 << 30), encoder.name_place};
}

void read_serial(const Option& channel, mcu::SerialSettings& serial) {
  channel.allow_only({"send", "start", "log"});
  serial.place = channel.name_place;
  if (const Option* send = channel.find("send")) serial.send = send->as_text();
  if (const Option* start = channel.find("start")) serial.start = start->as_seconds();
  if (const Option* log = channel.find("log")) serial.log = log->as_path();
}

void read_outside_devices(const Option& options, mcu::Settings& settings) {
  for (const Option& word : options.table_at("registers")) {
    word.allow_only({"address", "type"});
    const std::size_t type = choice(word.find("type"), {"uint32", "int32", "float"});
    settings.registers.push_back({{word.name, word.name_place},
                                  address_of(word),
                                  static_cast<mcu::RegisterSettings::Type>(type)});
  }
  for (const Option& window : options.table_at("bus")) {
    window.allow_only({"address", "size"});
    const std::uint32_t address = address_of(window);
    const auto size =
        static_cast<std::uint32_t>(window.require("size").as_integer(1, 0xFFFFFFFF - address));
    settings.windows.push_back({{window.name, window.name_place}, address, size});
  }
}

void read_alias(const Option& entry, std::vector<mcu::Alias>& aliases) {
  const bool is_table = entry.type == Option::Type::table;
  if (is_table) entry.allow_only({"to", "gain", "offset", "unit"});
  const PortScaling scaling = read_port_scaling(entry);

  for (const PortTarget& target :
       read_port_targets(entry, is_table ? entry.require("to") : entry)) {
    aliases.push_back({{target.port, entry.name_place},
                       {target.path, target.place},
                       scaling.gain,
                       scaling.offset,
                       scaling.unit});
  }
}

/// A name that is no variable gets no values, and is refused by the chip.
std::vector<mcu::Parameter> read_parameters(const PartDescription& part) {
  if (part.parameters.empty()) return {};
  const mcu::Firmware firmware(part.source, part.source_place);
  std::vector<mcu::Parameter> parameters;
  for (const Setting& setting : part.parameters) {
    std::vector<sim::Port> ports;
    for (const foreign::Scalar& scalar : firmware.scalars(setting.name)) {
      const bool is_flag = scalar.type == foreign::Scalar::Type::boolean;
      ports.push_back(
          {setting.name + scalar.suffix, is_flag ? sim::ValueType::boolean : sim::ValueType::real});
    }
    parameters.push_back({{setting.name, setting.name_place}, {}});
    if (ports.empty()) continue;
    const std::vector<sim::Value> values = parameter_values(setting, ports);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const bool is_real = ports[i].type == sim::ValueType::real;
      parameters.back().values.push_back(is_real ? values[i].real()
                                                 : static_cast<double>(values[i].bits));
    }
  }
  return parameters;
}

mcu::Settings settings_of(const Loading& loading) {
  const Option& options = loading.part.options;
  mcu::Settings settings;
  read_board(options, settings);
  read_outside_devices(options, settings);
  for (const Option& channel : options.table_at("serial"))
    read_serial(channel, settings.serial[channel.name]);
  for (const Option& entry : options.table_at("ports")) read_alias(entry, settings.aliases);
  settings.parameters = read_parameters(loading.part);
  if (const Option* task = options.find("task"))
    settings.task = {task->as_text(), task->value_place};
  for (const Option& name : options.list_at("task_names"))
    settings.task_names.push_back(name.as_text());
  if (const Option* port = options.find("gdb")) settings.gdb_port = port->as_integer(0, 65535);

  for (const Setting& input : loading.part.inputs)
    settings.inputs.push_back({input.name, input.name_place});
  settings.optional_inputs = loading.columns;
  settings.outputs = loading.tapped;
  settings.records = [&loading](const std::string& name, bool hidden) {
    return loading.records(name, hidden);
  };
  const RunSettings& run = loading.description.run;
  settings.records_by_name = !run.record.empty();
  if (run.record.empty())
    settings.rehearsal =
        std::min(run.stop.value_or(HUGE_VAL) - run.start.value_or(0), longest_rehearsal);
  return settings;
}

sim::BusTarget& find_target(sim::Network& network, const mcu::Named& part) {
  std::vector<std::string> names;
  for (sim::PartId id = 0; id < network.size(); ++id) {
    names.push_back(network.name(id));
    if (names.back() != part.name) continue;
    if (auto* target = dynamic_cast<sim::BusTarget*>(&network.part(id))) return *target;
    throw base::Error("invalid-rig", part.name + " cannot answer a processor's bus", part.place)
        .help("any part can be reached through its ports, with the key `registers`");
  }
  throw base::with_suggestion({"unknown-part", "there is no part " + part.name, part.place},
                              part.name, names);
}

Loaded load(const Loading& loading) {
  const mcu::Settings settings = settings_of(loading);
  std::unique_ptr<mcu::McuPart> part =
      mcu::make_part({loading.part.source, loading.part.source_place}, settings, loading.warn);
  Loaded loaded = {
      .model = loading.part.source, .facts = part->facts(), .variable_names = part->signal_names()};
  loaded.wired = [chip = part.get(), windows = settings.windows](sim::Network& network,
                                                                 sim::PartId id) {
    for (std::size_t i = 0; i < windows.size(); ++i)
      chip->attach(i, find_target(network, windows[i].part));
    for (const sim::Wire& wire : network.wires()) {
      if (wire.to.part == id && wire.continuous) chip->mark_continuous(wire.to.port);
    }
  };
  loaded.part = std::move(part);
  return loaded;
}

}  // namespace

Kind mcu_kind() {
  return {.name = "mcu",
          .extensions = {".elf", ".axf"},
          .keys = {"crystal", "reference", "exchange", "faults", "unmodelled", "encoders", "serial",
                   "registers", "bus", "ports", "task", "task_names", "gdb"},
          .load = load};
}

}  // namespace looprig::rig
