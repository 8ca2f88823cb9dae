#include "rig/kinds/link_keys.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/names.hpp"
#include "base/suggest.hpp"

namespace looprig::rig {
namespace {

using link::Field;
using FieldRole = Field::Role;
using Nature = link::FieldType::Kind;

/// What fits a UDP datagram.
constexpr std::size_t most_bytes = 65507;

/// What a field can hold in the place of a signal, in the order of `FieldRole` from `time`.
constexpr std::array<std::string_view, 6> holdings = {"time", "counter", "sum",
                                                      "xor",  "crc16",   "crc32"};

link::FieldType type_of(const Option& key) {
  if (const auto type = link::field_type_named(key.as_text())) return *type;
  const base::Error error("invalid-rig", "there is no type " + key.text, key.value_place);
  throw base::with_suggestion(error, key.text, link::field_type_names())
      .help("the types are bool, int8 to int64, uint8 to uint64, float32 and float64");
}

void read_scaling(const Option& table, Field& field) {
  const Option* scale = table.find("scale");
  const Option* offset = table.find("offset");
  if (scale == nullptr && offset == nullptr) return;
  if (field.type.kind == Nature::boolean)
    throw table.require("type").invalid("a number, to be scaled");
  field.scale = scale != nullptr ? scale->as_number() : 1;
  field.offset = offset != nullptr ? offset->as_number() : 0;
  if (field.scale == 0.0) throw scale->invalid("a number other than zero");
}

void read_signal(const Option& table, Field& field, bool is_received) {
  std::vector<std::string> keys = {"name", "type", "unit", "scale", "offset", "count"};
  if (is_received) keys.emplace_back("initial");
  table.allow_only(keys);
  const Option& name = table.require("name");
  field.name = name.as_text();
  if (field.name.empty()) throw name.invalid("the name of a signal");
  if (const Option* unit = table.find("unit")) field.unit = unit->as_text();
  read_scaling(table, field);
  const Option* initial = table.find("initial");
  if (initial == nullptr) return;
  const sim::ValueType type = field.port().type;
  field.value = type == sim::ValueType::real      ? sim::Value::of(initial->as_quantity(field.unit))
                : type == sim::ValueType::boolean ? sim::Value{initial->as_flag() ? 1 : 0}
                                                  : sim::Value{initial->as_integer()};
}

void read_constant(const Option& table, Field& field) {
  table.allow_only({"type", "value", "count"});
  if (!field.type.is_integer())
    throw table.require("type").invalid("an integer type, for a constant");
  const Option& value = table.require("value");
  field.role = FieldRole::constant;
  field.value = {value.as_integer()};
  const bool is_signed = field.type.kind == Nature::signed_integer;
  const std::int64_t rest = field.value.bits >> (8 * field.type.size - 1);
  if (rest != 0 && rest != (is_signed ? -1 : 1))
    throw value.invalid("within the range of its type");
}

void read_holding(const Option& table, Field& field) {
  const Option& holds = table.require("holds");
  const auto* holding = std::ranges::find(holdings, holds.as_text());
  if (holding == holdings.end()) throw holds.invalid("time, counter, sum, xor, crc16 or crc32");
  field.role =
      static_cast<FieldRole>(static_cast<int>(FieldRole::time) + (holding - holdings.begin()));
  const Option& type = table.require("type");
  if (field.role == FieldRole::time) {
    table.allow_only({"type", "holds", "scale", "offset"});
    read_scaling(table, field);
    if (field.type.kind == Nature::floating || field.scale) return;
    throw type.invalid("float32 or float64, unless a scale gives the seconds of one count");
  }
  table.allow_only({"type", "holds"});
  const std::uint32_t size = field.role == FieldRole::crc16   ? 2
                             : field.role == FieldRole::crc32 ? 4
                                                              : 0;
  if (field.type.kind != Nature::unsigned_integer || (size != 0 && field.type.size != size))
    throw type.invalid(size == 0 ? "an unsigned integer type" : fmt::format("uint{}", 8 * size));
}

void require_unique(const std::vector<Field>& fields, const Field& field, const Option& table,
                    bool is_received) {
  if (field.role == FieldRole::time || field.role == FieldRole::counter) {
    if (std::ranges::count(fields, field.role, &Field::role) == 0) return;
    throw table.require("holds").invalid("something that no other field of the packet holds");
  }
  if (field.role != FieldRole::signal) return;
  if (is_received && (field.name == link::age_output || field.name == link::count_output))
    throw table.require("name").invalid("neither age nor packets, which are outputs of every link");
  if (std::ranges::any_of(
          fields, [&](const Field& other) { return base::is_within(other.name, field.name); }))
    throw table.require("name").invalid("one that no other field of the packet has");
}

link::PacketLayout read_layout(const Option* list, bool is_received, bool is_big_endian) {
  if (list == nullptr) return {};
  std::vector<Field> fields;
  std::size_t bytes = 0;
  for (const Option& table : list->as_list()) {
    if (table.type != Option::Type::table)
      throw table.invalid(R"(a list of fields such as { name = "speed", type = "float32" })");
    Field field = {type_of(table.require("type"))};
    if (table.find("holds") != nullptr) {
      read_holding(table, field);
    } else if (table.find("name") != nullptr) {
      read_signal(table, field, is_received);
    } else if (table.find("value") != nullptr) {
      read_constant(table, field);
    } else {
      table.allow_only({"type", "count", "name", "value", "holds"});
      field.role = FieldRole::padding;
    }
    require_unique(fields, field, table, is_received);
    const Option* count = table.find("count");
    const std::int64_t elements = count != nullptr ? count->as_integer() : 1;
    if (elements < 1) throw count->invalid("one or more");
    for (std::int64_t i = 1; i <= elements; ++i) {
      if ((bytes += field.type.size) > most_bytes)
        throw list->invalid(fmt::format("at most {} bytes long", most_bytes));
      fields.push_back(field);
      if (count != nullptr && !field.name.empty()) fields.back().name += fmt::format("[{}]", i);
    }
  }
  return {std::move(fields), is_big_endian};
}

}  // namespace

std::vector<std::string> link_keys(std::vector<std::string> own) {
  own.insert(own.end(), {"period", "send", "receive", "byte_order", "lockstep", "timeout"});
  return own;
}

link::LinkSettings read_link(const Loading& loading) {
  const PartDescription& part = loading.part;
  if (!part.source.empty() || !part.model.empty() || !part.parameters.empty())
    throw base::Error("invalid-rig",
                      part.name + " is a link, and has no source, model or parameters", part.place);
  Option keys = part.options;
  keys.name = part.name;
  keys.name_place = part.place;
  const Option* order = keys.find("byte_order");
  if (order != nullptr && order->as_text() != "little" && order->text != "big")
    throw order->invalid("little or big");
  const bool is_big_endian = order != nullptr && order->text == "big";
  link::LinkSettings settings = {read_layout(keys.find("send"), false, is_big_endian),
                                 read_layout(keys.find("receive"), true, is_big_endian),
                                 keys.require("period").as_positive_seconds()};
  if (settings.sent.size() + settings.received.size() == 0)
    throw base::Error("invalid-rig", part.name + " needs fields under send or receive", part.place);
  if (const Option* lockstep = keys.find("lockstep")) {
    settings.is_lockstep = lockstep->as_flag();
    if (settings.is_lockstep && (settings.sent.size() == 0 || settings.received.size() == 0))
      throw lockstep->invalid("false, unless the link both sends and receives");
  }
  if (const Option* timeout = keys.find("timeout"))
    settings.timeout = timeout->as_positive_seconds();
  return settings;
}

Loaded load_link(const Loading& loading, link::LinkSettings settings, std::string transport) {
  Loaded loaded = {.model = std::move(transport)};
  loaded.facts = {{"period", base::format_seconds(settings.period) +
                                 (settings.is_lockstep ? ", in lockstep" : "")},
                  {"packets", fmt::format("{} bytes out, {} bytes in", settings.sent.size(),
                                          settings.received.size())}};
  settings.records = [&](const std::string& signal) { return loading.records(signal); };
  settings.warn = loading.warn;
  loaded.part = link::make_part(std::move(settings));
  for (const sim::Port& port : loaded.part->interface().inputs)
    loaded.inputs_without_default.push_back(port.name);
  return loaded;
}

}  // namespace looprig::rig
