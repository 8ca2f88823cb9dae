#pragma once

#include <looprig_protocol.h>

#include <memory>
#include <optional>
#include <vector>

#include "parts/chip/firmware.hpp"
#include "parts/chip/remote.hpp"
#include "parts/chip/stand_in.hpp"

namespace looprig::chip {

struct Connection {
  std::optional<Address> target = {};      ///< Without one, QEMU is started.
  std::vector<std::string> commands = {};  ///< For the server, before anything else.
  double timeout = 30;                     ///< In seconds of wall time.
};

/// The host's side of the monitor. Its methods throw `base::Error`.
class Board {
 public:
  /// Runs the firmware to time zero, sets its parameters, and fetches a first report. The first two
  /// must outlive it.
  Board(const Firmware& firmware, const software::Bindings& bindings, const Connection& connection);
  Board(const Board&) = delete;
  Board& operator=(const Board&) = delete;
  ~Board();

  double clock() const { return clock_; }
  std::string name() const;

  /// Where to store an input for the next orders.
  void* input(std::size_t index) { return at(orders_, inputs_[index]); }
  /// Sends the inputs, and lets the chip run without waiting for it.
  void resume(looprig_orders orders);
  void await_report();

  const looprig_report& report() const { return head_; }
  const void* output(std::size_t index) { return at(report_, outputs_[index]); }
  /// The samples that saw an output change, as bits.
  std::uint32_t changes(std::size_t index) const;

 private:
  /// The words of a packed exchange that hold a scalar.
  struct Slot {
    std::size_t word = 0;
    std::size_t words = 0;
    std::size_t byte = 0;  ///< Within the first.
  };

  static void* at(std::vector<std::uint32_t>& words, const Slot& slot) {
    return reinterpret_cast<std::byte*>(&words[slot.word]) + slot.byte;
  }

  void start(const software::Bindings& bindings, const Connection& connection);
  void verify_image();
  void set_up(const software::Bindings& bindings);
  void step();
  void step_and_resume();
  void fetch_report();
  base::Error not_reset() const;
  base::Error time_out(const char* what);
  base::Error stray_stop();
  std::string place_at(std::uint32_t address) const;

  const Firmware& firmware_;
  std::unique_ptr<StandIn> stand_in_;
  Address address_;
  Remote remote_;
  double clock_ = 0;
  bool is_running_ = false;
  bool is_lost_ = false;  ///< An exchange has failed, so the chip's state is unknown.
  bool resumes_at_address_ = true;
  std::vector<Slot> inputs_;
  std::vector<Slot> outputs_;
  std::size_t output_words_ = 0;
  looprig_report head_ = {};
  std::vector<std::uint32_t> orders_;
  std::vector<std::uint32_t> report_;
};

/// Whether the monitor looks at an output between exchanges.
inline bool is_watched(const software::Binding& output) {
  return output.is_wired && output.has_events;
}

}  // namespace looprig::chip
