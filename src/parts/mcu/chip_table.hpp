#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

namespace looprig::mcu {

class Peripheral;
class System;

struct MemoryArea {
  enum class Kind : std::uint8_t {
    flash,
    boot_alias,  ///< The flash once more.
    ram,
    core_ram,  ///< Neither instruction fetches nor DMA reach it.
    rom,
  };

  Kind kind;
  std::uint32_t base;
  std::uint32_t size;
};

struct FactoryWord {
  std::uint32_t address;
  std::uint32_t value;
};

/// The bus whose clock a unit has. Each but the first has its own enable and reset register.
enum class Domain : std::uint8_t { core, ahb1, ahb2, ahb3, apb1, apb2 };

/// One peripheral of a chip.
struct Unit {
  static constexpr int always_on = -1;

  std::string_view name;
  /// Null if the chip has this unit but there is no model of it.
  std::unique_ptr<Peripheral> (*make)(System&, const Unit&);
  std::uint32_t base;
  std::uint32_t size;
  Domain domain;
  int enable_bit;
  std::uint32_t variant = 0;  ///< Its meaning is the model's.
};

/// The pins that can carry a unit's signals, as "SIGNAL:PIN,PIN SIGNAL:PIN".
struct PinFunction {
  std::string_view unit;
  int alternate;
  std::string_view pins;
};

/// All that tells one chip from another that has the same kinds of peripherals.
struct ChipTable {
  std::string_view name;
  std::span<const MemoryArea> memory;
  std::span<const std::uint32_t> flash_sectors;  ///< Their sizes.
  std::span<const FactoryWord> factory_words;
  std::span<const Unit> units;
  /// Separated by spaces, in the order of their numbers.
  std::string_view interrupts;
  int priority_bits;
  std::int64_t internal_oscillator;  ///< In Hz, as is the next.
  std::int64_t highest_frequency;
  /// Interrupts, triggers and DMA requests, as "UNIT.SIGNAL>UNIT.SIGNAL" and separated by spaces.
  /// Either side may list several, with commas. Several that end at one signal are ORed.
  std::span<const std::string_view> links;
  std::span<const PinFunction> pin_functions;
};

const ChipTable& stm32f405();

}  // namespace looprig::mcu
