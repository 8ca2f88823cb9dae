#include "parts/mcu/gdb_packets.hpp"

#include <fmt/core.h>

#include <utility>

#include "base/numbers.hpp"
#include "parts/mcu/system/words.hpp"

namespace looprig::mcu::gdb {
namespace {

constexpr std::size_t longest_packet = 1 << 16;

std::optional<std::uint32_t> number_of(std::string_view digits) {
  return base::number_in<std::uint32_t>(digits, 16);
}

std::uint32_t checksum(std::string_view payload) {
  std::uint32_t sum = 0;
  for (const char byte : payload) sum += static_cast<unsigned char>(byte);
  return sum % 256;
}

}  // namespace

std::optional<Framer::Packet> Framer::take(char byte) {
  if (text_.empty() && byte != '$') return std::nullopt;
  text_ += byte;
  if (text_.size() < 4 || text_[text_.size() - 3] != '#') return std::nullopt;
  const std::string text = std::exchange(text_, {});
  std::string payload = text.substr(1, text.size() - 4);
  const bool is_intact = number_of(text.substr(text.size() - 2)) == checksum(payload);
  return Packet{std::move(payload), is_intact};
}

bool Framer::is_flooded() const { return text_.size() >= longest_packet; }

std::string framed(std::string_view payload) {
  return fmt::format("${}#{:02x}", payload, checksum(payload));
}

Range parse_range(std::string_view text) {
  const auto [extent, digits] = cut(text, ':');
  const auto [address, size] = cut(extent, ',');
  return {number_of(address), number_of(size), bytes_of(digits)};
}

std::string hex_of(std::string_view bytes) {
  std::string digits;
  for (const char byte : bytes) digits += fmt::format("{:02x}", static_cast<unsigned char>(byte));
  return digits;
}

std::optional<std::string> bytes_of(std::string_view digits) {
  std::string bytes;
  for (; digits.size() >= 2; digits.remove_prefix(2)) {
    const std::optional<std::uint32_t> byte = number_of(digits.substr(0, 2));
    if (!byte) return std::nullopt;
    bytes += static_cast<char>(*byte);
  }
  return digits.empty() ? std::optional(bytes) : std::nullopt;
}

}  // namespace looprig::mcu::gdb
