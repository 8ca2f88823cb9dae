#include "parts/chip/remote.hpp"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstring>
#include <iterator>
#include <memory>
#include <utility>

namespace looprig::chip {
namespace {

constexpr std::size_t longest_packet = 1 << 14;

void append_hex(std::string& text, std::span<const std::byte> bytes) {
  constexpr std::string_view digits = "0123456789abcdef";
  for (const std::byte byte : bytes) {
    text += digits[std::to_integer<int>(byte) >> 4];
    text += digits[std::to_integer<int>(byte) & 15];
  }
}

std::byte checksum(std::string_view bytes) {
  unsigned sum = 0;
  for (const char byte : bytes) sum += static_cast<unsigned char>(byte);
  return static_cast<std::byte>(sum);
}

bool parse_byte(std::string_view digits, std::byte& byte) {
  std::uint8_t value = 0;
  const char* end = std::from_chars(digits.data(), digits.data() + 2, value, 16).ptr;
  byte = std::byte{value};
  return end == digits.data() + 2;
}

bool is_stop(std::string_view reply) { return reply.starts_with('T') || reply.starts_with('S'); }
bool is_output(std::string_view reply) { return reply.starts_with('O') && reply != "OK"; }

void limit_waits(int socket, double timeout) {
  const double kept = std::clamp(timeout, 1e-3, 1e9);
  const timeval patience = {static_cast<time_t>(kept), static_cast<long>(std::fmod(kept, 1) * 1e6)};
  setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  setsockopt(socket, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
}

/// Negative, with `errno` set, if it fails.
int connect_to(const addrinfo& place, double timeout) {
  const int socket = ::socket(place.ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (socket < 0) return socket;
  limit_waits(socket, timeout);
  const int yes = 1;
  setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
  if (connect(socket, place.ai_addr, place.ai_addrlen) == 0) return socket;
  const int cause = errno == EINPROGRESS ? ETIMEDOUT : errno;
  close(socket);
  errno = cause;
  return -1;
}

class SocketStream final : public Stream {
 public:
  explicit SocketStream(int socket) : socket_(socket) {}
  SocketStream(const SocketStream&) = delete;
  SocketStream& operator=(const SocketStream&) = delete;
  ~SocketStream() override { close(socket_); }

  ssize_t write(std::string_view bytes) override {
    return send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
  }
  ssize_t read(std::span<char> bytes) override {
    return recv(socket_, bytes.data(), bytes.size(), 0);
  }
  void set_timeout(double timeout) override { limit_waits(socket_, timeout); }

 private:
  int socket_;
};

std::unique_ptr<Stream> stream_to(const Address& address, double timeout) {
  addrinfo wanted = {};
  wanted.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  const int error =
      getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &wanted, &found);
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> places(found, freeaddrinfo);
  for (const addrinfo* place = found; place != nullptr; place = place->ai_next) {
    const int socket = connect_to(*place, timeout);
    if (socket >= 0) return std::make_unique<SocketStream>(socket);
  }
  throw base::Error("no-target",
                    fmt::format("cannot reach a GDB server at {}: {}", address.text(),
                                error != 0 ? gai_strerror(error) : std::strerror(errno)))
      .help("start the probe's server, or leave out `target` to run on QEMU");
}

}  // namespace

Remote::Remote(const Address& address, double timeout)
    : Remote(stream_to(address, timeout), address, timeout) {}

Remote::Remote(std::unique_ptr<Stream> stream, Address address, double timeout)
    : address_(std::move(address)), timeout_(timeout), stream_(std::move(stream)) {
  for (std::string* text : {&payload_, &packet_, &incoming_, &reply_})
    text->reserve(2 * longest_packet);
}

void Remote::set_timeout(double timeout) {
  timeout_ = timeout;
  stream_->set_timeout(timeout);
}

base::Error Remote::lost(const std::string& cause) const {
  return {"link-lost", fmt::format("the link to {} is lost: {}", address_.text(), cause)};
}

base::Error Remote::refusal(const std::string& what) const {
  return {"target-refused",
          fmt::format("the server at {} refuses to {} ({})", address_.text(), what,
                      reply_.empty() ? "not supported" : reply_.substr(0, 40))};
}

void Remote::transmit(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = stream_->write(bytes);
    if (count < 0 && errno != EINTR) throw lost(std::strerror(errno));
    bytes.remove_prefix(std::max<ssize_t>(count, 0));
  }
}

void Remote::send(std::string_view payload) {
  packet_.assign("+$").append(payload).append("#");
  append_hex(packet_, std::array{checksum(payload)});
  transmit(std::string_view(packet_).substr(std::exchange(owes_acknowledgement_, false) ? 0 : 1));
}

bool Remote::fill() {
  std::array<char, 4096> bytes;
  const ssize_t count = stream_->read(bytes);
  if (count == 0) throw lost("the server has closed it");
  if (count < 0 && errno == EAGAIN) return false;
  if (count < 0 && errno != EINTR) throw lost(std::strerror(errno));
  incoming_.append(bytes.data(), std::max<ssize_t>(count, 0));
  return true;
}

/// `*` repeats the character before it, and `}` escapes the one after it.
void Remote::unpack(std::string_view packed) {
  reply_.clear();
  for (std::size_t i = 0; i < packed.size(); ++i) {
    const bool has_next = i + 1 < packed.size();
    if (packed[i] == '*' && has_next && !reply_.empty()) {
      reply_.append(std::max(packed[++i] - 29, 0), reply_.back());
    } else {
      reply_ += packed[i] == '}' && has_next ? static_cast<char>(packed[++i] ^ 0x20) : packed[i];
    }
  }
}

bool Remote::receive() {
  constexpr int most_retries = 5;
  std::size_t skipped = 0;
  if (std::exchange(owes_acknowledgement_, false)) transmit("+");
  for (int retries = 0; retries <= most_retries;) {
    const std::size_t begin = std::min(incoming_.find('$'), incoming_.size());
    if (acknowledges_ && incoming_.find('-') < begin) {
      transmit(std::string_view(packet_).substr(1));
      ++retries;
    }
    incoming_.erase(0, begin);
    skipped += begin;
    const std::size_t end = incoming_.find('#');
    if (end == std::string::npos || incoming_.size() < end + 3) {
      if (skipped + incoming_.size() > 4 * longest_packet) throw lost("it is no GDB server");
      if (!fill()) return false;
      continue;
    }
    const std::string_view packed = std::string_view(incoming_).substr(1, end - 1);
    std::byte sum = {};
    const bool is_whole =
        parse_byte(std::string_view(incoming_).substr(end + 1), sum) && sum == checksum(packed);
    unpack(packed);
    incoming_.erase(0, end + 3);
    owes_acknowledgement_ = acknowledges_ && is_whole;
    if (is_whole) return true;
    if (acknowledges_) transmit("-");
    retries += acknowledges_ ? 1 : most_retries + 1;
  }
  throw lost("its packets come damaged");
}

/// A server may report a stop that nobody asked about, as when a client connects.
const std::string& Remote::await_reply() {
  do {
    if (!receive()) throw lost(fmt::format("no answer within {:g} s", timeout_));
  } while (is_stop(reply_) || is_output(reply_));
  return reply_;
}

const std::string& Remote::request(std::string_view payload) {
  send(payload);
  return await_reply();
}

void Remote::greet() {
  transmit("+");
  const std::string features = request("qSupported");
  constexpr std::string_view size_key = "PacketSize=";
  if (const std::size_t at = features.find(size_key); at != std::string::npos) {
    constexpr std::size_t overhead = 32;
    std::size_t size = 0;
    std::from_chars(&features[at + size_key.size()], features.data() + features.size(), size, 16);
    most_bytes_ = (std::clamp(size, 2 * overhead, longest_packet) - overhead) / 8 * 4;
  }
  if (features.find("QStartNoAckMode+") != std::string::npos &&
      request("QStartNoAckMode") == "OK") {
    acknowledges_ = false;
  }
  send("?");
  if (!await_stop()) throw lost("the target does not halt");
}

void Remote::command(const std::string& text) {
  payload_ = "qRcmd,";
  append_hex(payload_, std::as_bytes(std::span(text)));
  if (request(payload_).empty() || reply_.starts_with('E')) throw refusal("run `" + text + "`");
}

void Remote::decode(std::string_view digits, std::span<std::byte> bytes) const {
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    if (!parse_byte(digits.substr(2 * i), bytes[i])) throw lost("its answer is not hexadecimal");
  }
}

