#include "parts/mcu/gdb_connection.hpp"

#include <fmt/core.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>

#include "base/diagnostic.hpp"
#include "parts/mcu/gdb_packets.hpp"

namespace looprig::mcu {
namespace {

/// Unlike a read, `poll` is never restarted after a signal, so Ctrl-C ends a wait.
bool is_readable(int socket, bool waits) {
  pollfd request = {socket, POLLIN, 0};
  return ::poll(&request, 1, waits ? -1 : 0) > 0;
}

}  // namespace

GdbConnection::GdbConnection(int port) : listener_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  const int yes = 1;
  setsockopt(listener_, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  if (bind(listener_, generic, size) != 0 || listen(listener_, 1) != 0 ||
      getsockname(listener_, generic, &size) != 0) {
    const std::string cause = std::strerror(errno);
    ::close(listener_);
    throw base::Error("cannot-listen",
                      fmt::format("GDB cannot be served on port {}: {}", port, cause));
  }
  port_ = ntohs(address.sin_port);
}

GdbConnection::~GdbConnection() {
  close();
  ::close(listener_);
}

void GdbConnection::close() {
  if (is_open()) ::close(client_);
  client_ = -1;
  unread_.clear();
}

bool GdbConnection::wants_attention() {
  return is_readable(is_open() ? client_ : listener_, false);
}

std::optional<char> GdbConnection::next_byte() {
  if (unread_.empty()) {
    std::array<char, 1024> bytes;
    const ssize_t count =
        is_readable(client_, true) ? read(client_, bytes.data(), bytes.size()) : 0;
    if (count <= 0) return std::nullopt;
    unread_.assign(bytes.rend() - count, bytes.rend());
  }
  const char byte = unread_.back();
  unread_.pop_back();
  return byte;
}

std::optional<std::string> GdbConnection::receive() {
  if (!is_open()) {
    if (!is_readable(listener_, true)) return std::nullopt;
    client_ = accept4(listener_, nullptr, nullptr, SOCK_CLOEXEC);
    const int yes = 1;
    setsockopt(client_, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
  }
  for (gdb::Framer framer; is_open() && !framer.is_flooded();) {
    const std::optional<char> byte = next_byte();
    if (!byte) break;
    std::optional<gdb::Framer::Packet> packet = framer.take(*byte);
    if (!packet) continue;
    write(packet->is_intact ? "+" : "-");
    if (packet->is_intact) return std::move(packet->payload);
  }
  return std::nullopt;
}

/// The acknowledgement is awaited, lest it be taken for a request to halt.
void GdbConnection::send(std::string_view payload) {
  const std::string packet = gdb::framed(payload);
  std::optional<char> answer;
  do {
    write(packet);
    answer = is_open() ? next_byte() : std::nullopt;
  } while (answer == '-');
  if (answer == '$') unread_.push_back('$');
}

void GdbConnection::write(std::string_view bytes) {
  while (is_open() && !bytes.empty()) {
    const ssize_t count = ::send(client_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count <= 0) return close();
    bytes.remove_prefix(count);
  }
}

}  // namespace looprig::mcu
