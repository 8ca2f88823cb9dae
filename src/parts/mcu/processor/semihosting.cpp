#include "parts/mcu/processor/semihosting.hpp"

#include <fmt/core.h>

namespace looprig::mcu {
namespace {

enum Operation : std::uint32_t {
  open_file = 1,
  close_file = 2,
  write_character = 3,
  write_text = 4,
  write_bytes = 5,
  read_bytes = 6,
  is_terminal = 9,
  file_length = 0xC,
  centiseconds = 0x10,
  whole_seconds = 0x11,
  heap_bounds = 0x16,
  exit_plainly = 0x18,
  exit_with_status = 0x20,
};

constexpr std::uint32_t application_exit = 0x20026;
constexpr std::uint32_t console_name = ':' | 't' << 8 | 't' << 16;
constexpr std::uint32_t refusal = ~0U;

}  // namespace

Semihosting::Semihosting(System& system)
    : system_(system),
      console_(system.add_transcript("console")),
      has_exited_(system.allocate<bool>()) {}

std::uint32_t Semihosting::word(std::uint32_t address) const {
  std::uint32_t value = 0;
  system_.memory().read(address, &value, 4);
  return value;
}

void Semihosting::print(std::uint32_t address, std::uint32_t most, bool ends_at_zero) {
  char byte = 0;
  for (; most > 0 && system_.memory().read(address++, &byte, 1); --most) {
    if (byte == 0 && ends_at_zero) return;
    console_.put(byte);
  }
}

void Semihosting::exit(std::uint32_t reason, std::uint32_t status) {
  if (reason == application_exit && status == 0) {
    has_exited_ = true;
    return system_.request_instant();
  }
  system_.fail({"firmware-failed",
                reason == application_exit
                    ? fmt::format("the firmware exits with status {}", static_cast<int>(status))
                    : fmt::format("the firmware aborts, for the reason {:#x}", reason)});
}

std::uint32_t Semihosting::call(std::uint32_t operation, std::uint32_t argument) {
  const double seconds = std::max(system_.clock().seconds_at(system_.now()), 0.0);
  switch (operation) {
    case open_file: return word(word(argument)) == console_name ? 1 : refusal;
    case write_character: print(argument, 1, false); return 0;
    case write_text: print(argument, ~0U, true); return 0;
    case write_bytes: print(word(argument + 4), word(argument + 8), false); return 0;
    case read_bytes: return word(argument + 8);
    case is_terminal: return 1;
    case centiseconds: return static_cast<std::uint32_t>(100 * seconds);
    case whole_seconds: return static_cast<std::uint32_t>(seconds);
    case exit_plainly: exit(argument, 0); return 0;
    case exit_with_status: exit(word(argument), word(argument + 4)); return 0;
    case close_file:
    case file_length:
    case heap_bounds: return 0;
    default: return refusal;
  }
}

}  // namespace looprig::mcu
