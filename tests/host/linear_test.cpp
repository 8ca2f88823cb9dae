#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "host/rig.hpp"
#include "support/allocations.hpp"

namespace looprig::host::testing {

std::size_t allocations() { return support::allocation_count(); }

namespace {

using Kind = ir::System::Kind;
using Vector = std::vector<double>;

bool solve_dense(Rig& rig, const Vector& matrix, const Vector& right) {
  const auto size = static_cast<std::uint32_t>(right.size());
  rig.system(Kind::linear, size, dense(size, size)).names = {"a.i", "b.i"};
  rig.start();
  std::ranges::copy(matrix, rig.matrix());
  std::ranges::copy(right, rig.values());
  return rig.solve();
}

TEST(Linear, RecoversKnownSolutionsWhateverTheScales) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit(-1, 1);
  for (const std::uint32_t size : {1, 2, 5, 17, 60, 400}) {
    Rig rig;
    const Entries pattern = size > 20 ? tridiagonal(size) : dense(size, size);
    rig.system(Kind::linear, size, pattern);
    rig.start();
    Vector rows;
    Vector truth;
    for (std::uint32_t i = 0; i < size; ++i) {
      rows.push_back(std::pow(10, 12 * unit(random)));
      truth.push_back(std::pow(10, 2 * unit(random)));
    }
    for (std::size_t k = 0; k < pattern.size(); ++k) {
      const auto [i, j] = pattern[k];
      rig.matrix()[k] = (unit(random) + (i == j ? 5 : 0)) * rows[i] / truth[j];
      rig.values()[i] += rig.matrix()[k] * truth[j];
    }
    ASSERT_TRUE(rig.solve());
    for (std::uint32_t i = 0; i < size; ++i)
      EXPECT_NEAR(rig.unknowns()[i] / truth[i], 1, 1e-10) << size;
  }
}

TEST(Linear, ShortsInParallelShareTheCurrent) {
  Rig rig;
  // The unknowns are i1, i2 and v: i1 + i2 = 6, and v = 0 twice.
  ASSERT_TRUE(solve_dense(rig, {1, 1, 0, 0, 0, 1, 0, 0, 3}, {6, 0, 0}));
  EXPECT_NEAR(rig.unknowns()[0], 3, 1e-14);
  EXPECT_NEAR(rig.unknowns()[1], 3, 1e-14);
  EXPECT_EQ(rig.unknowns()[2], 0);
}

TEST(Linear, RoundingDoesNotHideAContradiction) {
  Rig rig;
  EXPECT_FALSE(solve_dense(rig, {0.1, 0.3, 0.7, 2.1}, {1, 5}));
  EXPECT_EQ(rig.host->error().diagnostic().code, "singular-loop");
  EXPECT_NE(rig.host->error().diagnostic().message.find("a.i, b.i"), std::string::npos);
  EXPECT_EQ(rig.host->error().kind(), base::Error::Kind::failed_run);
}

TEST(Linear, ALargeSingularSystemGetsItsLeastSolution) {
  constexpr std::uint32_t size = 80;
  Rig rig;
  const Entries pattern = tridiagonal(size);
  rig.system(Kind::linear, size, pattern);
  rig.start();
  // A chain of resistors without a ground carries 1 A.
  for (std::size_t k = 0; k < pattern.size(); ++k) {
    const auto [i, j] = pattern[k];
    rig.matrix()[k] = i != j ? -1 : (i == 0 || i == size - 1 ? 1 : 2);
  }
  rig.values()[0] = 1;
  rig.values()[size - 1] = -1;
  ASSERT_TRUE(rig.solve());
  for (std::uint32_t i = 0; i < size; ++i) EXPECT_NEAR(rig.unknowns()[i], 39.5 - i, 1e-9);
}

TEST(Linear, PassesOnWhatIsNotANumber) {
  Rig rig;
  ASSERT_TRUE(solve_dense(rig, {1, NAN, 0, 1}, {1, 1}));
  EXPECT_TRUE(std::isnan(rig.unknowns()[0]));
}

/// A ladder of 1 ohm resistors with 1 A into its first node. The first shunts are switches, and
/// some others vary.
class Ladder : public Rig {
 public:
  Ladder(std::uint32_t size, std::uint32_t switches, std::vector<std::uint32_t> varying)
      : shunts_(size, 0.25), switches_(switches), varying_(std::move(varying)) {
    Entries pattern = tridiagonal(size);
    keyed_ = pattern.size();
    for (const std::uint32_t node : varying_) pattern.push_back({node, node});
    ir::System& added = system(Kind::linear, size, pattern);
    added.keyed_entries = keyed_;
    added.key = key_ = slot(switches, ir::Type::boolean);
    added.fill = routine([this] { return fill(); });
    start();
    values()[0] = 1;
  }

  /// Returns the input resistance, as a continued fraction.
  double set(unsigned closed, double conductance) {
    for (std::uint32_t i = 0; i < switches_; ++i) {
      integers(key_)[i] = (closed >> i) & 1U;
      shunts_[i] = integers(key_)[i] != 0 ? 1e5 : 1e-5;
    }
    std::fill_n(matrix() + keyed_, varying_.size(), conductance);
    double resistance = INFINITY;
    for (std::uint32_t i = shunts_.size(); i-- > 0;) {
      const double extra = conductance * static_cast<double>(std::ranges::count(varying_, i));
      resistance = 1 / (shunts_[i] + extra + 1 / (1 + resistance));
    }
    return resistance;
  }

  int fills = 0;

 private:
  bool fill() {
    ++fills;
    for (std::size_t k = 0; k < keyed_; ++k) {
      const auto [i, j] = program.systems[0].pattern[k];
      matrix()[k] = i != j ? -1 : shunts_[i] + (i == 0 || i + 1 == shunts_.size() ? 1 : 2);
    }
    return true;
  }

