#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

/// The syntax of GDB's remote protocol, as a server meets it.
namespace looprig::mcu::gdb {

/// Finds packets in the bytes from a client.
class Framer {
 public:
  struct Packet {
    std::string payload;
    bool is_intact = false;  ///< Its checksum is right.
  };

  /// The packet that this byte ends, if any. What stands between packets is passed over.
  std::optional<Packet> take(char byte);
  /// The unfinished packet is longer than any of GDB's.
  bool is_flooded() const;

 private:
  std::string text_;
};

std::string framed(std::string_view payload);

/// `ADDRESS,SIZE` or `ADDRESS,SIZE:BYTES`. What is not hexadecimal is empty.
struct Range {
  std::optional<std::uint32_t> address;
  std::optional<std::uint32_t> size;
  std::optional<std::string> bytes;
};

Range parse_range(std::string_view text);

std::string hex_of(std::string_view bytes);
std::optional<std::string> bytes_of(std::string_view digits);

}  // namespace looprig::mcu::gdb
