#include "parts/chip/firmware.hpp"

#include <fmt/core.h>
#include <looprig_protocol.h>

#include <cstring>

#include "base/text_file.hpp"

namespace looprig::chip {
namespace {

using foreign::Scalar;
using software::Binding;

/// The fourth entry of the vector table, with which a Cortex-M image begins.
std::optional<std::uint32_t> hard_fault_handler(const foreign::Image& image) {
  constexpr std::size_t entry = 12;
  const foreign::Image::Segment* first = nullptr;
  for (const foreign::Image::Segment& segment : image.segments()) {
    if (segment.bytes.size() < entry + 4) continue;
    if (first == nullptr || segment.load_address < first->load_address) first = &segment;
  }
  std::uint32_t vector = 0;
  if (first != nullptr) std::memcpy(&vector, &first->bytes[entry], sizeof vector);
  if (vector % 2 == 0 || image.function_at(vector - 1) == nullptr) return std::nullopt;
  return vector - 1;
}

Binding pin(std::uint64_t ports, int port, int number) {
  return {{fmt::format("P{:c}{}", 'A' + port, number), sim::ValueType::boolean},
          {.address = ports + sizeof(std::uint16_t) * port,
           .type = Scalar::Type::boolean,
           .size = 2,
           .first_bit = static_cast<std::uint8_t>(number),
           .bits = 1}};
}

Binding extension(std::uint64_t words, int index, const char* role) {
  return {{fmt::format("EXT{}_{}", index, role), sim::ValueType::integer},
          {.address = words + sizeof(std::uint32_t) * index, .type = Scalar::Type::signed_integer}};
}

}  // namespace

Firmware::Firmware(std::string file, const base::Place& place)
    : path(std::move(file)), image(base::read_bytes(path), path, place) {
  if (!image.is_arm()) throw base::Error("invalid-image", path + " is not built for ARM", place);
  const auto address_of = [&](const char* name) -> std::uint32_t {
    if (const foreign::Image::Symbol* symbol = image.symbol(name)) return symbol->address & ~1U;
    throw base::Error("no-monitor",
                      fmt::format("{} has no monitor: it lacks the symbol {}", path, name), place)
        .help(
            "link the sources of firmware/monitor, call looprig_start, and do not strip the image");
  };
  setup = address_of("looprig_setup");
  orders = address_of("looprig_orders");
  report = address_of("looprig_report");
  bell = address_of("looprig_bell");
  halt = address_of("looprig_halt");
  resume = address_of("looprig_resume");
  hard_fault = hard_fault_handler(image);
}

MonitorPorts monitor_ports(const Firmware& firmware, double reference) {
  constexpr int adc_bits = 12;
  MonitorPorts ports;
  const foreign::Image::Symbol* symbol = firmware.image.symbol("looprig_io");
  if (symbol == nullptr) return ports;
  const std::uint64_t io = symbol->address;
  for (int port = 0; port < LOOPRIG_PIN_PORTS; ++port) {
    for (int number = 0; number < 16; ++number) {
      ports.inputs.push_back(pin(io + offsetof(looprig_io, pins_in), port, number));
      ports.outputs.push_back(pin(io + offsetof(looprig_io, pins_out), port, number));
    }
  }
  for (int channel = 0; channel < LOOPRIG_ADC_CHANNELS; ++channel) {
    const std::uint64_t address = io + offsetof(looprig_io, adc) + sizeof(std::uint16_t) * channel;
    ports.inputs.push_back({{fmt::format("ADC_IN{}", channel), sim::ValueType::real, "V"},
                            {.address = address, .size = 2, .bits = adc_bits},
                            reference / ((1 << adc_bits) - 1)});
  }
  for (int index = 0; index < LOOPRIG_EXTENSIONS; ++index) {
    ports.inputs.push_back(extension(io + offsetof(looprig_io, extension_in), index, "IN"));
    ports.outputs.push_back(extension(io + offsetof(looprig_io, extension_out), index, "OUT"));
    ports.outputs.push_back(
        extension(io + offsetof(looprig_io, extension_writes), index, "WRITES"));
  }
  return ports;
}

}  // namespace looprig::chip
