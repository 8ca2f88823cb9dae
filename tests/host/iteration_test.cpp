#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "host/rig.hpp"
#include "ir/protocol.hpp"

namespace looprig::host::testing {
namespace {

using Kind = ir::System::Kind;
using Vector = std::vector<double>;
using Function = std::function<void(const double* x, double* f)>;

class Nonlinear : public Rig {
 public:
  Nonlinear(const Vector& guess, const Function& residuals, const Entries& pattern = {},
            const Function& jacobian = {}) {
    ir::System& added = system(Kind::nonlinear, guess.size(), pattern);
    added.evaluate = routine([=, this] {
      ++evaluations;
      residuals(unknowns(), values());
      evaluated_at = unknowns()[0];
      return true;
    });
    if (jacobian) {
      added.fill = routine([=, this] {
        jacobian(unknowns(), matrix());
        return true;
      });
    }
    start();
    std::ranges::copy(guess, unknowns());
  }

  int evaluations = 0;
  double evaluated_at = 0;
};

double root_of(double (*function)(double), double guess) {
  Nonlinear rig({guess}, [&](const double* x, double* f) { f[0] = function(x[0]); });
  const std::size_t before = allocations();
  const bool solved = rig.solve();
  EXPECT_EQ(allocations(), before);
  EXPECT_EQ(solved ? rig.evaluated_at : guess, rig.unknowns()[0]);
  return solved ? rig.unknowns()[0] : NAN;
}

TEST(Nonlinear, FindsRootsThatPlainNewtonMisses) {
  EXPECT_NEAR(root_of([](double x) { return std::atan(x - 1); }, 50), 1, 1e-11);
  EXPECT_NEAR(root_of([](double x) { return x * x - 4; }, 0), 2, 1e-11);
  EXPECT_NEAR(root_of([](double x) { return std::log(x) + 12; }, 5), std::exp(-12), 1e-14);
  EXPECT_NEAR(root_of([](double x) { return std::sqrt(x - 10) - 0.1; }, 0), 10.01, 1e-10);
  EXPECT_NEAR(root_of([](double x) { return std::cbrt(x - 3); }, 1), 3, 1e-10);
  EXPECT_NEAR(root_of([](double x) { return std::clamp(x - 100, -1.0, 1.0); }, 0), 100, 1e-9);
  EXPECT_NEAR(root_of([](double x) { return x * x * x - 2 * x + 2; }, 0), -1.7692923542386314,
              1e-11);
  EXPECT_NEAR(root_of([](double x) { return x * x; }, 1), 0, 1e-6);
  for (const double guess : {-5.0, 0.0, 3.0, 100.0}) {
    EXPECT_NEAR(root_of([](double v) { return 1e-12 * std::expm1(v / 0.025) - 1; }, guess),
                0.025 * std::log1p(1e12), 1e-11);
  }
}

TEST(Nonlinear, TakesNothingElseForARoot) {
  EXPECT_TRUE(std::isnan(root_of([](double x) { return x * x + 1; }, 0.3)));
  EXPECT_TRUE(std::isnan(root_of([](double x) { return x + (x > 0 ? 1 : -1); }, 0.3)));
  EXPECT_TRUE(std::isnan(root_of([](double x) { return x + 1 / x; }, 0.3)));
}

TEST(Nonlinear, IsCheapNearASolutionAndRepeatable) {
  Nonlinear rig(
      {std::sqrt(2.0) + 1e-7}, [](const double* x, double* f) { f[0] = x[0] * x[0] - 2; },
      dense(1, 1), [](const double* x, double* j) { j[0] = 2 * x[0]; });
  ASSERT_TRUE(rig.solve());
  EXPECT_EQ(rig.evaluations, 2);
  const double solution = rig.unknowns()[0];
  EXPECT_NEAR(solution, std::sqrt(2.0), 1e-13);
  ASSERT_TRUE(rig.solve());
  EXPECT_EQ(rig.unknowns()[0], solution);
  EXPECT_EQ(rig.last_routine, rig.program.systems[0].evaluate);
}

TEST(Nonlinear, SolvesTheClassicHardCases) {
  struct Case {
    Vector guess;
    Function residuals;
    Vector solution;
    double tolerance = 1e-9;
  };
  const std::vector<Case> cases = {{{-1.2, 1},  // Rosenbrock
                                    [](const double* x, double* f) {
                                      f[0] = 10 * (x[1] - x[0] * x[0]);
                                      f[1] = 1 - x[0];
                                    },
                                    {1, 1}},
                                   {{0.5, -2},  // Freudenstein and Roth, with a false minimum
                                    [](const double* x, double* f) {
                                      f[0] = -13 + x[0] + ((5 - x[1]) * x[1] - 2) * x[1];
                                      f[1] = -29 + x[0] + ((x[1] + 1) * x[1] - 14) * x[1];
                                    },
                                    {5, 4}},
                                   {{3, -1, 0, 1},  // Powell, singular at the solution
                                    [](const double* x, double* f) {
                                      f[0] = x[0] + 10 * x[1];
                                      f[1] = x[2] - x[3];
                                      f[2] = std::pow(x[1] - 2 * x[2], 2);
                                      f[3] = std::pow(x[0] - x[3], 2);
                                    },
                                    {0, 0, 0, 0},
                                    1e-5},
                                   {{0, 0},  // The Jacobian is zero at the guess.
                                    [](const double* x, double* f) {
                                      f[0] = x[0] * x[1] * x[1] - 18;
                                      f[1] = x[0] * x[0] * x[1] - 12;
                                    },
                                    {2, 3}}};
  for (const Case& each : cases) {
    Nonlinear rig(each.guess, each.residuals);
    ASSERT_TRUE(rig.solve()) << each.guess[0];
    for (std::size_t i = 0; i < each.guess.size(); ++i)
      EXPECT_NEAR(rig.unknowns()[i], each.solution[i], each.tolerance);
  }
}

TEST(Nonlinear, DifferencesALargeSystemInFewEvaluations) {
  constexpr int size = 500;
  const auto row = [](auto&& x, int i) {
    return 2 * x(i) + std::pow(x(i), 3) - (i > 0 ? x(i - 1) : 0) - (i + 1 < size ? x(i + 1) : 0);
  };
  const auto truth = [](int i) { return 2 + std::sin(i); };
  Nonlinear rig(
      Vector(size, 1.0),
      [&](const double* x, double* f) {
        for (int i = 0; i < size; ++i) f[i] = row([&](int k) { return x[k]; }, i) - row(truth, i);
      },
      tridiagonal(size));
  ASSERT_TRUE(rig.solve());
  EXPECT_LT(rig.evaluations, 60);
  for (int i = 0; i < size; ++i) EXPECT_NEAR(rig.unknowns()[i], truth(i), 1e-10);
}

TEST(Nonlinear, FollowsTheBranchThatTheSimplifiedSystemChooses) {
  Rig rig;
  const ir::SlotId blend = rig.slot(1, ir::Type::real, std::string(ir::protocol::homotopy));
  ir::System& system = rig.system(Kind::nonlinear, 1);
  system.homotopy = true;
  system.evaluate = rig.routine([&] {
    const double x = rig.unknowns()[0];
    rig.values()[0] = *rig.reals(blend) * std::sin(x) + (1 - *rig.reals(blend)) * (x - 13);
    return true;
  });
  rig.start();
  *rig.reals(blend) = 1;
  ASSERT_TRUE(rig.solve());
  EXPECT_NEAR(rig.unknowns()[0], 4 * M_PI, 1e-10);
  EXPECT_EQ(*rig.reals(blend), 1);
}

TEST(Nonlinear, NamesTheAssertionThatStoppedItsTrials) {
  Rig rig;
  rig.program.messages.push_back({ir::Message::Kind::error, "assertion"});
  rig.system(Kind::nonlinear, 1).evaluate =
      rig.routine([&] { return rig.host->report(0, rig.host->intern("too hot")); });
  rig.start();
  ASSERT_FALSE(rig.solve());
  EXPECT_EQ(rig.host->error().diagnostic().code, "nonlinear-loop");
  EXPECT_NE(std::string(rig.host->error().what()).find("too hot"), std::string::npos);
}

TEST(Nonlinear, GivesUpAtOnceOnAnEndlessFunction) {
  Rig rig;
  int calls = 0;
  rig.system(Kind::nonlinear, 1).evaluate = rig.routine([&] {
    rig.host->overran(0);
    return ++calls == 0;
  });
  rig.start();
  ASSERT_FALSE(rig.solve());
  EXPECT_EQ(calls, 1);
  EXPECT_EQ(rig.host->error().diagnostic().code, "endless-function");
}

/// A switching system, as a map between states whose bits are the unknowns; -1 is a failure.
class Switching : public Rig {
 public:
  Switching(std::uint32_t size, const std::function<int(int)>& next) {
    system(Kind::switching, size).evaluate = routine([=, this] {
      const int wanted = next(state());
      for (std::uint32_t i = 0; i < size; ++i)
        integers(program.systems[0].values)[i] = (wanted >> i) & 1;
      return wanted >= 0;
    });
  }

