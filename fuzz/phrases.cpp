#include <cmath>
#include <limits>
#include "base/time.hpp"
#include "base/units.hpp"
#include "fixedpoint/sizing/overrides.hpp"
#include "harness/harness.hpp"
#include "host/format.hpp"
#include "modelica/syntax/library_index.hpp"
#include "modelica/syntax/loader.hpp"
#include "modelica/syntax/parser.hpp"
#include "parts/fmu/bank.hpp"
#include "parts/link/transport.hpp"
#include "parts/scenario/calculator.hpp"
#include "rig/distributed/hosts.hpp"
#include "rig/kinds/parameter_numbers.hpp"
#include "rig/selection.hpp"
#include "rig/sweep/variation.hpp"

namespace looprig::fuzz {
namespace {

/// For parsers that answer with nothing rather than with an error.
void refuse_unless(bool is_understood) {
  if (!is_understood) throw base::Error("not-understood", "the parser has returned nothing");
}

void unit_phrase(std::string_view text) {
  const auto [from, to] = split_at(text, "\n");
  const std::optional<base::Unit> unit = base::parse_unit(from);
  refuse_unless(unit.has_value());
  require(std::isfinite(unit->factor) && unit->factor > 0, "a unit has a size");
  require(base::convert_units(from, to).has_value() == base::convert_units(to, from).has_value(),
          "units convert both ways or neither");
}

void time_phrase(std::string_view text) {
  const std::optional<double> seconds = base::parse_seconds(text);
  refuse_unless(seconds.has_value());
  require(std::isfinite(*seconds), "a time is finite");
  require(base::parse_seconds(base::format_seconds(*seconds)) == seconds, "a time reads back");
}

void quantity_phrase(std::string_view text) {
  const rig::Option option = {"key", rig::Option::Type::word, std::string(text)};
  require(std::isfinite(option.as_quantity("Hz")), "a quantity is finite");
}

void parameter_phrase(std::string_view text) {
  const rig::Setting setting = {"p", std::string(text), {}, {}, !text.starts_with('{')};
  rig::parameter_values(setting, {{"p[1]", sim::ValueType::real, "s"},
                                  {"p[2]", sim::ValueType::integer},
                                  {"p[3]", sim::ValueType::boolean}});
}

/// A signal's unit is what follows the last underscore of its name.
void formula_phrase(std::string_view text) {
  const scenario::Formula formula(std::string(text), {}, {{"load", {2, "N.m"}}});
  scenario::Calculator calculator([](const std::string& signal, const base::Place& /*place*/) {
    const std::size_t mark = signal.rfind('_');
    return mark == std::string::npos ? "" : signal.substr(mark + 1);
  });
  calculator.add(formula.at_index("1"));
  calculator.evaluate(1, std::vector<double>(calculator.variables().size(), 0.5));
}

void variation_phrase(std::string_view text) {
  constexpr std::size_t few = 100;
  rig::sweep::Variation variation = rig::sweep::read_variation({"p", std::string(text)});
  if (variation.is_relative) variation.scale(2);
  if (variation.count <= few) rig::sweep::design({variation}, {});
}

void sizing_phrase(std::string_view text) {
  fixedpoint::SizingOptions options;
  if (text.find("=Q") != std::string_view::npos) {
    options.formats.push_back(fixedpoint::parse_format(text));
  } else if (text.find(':') != std::string_view::npos) {
    options.ranges.push_back(fixedpoint::parse_range(text));
  } else {
    options.tolerances.push_back(fixedpoint::parse_tolerance(text));
  }
  fixedpoint::check(options);
}

void printf_phrase(std::string_view conversion) {
  std::string text;
  for (const double value : {-1e300, 0.1, std::numeric_limits<double>::quiet_NaN()})
    refuse_unless(
        host::format_number(ir::Type::real, std::bit_cast<ir::Cell>(value), conversion, text));
  for (const std::int64_t value : {std::numeric_limits<std::int64_t>::min(), std::int64_t{65}})
    refuse_unless(host::format_number(ir::Type::integer, {value}, conversion, text));
}

void address_phrase(std::string_view text) {
  const std::optional<link::Address> address = link::Address::parse(std::string(text));
  refuse_unless(address.has_value());
  const std::optional<link::Address> again = link::Address::parse(address->text());
  require(again && again->port == address->port, "an address reads back");
}

void start_value_phrase(std::string_view text) {
  bool is_understood = false;
  for (const fmi::Type type : {fmi::Type::float32, fmi::Type::float64, fmi::Type::int8,
                               fmi::Type::uint64, fmi::Type::int64, fmi::Type::boolean}) {
    std::uint64_t cell = 0;
    is_understood |= fmu::Slot{&cell, type}.parse(std::string(text));
  }
  std::string bytes;
  refuse_unless(fmu::Slot{&bytes, fmi::Type::binary}.parse(std::string(text)) || is_understood);
}

void pattern_phrase(std::string_view text) {
  const auto [pattern, name] = split_at(text, "\n");
  rig::matches_wildcards(pattern, name);
  require(rig::matches_wildcards(std::string(name) + "*", name), "a name matches itself");
}

void hosts_phrase(std::string_view text) {
  for (const std::string& name : rig::read_slots(scratch_file("hosts", text)))
    require(!name.empty() && name.front() != '-', "ssh takes no host for an option");
}

void expression_phrase(std::string_view text) {
  modelica::syntax::parse_expression({"--set", std::string(text)});
}

void name_phrase(std::string_view text) {
  require(!modelica::syntax::parse_name({"--model", std::string(text)}).empty(),
          "a name has parts");
}

void library_phrase(std::string_view text) {
  const auto [uri, version] = split_at(text, "\n");
  require(modelica::syntax::same_release(version, std::string(version) + "+build"),
          "a build is of its release");
  modelica::syntax::Loader loader({});
  loader.load_text("P.mo", "package P end P;");
  refuse_unless(loader.resolve_uri(uri).has_value());
}

}  // namespace

/// The small languages of flags and keys.
void fuzz_phrases(std::string_view input) {
  dispatch(input, {{"unit", unit_phrase},
                   {"time", time_phrase},
                   {"quantity", quantity_phrase},
                   {"parameter", parameter_phrase},
                   {"formula", formula_phrase},
                   {"variation", variation_phrase},
                   {"sizing", sizing_phrase},
                   {"printf", printf_phrase},
                   {"address", address_phrase},
                   {"start", start_value_phrase},
                   {"pattern", pattern_phrase},
                   {"hosts", hosts_phrase},
                   {"expression", expression_phrase},
                   {"name", name_phrase},
                   {"library", library_phrase}});
}

}  // namespace looprig::fuzz
