#pragma once

#include "base/diagnostic.hpp"
#include "foreign/image.hpp"
#include "parts/mcu/system/memory.hpp"

namespace looprig::mcu {

/// A linked program for the chip.
class Firmware {
 public:
  /// Throws `base::Error` at `place` unless the file is an ELF file for ARM.
  Firmware(const std::string& path, const base::Place& place);

  const foreign::Image& image() const { return image_; }

  /// Programs the flash. Throws `base::Error` if the firmware does not fit the chip or cannot
  /// start.
  void load(Memory& memory, const ChipTable& chip) const;

  /// Such as "main (0x08000212)".
  std::string name_of_code(std::uint32_t address) const;

  /// The numbers within a variable or a piece of it, whose elements count from 1. Without debug
  /// information, a variable of up to four bytes is an unsigned integer.
  std::vector<foreign::Scalar> scalars(const std::string& name) const;
  std::vector<std::string> variable_names() const;

  /// Where the flash holds the initial value of this byte, if it does.
  std::optional<std::uint32_t> initial_value_at(std::uint32_t address) const;

 private:
  base::Error refusal(const std::string& cause) const;

  std::string path_;
  base::Place place_;
  foreign::Image image_;
};

}  // namespace looprig::mcu
