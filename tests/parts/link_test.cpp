#include "parts/can/link.hpp"

#include <gtest/gtest.h>
#include <linux/can.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/process.hpp"
#include "parts/can/bus_part.hpp"
#include "parts/chip/events.hpp"
#include "sim/master.hpp"
#include "support/error_of.hpp"

namespace looprig::can {
namespace {

using Kind = Notice::Kind;

/// One bit at 1 Mbit/s.
constexpr std::int64_t bit = 1'000'000;

/// Offers one frame from some time on, until it has been sent or has failed twice.
class Node final : public sim::Part {
 public:
  Node(Offer offer, std::int64_t from) : wanted_(offer), from_{from} {
    add_link_ports(interface_.inputs, "rx");
    add_link_ports(interface_.outputs, "tx");
    interface_.can_restore = true;
    state_.offer = {.acknowledges = offer.acknowledges, .bit_rate = offer.bit_rate};
  }

  const sim::Interface& interface() const override { return interface_; }
  void set_input(std::uint32_t port, sim::Value value) override { state_.heard[port] = value; }
  sim::Value output(std::uint32_t port) const override { return state_.offer.words()[port]; }
  bool configure(const sim::RunContext& /*context*/) override { return true; }
  bool initialise() override { return true; }
  bool enter(Time now, bool /*terminal*/) override {
    if (now == from_ && state_.now < now) state_.offer = wanted_;
    state_.now = now;
    return true;
  }
  bool fire() override { return true; }
  sim::Commit commit() override {
    const Notice notice = Notice::of(state_.heard);
    if (std::exchange(state_.serial, notice.serial) == notice.serial) return sim::Commit::settled;
    history.emplace_back(notice.kind, state_.now.ticks / bit);
    last = notice;
    const bool has_failed = notice.kind == Kind::error || notice.kind == Kind::unacknowledged;
    if (notice.kind == Kind::sent || (has_failed && ++state_.failures == 2)) {
      state_.offer.pending = false;
    }
    return sim::Commit::unsettled;
  }
  Time next_event() const override { return state_.now < from_ ? from_ : Time::never(); }
  base::Error failure() const override { return {"internal", "a node cannot fail"}; }
  void archive(base::StateArchive& archive) override { archive(state_); }

  /// Each notice, with its time in bits.
  std::vector<std::pair<Kind, std::int64_t>> history;
  Notice last;

 private:
  sim::Interface interface_;
  Offer wanted_;
  Time from_;
  struct {
    Time now = {-1};
    Offer offer;
    Words heard;
    std::uint16_t serial = 0;
    int failures = 0;
  } state_;
};

using History = decltype(Node::history);

class Link : public ::testing::Test {
 protected:
  const Node& add(const Frame& frame, std::int64_t from, std::uint32_t bit_rate = 0) {
    auto node = std::make_unique<Node>(Offer{frame, 2, true, true, bit_rate}, from);
    const Node& kept = *node;
    bus_.nodes.push_back("node" + std::to_string(network_.size()));
    network_.add(bus_.nodes.back(), std::move(node));
    return kept;
  }

  sim::Master& start() {
    const sim::PartId bus = network_.add("bus", make_part(std::move(bus_)));
    for (std::uint32_t port = 0; port < 2 * bus; ++port) {
      network_.connect({port / 2, port % 2}, {bus, port});
      network_.connect({bus, port}, {port / 2, port % 2});
    }
    return master_.emplace(network_, sim::Experiment{.stop = 1e-3, .interval = 1e-3},
                           std::span<sim::Observer* const>());
  }

  static void run(sim::Master& master) {
    while (master.step()) {
    }
    master.finish();
  }