void Remote::read(std::uint32_t address, std::span<std::byte> bytes) {
  while (!bytes.empty()) {
    payload_.clear();
    fmt::format_to(std::back_inserter(payload_), "m{:x},{:x}", address,
                   std::min(bytes.size(), most_bytes_));
    // A server may give less than was asked for. An error has an odd length.
    const std::size_t count = request(payload_).size() / 2;
    if (count == 0 || count > bytes.size() || reply_.size() % 2 != 0 || reply_.starts_with("E.")) {
      throw refusal(fmt::format("read at 0x{:08x}", address));
    }
    decode(reply_, bytes.first(count));
    address += count;
    bytes = bytes.subspan(count);
  }
}

void Remote::write(std::uint32_t address, std::span<const std::byte> bytes) {
  while (!bytes.empty()) {
    const std::size_t count = std::min(bytes.size(), most_bytes_);
    payload_.clear();
    fmt::format_to(std::back_inserter(payload_), "M{:x},{:x}:", address, count);
    append_hex(payload_, bytes.first(count));
    if (request(payload_) != "OK") throw refusal(fmt::format("write at 0x{:08x}", address));
    address += count;
    bytes = bytes.subspan(count);
  }
}

std::uint32_t Remote::core_register(int index) {
  std::uint32_t value = 0;
  const std::size_t at = 2 * sizeof value * index;
  if (request("g").size() < at + 2 * sizeof value) throw refusal("show the registers");
  decode(std::string_view(reply_).substr(at), std::as_writable_bytes(std::span(&value, 1)));
  return value;
}

void Remote::set_breakpoint(std::uint32_t address, bool is_set) {
  payload_.clear();
  fmt::format_to(std::back_inserter(payload_), "{}1,{:x},2", is_set ? 'Z' : 'z', address);
  if (request(payload_) != "OK")
    throw refusal(fmt::format("change a breakpoint at 0x{:08x}", address));
}

void Remote::set_watchpoint(std::uint32_t address, bool is_set) {
  payload_.clear();
  fmt::format_to(std::back_inserter(payload_), "{}2,{:x},4", is_set ? 'Z' : 'z', address);
  if (request(payload_) != "OK")
    throw refusal(fmt::format("change a watchpoint at 0x{:08x}", address));
}

void Remote::resume() { send("c"); }
void Remote::step() { send("s"); }
void Remote::interrupt() { transmit("\x03"); }

void Remote::resume_at(std::uint32_t address) {
  payload_.clear();
  fmt::format_to(std::back_inserter(payload_), "c{:x}", address);
  send(payload_);
}

bool Remote::await_stop() {
  do {
    if (!receive()) return false;
  } while (is_output(reply_));
  if (is_stop(reply_)) return true;
  if (reply_.starts_with('W') || reply_.starts_with('X')) throw lost("the target has ended");
  throw refusal("run the target");
}

}  // namespace looprig::chip
