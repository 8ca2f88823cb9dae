#include "parts/mcu/system/memory.hpp"

#include <algorithm>
#include <array>
#include <cstring>

namespace looprig::mcu {

namespace {

using Kind = MemoryArea::Kind;

bool are_eight_unwritten(const std::uint8_t* flags) {
  std::uint64_t word = 0;
  std::memcpy(&word, flags, sizeof word);
  return (word & page_written * 0x0101010101010101) == 0;
}

}  // namespace

Memory::Memory(const ChipTable& table) : areas_(table.memory) {
  std::size_t size = 0;
  for (const MemoryArea& area : areas_) size += area.kind == Kind::boot_alias ? 0 : area.size;
  bytes_.resize(size);
  flags_.resize(size / page_size);
  saved_flags_.resize(flags_.size());
  std::size_t used = 0;
  for (const MemoryArea& area : areas_) {
    const std::size_t first = area.kind == Kind::boot_alias ? 0 : used;
    const bool is_ram = area.kind == Kind::ram || area.kind == Kind::core_ram;
    regions_.push_back({area.base, area.size, is_ram, area.kind != Kind::core_ram, &bytes_[first],
                        &flags_[first / page_size]});
    if (!is_ram) std::memset(&bytes_[first], 0xFF, area.size);
    if (area.kind != Kind::boot_alias) used += area.size;
  }
  for (const FactoryWord& word : table.factory_words) write(word.address, &word.value, 4);
}

const Region* Memory::find(std::uint32_t address, std::uint32_t size) const {
  for (const Region& region : regions_) {
    if (region.holds(address, size)) return &region;
  }
  return nullptr;
}

bool Memory::dma_reaches(const Region& region) const {
  return areas_[&region - regions_.data()].kind != Kind::core_ram;
}

bool Memory::read(std::uint32_t address, void* bytes, std::uint32_t size) const {
  const Region* region = find(address, size);
  if (region != nullptr) std::memcpy(bytes, region->at(address), size);
  return region != nullptr;
}

bool Memory::write(std::uint32_t address, const void* bytes, std::uint32_t size) {
  const Region* region = find(address, size);
  if (region == nullptr) return false;
  std::memcpy(region->at(address), bytes, size);
  for (std::uint32_t at = address & ~(page_size - 1); at < address + size; at += page_size) {
    note_change(region->page(at));
  }
  return true;
}

void Memory::note_change(std::uint8_t& flags) {
  flags |= page_written;
  if ((flags & page_code) == 0) return;
  flags |= page_stale;
  needs_review_ = true;
}

void Memory::seal() {
  initial_ = bytes_;
  for (std::uint8_t& flags : flags_) flags &= ~page_written;
}

void Memory::watch(std::uint32_t address, std::uint32_t size) {
  const Region* region = find(address, size);
  for (std::uint32_t at = address & ~(page_size - 1); region != nullptr && at < address + size;
       at += page_size) {
    region->page(at) |= page_watched;
  }
  needs_review_ = true;
}

void Memory::restore_page(std::size_t page, const std::uint8_t* bytes) {
  std::uint8_t* present = &bytes_[page * page_size];
  if (std::memcmp(present, bytes, page_size) == 0) return;
  std::memcpy(present, bytes, page_size);
  note_change(flags_[page]);
}

/// The core tells of a page's first store only, so a page once written stays so after a restore.
void Memory::archive(base::StateArchive& archive) {
  saved_flags_ = flags_;
  archive(saved_flags_);
  std::array<std::uint8_t, page_size> saved;
  for (std::size_t page = 0; page < flags_.size(); ++page) {
    if (page % 8 == 0 && page + 8 <= flags_.size() && are_eight_unwritten(&flags_[page]) &&
        are_eight_unwritten(&saved_flags_[page])) {
      page += 7;
      continue;
    }
    if (((flags_[page] | saved_flags_[page]) & page_written) == 0) continue;
    if (!archive.is_restoring()) {
      archive.bytes(&bytes_[page * page_size], page_size);
    } else if ((saved_flags_[page] & page_written) != 0) {
      archive(saved);
      restore_page(page, saved.data());
    } else {
      restore_page(page, &initial_[page * page_size]);
    }
  }
}

}  // namespace looprig::mcu
