#include <fmt/core.h>

#include <numeric>

#include "parts/mcu/peripherals/models.hpp"
#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {
namespace {

enum : std::uint32_t { acr = 0, keyr = 4, optkeyr = 8, sr = 12, cr = 16, optcr = 20 };
enum Control : std::uint32_t {
  programs = bit(0),
  erases_sector = bit(1),
  erases_all = bit(2),
  starts = bit(16),
  flags_the_end = bit(24),
  locked = bit(31),
};
enum Status : std::uint32_t { ended = bit(0), wrong_width = bit(6), wrong_sequence = bit(7) };

constexpr auto rules = std::to_array<RegisterRule>({{acr, 0x1F0F},
                                                    {.offset = keyr, .count = 2},
                                                    {.offset = sr, .cleared_by_one = 0xF3},
                                                    {cr, 0x830003FF, locked},
                                                    {optcr, 0x0FFFFFED, 0x0FFFAAED}});

struct FlashState {
  std::uint32_t last_key = 0;
};

/// Erasing and programming take no time.
class FlashInterface final : public Stateful<FlashState> {
 public:
  FlashInterface(System& system, const Unit& unit) : Stateful(system, unit, rules) {
    system.set_flash_programmer(*this);
  }

  int line(std::string_view name) const override { return find_line(name, {{"IRQ", 0}}); }

  Reply access(Access& access) override {
    if (access.address - unit().base < unit().size) return Peripheral::access(access);
    if (!has(at(cr), programs) ||
        access.size != std::min(4U, bit(static_cast<int>(field(at(cr), 8, 2))))) {
      at(sr) |= has(at(cr), programs) ? wrong_width : wrong_sequence;
      system_.warn("write-to-flash",
                   fmt::format("{} writes to flash that is not set up for it, to no effect",
                               system_.culprit()));
      return Reply::done;
    }
    std::uint32_t cells = 0;
    system_.memory().read(access.address, &cells, access.size);
    cells &= access.value;
    system_.memory().write(access.address, &cells, access.size);
    finish();
    return Reply::done;
  }

 private:
  void finish() {
    if (has(at(cr), flags_the_end)) at(sr) |= ended;
    drive(0, has(at(sr), ended));
    system_.alert();
  }

  void erase() {
    const std::span<const std::uint32_t> sectors = system_.table().flash_sectors;
    const Region& flash = system_.memory().flash();
    const std::uint32_t sector = field(at(cr), 3, 5);
    std::uint32_t first = 0;
    std::uint32_t size = flash.size;
    if (!has(at(cr), erases_all)) {
      if (!has(at(cr), erases_sector) || sector >= sectors.size()) return;
      first = std::accumulate(sectors.begin(), sectors.begin() + sector, 0U);
      size = sectors[sector];
    }
    std::array<std::uint8_t, page_size> blank;
    blank.fill(0xFF);
    for (std::uint32_t done = 0; done < size; done += page_size)
      system_.memory().write(flash.base + first + done, blank.data(), page_size);
    finish();
  }

  void on_write(const Write& write) override {
    if (write.offset == keyr || write.offset == optkeyr) {
      const std::uint64_t keys =
          std::uint64_t{std::exchange(state_.last_key, write.value)} << 32 | write.value;
      if (write.offset == keyr && keys == 0x45670123'CDEF89AB) at(cr) &= ~locked;
      if (write.offset == optkeyr && keys == 0x08192A3B'4C5D6E7F) at(optcr) &= ~1U;
    } else if (write.offset == cr || write.offset == optcr) {
      if (has(write.before, write.offset == cr ? locked : 1U)) {
        at(write.offset) = write.before;
      } else if (write.offset == cr && has(write.value, starts)) {
        erase();
      }
    }
    drive(0, has(at(sr), ended));
  }
};

}  // namespace

std::unique_ptr<Peripheral> make_flash_interface(System& system, const Unit& unit) {
  return std::make_unique<FlashInterface>(system, unit);
}

}  // namespace looprig::mcu
