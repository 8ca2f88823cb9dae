#include <gtest/gtest.h>

#include <numbers>
#include <random>

#include "sim/mocks.hpp"
#include "support/allocations.hpp"

namespace looprig::support {
namespace {

using sim::Experiment;
using sim::PartId;
using solver::FixedMethod;
using solver::Method;
using std::numbers::pi;

constexpr std::int64_t millisecond = 1'000'000'000;

/// x'' = -x from two integrators and a stateless part, watched by a comparator.
void add_oscillator(Bench& bench) {
  const PartId position = bench.add("position", integrator(1));
  const PartId spring = bench.add("spring", gain(-1), position);
  bench.wire(bench.add("speed", integrator(0), spring), position);
  bench.add("sign", comparator(0), spring);
}

class EverySolver : public ::testing::TestWithParam<decltype(Experiment::method)> {
 protected:
  static Experiment experiment(double stop, double interval) {
    return {
        .stop = stop, .interval = interval, .tolerance = 1e-9, .method = GetParam(), .step = 1e-3};
  }
};
INSTANTIATE_TEST_SUITE_P(Master, EverySolver,
                         ::testing::Values(Method::automatic, Method::bdf, Method::dormand_prince,
                                           FixedMethod::rk4, FixedMethod::rosenbrock));

TEST_P(EverySolver, WiresAddNoDelay) {
  Bench bench;
  add_oscillator(bench);
  bench.run(experiment(5, 0.0137));
  const double bound =
      GetParam() == decltype(Experiment::method)(FixedMethod::rosenbrock) ? 1e-5 : 1e-7;
  for (const Trace::Row& row : bench.trace.rows) {
    ASSERT_NEAR(bench.trace.value(row, "position.y"), std::cos(row.time), bound);
    ASSERT_EQ(bench.trace.value(row, "spring.y"), -bench.trace.value(row, "position.y"));
  }
  const std::vector<double> crossings = bench.trace.jumps("sign.y");
  ASSERT_EQ(crossings.size(), 2U);
  EXPECT_NEAR(crossings[0], pi / 2, bound);
  EXPECT_NEAR(crossings[1], 3 * pi / 2, bound);
}

TEST_P(EverySolver, PulseAreaIsExactWhateverTheGrid) {
  for (const double interval : {1e-4, 7.3e-4, 0.1}) {
    Bench bench;
    bench.add("area", integrator(0), bench.add("pwm", pulses(millisecond / 20, 12'345'678)));
    bench.run(experiment(0.01, interval));
    EXPECT_NEAR(bench.trace.last("area.y"), 200 * 12'345'678e-12, 1e-15);
  }
}

TEST_P(EverySolver, TheGridDoesNotDisturbTheTrajectory) {
  Bench fine;
  Bench coarse;
  add_oscillator(fine);
  add_oscillator(coarse);
  fine.run(experiment(5, 0.00123));
  coarse.run(experiment(5, 5));
  EXPECT_EQ(fine.trace.rows.back(), coarse.trace.rows.back());
  EXPECT_EQ(fine.trace.jumps("sign.y"), coarse.trace.jumps("sign.y"));
}

void add_switched_loop(Bench& bench) {
  add_oscillator(bench);
  bench.add("area", integrator(0), bench.add("pwm", pulses(37 * millisecond, 11 * millisecond)));
  bench.add("ball", ball(0.9, 0.1));
}

TEST_P(EverySolver, RestoreReplaysBitForBitAndSavingChangesNothing) {
  Bench plain;
  add_switched_loop(plain);
  plain.run(experiment(2, 0.01));

  Bench bench;
  add_switched_loop(bench);
  const std::array<sim::Observer*, 1> observers = {&bench.trace};
  sim::Master master(bench.network, experiment(2, 0.01), observers);
  std::mt19937 random(11);
  sim::Checkpoint checkpoint;
  for (bool running = true; running;) {
    master.save(checkpoint);
    const std::size_t rows = bench.trace.rows.size();
    for (auto steps = random() % 60; steps > 0; --steps) master.step();
    master.restore(checkpoint);
    bench.trace.rows.resize(rows);
    for (auto steps = 1 + random() % 30; steps > 0; --steps) running = master.step();
  }
  EXPECT_TRUE(bench.trace.rows == plain.trace.rows);
  EXPECT_EQ(master.statistics().steps, plain.statistics.steps);
}

struct RowCounter final : sim::Observer {
  int rows = 0;
  void begin(const sim::Layout&) override {}
  void row(double, std::span<const double>, sim::RowKind) override { ++rows; }
  void end(sim::Ending) override {}
};

TEST_P(EverySolver, SteppingAllocatesNothing) {
  Bench bench;
  add_switched_loop(bench);
  RowCounter counter;
  const std::array<sim::Observer*, 1> observers = {&counter};
  sim::Master master(bench.network, experiment(2, 0.01), observers);
  const std::size_t before = allocation_count();
  while (master.step()) {
  }
  EXPECT_EQ(allocation_count(), before);
  EXPECT_GT(counter.rows, 400);
}

TEST(Master, FixedStepMethodsHaveTheirOrders) {
  for (const auto& [method, order] : {std::pair(FixedMethod::euler, 1),
                                      {FixedMethod::heun, 2},
                                      {FixedMethod::rk4, 4},
                                      {FixedMethod::rosenbrock, 2}}) {
    const auto error = [method = method](double step) {
      Bench bench;
      add_oscillator(bench);
      bench.run({.stop = 1, .interval = 1, .method = method, .step = step});
      return std::hypot(bench.trace.last("position.y") - std::cos(1),
                        bench.trace.last("speed.y") + std::sin(1));
    };
    EXPECT_NEAR(std::log2(error(0.01) / error(0.005)), order, 0.05);
  }
}

TEST(Master, StopsAtTheFirstTickAtWhichAGuardIsNegative) {
  Bench bench;
  bench.add("late", comparator(0.25), bench.add("clock", source([](double t) { return t; })));
  bench.run({});
  EXPECT_EQ(bench.trace.jumps("late.y"), std::vector{0.250000000001});
}

TEST(Master, MissesNoCrossingOfASineThatDrivesNoState) {
  for (const auto& [hertz, level] :
       {std::pair(50.0, 0.999), {500.0, 0.99}, {509.3, 0.5}, {60.0, -0.99999}, {1.0, 0.999999}}) {
    const double frequency = hertz;
    Bench bench;
    const PartId sine =
        bench.add("sine", source([=](double t) { return std::sin(2 * pi * frequency * t); }));
    bench.add("peaks", comparator(level), sine);
    bench.run({.stop = 10, .interval = 10});
    EXPECT_EQ(bench.trace.jumps("peaks.y").size(),
              std::lround(20 * frequency) + (level < 0 ? 1 : 0));
  }
}

TEST(Master, WritesTheGridAndTwoRowsAtEachEvent) {
  Bench bench;
  bench.add("pwm", pulses(1000 * millisecond, 250 * millisecond));
  bench.run({.stop = 1.1, .interval = 0.5});
  using enum sim::RowKind;
  const std::vector<Trace::Row> expected = {{0, before_event, {0}},    {0, after_event, {1}},
                                            {0.25, before_event, {1}}, {0.25, after_event, {0}},
                                            {0.5, grid, {0}},          {1, before_event, {0}},
                                            {1, after_event, {1}},     {1.1, grid, {1}}};
  EXPECT_TRUE(bench.trace.rows == expected);
  EXPECT_EQ(bench.trace.ending, sim::Ending::completed);
}

TEST(Master, ARunOfNoLengthHasOneRow) {
  Bench bench;
  bench.add("x", integrator(3));
  bench.run({.start = 2, .stop = 2});
  EXPECT_TRUE(bench.trace.rows == (std::vector<Trace::Row>{{2, sim::RowKind::grid, {3}}}));
}

/// Pulse trains with coinciding edges reach counters through chains that are listed backwards.
TEST(Master, NoEventIsLostOrSeenTwice) {
  std::mt19937 random(3);
  for (int round = 0; round < 20; ++round) {
    Bench bench;
    std::vector<std::int64_t> edges;
    for (int train = 0; train < 4; ++train) {
      const std::int64_t period = 2 + random() % 9;
      const std::int64_t high = 1 + random() % (period - 1);
      edges.push_back(100 / period + 1 + (100 - high) / period + 1);
      PartId reader = bench.add("count" + std::to_string(train), counter());
      for (auto links = random() % 4; links > 0; --links) {
        const PartId link = bench.add("link", random() % 2 == 0 ? counter() : gain(2));
        bench.wire(link, reader);
        reader = link;
      }
      bench.wire(bench.add("train", pulses(period * millisecond, high * millisecond)), reader);
    }
    bench.run({.stop = 0.1, .interval = 0.03});
    for (int train = 0; train < 4; ++train) {
      EXPECT_EQ(bench.trace.last("count" + std::to_string(train) + ".y"), edges[train]);
    }
  }
}

TEST(Master, FiresAPartOnlyWhenItHasCause) {
  int firings = 0;
  Mock idle = gain(1);
  idle.react = [&](MockState&) { ++firings; };
  Bench bench;
  const PartId listener = bench.add("listener", idle);
  bench.wire(bench.add("slow", pulses(1000 * millisecond, 500 * millisecond)), listener);
  bench.add("fast", pulses(10 * millisecond, millisecond));
  bench.run({.stop = 0.9});
  EXPECT_EQ(firings, 3);  // At the start, at the one edge and at the end.
}

/// It announces nothing, and toggles its output whenever its own time reaches a multiple.
Mock surprising(std::int64_t period) {
  return {.interface = {.outputs = {{"y"}}},
          .react =
              [](MockState& s) {
                if (s.next == s.now) s.d[0] = 1 - s.d[0];
                s.next = sim::Time::never();
              },
          .outputs = [](MockState& s) { s.y[0] = s.d[0]; },
          .advance =
              [=](MockState& s, sim::Time target) {
                const sim::Time edge = {(s.now.ticks / period + 1) * period};
                if (edge <= target) s.next = edge;
                return std::min(edge, target);
              }};
}

TEST_P(EverySolver, PartsWithTheirOwnTimeStopTheOthersExactly) {
  Bench bench;
  bench.add("a", integrator(0), bench.add("slow", surprising(300'000'000'007)));
  bench.add("b", integrator(0), bench.add("fast", surprising(300'000'000'003)));
  bench.run(experiment(0.5, 0.5));
  EXPECT_EQ(bench.trace.jumps("slow.y"), std::vector{0.300000000007});
  EXPECT_EQ(bench.trace.jumps("fast.y"), std::vector{0.300000000003});
  EXPECT_NEAR(bench.trace.last("a.y"), 0.199999999993, 1e-13);
  EXPECT_NEAR(bench.trace.last("b.y"), 0.199999999997, 1e-13);
}

TEST(Master, SolvesInitialValuesThatDependOnEachOther) {
  Mock resting = integrator(0);
  resting.initialise = [](MockState& s) { s.x[0] = s.u[0]; };
  Bench bench;
  const PartId plant = bench.add("plant", resting);
  bench.wire(bench.add("control", gain(-9, 5), plant), plant);
  bench.run({.stop = 0});
  EXPECT_NEAR(bench.trace.last("plant.y"), 0.5, 1e-12);
}

TEST(Master, ForgivesAFailureUnderProvisionalInputs) {
  Mock picky = integrator(2);
  picky.fails = [](const MockState& s) { return s.u[0] == 0; };
  Bench bench;
  const PartId first = bench.add("first", picky);
  bench.wire(bench.add("second", picky, first), first);
  bench.run({});
  EXPECT_NEAR(bench.trace.last("first.y"), 2 * std::exp(1), 1e-4);
}

TEST(Master, ConvertsUnitsOnWires) {
  Mock kelvin = source([](double) { return 300; });
  kelvin.interface.outputs[0].unit = "K";
  Mock celsius = gain(1);
  celsius.interface.inputs[0].unit = "degC";
  Bench bench;
  bench.add("reader", celsius, bench.add("sensor", kelvin));
  bench.run({});
  EXPECT_NEAR(bench.trace.last("reader.y"), 26.85, 1e-12);
}

TEST(Master, ABallThatComesToRestIsNoFault) {
  Bench bench;
  bench.add("ball", ball(0.7, 1e-4));
  bench.run({.stop = 4, .tolerance = 1e-9});
  const std::vector<double> bounces = bench.trace.jumps("ball.v");
  ASSERT_GT(bounces.size(), 25U);
  const double fall = std::sqrt(0.2);
  for (int k = 0; k < 10; ++k) {
    EXPECT_NEAR(bounces[k], fall * (1 + 2 * 0.7 * (1 - std::pow(0.7, k)) / 0.3), 1e-8);
  }
  EXPECT_NEAR(bench.trace.last("ball.h"), 0, 1e-9);
}

TEST(Master, EventsAFewTicksApartAreNoFault) {
  Bench bench;
  bench.add("count", counter(), bench.add("spikes", pulses(millisecond / 1000, 2)));
  RowCounter rows;
  const std::array<sim::Observer*, 1> observers = {&rows};
  sim::Master master(bench.network, {.stop = 0.06, .interval = 1}, observers);
  while (master.step()) {
  }
  EXPECT_EQ(master.statistics().time_events, 120'000U);
}

TEST(Master, KeepsItsRowsWhenCancelled) {
  Bench bench;
  add_oscillator(bench);
  const std::array<sim::Observer*, 1> observers = {&bench.trace};
  sim::Master master(bench.network, {}, observers);
  while (master.seconds() < 0.5) master.step();
  EXPECT_EQ(master.finish(), sim::Ending::cancelled);
  EXPECT_EQ(bench.trace.ending, sim::Ending::cancelled);
  EXPECT_EQ(bench.trace.rows.back().time, 0.5);
}

}  // namespace
}  // namespace looprig::support
