#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/suggest.hpp"
#include "parts/wire/prediction.hpp"
#include "results/table.hpp"
#include "rig/wires/feature.hpp"

namespace looprig::rig {
namespace {

using wire::Predictor;

double finite(const Option& option, const std::string& unit) {
  const double number = unit.empty() ? option.as_number() : option.as_quantity(unit);
  if (!std::isfinite(number)) throw option.invalid("finite");
  return number;
}

double finite_or_zero(const Option& table, std::string_view key, const std::string& unit) {
  const Option* option = table.find(key);
  return option != nullptr ? finite(*option, unit) : 0;
}

/// A difference, to which the offset of a unit such as degC does not apply.
double extent(const Option& option, const std::string& unit) {
  const std::size_t end = option.text.find_first_not_of("0123456789.eE+- ");
  if (unit.empty() || option.type != Option::Type::text || end == std::string::npos)
    return finite(option, unit);
  Option zero = option;
  zero.text = "0 " + option.text.substr(end);
  return finite(option, unit) - finite(zero, unit);
}

void read_band(const Option& band, const std::string& unit, Predictor& predictor) {
  const std::string wanted =
      "above zero: a number, a quantity, a share such as \"0.1%\", or a list of both kinds";
  if (band.type == Option::Type::table || band.as_list().empty()) throw band.invalid(wanted);
  for (const Option& width : band.as_list()) {
    const bool is_relative = width.text.ends_with('%');
    double number = 0;
    if (is_relative) {
      const char* end = width.text.data() + width.text.find_last_not_of(" %") + 1;
      if (std::from_chars(width.text.data(), end, number).ptr != end) throw width.invalid(wanted);
    } else {
      number = extent(width, unit);
    }
    double& target = is_relative ? predictor.relative_band : predictor.absolute_band;
    if (!(number > 0 && std::isfinite(number)) || target != 0) throw width.invalid(wanted);
    target = is_relative ? number / 100 : number;
  }
}

const results::Signal& column_of(const results::Table& table, const Option& keys,
                                 const WireSite& site) {
  if (const Option* named = keys.find("column")) {
    if (const results::Signal* column = table.find_in_any_case(named->as_text())) return *column;
    throw base::with_suggestion(
        {"unknown-signal", fmt::format("{} has no column {}", table.path, named->as_text()),
         named->value_place},
        named->as_text(), table.names());
  }
  if (table.signals.size() == 1) return table.signals.front();
  const std::string source = site.network.output_name(site.network.wires()[site.wire()].from);
  for (const std::string& name : {source, site.name}) {
    if (const results::Signal* column = table.find_in_any_case(name)) return *column;
  }
  throw base::Error("unknown-signal",
                    fmt::format("{} has no column {} or {}", table.path, source, site.name),
                    keys.value_place)
      .help("name one with the key `column`");
}

void read_file(const Option& keys, const WireSite& site, const std::string& unit,
               Predictor& predictor) {
  const Option& file = keys.require("file");
  const results::Table table = results::read_table(file.as_path());
  const results::Signal& column = column_of(table, keys, site);
  const std::optional<base::Conversion> conversion = base::convert_units(column.unit, unit);
  if (!conversion) {
    throw base::Error("unit-mismatch",
                      fmt::format("{} is in {}, which cannot be converted to the {} of {}",
                                  column.name, column.unit, unit, site.name),
                      file.value_place);
  }
  predictor.times = table.time;
  for (const double value : column.values) {
    if (!std::isfinite(value))
      throw file.invalid("a table with a finite value in each row of " + column.name);
    predictor.values.push_back((*conversion)(value));
  }
}

/// `predictor = "linear"` is short for `predictor = { kind = "linear" }`.
Predictor read_predictor(const WireSite& site, const std::string& unit) {
  const Option& given = site.keys.require("predictor");
  const bool is_table = given.type == Option::Type::table;
  const Option& kind = is_table ? given.require("kind") : given;
  Option keys = given;
  keys.type = Option::Type::table;
  Predictor predictor;
  if (kind.as_text() == "last") {
    keys.allow_only({"kind"});
  } else if (kind.as_text() == "linear") {
    keys.allow_only({"kind", "period", "slope"});
    const Option* slope = keys.find("slope");
    predictor.slope = slope != nullptr ? std::optional(finite(*slope, "")) : std::nullopt;
  } else if (kind.as_text() == "sine") {
    keys.allow_only({"kind", "period", "amplitude", "frequency", "phase", "offset"});
    predictor.sine = {extent(keys.require("amplitude"), unit),
                      finite(keys.require("frequency"), "Hz"), finite_or_zero(keys, "phase", "rad"),
                      finite_or_zero(keys, "offset", unit)};
  } else if (kind.as_text() == "file") {
    keys.allow_only({"kind", "period", "file", "column"});
    read_file(keys, site, unit, predictor);
  } else {
    throw base::with_suggestion(kind.invalid("last, linear, sine or file"), kind.as_text(),
                                {"last", "linear", "sine", "file"});
  }
  if (const Option* period = keys.find("period")) predictor.period = period->as_positive_seconds();
  read_band(site.keys.require("band"), unit, predictor);
  return predictor;
}

void apply(const WireSite& site) {
  sim::Network& network = site.network;
  const sim::Port signal = network.port_within(site.wire());
  if (signal.type != sim::ValueType::real) {
    throw base::Error("type-mismatch",
                      site.name + " is no Real, so it has no band to be predicted in",
                      site.keys.name_place);
  }
  wire::PredictionEnds ends = wire::make_prediction(signal, read_predictor(site, signal.unit));
  const base::Place place = network.wires()[site.wire()].place;
  const sim::PartId sender =
      network.splice(site.wire(), site.name + " (predictor)", std::move(ends.sender));
  const sim::PartId receiver = network.add(site.name + " (predicted)", std::move(ends.receiver));
  network.disconnect(site.input);
  for (std::uint32_t port = 0; port < network.part(sender).interface().outputs.size(); ++port)
    network.connect({sender, port}, {receiver, port}, place);
  network.connect({receiver, 0}, site.input, place, sim::Transformation{});
}

}  // namespace

WireFeature predictor_feature() { return {{"predictor", "band"}, apply}; }

}  // namespace looprig::rig
