#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "parts/can/frame.hpp"
#include "sim/part.hpp"

/// How frames travel between a node and the bus, over ordinary wires.
///
/// Each direction is an array of two integer ports. A node puts out an `Offer`, and the bus gives
/// each node a `Notice` of its own:
///
///     [parts.bus]
///     inputs = { front = "front.CAN1_TX" }
///     [parts.front]
///     inputs = { CAN1_RX = "bus.front" }
///
/// An offer is a level: it stands for as long as the node wants to send, and may be changed or
/// withdrawn at any instant. A notice is an event: it is new when its `serial` differs from the
/// last one that the node has handled. A node handles it in `commit`, and answers `unsettled` if
/// its offer changes, so neither side feeds through. Words of all zeros, as on an input without a
/// wire, are no offer and no notice. The bus keeps the time:
///
///     t             the bus is idle and some offer is pending: the start of frame
///     t + 1 bit     the offers that stood before this instant arbitrate: `sending` or `lost`
///     end of frame  `sent` to the sender, `received` to the others; or `unacknowledged`, `error`
///     + 3 bits      the bus is idle again
///
/// A frame is sent again unless its node withdraws the offer on `sent`. All state is plain values,
/// so saving the parts saves the traffic.
namespace looprig::can {

using Words = std::array<sim::Value, 2>;

/// Appends the ports `name[1]` and `name[2]`, and returns the index of the first.
inline std::uint32_t add_link_ports(std::vector<sim::Port>& ports, const std::string& name) {
  ports.push_back({name + "[1]", sim::ValueType::integer});
  ports.push_back({name + "[2]", sim::ValueType::integer});
  return static_cast<std::uint32_t>(ports.size() - 2);
}

/// The frame and its tag take the low 37 bits of the first word, and the data the second.
inline Words pack(const Frame& frame, std::uint8_t tag, std::uint64_t rest) {
  const std::uint64_t head =
      frame.id | std::uint64_t{frame.extended} << 29 | std::uint64_t{frame.remote} << 30 |
      std::uint64_t{frame.length_code & 15U} << 31 | std::uint64_t{tag & 3U} << 35 | rest << 37;
  return {{{static_cast<std::int64_t>(head)}, {static_cast<std::int64_t>(frame.trimmed().data)}}};
}

inline std::uint32_t field(const Words& words, int first, int width) {
  return static_cast<std::uint64_t>(words[0].bits) >> first & ((std::uint64_t{1} << width) - 1);
}

inline Frame frame_of(const Words& words) {
  return {field(words, 0, 29), field(words, 29, 1) != 0, field(words, 30, 1) != 0,
          static_cast<std::uint8_t>(field(words, 31, 4)),
          static_cast<std::uint64_t>(words[1].bits)};
}

/// From a node to the bus.
struct Offer {
  Frame frame = {};      ///< The one that the node would send next.
  std::uint8_t tag = 0;  ///< Up to 3, such as a mailbox's number. Notices about the frame echo it.
  bool pending = false;  ///< Whether there is a frame.
  /// It takes part in the bus and is not silent. Nodes hear `received` either way.
  bool acknowledges = false;
  /// In bit/s and below 2^24, or zero for that of the bus. A node that sends or acknowledges at
  /// another rate than the bus's fails the run.
  std::uint32_t bit_rate = 0;

  Words words() const {
    return pack(pending ? frame : Frame{}, pending ? tag : 0,
                (pending ? 1U : 0U) | (acknowledges ? 2U : 0U) | (bit_rate & 0xFFFFFF) << 2);
  }
  static Offer of(const Words& words) {
    return {frame_of(words), static_cast<std::uint8_t>(field(words, 35, 2)),
            field(words, 37, 1) != 0, field(words, 38, 1) != 0, field(words, 39, 24)};
  }
};

/// From the bus to one node.
struct Notice {
  enum class Kind : std::uint8_t {
    none,
    sending,         ///< The frame has won, and can no longer be withdrawn.
    lost,            ///< The node's frame lost the arbitration.
    sent,            ///< Some other node has acknowledged the frame.
    received,        ///< The frame is another node's.
    unacknowledged,  ///< To the sender alone, after the error frame.
    error,           ///< To the senders of a frame that was destroyed, after the error frame.
  };

  Frame frame = {};
  std::uint8_t tag = 0;
  Kind kind = Kind::none;
  std::uint16_t serial = 0;  ///< Counts this node's notices, from zero for none.

  Words words() const {
    return pack(frame, tag, static_cast<std::uint64_t>(kind) | std::uint64_t{serial} << 3);
  }
  static Notice of(const Words& words) {
    return {frame_of(words), static_cast<std::uint8_t>(field(words, 35, 2)),
            static_cast<Kind>(field(words, 37, 3)),
            static_cast<std::uint16_t>(field(words, 40, 16))};
  }
};

}  // namespace looprig::can