  Vector shunts_;
  std::uint32_t switches_;
  std::vector<std::uint32_t> varying_;
  std::size_t keyed_ = 0;
  ir::SlotId key_ = ir::absent;
};

TEST(Linear, FactorisesOnceForEachSwitchState) {
  for (const std::vector<std::uint32_t>& varying : {std::vector<std::uint32_t>{}, {1, 5}}) {
    for (const std::uint32_t size : {12, 100}) {
      Ladder ladder(size, 3, varying);
      for (unsigned step = 0; step < 200; ++step) {
        const double truth = ladder.set(step * 5 % 8, std::pow(10, 3 * std::sin(step)));
        ASSERT_TRUE(ladder.solve());
        EXPECT_NEAR(ladder.unknowns()[0] / truth, 1, 1e-11);
      }
      EXPECT_EQ(ladder.fills, 8);
      EXPECT_EQ(ladder.host->counters().factorisations, 8U);
    }
  }
}

TEST(Linear, UpdatesForOneVaryingColumn) {
  constexpr std::uint32_t size = 10;
  Rig rig;
  Entries pattern;
  for (std::uint32_t i = 0; i < size; ++i) pattern.push_back({i, i});
  for (std::uint32_t i = 0; i < size; ++i) pattern.push_back({i, 0});
  ir::System& system = rig.system(Kind::linear, size, pattern);
  system.keyed_entries = size;
  system.fill = rig.routine([&] { return std::fill_n(rig.matrix(), size, 1.0) != nullptr; });
  rig.start();
  std::fill_n(rig.values(), size, 1.0);
  for (const double entry : {0.0, 3.0, -0.5}) {
    std::fill_n(rig.matrix() + size, size, entry);
    ASSERT_TRUE(rig.solve());
    for (std::uint32_t i = 0; i < size; ++i) EXPECT_NEAR(rig.unknowns()[i], 1 / (1 + entry), 1e-13);
  }
  EXPECT_EQ(rig.host->counters().factorisations, 1U);
  std::fill_n(rig.matrix() + size, size, -1.0);
  EXPECT_FALSE(rig.solve());
}

TEST(Linear, ResultsDoNotDependOnThePastAndNothingIsAllocated) {
  std::mt19937 random(2);
  Ladder veteran(14, 10, {2, 11});
  Ladder novice(14, 10, {2, 11});
  for (int step = 0; step < 700; ++step) {
    const unsigned closed = random() % 1024;
    const double conductance = std::pow(10, static_cast<double>(random() % 17) - 8);
    const double truth = veteran.set(closed, conductance);
    const std::size_t before = allocations();
    ASSERT_TRUE(veteran.solve());
    ASSERT_EQ(allocations(), before);
    ASSERT_NEAR(veteran.unknowns()[0] / truth, 1, 1e-10);
    if (step % 20 != 0) continue;
    novice.renew_host();
    novice.set(closed, conductance);
    ASSERT_TRUE(novice.solve());
    EXPECT_TRUE(std::equal(novice.unknowns(), novice.unknowns() + 14, veteran.unknowns()));
  }
}

TEST(Pivoting, FreesTheCoordinateAlongWhichAPendulumMoves) {
  Rig rig;
  ir::System& system = rig.system(Kind::pivoting, 1, dense(1, 2));
  const ir::SlotId best = system.unknowns = rig.slot(1, ir::Type::integer);
  const ir::SlotId now = system.key = rig.slot(1, ir::Type::integer);
  const ir::SlotId weights = system.nominal = rig.slot(2);
  rig.start();
  const auto choose = [&](std::int64_t free, double weight_of_y) {
    rig.matrix()[0] = 0.6;
    rig.matrix()[1] = -0.8;
    rig.reals(weights)[0] = 1;
    rig.reals(weights)[1] = weight_of_y;
    *rig.integers(now) = free;
    EXPECT_TRUE(rig.solve());
    return *rig.integers(best);
  };
  EXPECT_EQ(choose(-1, 1), 0);
  EXPECT_EQ(choose(1, 1), 0);
  EXPECT_NEAR(rig.values()[0], 0.75, 1e-14);
  EXPECT_EQ(choose(1, 2), 1);
  EXPECT_EQ(rig.values()[0], 1);
}

TEST(Pivoting, ReportsTheTrueRatioOfDeterminants) {
  std::mt19937 random(5);
  std::normal_distribution<double> normal;
  Rig rig;
  ir::System& system = rig.system(Kind::pivoting, 2, dense(2, 4));
  const ir::SlotId best = system.unknowns = rig.slot(2, ir::Type::integer);
  const ir::SlotId now = system.key = rig.slot(2, ir::Type::integer);
  rig.start();
  const auto determinant = [&](ir::SlotId free) {
    std::vector<int> kept = {0, 1, 2, 3};
    std::erase_if(kept,
                  [&](int j) { return j == rig.integers(free)[0] || j == rig.integers(free)[1]; });
    const double* a = rig.matrix();
    return std::abs(a[kept.at(0)] * a[4 + kept.at(1)] - a[kept.at(1)] * a[4 + kept.at(0)]);
  };
  rig.integers(now)[1] = 3;
  for (int round = 0; round < 50; ++round) {
    std::generate_n(rig.matrix(), 8, [&] { return normal(random); });
    if (round % 10 == 0) rig.matrix()[1] = rig.matrix()[5] = 0;
    ASSERT_TRUE(rig.solve());
    EXPECT_NEAR(rig.values()[0], determinant(now) / determinant(best), 1e-12);
    EXPECT_LE(rig.values()[0], 1);
  }
}

}  // namespace
}  // namespace looprig::host::testing
