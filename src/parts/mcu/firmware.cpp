#include "parts/mcu/firmware.hpp"

#include <fmt/core.h>

#include <array>

#include "base/diagnostic.hpp"
#include "base/text_file.hpp"

namespace looprig::mcu {
namespace {

bool is_plain_variable(const foreign::Image::Symbol& symbol) {
  return !symbol.is_function && (symbol.size == 1 || symbol.size == 2 || symbol.size == 4);
}

}  // namespace

Firmware::Firmware(const std::string& path, const base::Place& place)
    : path_(path), place_(place), image_(base::read_bytes(path), path, place) {
  if (!image_.is_arm()) throw refusal("is not for a 32-bit ARM processor");
}

base::Error Firmware::refusal(const std::string& cause) const {
  return {"invalid-image", path_ + " " + cause, place_};
}

void Firmware::load(Memory& memory, const ChipTable& chip) const {
  const Region& flash = memory.flash();
  for (const foreign::Image::Segment& segment : image_.segments()) {
    std::string_view bytes = segment.bytes;
    std::uint64_t address = segment.load_address;
    // A linker may put the file's own headers in front of the first section.
    if (bytes.starts_with("\177ELF") && address < flash.base &&
        address + bytes.size() > flash.base) {
      bytes.remove_prefix(flash.base - address);
      address = flash.base;
    }
    if (bytes.empty() || memory.write(address, bytes.data(), bytes.size())) continue;
    throw refusal(fmt::format("has {} bytes for {:#010x}, which the memory of an {} does not hold",
                              bytes.size(), address, chip.name));
  }
  std::array<std::uint32_t, 2> vectors = {};
  memory.read(flash.base, vectors.data(), sizeof vectors);
  if (vectors[1] % 2 == 0 || memory.find(vectors[1] - 1, 2) == nullptr) {
    throw refusal(fmt::format("has no vector table at {:#010x}: the reset vector there is {:#010x}",
                              flash.base, vectors[1]));
  }
  const Region* stack = memory.find(vectors[0] - 4, 4);
  if (stack == nullptr || !stack->writable) {
    throw refusal(fmt::format("starts its stack at {:#010x}, outside the RAM of an {}", vectors[0],
                              chip.name));
  }
}

std::string Firmware::name_of_code(std::uint32_t address) const {
  const foreign::Image::Symbol* function = image_.function_at(address);
  return function != nullptr ? fmt::format("{} ({:#010x})", function->name, address)
                             : fmt::format("{:#010x}", address);
}

std::vector<foreign::Scalar> Firmware::scalars(const std::string& name) const {
  std::vector<foreign::Scalar> found = image_.scalars(name, 1);
  const foreign::Image::Symbol* symbol = found.empty() ? image_.symbol(name) : nullptr;
  if (symbol != nullptr && is_plain_variable(*symbol))
    found.push_back({.address = symbol->address, .size = static_cast<std::uint8_t>(symbol->size)});
  return found;
}

std::vector<std::string> Firmware::variable_names() const {
  std::vector<std::string> names = image_.variable_names();
  if (!names.empty()) return names;
  for (const foreign::Image::Symbol& symbol : image_.symbols()) {
    if (is_plain_variable(symbol)) names.push_back(symbol.name);
  }
  return names;
}

std::optional<std::uint32_t> Firmware::initial_value_at(std::uint32_t address) const {
  for (const foreign::Image::Segment& segment : image_.segments()) {
    if (address - segment.address < segment.bytes.size())
      return segment.load_address + (address - segment.address);
  }
  return std::nullopt;
}

}  // namespace looprig::mcu
