#pragma once

#include <looprig_protocol.h>

#include <array>
#include <string>

#include "sim/part.hpp"

namespace looprig::chip {

/// The monitor's serial channel as two wires, each of which holds `256 * count + byte`.
class Serial {
 public:
  Serial() { text_.reserve(most_kept); }

  /// The input's value in a committed microstep.
  void receive(sim::Value value);
  void pack(looprig_orders& orders, std::size_t room);

  /// The bytes of a report go out evenly from `now` until before `end`, or else a tick apart.
  void unpack(const looprig_report& report, base::Time now, base::Time end);
  base::Time next_event() const { return sent_ < count_ ? next_ : base::Time::never(); }
  void advance(base::Time now);
  sim::Value output() const { return output_; }

  void report(sim::Findings& findings) const;

 private:
  static constexpr std::size_t most_kept = 4096;

  std::array<std::uint8_t, 4096> waiting_ = {};
  std::size_t written_ = 0;
  std::size_t read_ = 0;
  std::size_t dropped_ = 0;
  sim::Value input_;

  std::array<std::uint8_t, LOOPRIG_SERIAL_BYTES> leaving_ = {};
  std::size_t count_ = 0;
  std::size_t sent_ = 0;
  base::Time next_;
  base::Time spacing_;
  sim::Value output_;
  std::size_t total_ = 0;
  std::string text_;  ///< The beginning of what the chip has sent.
};

}  // namespace looprig::chip
