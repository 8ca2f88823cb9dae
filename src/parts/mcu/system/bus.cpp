#include <fmt/core.h>

#include <algorithm>

#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {
namespace {

/// Each word of these ranges stands for a bit of the megabyte that lies 32 MB below.
bool is_bit_band(std::uint32_t address) {
  const std::uint32_t range = address & 0xFE000000;
  return range == 0x22000000 || range == 0x42000000;
}

bool overlap(std::uint64_t first, std::uint64_t size, std::uint64_t other, std::uint64_t length) {
  return first < other + length && other < first + size;
}

}  // namespace

void System::map(std::uint32_t base, std::uint32_t size, Device& device, const Named& owner) {
  const auto is_hit = [&](const auto& range) {
    return overlap(base, size, range.base, range.size);
  };
  if (std::ranges::any_of(mappings_, is_hit) || std::ranges::any_of(memory_.regions(), is_hit) ||
      is_bit_band(base)) {
    throw base::Error("address-in-use",
                      fmt::format("the addresses of {}, from {:#010x}, overlap others of the chip",
                                  owner.name, base),
                      owner.place)
        .help("0x60000000 to 0x9FFFFFFF is free for devices outside the chip");
  }
  mappings_.insert(std::ranges::upper_bound(mappings_, base, {}, &Mapping::base),
                   {base, size, &device});
}

Device* System::device_at(std::uint32_t address) {
  if (address - last_mapping_.base < last_mapping_.size) return last_mapping_.device;
  const auto after = std::ranges::upper_bound(mappings_, address, {}, &Mapping::base);
  if (after == mappings_.begin() || address - after[-1].base >= after[-1].size) return nullptr;
  last_mapping_ = after[-1];
  return last_mapping_.device;
}

std::string System::unit_at(std::uint32_t address) const {
  for (const Unit& unit : table().units) {
    if (address - unit.base < unit.size)
      return fmt::format(" ({} + {:#x})", unit.name, address - unit.base);
  }
  return {};
}

Reply System::access(Access& access) {
  culprit_pc_ = access.pc;
  if (Device* device = device_at(access.address)) {
    if (access.is_write || !device->is_steady(access.address)) disturb();
    const Reply reply = device->access(access);
    return reply == Reply::unmodelled ? access_unmodelled(access) : reply;
  }
  if (const Region* region = memory_.find(access.address, access.size))
    return access_memory(*region, access);
  if (is_bit_band(access.address)) return access_bit(access);
  return unit_at(access.address).empty() ? Reply::bus_error : access_unmodelled(access);
}

Reply System::access_memory(const Region& region, Access& access) {
  if (!access.is_write) {
    access.value = 0;
    memory_.read(access.address, &access.value, access.size);
    return Reply::done;
  }
  disturb();
  if (!region.writable) {
    return region.bytes == memory_.flash().bytes ? flash_programmer_->access(access)
                                                 : Reply::bus_error;
  }
  memory_.write(access.address, &access.value, access.size);
  if ((region.page(access.address) & page_code) != 0) alert();
  for (const auto& entry : watches_) {
    const Watch& watch = entry.second;
    if (overlap(access.address, access.size, watch.address, watch.size)) watch.on_store();
  }
  return Reply::done;
}

Reply System::access_bit(Access& alias) {
  const std::uint32_t byte = (alias.address & 0xF0000000) + field(alias.address, 5, 20);
  Access whole = {byte & ~(alias.size - 1), alias.size, false, 0, alias.pc};
  const std::uint32_t chosen = bit(8 * (byte - whole.address) + field(alias.address, 2, 3));
  if (const Reply reply = access(whole); reply != Reply::done) return reply;
  if (!alias.is_write) {
    alias.value = has(whole.value, chosen) ? 1 : 0;
    return Reply::done;
  }
  whole.is_write = true;
  assign(whole.value, chosen, has(alias.value, 1));
  return access(whole);
}

Reply System::access_unmodelled(Access& access) {
  const std::string message =
      fmt::format("{} {} {:#010x}{}, a register that is not modelled", culprit(),
                  access.is_write ? "writes" : "reads", access.address, unit_at(access.address));
  const std::uint32_t address = access.address & ~3U;
  const auto word = std::ranges::find_if(spare_words_, [&](const FactoryWord& spare) {
    return spare.address == address || spare.address == 0;
  });
  if (word == spare_words_.end()) {
    base::Error error("unmodelled-register", message);
    if (spare_words_.empty())
      error =
          std::move(error).help("with --option unmodelled=warn such registers are plain storage");
    fail(std::move(error));
    return Reply::done;
  }
  if (std::exchange(word->address, address) == 0) warn("unmodelled-register", message);
  const int shift = 8 * static_cast<int>(access.address & 3);
  const std::uint32_t lanes = low_bits(8 * static_cast<int>(access.size)) << shift;
  if (access.is_write) word->value = (word->value & ~lanes) | (access.value << shift & lanes);
  access.value = (word->value & lanes) >> shift;
  return Reply::done;
}

bool System::transfer(Access& access, std::string_view controller) {
  const Region* region = memory_.find(access.address, access.size);
  if (region != nullptr && !memory_.dma_reaches(*region)) return false;
  culprit_unit_ = controller;
  const Reply reply = this->access(access);
  if (reply == Reply::stall) unsupported(fmt::format("DMA to or from {:#010x}", access.address));
  culprit_unit_ = {};
  return reply == Reply::done;
}

std::optional<std::uint8_t> System::peek(std::uint32_t address) {
  std::uint8_t byte = 0;
  if (memory_.read(address, &byte, 1)) return byte;
  Device* device = device_at(address);
  if (device == nullptr) return std::nullopt;
  return static_cast<std::uint8_t>(device->peek(address & ~3U) >> 8 * (address & 3));
}

bool System::poke(Access& access) {
  auto* peripheral = dynamic_cast<Peripheral*>(device_at(access.address));
  return peripheral != nullptr && peripheral->access(access) == Reply::done;
}

int System::watch(std::uint32_t address, std::uint32_t size, std::function<void()> on_store) {
  memory_.watch(address, size);
  watches_.emplace(++watch_count_, Watch{address, size, std::move(on_store)});
  return watch_count_;
}

bool System::is_watched(std::uint32_t address, std::uint32_t size) const {
  return std::ranges::any_of(watches_, [&](const auto& entry) {
    return overlap(address, size, entry.second.address, entry.second.size);
  });
}

}  // namespace looprig::mcu
