#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace looprig::mcu {

/// The packets of GDB's remote protocol, for a server with one client on the loopback interface.
class GdbConnection {
 public:
  /// Port zero takes any that is free. Throws `base::Error` if it cannot listen.
  explicit GdbConnection(int port);
  GdbConnection(const GdbConnection&) = delete;
  GdbConnection& operator=(const GdbConnection&) = delete;
  ~GdbConnection();

  int port() const { return port_; }
  bool is_open() const { return client_ >= 0; }

  /// Waits for a client if there is none. Nothing if the client leaves, or a signal ends the wait.
  std::optional<std::string> receive();
  void send(std::string_view payload);
  /// Whether a client has come, or has sent an interrupt, or has left. It does not wait.
  bool wants_attention();
  void close();

 private:
  std::optional<char> next_byte();
  void write(std::string_view bytes);

  int listener_ = -1;
  int client_ = -1;
  int port_ = 0;
  std::string unread_;
};

}  // namespace looprig::mcu
