#pragma once

#include <sys/types.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/diagnostic.hpp"

namespace looprig::chip {

struct Address {
  std::string host = "127.0.0.1";
  int port = 0;

  std::string text() const { return host + ":" + std::to_string(port); }
};

/// Carries bytes to and from a server, with the results and the `errno` of `send` and `recv`.
class Stream {
 public:
  virtual ~Stream() = default;
  virtual ssize_t write(std::string_view bytes) = 0;
  virtual ssize_t read(std::span<char> bytes) = 0;
  virtual void set_timeout(double timeout) = 0;
};

/// A client of GDB's remote protocol, in all-stop mode. Its methods throw `error[link-lost]` if the
/// server goes away, makes no sense, or is silent for `timeout` seconds, and
/// `error[target-refused]` if it answers with an error.
class Remote {
 public:
  /// Throws `error[no-target]` if nothing answers there.
  Remote(const Address& address, double timeout);
  /// The address is only for messages.
  Remote(std::unique_ptr<Stream> stream, Address address, double timeout);

  double timeout() const { return timeout_; }
  void set_timeout(double timeout);

  /// Agrees on the protocol's features. It comes first.
  void greet();
  /// As GDB's `monitor`.
  void command(const std::string& text);

  void read(std::uint32_t address, std::span<std::byte> bytes);
  void write(std::uint32_t address, std::span<const std::byte> bytes);
  /// One of r0 to r15.
  std::uint32_t core_register(int index);
  void set_breakpoint(std::uint32_t address, bool is_set);
  /// On writes to a word.
  void set_watchpoint(std::uint32_t address, bool is_set);

  /// Neither waits. Some servers ignore the address.
  void resume();
  void resume_at(std::uint32_t address);
  void step();
  /// False if the target is still running when the time is up.
  bool await_stop();
  void interrupt();

 private:
  void transmit(std::string_view bytes);
  void send(std::string_view payload);
  /// Into `reply_`. False if the time is up.
  bool receive();
  bool fill();
  void unpack(std::string_view packed);
  const std::string& request(std::string_view payload);
  const std::string& await_reply();
  void decode(std::string_view digits, std::span<std::byte> bytes) const;
  base::Error lost(const std::string& cause) const;
  base::Error refusal(const std::string& what) const;

  Address address_;
  double timeout_;
  std::unique_ptr<Stream> stream_;
  bool acknowledges_ = true;
  /// It goes with the next packet, which spares the server a wake-up.
  bool owes_acknowledgement_ = false;
  std::size_t most_bytes_ = 128;  ///< Of memory in one packet.
  std::string payload_;
  std::string packet_;  ///< The last that was sent, in case it must go again.
  std::string incoming_;
  std::string reply_;
};

}  // namespace looprig::chip
