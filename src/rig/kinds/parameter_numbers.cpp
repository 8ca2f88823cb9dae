#include "rig/kinds/parameter_numbers.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/numbers.hpp"
#include "base/units.hpp"

namespace looprig::rig {
namespace {

/// The elements of a list, however it is nested.
std::vector<std::string> elements_of(const std::string& text) {
  std::vector<std::string> elements;
  for (std::size_t begin = 0;
       (begin = text.find_first_not_of("{}[],\" ", begin)) != std::string::npos;) {
    const std::size_t end = text.find_first_of("{}[],\"", begin);
    const std::string element = text.substr(begin, end - begin);
    elements.push_back(element.substr(0, element.find_last_not_of(' ') + 1));
    begin = end;
  }
  return elements;
}

sim::Value value_of(const std::string& text, const sim::Port& port, const base::Place& place) {
  const auto refusal = [&](const char* code, const std::string& nature) {
    return base::Error(code, fmt::format("{} {}, so it cannot be {}", port.name, nature, text),
                       place);
  };
  const bool is_flag = text == "true" || text == "false";
  if (is_flag && port.type != sim::ValueType::real) return {text == "true" ? 1 : 0};
  if (port.type == sim::ValueType::boolean) throw refusal("type-mismatch", "is true or false");

  const bool is_hexadecimal = text.starts_with("0x");
  const auto whole =
      base::number_in<std::int64_t>(text.substr(is_hexadecimal ? 2 : 0), is_hexadecimal ? 16 : 10);
  if (port.type == sim::ValueType::integer) {
    if (whole && (*whole >= 0 || !port.is_unsigned)) return {*whole};
    throw refusal("type-mismatch", port.is_unsigned ? "is an unsigned integer" : "is an integer");
  }
  if (whole) return sim::Value::of(static_cast<double>(*whole));

  const auto [number, unit] = base::amount_in(text).value_or(base::Amount{NAN, ""});
  if (!std::isfinite(number) || (!unit.empty() && !base::parse_unit(unit))) {
    throw refusal("type-mismatch", "is a number");
  }
  const auto conversion = base::convert_units(unit, port.unit);
  if (conversion && (unit.empty() || !port.unit.empty()))
    return sim::Value::of((*conversion)(number));
  throw refusal("unit-mismatch", port.unit.empty() ? "has no unit" : "is in " + port.unit);
}

}  // namespace

std::vector<sim::Value> parameter_values(const Setting& setting,
                                         const std::vector<sim::Port>& ports) {
  const std::vector<std::string> elements = elements_of(setting.value);
  if (elements.size() != ports.size()) {
    throw base::Error("type-mismatch",
                      fmt::format("{} has {} elements, but its value has {}", setting.name,
                                  ports.size(), elements.size()),
                      setting.value_place);
  }
  std::vector<sim::Value> values;
  for (std::size_t i = 0; i < ports.size(); ++i) {
    values.push_back(value_of(elements[i], ports[i], setting.value_place));
  }
  return values;
}

}  // namespace looprig::rig