  Bus bus_ = {.bit_rate = 1e6, .acknowledges = false};
  sim::Network network_;
  std::optional<sim::Master> master_;
};

TEST_F(Link, TheLowestIdentifierWinsAmongThoseThatMeetInTheStartOfFrame) {
  const Frame slow = {0x300, false, false, 1, 0xAB};
  const Frame fast = {0x100, false, false, 8, 0x0123456789ABCDEF};
  const Frame late = {0x001};
  const Node& first = add(slow, 0);
  const Node& second = add(fast, bit / 2);
  const Node& third = add(late, 2 * bit);
  run(start());
  const int one = bit_count(fast);
  const int two = one + 3 + bit_count(late);
  const int three = two + 3 + bit_count(slow);
  EXPECT_EQ(
      second.history,
      (History{
          {Kind::sending, 1}, {Kind::sent, one}, {Kind::received, two}, {Kind::received, three}}));
  EXPECT_EQ(first.history, (History{{Kind::lost, 1},
                                    {Kind::received, one},
                                    {Kind::lost, one + 4},
                                    {Kind::received, two},
                                    {Kind::sending, two + 4},
                                    {Kind::sent, three}}));
  EXPECT_EQ(first.last.tag, 2);
  EXPECT_EQ(third.last.frame, slow);
}

TEST_F(Link, ALoneNodeIsNotAcknowledged) {
  const Frame frame = {0x123, true, false, 2, 0xBEEF};
  const Node& node = add(frame, 0);
  run(start());
  // The CRC's delimiter and the slot, an error flag of 6 bits, and its delimiter of 8.
  const int length = stuffed_bits(frame).count + 16;
  EXPECT_EQ(node.history, (History{{Kind::sending, 1},
                                   {Kind::unacknowledged, length},
                                   {Kind::sending, length + 4},
                                   {Kind::unacknowledged, 2 * length + 3}}));
}

TEST_F(Link, DifferentFramesOfOneIdentifierDestroyEachOther) {
  const Node& one = add({0x555, false, false, 1, 0x55}, 0);
  const Node& other = add({0x555, false, false, 1, 0xD5}, 0);
  run(start());
  // They part at the first data bit, after 19 bits and a stuff bit; the error frame takes 20.
  EXPECT_EQ(one.history.at(1), std::pair(Kind::error, std::int64_t{41}));
  EXPECT_EQ(one.history, other.history);
}

TEST_F(Link, ANodeAtAnotherBitRateFailsTheRun) {
  add({1}, 0, 995'000);
  add({2}, 0, 500'000);
  const base::Diagnostic error = support::error_of([&] { run(start()); });
  EXPECT_EQ(error.code, "bit-rate-mismatch");
  EXPECT_NE(error.message.find("node1 runs at 500000"), std::string::npos);
}

TEST_F(Link, RestoringTakesFramesBackOutOfTheLog) {
  const base::TemporaryFolder folder;
  bus_.log = folder.path() + "/bus.log";
  add({0x7FF, false, true, 3}, 0);
  add({0x1FFFFFFF, true, false, 15, 1}, 500 * bit);
  sim::Master& master = start();
  while (master.seconds() < 300e-6) master.step();
  sim::Checkpoint checkpoint;
  master.save(checkpoint);
  while (master.seconds() < 900e-6) master.step();
  master.restore(checkpoint);
  run(master);
  const std::vector<LoggedFrame> logged = read_candump(folder.path() + "/bus.log");
  ASSERT_EQ(logged.size(), 2);
  EXPECT_EQ(logged[0].frame, (Frame{0x7FF, false, true, 3}));
  EXPECT_EQ(logged[1].frame, (Frame{0x1FFFFFFF, true, false, 15, 1}));
}

TEST(SocketCan, FramesAreThoseOfTheKernel) {
  std::array<int, 2> ends = {};
  ASSERT_EQ(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends.data()), 0);
  const std::unique_ptr<Adapter> adapter = adopt_socketcan(ends[0], "pair");
  EXPECT_FALSE(adapter->receive());

  adapter->send({0x1234567, true, false, 3, 0x030201});
  can_frame raw = {};
  ASSERT_EQ(read(ends[1], &raw, sizeof raw), sizeof raw);
  EXPECT_EQ(raw.can_id, 0x1234567 | CAN_EFF_FLAG);
  EXPECT_EQ(std::vector(raw.data, raw.data + raw.len), (std::vector<std::uint8_t>{1, 2, 3}));

  for (const canid_t id : {CAN_ERR_FLAG | 4U, CAN_RTR_FLAG | 0x42U}) {
    raw.can_id = id;
    ASSERT_EQ(write(ends[1], &raw, sizeof raw), sizeof raw);
  }
  EXPECT_EQ(adapter->receive(), (Frame{0x42, false, true, 3}));
  EXPECT_EQ(adapter->faults, 1);
  close(ends[1]);
  EXPECT_EQ(support::error_of([&] { adapter->receive(); }).code, "link-lost");
}

TEST(ChipEvents, TheMeasuresFollowTheirDefinitions) {
  chip::Source source("pin");
  const chip::Step first = {0, 1, 10};
  source.note_samples(0b0001000011, first);
  source.close(true, first);
  const chip::Step second = {1, 1, 10};
  source.note_samples(0b0100000100, second);
  source.close(false, second);
  const chip::Tally& tally = source.tally();
  EXPECT_EQ(tally.detected, 5);
  EXPECT_EQ(tally.lost(), 4);
  // Runs of 2 and 1, and of 1 and 1, against one of 10.
  const double grade = ((3 + 1) / 55.0 + (1 + 1) / 55.0) / 2;
  EXPECT_DOUBLE_EQ(tally.grade_of_change(), grade);
  EXPECT_DOUBLE_EQ(tally.distribution_accuracy(), 0.2 * (1 - grade));
  EXPECT_DOUBLE_EQ(tally.occurrence_accuracy(), 0.7);
}

}  // namespace
}  // namespace looprig::can
