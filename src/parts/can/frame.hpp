#pragma once

#include <array>
#include <cstdint>

namespace looprig::can {

/// A frame of classical CAN (ISO 11898-1).
struct Frame {
  std::uint32_t id = 0;  ///< Of 11 bits, or of 29 if `extended`.
  bool extended = false;
  bool remote = false;
  std::uint8_t length_code = 0;  ///< Up to 15; those above 8 mean 8 bytes.
  /// Byte `i` is in bits `8 i` to `8 i + 7`. Bytes beyond `size()` are zero.
  std::uint64_t data = 0;

  bool operator==(const Frame&) const = default;

  int size() const { return remote ? 0 : length_code > 8 ? 8 : length_code; }
  std::uint8_t byte(int index) const { return static_cast<std::uint8_t>(data >> (8 * index)); }
  /// The same frame, with whatever stood in `data` beyond `size()` cleared.
  Frame trimmed() const {
    Frame frame = *this;
    if (size() < 8) frame.data &= (std::uint64_t{1} << (8 * size())) - 1;
    return frame;
  }

  /// The arbitration field as a number. The lowest wins the bus.
  std::uint32_t rank() const {
    const std::uint32_t request = remote ? 1 : 0;
    if (!extended) return id << 21 | request << 20;
    return (id >> 18) << 21 | 3U << 19 | (id & 0x3FFFF) << 1 | request;
  }
};

/// The bits from the start of frame to the end of the CRC, stuff bits included.
struct StuffedBits {
  std::array<bool, 160> levels = {};  ///< True is recessive.
  int count = 0;
};

StuffedBits stuffed_bits(const Frame& frame);

/// The CRC delimiter, the acknowledgement's slot and delimiter, and the end of frame.
constexpr int trailer_bits = 10;
/// Between one frame and the next.
constexpr int intermission_bits = 3;

/// From the start of frame to the last bit of the end of frame.
inline int bit_count(const Frame& frame) { return stuffed_bits(frame).count + trailer_bits; }

}  // namespace looprig::can
