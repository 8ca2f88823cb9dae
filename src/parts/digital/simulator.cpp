#include "parts/digital/simulator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <sstream>

namespace looprig::digital {
namespace {

constexpr std::array<std::string_view, 3> type_names = {"natural", "integer", "real"};

std::string line_of(std::string_view direction, const Pin& pin) {
  return fmt::format("{} {} {} {}\n", direction, type_names[static_cast<int>(pin.type)], pin.width,
                     pin.name);
}

}  // namespace

std::string to_text(const Pins& pins) {
  std::string text;
  for (const Pin& pin : pins.inputs) text += line_of("input", pin);
  for (const Pin& pin : pins.outputs) text += line_of(pin.is_inner ? "inner" : "output", pin);
  return text;
}

Pins parse_pins(std::string_view text) {
  Pins pins;
  std::istringstream lines((std::string(text)));
  for (std::string line; std::getline(lines, line);) {
    std::istringstream words(line);
    std::string direction;
    std::string type;
    Pin pin;
    words >> direction >> type >> pin.width >> pin.name;
    const auto* known = std::ranges::find(type_names, type);
    if (!words || known == type_names.end()) continue;
    pin.type = static_cast<Pin::Type>(known - type_names.begin());
    pin.is_inner = direction == "inner";
    if (direction == "input") pins.inputs.push_back(pin);
    if (direction == "output" || pin.is_inner) pins.outputs.push_back(pin);
  }
  return pins;
}

}  // namespace looprig::digital
