#pragma once

#include <cstdint>

namespace looprig::mcu {

constexpr std::uint32_t page_size = 1024;

/// What is known of a page, as bits.
enum PageFlag : std::uint8_t {
  page_written = 1,  ///< It may differ from its contents at power-up.
  page_code = 2,     ///< The core holds translations of it.
  page_stale = 4,    ///< Something other than the core has changed those instructions.
  page_watched = 8,  ///< `Host::watches` decides about stores to it.
};

/// Plain memory, which the core reaches without the bus. Its bounds are multiples of a page.
struct Region {
  std::uint32_t base = 0;
  std::uint32_t size = 0;
  bool writable = false;
  bool executable = false;
  std::uint8_t* bytes = nullptr;
  std::uint8_t* pages = nullptr;

  bool holds(std::uint32_t address, std::uint32_t length) const {
    return address - base < size && length <= size - (address - base);
  }
  std::uint8_t* at(std::uint32_t address) const { return bytes + (address - base); }
  std::uint8_t& page(std::uint32_t address) const { return pages[(address - base) / page_size]; }
};

}  // namespace looprig::mcu
