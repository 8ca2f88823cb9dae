#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/source.hpp"
#include "parts/can/frame.hpp"

namespace looprig::can {

/// The way to a real bus. Its methods throw `error[link-lost]` once it is gone.
class Adapter {
 public:
  virtual ~Adapter() = default;

  virtual void send(const Frame& frame) = 0;
  /// Does not wait.
  virtual std::optional<Frame> receive() = 0;

  /// Commands that the adapter has refused, and what it sent that was no classical frame.
  std::int64_t faults = 0;
};

/// `tIIILDD…`, with `T` for an extended and `r` or `R` for a remote frame. A time stamp may follow.
/// The line is not empty.
std::optional<Frame> parse_slcan(std::string_view line);

/// The functions that open one throw `base::Error` at `place` if they cannot.

/// Throws unless SLCAN has a command for this bit rate, and a serial line has this speed.
void require_slcan_rates(double bit_rate, std::int64_t baud, const base::Place& place);
/// Lawicel's text protocol on a serial device.
std::unique_ptr<Adapter> open_slcan(const std::string& device, double bit_rate, std::int64_t baud,
                                    const base::Place& place);

std::unique_ptr<Adapter> open_socketcan(const std::string& interface, const base::Place& place);
/// Takes over a socket whose datagrams are the kernel's `can_frame`.
std::unique_ptr<Adapter> adopt_socketcan(int socket, const std::string& name);

}  // namespace looprig::can