  int state() {
    int bits = 0;
    for (std::uint32_t i = 0; i < program.systems[0].size; ++i)
      bits |= static_cast<int>(integers(program.systems[0].unknowns)[i]) << i;
    return bits;
  }
};

TEST(Switching, FindsTheOnlyFixedPointOfAnyMap) {
  std::mt19937 random(3);
  for (int round = 0; round < 100; ++round) {
    std::vector<int> next(64);
    for (int state = 0; state < 64; ++state)
      next[state] = random() % 4 == 0 ? -1 : static_cast<int>((state + 1 + random() % 63) % 64);
    const int fixed = static_cast<int>(random() % 64);
    next[fixed] = fixed;
    int last = -1;
    Switching rig(6, [&](int state) { return next[last = state]; });
    rig.start();
    const std::size_t before = allocations();
    ASSERT_TRUE(rig.solve());
    EXPECT_EQ(allocations(), before);
    EXPECT_EQ(rig.state(), fixed);
    EXPECT_EQ(last, fixed);
  }
}

TEST(Switching, SolvesNetworksOfDiodes) {
  // Voltages v = M i + q with M positive definite, where i >= 0, v >= 0 and i v = 0.
  constexpr int size = 24;
  std::mt19937 random(4);
  std::normal_distribution<double> normal;
  for (int round = 0; round < 8; ++round) {
    Vector m(size * size);
    for (int k = 0; k < size; ++k) {
      Vector branch(size);
      for (double& share : branch) share = normal(random);
      for (int e = 0; e < size * size; ++e) m[e] += branch[e / size] * branch[e % size];
    }
    const int conducting = static_cast<int>(random() % (1U << size));
    const auto fill = [&](int state, double* a) {
      for (int e = 0; e < size * size; ++e)
        a[e] = ((state >> (e % size)) & 1) != 0 ? m[e] : (e / size == e % size ? -1 : 0);
    };
    Vector a(size * size);
    Vector right(size);
    fill(conducting, a.data());
    for (int e = 0; e < size * size; ++e) right[e / size] += a[e] * (1 + e % size);

    Switching rig(size, [&](int state) {
      fill(state, rig.matrix(1));
      std::ranges::copy(right, rig.values(1));
      if (!rig.solve(1)) return -1;
      for (int i = 0; i < size; ++i) state ^= rig.unknowns(1)[i] < 0 ? 1 << i : 0;
      return state;
    });
    rig.system(Kind::linear, size, dense(size, size));
    rig.start();
    ASSERT_TRUE(rig.solve());
    EXPECT_EQ(rig.state(), conducting);
  }
}

TEST(Switching, AcceptsATieOnlyIfItIsNoise) {
  for (const double overshoot : {1e-15, 1e-3, 0.0}) {
    Switching rig(1, [&](int state) {
      rig.matrix(1)[0] = 1;
      rig.values(1)[0] = state == 0 ? overshoot : 0 - overshoot;
      return rig.solve(1) ? 1 - state : -1;
    });
    rig.system(Kind::linear, 1, dense(1, 1));
    rig.start();
    ASSERT_EQ(rig.solve(), overshoot == 1e-15);
    EXPECT_EQ(rig.state(), 0);
    if (overshoot == 1e-15) continue;
    EXPECT_EQ(rig.host->error().diagnostic().code, "switching-loop");
  }
}

TEST(Switching, LeavesToTheNextMicrostepWhatThatCanSettle) {
  ir::SlotId goes_on = ir::absent;
  Switching rig(2, [&](int state) {
    *rig.integers(goes_on) = state == 2 ? 1 : 0;
    return (state + 1) % 4;
  });
  rig.program.systems[0].key = goes_on = rig.slot(1, ir::Type::boolean);
  rig.start();
  ASSERT_TRUE(rig.solve());
  EXPECT_EQ(rig.state(), 2);
}

TEST(Host, FormatsAndComparesTexts) {
  Rig rig;
  rig.start();
  Host& host = *rig.host;
  const auto format = [&](ir::Type type, ir::Cell value, const char* conversion) {
    return host.text(host.text_operation(ir::Op::format, type, value, host.intern(conversion)));
  };
  EXPECT_EQ(format(ir::Type::real, ir::Cell::of(12.3456), "-8.4g"), "12.35   ");
  EXPECT_EQ(format(ir::Type::integer, {-5000000000}, "d"), "-5000000000");
  EXPECT_EQ(format(ir::Type::integer, {3}, ".1f"), "3.0");
  EXPECT_EQ(format(ir::Type::real, ir::Cell::of(255), "#x"), "0xff");
  for (const char* wrong : {"s", "n", "d%d", "*d", "", "999999999d"}) {
    EXPECT_TRUE(format(ir::Type::integer, {1}, wrong).starts_with("<invalid format"));
    EXPECT_EQ(rig.reports.back().code, "invalid-format");
  }
  const auto on_texts = [&](ir::Op op, const char* a, const char* b) {
    return host.text_operation(op, ir::Type::string, host.intern(a), host.intern(b));
  };
  EXPECT_EQ(on_texts(ir::Op::concatenate, "ab", "c"), host.intern("abc"));
  EXPECT_EQ(on_texts(ir::Op::compare_text, "ab", "z").bits, -1);
}

TEST(Host, WarnsOnceAndKeepsTheFirstTermination) {
  Rig rig;
  rig.program.messages = {{ir::Message::Kind::warning, "assertion"},
                          {ir::Message::Kind::terminate, "terminate"}};
  rig.start();
  for (const char* text : {"first", "second"}) {
    EXPECT_TRUE(rig.host->report(0, rig.host->intern(text)));
    EXPECT_TRUE(rig.host->report(1, rig.host->intern(text)));
  }
  ASSERT_EQ(rig.reports.size(), 1U);
  EXPECT_EQ(rig.reports[0].message, "first");
  EXPECT_EQ(rig.host->termination(), "first");
  rig.host->clear_termination();
  EXPECT_FALSE(rig.host->termination());
}

TEST(Host, ExitEndsTheRunOrFailsIt) {
  Rig rig;
  rig.program.externals.push_back({"looprig_exit", {{ir::Type::integer}}});
  rig.start();
  ir::Cell status = {3};
  ir::Cell result;
  EXPECT_FALSE(rig.host->call_external(0, &status, result));
  EXPECT_EQ(rig.host->error().diagnostic().message, "the model exits with status 3");
  status = {0};
  EXPECT_TRUE(rig.host->call_external(0, &status, result));
  EXPECT_TRUE(rig.host->termination());
}

}  // namespace
}  // namespace looprig::host::testing
