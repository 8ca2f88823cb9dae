// What an exchange with a chip costs, against the bare round trips of GDB's protocol that it needs.
// The cost is wall time, most of it in the server, so the two take turns and medians are compared.

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sched.h>

#include <chrono>
#include <cstring>

#include "base/process.hpp"
#include "measure.hpp"
#include "parts/chip/board.hpp"

namespace looprig::bench {
namespace {

constexpr int laps = 60;
constexpr int exchanges_in_lap = 25;
constexpr double period = 50e-6;
constexpr std::uint32_t cycles_in_period = 8400;
/// As many as a chip part takes by default, so that both chips wake equally often.
constexpr std::uint32_t samples = 4;

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

std::string hex_of(const void* data, std::size_t size) {
  std::string text;
  for (std::size_t i = 0; i < size; ++i) {
    text += fmt::format("{:02x}", static_cast<const unsigned char*>(data)[i]);
  }
  return text;
}

/// A client that sends ready packets and looks at no answer. It shares no code with the product's.
class BareClient {
 public:
  BareClient() : firmware_(LOOPRIG_DRIVE_IMAGE, {}), stand_in_(firmware_.path) {
    const sockaddr_in address = {
        AF_INET, htons(stand_in_.address().port), {htonl(INADDR_LOOPBACK)}, {}};
    const int yes = 1;
    setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
    if (connect(socket_, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
      throw std::runtime_error("cannot reach QEMU");
    }
    for (const std::string& request : {fmt::format("Z1,{:x},2", firmware_.halt), std::string("c"),
                                       fmt::format("z1,{:x},2", firmware_.halt), std::string("s"),
                                       fmt::format("Z2,{:x},4", firmware_.bell)}) {
      ask(packet(request));
    }
  }
  BareClient(const BareClient&) = delete;
  BareClient& operator=(const BareClient&) = delete;
  ~BareClient() { close(socket_); }

  /// The seconds for one exchange. The monitor has no ports to serve.
  double lap() {
    // As many bytes as the drive has: 5 inputs, and 3 watched outputs.
    constexpr std::size_t inputs = 5 * sizeof(float);
    constexpr std::size_t outputs = 6 * sizeof(float);
    std::vector<std::string> packets;
    for (int i = 0; i < exchanges_in_lap; ++i) {
      ++sequence_;
      const looprig_orders orders = {sequence_, sequence_ * cycles_in_period, samples, 0, {}};
      packets.push_back(
          packet(fmt::format("M{:x},{:x}:{}{}", firmware_.orders, sizeof orders + inputs,
                             hex_of(&orders, sizeof orders), std::string(2 * inputs, '0'))));
      packets.push_back(packet(fmt::format("c{:x}", firmware_.resume | 1)));
      packets.push_back(
          packet(fmt::format("m{:x},{:x}", firmware_.report, sizeof(looprig_report) + outputs)));
    }
    const Clock::time_point start = Clock::now();
    for (const std::string& each : packets) ask(each);
    const double seconds = seconds_since(start);
    const std::uint32_t expected = sequence_ + 1;
    if (answer_.find("$" + hex_of(&expected, sizeof expected)) == std::string::npos) {
      throw std::runtime_error("the bare exchanges have not moved the chip on");
    }
    return seconds / exchanges_in_lap;
  }

 private:
  /// With the acknowledgement of the last answer in front.
  static std::string packet(const std::string& payload) {
    unsigned sum = 0;
    for (const unsigned char byte : payload) sum += byte;
    return fmt::format("+${}#{:02x}", payload, sum % 256);
  }

  void ask(const std::string& request) {
    send(socket_, request.data(), request.size(), MSG_NOSIGNAL);
    answer_.clear();
    while (answer_.size() < 3 || answer_[answer_.size() - 3] != '#') {
      const ssize_t count = recv(socket_, buffer_.data(), buffer_.size(), 0);
      if (count <= 0) throw std::runtime_error("QEMU has gone");
      answer_.append(buffer_.data(), count);
    }
  }

  chip::Firmware firmware_;
  chip::StandIn stand_in_;
  int socket_ = socket(AF_INET, SOCK_STREAM, 0);
  std::uint32_t sequence_ = 0;
  std::array<char, 1024> buffer_ = {};
  std::string answer_;
};

/// Times a run from row to row, and lets the bare client take a lap in between.
struct Turns final : sim::Observer {
  void begin(const sim::Layout& /*layout*/) override {}
  void end(sim::Ending /*ending*/) override {}
  void row(double time, std::span<const double> /*row*/, sim::RowKind kind) override {
    if (kind == sim::RowKind::before_event) return;
    if (time > 0) product.push_back(seconds_since(start) / exchanges_in_lap);
    bare.push_back(client.lap());
    start = Clock::now();
  }

  BareClient client;
  Clock::time_point start;
  std::vector<double> product;
  std::vector<double> bare;
};

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values.at(values.size() / 2);
}

/// Both servers inherit the core. Left to the scheduler, their places decide the ratio.
void keep_to_one_core() {
  cpu_set_t cores = {};
  CPU_SET(sched_getcpu(), &cores);
  sched_setaffinity(0, sizeof cores, &cores);
}

int measure() {
  keep_to_one_core();
  const base::TemporaryFolder folder;
  folder.write("ends.mo", R"(
model Ends
  input Real duty[3];
  output Real current[3] = {1, -1, 0}*time;
  output Real angle = time;
  output Real speed = 1000*time;
  parameter Real recorded = 0;
end Ends;)");
  const std::string rig = folder.write("rig.toml", fmt::format(R"(
run.record = ["ends.recorded"]
[parts.ends]
source = "ends.mo"
inputs.duty = "control.duty"
[parts.control]
source = '{}'
kind = "chip"
step = {}
inputs = {{ current = "ends.current", angle = "ends.angle", speed = "ends.speed" }})",
                                                               LOOPRIG_DRIVE_IMAGE, period));
  Turns turns;
  const double lap = exchanges_in_lap * period;
  rig::run({.source = {.path = rig}, .stop = laps * lap, .interval = lap},
           std::array<sim::Observer*, 1>{&turns});
  const double product = median(turns.product);
  const double bare = median(turns.bare);
  fmt::print("A chip exchange with QEMU: {:.0f} us, and {:.0f} us for the bare round trips\n",
             1e6 * product, 1e6 * bare);
  return judge("exchange / bare round trips", product / bare, 1.3) ? 0 : 1;
}

}  // namespace
}  // namespace looprig::bench

int main() { return looprig::bench::measure(); }
