#include "parts/can/adapter.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/can.h>
#include <net/if.h>
#include <poll.h>
#include <sys/socket.h>
#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "base/diagnostic.hpp"
#include "parts/can/hex.hpp"

namespace looprig::can {
namespace {

/// In the order of the commands S0 to S8.
constexpr std::array<double, 9> slcan_rates = {10e3,  20e3,  50e3,  100e3, 125e3,
                                               250e3, 500e3, 800e3, 1e6};
constexpr std::array<std::pair<std::int64_t, speed_t>, 11> line_speeds = {{{9600, B9600},
                                                                           {19200, B19200},
                                                                           {38400, B38400},
                                                                           {57600, B57600},
                                                                           {115200, B115200},
                                                                           {230400, B230400},
                                                                           {460800, B460800},
                                                                           {921600, B921600},
                                                                           {1000000, B1000000},
                                                                           {2000000, B2000000},
                                                                           {3000000, B3000000}}};

const auto* line_speed(std::int64_t baud) {
  return std::ranges::find(line_speeds, baud, &std::pair<std::int64_t, speed_t>::first);
}

base::Error cannot_open(const std::string& name, const base::Place& place) {
  return {"no-adapter", fmt::format("cannot open {}: {}", name, std::strerror(errno)), place};
}

/// An open file that never blocks.
class Device {
 public:
  Device(int file, std::string name) : file_(file), name_(std::move(name)) {}
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  ~Device() { close(file_); }

  int file() const { return file_; }

  /// Zero if nothing has come.
  std::size_t read(void* bytes, std::size_t most) const {
    const ssize_t count = ::read(file_, bytes, most);
    if (count > 0) return count;
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) return 0;
    throw lost(count == 0 ? "it was closed" : std::strerror(errno));
  }

  void write(std::string_view bytes) const {
    constexpr int patience_milliseconds = 10'000;
    for (int waited = 0; !bytes.empty();) {
      const ssize_t count = ::write(file_, bytes.data(), bytes.size());
      if (count > 0) {
        bytes.remove_prefix(count);
        continue;
      }
      if (errno != EAGAIN && errno != ENOBUFS && errno != EINTR) throw lost(std::strerror(errno));
      if (++waited > patience_milliseconds) throw lost("it takes no more frames");
      // A full queue of SocketCAN does not show in `poll`, so this only waits.
      poll(nullptr, 0, 1);
    }
  }

 private:
  base::Error lost(const char* cause) const {
    return {"link-lost", fmt::format("the link to {} is lost: {}", name_, cause)};
  }

  int file_;
  std::string name_;
};

class Slcan final : public Adapter {
 public:
  Slcan(int file, const std::string& name) : device_(file, name) {}
  Slcan(const Slcan&) = delete;
  Slcan& operator=(const Slcan&) = delete;
  /// Closes the channel, if the adapter still listens.
  ~Slcan() override { std::ignore = is_open_ ? ::write(device_.file(), "C\r", 2) : 0; }

  /// False if the device is no serial line.
  bool open(double bit_rate, std::int64_t baud) {
    termios settings = {};
    if (tcgetattr(device_.file(), &settings) != 0) return false;
    cfmakeraw(&settings);
    settings.c_cflag |= CLOCAL | CREAD;
    cfsetspeed(&settings, line_speed(baud)->second);
    if (tcsetattr(device_.file(), TCSANOW, &settings) != 0) return false;
    tcflush(device_.file(), TCIFLUSH);
    const auto code = std::ranges::find(slcan_rates, bit_rate) - slcan_rates.begin();
    device_.write(fmt::format("C\rS{}\rO\r", code));
    is_open_ = true;
    return true;
  }

  void send(const Frame& frame) override {
    std::array<char, 32> text = {"tTrR"[(frame.remote ? 2 : 0) + (frame.extended ? 1 : 0)]};
    char* end = put_hex(put_id(text.data() + 1, frame), std::min<int>(frame.length_code, 8), 1);
    end = put_data(end, frame);
    *end++ = '\r';
    device_.write({text.data(), end});
  }

  std::optional<Frame> receive() override {
    while (const std::optional<std::string_view> line = next_line()) {
      // The rest are answers to commands, or the commands of a peer at the line's other end.
      if (line->find_first_of("tTrRdDbB") != 0) continue;
      if (line->find_first_of("tTrR") == 0) {
        if (const std::optional<Frame> frame = parse_slcan(*line)) return frame;
      }
      ++faults;
    }
    return std::nullopt;
  }

 private:
  std::optional<std::string_view> next_line() {
    for (;;) {
      const std::string_view held(buffer_.data() + begin_, end_ - begin_);
      if (const std::size_t size = held.find_first_of("\r\n\a"); size != std::string_view::npos) {
        // A bell is a refusal, which the first command gets if the channel was closed already.
        faults += held[size] == '\a' && has_answered_ ? 1 : 0;
        has_answered_ = true;
        begin_ += size + 1;
        return held.substr(0, size);
      }
      std::memmove(buffer_.data(), held.data(), held.size());
      begin_ = 0;
      end_ = held.size() % buffer_.size();
      const std::size_t count = device_.read(buffer_.data() + end_, buffer_.size() - end_);
      if (count == 0) return std::nullopt;
      end_ += count;
    }
  }

