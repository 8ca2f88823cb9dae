#pragma once

#include <span>
#include <utility>
#include <vector>

#include "base/state_archive.hpp"
#include "parts/mcu/chip_table.hpp"
#include "parts/mcu/core/region.hpp"

namespace looprig::mcu {

/// A chip's flash and RAM. A checkpoint holds only the pages that have been written.
class Memory {
 public:
  explicit Memory(const ChipTable& table);

  std::span<const Region> regions() const { return regions_; }
  const Region& flash() const { return regions_.front(); }
  /// Null unless one region holds all the bytes.
  const Region* find(std::uint32_t address, std::uint32_t size) const;
  bool dma_reaches(const Region& region) const;

  /// Both ignore whether the memory is writable, and return whether there is any.
  bool read(std::uint32_t address, void* bytes, std::uint32_t size) const;
  bool write(std::uint32_t address, const void* bytes, std::uint32_t size);

  /// Makes the present contents those at power-up.
  void seal();
  void watch(std::uint32_t address, std::uint32_t size);

  /// Whether the core has to review its pages. Asking clears it.
  bool take_review() { return std::exchange(needs_review_, false); }

  void archive(base::StateArchive& archive);

 private:
  void restore_page(std::size_t page, const std::uint8_t* bytes);
  void note_change(std::uint8_t& flags);

  std::span<const MemoryArea> areas_;
  std::vector<Region> regions_;
  std::vector<std::uint8_t> bytes_;
  std::vector<std::uint8_t> initial_;
  std::vector<std::uint8_t> flags_;
  std::vector<std::uint8_t> saved_flags_;
  bool needs_review_ = false;
};

}  // namespace looprig::mcu
