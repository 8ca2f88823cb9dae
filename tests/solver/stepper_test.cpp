#include "solver/stepper.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <numbers>
#include <random>

#include "solver/iteration_matrix.hpp"
#include "solver/jacobian.hpp"
#include "support/allocations.hpp"

namespace looprig::solver {
namespace {

using States = std::vector<double>;

/// An ODE whose Jacobian lies within a band.
class Problem final : public Ode {
 public:
  using Rates = std::function<bool(double, const double*, double*)>;

  Problem(std::uint32_t size, std::uint32_t band, Rates rates)
      : nominal_(size, 1.0), rates_(std::move(rates)) {
    for (std::uint32_t column = 0; column < size; ++column) {
      const std::uint32_t end = std::min(size, column + band + 1);
      for (std::uint32_t row = column - std::min(column, band); row < end; ++row) {
        pattern_.push_back({row, column});
      }
    }
  }

  std::span<const double> nominal() const override { return nominal_; }
  std::span<const Entry> pattern() const override { return pattern_; }
  bool rates(double time, const double* x, double* dx) override { return rates_(time, x, dx); }
  bool jacobian(double, const double*, double*) override { return false; }

 private:
  States nominal_;
  std::vector<Entry> pattern_;
  Rates rates_;
};

Problem oscillator() {
  return {2, 1, [](double, const double* x, double* dx) {
            dx[0] = x[1];
            dx[1] = -x[0];
            return true;
          }};
}

/// x' = -rate (x - cos t) - sin t, whose solution from 1 is cos t.
Problem tracking(const double& rate) {
  return {1, 0, [&rate](double time, const double* x, double* dx) {
            dx[0] = -rate * (x[0] - std::cos(time)) - std::sin(time);
            return true;
          }};
}

constexpr std::uint32_t rod_size = 200;
constexpr double rod_gain = 4e3;

Problem heated_rod() {
  return {rod_size, 1, [](double, const double* x, double* dx) {
            for (std::uint32_t i = 0; i < rod_size; ++i) {
              dx[i] = rod_gain *
                      ((i > 0 ? x[i - 1] : 0) - 2 * x[i] + (i + 1 < rod_size ? x[i + 1] : 0));
            }
            return true;
          }};
}

States slowest_rod_mode() {
  States mode(rod_size);
  for (std::uint32_t i = 0; i < rod_size; ++i)
    mode[i] = std::sin(std::numbers::pi * (i + 1) / (rod_size + 1));
  return mode;
}

bool integrate(Stepper& stepper, double origin, double length, States& states) {
  stepper.restart(origin, states);
  while (stepper.reached() < length) {
    if (!stepper.step(length)) return false;
  }
  stepper.interpolate(length, states);
  return stepper.reached() == length;
}

class EveryMethod : public ::testing::TestWithParam<Method> {};
INSTANTIATE_TEST_SUITE_P(Stepper, EveryMethod,
                         ::testing::Values(Method::automatic, Method::bdf, Method::dormand_prince));

TEST_P(EveryMethod, ErrorFollowsTheToleranceAlsoWithinSteps) {
  for (const double tolerance : {1e-4, 1e-7, 1e-10}) {
    Problem problem = oscillator();
    const auto stepper = make_stepper(GetParam(), problem, {tolerance, 10});
    States states = {0, 1};
    stepper->restart(0, states);
    for (double before = 0; before < 10; before = stepper->reached()) {
      ASSERT_TRUE(stepper->step(10));
      const double time = 0.6 * before + 0.4 * stepper->reached();
      stepper->interpolate(time, states);
      ASSERT_NEAR(states[0], std::sin(time), 30 * tolerance);
    }
  }
}

TEST_P(EveryMethod, RetreatsFromAPointWithoutValue) {
  int refusals = 0;
  Problem problem(1, 0, [&](double, const double* x, double* dx) {
    dx[0] = -50 * x[0];
    refusals += x[0] <= 0 ? 1 : 0;
    return x[0] > 0;
  });
  States states = {1};
  ASSERT_TRUE(integrate(*make_stepper(GetParam(), problem, {1e-3, 1}), 0, 1, states));
  EXPECT_GT(refusals, 0);
  EXPECT_NEAR(states[0], 0, 1e-4);
}

TEST_P(EveryMethod, GivesUpWhereTheSolutionEnds) {
  Problem problem(1, 0, [](double time, const double*, double* dx) {
    dx[0] = 1;
    return time < 0.5;
  });
  const auto stepper = make_stepper(GetParam(), problem, {1e-6, 1});
  States states = {0};
  EXPECT_FALSE(integrate(*stepper, 0, 1, states));
  EXPECT_NEAR(stepper->reached(), 0.5, 1e-9);
}

TEST_P(EveryMethod, StepsAndRestartsDoNotAllocate) {
  Problem problem = oscillator();
  const auto stepper = make_stepper(GetParam(), problem, {1e-6, 1});
  States states = {0, 1};
  const std::size_t before = support::allocation_count();
  for (int segment = 0; segment < 40; ++segment) integrate(*stepper, 0.1 * segment, 0.1, states);
  EXPECT_EQ(support::allocation_count(), before);
  EXPECT_NEAR(states[0], std::sin(4.0), 1e-4);
  states.resize(1000);
  EXPECT_GT(support::allocation_count(), before);
}

TEST(Stepper, DormandPrinceHasOrderFive) {
  const auto error = [](double step) {
    Problem problem = oscillator();
    States states = {0, 1};
    integrate(*make_stepper(Method::dormand_prince, problem, {0.1, step}), 0, 40, states);
    return std::hypot(states[0] - std::sin(40.0), states[1] - std::cos(40.0));
  };
  EXPECT_NEAR(std::log2(error(0.1) / error(0.05)), 5, 0.1);
}

TEST(Stepper, BdfIsNotSlowedByStiffness) {
  const double rate = 1e9;
  Problem problem = tracking(rate);
  const auto stepper = make_stepper(Method::bdf, problem, {1e-6, 1});
  States states = {5};
  ASSERT_TRUE(integrate(*stepper, 1000, 3, states));
  EXPECT_NEAR(states[0], std::cos(1003.0), 1e-6);
  EXPECT_LT(stepper->work().steps, 600U);
}

TEST(Stepper, BdfNoticesThatStiffnessHasVanished) {
  // Held to a ramp until time 1 by a steep term, and then free to follow a parabola.
  Problem problem(1, 0, [](double time, const double* x, double* dx) {
    dx[0] = time < 1 ? 1 - 1e4 * (x[0] - time) : 1 + 1e-2 * (time - 1);
    return true;
  });
  States states = {0};
  ASSERT_TRUE(integrate(*make_stepper(Method::bdf, problem, {1e-6, 0.01}), 0, 1.3, states));
  EXPECT_NEAR(states[0], 1.3 + 0.5e-2 * 0.09, 2e-5);
}

TEST(Stepper, AutomaticTurnsExplicitUnderDenseRestartsAndBackWhenStiff) {
  double rate = 1;
  Problem problem = tracking(rate);
  const auto stepper = make_stepper(Method::automatic, problem, {1e-6, 1});
  States states = {1};
  for (int k = 0; k < 1000; ++k) ASSERT_TRUE(integrate(*stepper, 1e-3 * k, 1e-3, states));
  EXPECT_LT(stepper->work().jacobians, 30U);
  EXPECT_LT(stepper->work().steps, 1100U);
  rate = 1e8;
  ASSERT_TRUE(integrate(*stepper, 1, 1, states));
  EXPECT_LT(stepper->work().steps, 1500U);
  EXPECT_NEAR(states[0], std::cos(2.0), 1e-6);
}

TEST(Stepper, SolvesALargeSparseSystemAndRestoresIt) {
  Problem problem = heated_rod();
  const auto stepper = make_stepper(Method::bdf, problem, {1e-7, 1});
  const States start = slowest_rod_mode();
  stepper->restart(0, start);
  while (stepper->reached() < 0.2) ASSERT_TRUE(stepper->step(1));
  std::vector<std::byte> checkpoint;
  auto saving = base::StateArchive::saving(checkpoint);
  stepper->archive(saving);
  States first(rod_size);
  States second(rod_size);
  const auto finish = [&](States& states) {
    while (stepper->reached() < 1) ASSERT_TRUE(stepper->step(1));
    stepper->interpolate(1, states);
  };
  const std::size_t before = support::allocation_count();
  finish(first);
  EXPECT_EQ(support::allocation_count(), before);
  auto restoring = base::StateArchive::restoring(checkpoint);
  stepper->archive(restoring);
  finish(second);
  EXPECT_EQ(first, second);
  const double decay = 2 * rod_gain * (std::cos(std::numbers::pi / (rod_size + 1)) - 1);
  EXPECT_NEAR(first[70], start[70] * std::exp(decay), 1e-6);
}

TEST(Jacobian, DifferencesABandInFewEvaluations) {
  Problem rod = heated_rod();
  int evaluations = 0;
  Problem counted(rod_size, 1, [&](double time, const double* x, double* dx) {
    ++evaluations;
    return rod.rates(time, x, dx);
  });
  Jacobian jacobian(counted);
  ASSERT_TRUE(jacobian.update(0, slowest_rod_mode().data()));
  EXPECT_EQ(evaluations, 4);
  for (std::size_t k = 0; k < counted.pattern().size(); ++k) {
    const Entry entry = counted.pattern()[k];
    EXPECT_NEAR(jacobian.entries()[k], entry.row == entry.column ? -2 * rod_gain : rod_gain, 0.01);
  }
  EXPECT_NEAR(jacobian.spectral_radius(), 4 * rod_gain, rod_gain);
}

TEST(IterationMatrix, DenseAndSparseSolveRandomSystems) {
  constexpr std::uint32_t size = 30;
  std::mt19937 random(7);
  std::uniform_real_distribution<double> uniform(-1, 1);
  const Problem shape(size, 3, {});
  for (const auto make : {make_dense_matrix, make_sparse_matrix}) {
    const auto matrix = make(size, shape.pattern());
    for (const double gamma : {1e-3, 1.0, 1e6, 0.1}) {
      States entries(shape.pattern().size());
      States solution(size);
      for (double& value : entries) value = uniform(random);
      for (double& value : solution) value = uniform(random);
      States values = solution;
      for (std::size_t k = 0; k < entries.size(); ++k) {
        values[shape.pattern()[k].row] -= gamma * entries[k] * solution[shape.pattern()[k].column];
      }
      ASSERT_TRUE(matrix->factorise(gamma, entries));
      matrix->solve(values.data());
      for (std::uint32_t i = 0; i < size; ++i) EXPECT_NEAR(values[i], solution[i], 1e-8);
    }
    const std::vector<Entry> corner = {{0, 0}};
    EXPECT_FALSE(make(2, corner)->factorise(1, States{1}));
  }
}

}  // namespace
}  // namespace looprig::solver