  Device device_;
  std::array<char, 1024> buffer_ = {};
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  bool is_open_ = false;
  bool has_answered_ = false;
};

class SocketCan final : public Adapter {
 public:
  SocketCan(int socket, const std::string& name) : device_(socket, name) {
    fcntl(socket, F_SETFL, O_NONBLOCK);
  }

  void send(const Frame& frame) override {
    can_frame raw = {};
    raw.can_id = frame.id | (frame.extended ? CAN_EFF_FLAG : 0) | (frame.remote ? CAN_RTR_FLAG : 0);
    raw.len = std::min<int>(frame.length_code, 8);
    std::memcpy(raw.data, &frame.data, sizeof raw.data);
    device_.write({reinterpret_cast<const char*>(&raw), sizeof raw});
  }

  std::optional<Frame> receive() override {
    can_frame raw = {};
    while (const std::size_t size = device_.read(&raw, sizeof raw)) {
      if (size != sizeof raw || (raw.can_id & CAN_ERR_FLAG) != 0 || raw.len > 8) {
        ++faults;
        continue;
      }
      const bool extended = (raw.can_id & CAN_EFF_FLAG) != 0;
      Frame frame = {raw.can_id & (extended ? CAN_EFF_MASK : CAN_SFF_MASK), extended,
                     (raw.can_id & CAN_RTR_FLAG) != 0, raw.len};
      std::memcpy(&frame.data, raw.data, sizeof raw.data);
      return frame.trimmed();
    }
    return std::nullopt;
  }

 private:
  Device device_;
};

}  // namespace

std::optional<Frame> parse_slcan(std::string_view line) {
  Frame frame = {.extended = line[0] == 'T' || line[0] == 'R',
                 .remote = line[0] == 'r' || line[0] == 'R'};
  const std::size_t digits = frame.extended ? 8 : 3;
  if (line.size() < digits + 2) return std::nullopt;
  const std::optional<std::uint32_t> id = parse_hex(line.substr(1, digits));
  const std::optional<std::uint32_t> code = parse_hex(line.substr(digits + 1, 1));
  if (!id || !code || *id >> (frame.extended ? 29 : 11) != 0) return std::nullopt;
  frame.id = *id;
  frame.length_code = *code;
  line.remove_prefix(digits + 2);
  for (int i = 0; i < frame.size(); ++i, line.remove_prefix(2)) {
    const std::optional<std::uint32_t> byte = parse_hex(line.substr(0, 2));
    if (!byte || line.size() < 2) return std::nullopt;
    frame.data |= std::uint64_t{*byte} << 8 * i;
  }
  if (!line.empty() && line.size() != 4) return std::nullopt;
  return frame;
}

void require_slcan_rates(double bit_rate, std::int64_t baud, const base::Place& place) {
  if (std::ranges::count(slcan_rates, bit_rate) == 0) {
    throw base::Error("invalid-rig", fmt::format("SLCAN has no bit rate of {} bit/s", bit_rate),
                      place)
        .help("it has 10, 20, 50, 100, 125, 250, 500, 800 and 1,000 kbit/s");
  }
  if (line_speed(baud) == line_speeds.end()) {
    throw base::Error("invalid-rig", fmt::format("a serial line has no speed of {} baud", baud),
                      place);
  }
}

std::unique_ptr<Adapter> open_slcan(const std::string& device, double bit_rate, std::int64_t baud,
                                    const base::Place& place) {
  require_slcan_rates(bit_rate, baud, place);
  const int file = open(device.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  if (file < 0) throw cannot_open(device, place);
  auto adapter = std::make_unique<Slcan>(file, device);
  if (!adapter->open(bit_rate, baud)) {
    throw base::Error("no-adapter", device + " is no serial line", place);
  }
  return adapter;
}

std::unique_ptr<Adapter> open_socketcan(const std::string& interface, const base::Place& place) {
  const int file = socket(PF_CAN, SOCK_RAW | SOCK_CLOEXEC, CAN_RAW);
  if (file < 0) {
    throw cannot_open(interface, place)
        .help("this kernel offers no SocketCAN; load its module can_raw, or use slcan");
  }
  std::unique_ptr<Adapter> adapter = adopt_socketcan(file, interface);
  sockaddr_can address = {};
  address.can_family = AF_CAN;
  address.can_ifindex = static_cast<int>(if_nametoindex(interface.c_str()));
  if (address.can_ifindex == 0 ||
      bind(file, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    throw cannot_open(interface, place);
  }
  return adapter;
}

std::unique_ptr<Adapter> adopt_socketcan(int socket, const std::string& name) {
  return std::make_unique<SocketCan>(socket, name);
}

}  // namespace looprig::can
