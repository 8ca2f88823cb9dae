#include "parts/mcu/summary.hpp"

#include <fmt/core.h>

#include "parts/mcu/peripherals/gpio.hpp"
#include "parts/mcu/peripherals/models.hpp"

namespace looprig::mcu {
namespace {

constexpr std::size_t lines_on_terminal = 20;
constexpr std::size_t lines_in_report = 2000;
constexpr std::size_t longest_line = 200;

template <typename Visit>
void for_each_driven_pin(const System& system, Visit visit) {
  for (const auto& peripheral : system.peripherals()) {
    if (peripheral->unit().make != make_gpio) continue;
    const auto& port = static_cast<const Gpio&>(*peripheral);
    for (int pin = 0; pin < port.pin_count(); ++pin) {
      if (port.activity(pin).was_output) visit(port.output(pin), port.activity(pin));
    }
  }
}

/// Firmware may send any bytes, and none of them is to act on the user's terminal.
std::string printable(std::string_view line) {
  std::string text;
  for (const char byte : line.substr(0, longest_line)) {
    if (byte == '\r') continue;
    text += byte >= ' ' && byte <= '~' ? std::string(1, byte)
                                       : fmt::format("\\x{:02x}", static_cast<unsigned char>(byte));
  }
  return line.size() > longest_line ? text + "..." : text;
}

void add_transcript(sim::Findings& findings, const Transcript& transcript) {
  const std::vector<std::string_view> lines = split(transcript.view(), '\n');
  sim::Findings::Table table = {"Output of " + transcript.name, {"Line", "Text"}};
  for (std::size_t i = 0; i < std::min(lines.size(), lines_in_report); ++i) {
    table.rows.push_back({std::to_string(i + 1), printable(lines[i])});
    if (i < lines_on_terminal) findings.facts.emplace_back(transcript.name, table.rows.back()[1]);
  }
  if (lines.size() <= lines_on_terminal) return;
  findings.facts.emplace_back(
      transcript.name, fmt::format("... of {} lines; --option serial.{}.log=FILE keeps them all",
                                   lines.size(), transcript.name));
  findings.tables.push_back(std::move(table));
}

}  // namespace

std::vector<std::pair<std::string, std::string>> describe(const Firmware& firmware,
                                                          const ChipTable& chip) {
  std::uint64_t flash = 0;
  std::uint64_t ram = 0;
  const MemoryArea& area = chip.memory.front();
  for (const foreign::Image::Segment& segment : firmware.image().segments()) {
    flash += segment.bytes.size();
    if (segment.address - area.base >= area.size) ram += segment.size;
  }
  return {{"chip", std::string(chip.name)},
          {"firmware", fmt::format("{} bytes of flash, {} of RAM", flash, ram)}};
}

std::set<std::string> driven_outputs(const System& system) {
  std::set<std::string> names;
  for_each_driven_pin(system,
                      [&](const Terminal& pin, const PinActivity&) { names.insert(pin.name); });
  for (const Terminal& terminal : system.terminals()) {
    if (!terminal.is_input && terminal.type == sim::ValueType::real && terminal.was_set)
      names.insert(terminal.name);
  }
  return names;
}

sim::Findings summarise(const System& system) {
  sim::Findings findings;
  const double megahertz = system.clock().frequency().hertz() / system.dividers().ahb / 1e6;
  findings.facts.emplace_back("chip",
                              fmt::format("{} at {:g} MHz", system.table().name, megahertz));
  sim::Findings::Table pins = {"Pins, with their last whole period",
                               {"Pin", "Rising edges", "Frequency in Hz", "Duty %"}};
  std::string brief;
  for_each_driven_pin(system, [&](const Terminal& pin, const PinActivity& activity) {
    const bool repeats = activity.period > 0 && !activity.is_irregular;
    pins.rows.push_back(
        {pin.name, std::to_string(activity.rises),
         repeats ? fmt::format("{:.9g}", 1 / activity.period) : "",
         repeats ? fmt::format("{:.3f}", 100 * activity.high / activity.period) : ""});
    brief += (brief.empty() ? "" : ", ") + pin.name;
    if (repeats) brief += fmt::format(" {:.6g} Hz", 1 / activity.period);
  });
  if (!pins.rows.empty()) {
    findings.facts.emplace_back("pins", brief);
    findings.tables.push_back(std::move(pins));
  }
  for (const Transcript& transcript : system.transcripts()) add_transcript(findings, transcript);
  return findings;
}

}  // namespace looprig::mcu
