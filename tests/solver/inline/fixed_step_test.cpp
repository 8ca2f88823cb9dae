#include "solver/inline/fixed_step.hpp"

#include <gtest/gtest.h>

#include "host/host.hpp"
#include "ir/harness.hpp"
#include "ir/optimise.hpp"
#include "ir/text.hpp"
#include "jit/engine.hpp"

namespace looprig::solver {
namespace {

using ir::Cell;

constexpr std::int64_t second = 1'000'000'000'000;
constexpr std::array methods = {FixedMethod::euler, FixedMethod::heun, FixedMethod::rk4,
                                FixedMethod::rosenbrock};

/// A program whose states all start as 1, with its loop.
class Stepped {
 public:
  Stepped(const std::string& text, FixedMethod method, jit::Mode mode = jit::Mode::interpreter)
      : program_(ir::parse("protocol\n" + text)),
        loop(add_optimised_loop(program_, method)),
        block(program_),
        host_(program_, [](const base::Diagnostic&) {}),
        engine_(jit::make_engine(program_, {mode, ""})) {
    for (std::size_t i = 0; i < program_.state_names.size(); ++i) {
      block.at("$states", i) = Cell::of(1);
    }
    block.run(*engine_, host_, "prepare");
  }

  FixedStop take(std::int64_t count, std::int64_t step, bool trial = false) {
    block.at(loop.count) = {count};
    block.at(loop.step) = {step};
    block.at(loop.trial) = {trial ? 1 : 0};
    EXPECT_TRUE(engine_->run(loop.routine, block.data(), host_));
    return static_cast<FixedStop>(block.at(loop.stop).bits);
  }

 private:
  static FixedStepLoop add_optimised_loop(ir::Program& program, FixedMethod method) {
    const FixedStepLoop added = add_fixed_step_loop(program, method);
    ir::optimise(program, {.verify_each = true});
    return added;
  }

  ir::Program program_;

 public:
  FixedStepLoop loop;
  ir::testing::Block block;

 private:
  host::Host host_;
  std::unique_ptr<ir::Engine> engine_;
};

/// Copies of x' = -2 t x^2, whose solution is 1 / (1 + t^2).
std::string copies(int count) {
  std::string names = "states \"x\"";
  std::string body;
  for (int i = 0; i < count; ++i) {
    const std::string at = "[" + std::to_string(i) + "]";
    names += i > 0 ? ", \"x\"" : "";
    body += "$rates" + at + " = -2.0 * $time * $states" + at + " * $states" + at + "\n";
  }
  return names + "\nroutine derivatives {" + body + "}";
}

TEST(InlinedLoop, EachMethodHasItsOrderInSmallAndLargeModels) {
  const std::array orders = {1, 2, 4, 2};
  for (const int size : {1, 1500}) {
    for (std::size_t method = 0; method < methods.size(); ++method) {
      const auto error = [&](std::int64_t steps) {
        Stepped stepped(copies(size), methods.at(method));
        EXPECT_EQ(stepped.take(steps, 2 * second / steps), FixedStop::done);
        return stepped.block.real("$states", size - 1) - 0.2;
      };
      EXPECT_NEAR(std::log2(error(50) / error(100)), orders.at(method), 0.15) << method;
    }
  }
}

TEST(InlinedLoop, NeitherTheEngineNorTheBatchesChangeABit) {
  for (const int size : {2, 300}) {
    for (const FixedMethod method : methods) {
      Stepped at_once(copies(size), method, jit::Mode::native);
      Stepped singly(copies(size), method);
      at_once.take(30, second / 100);
      for (int step = 0; step < 30; ++step) singly.take(1, second / 100);
      EXPECT_EQ(at_once.block.visible(), singly.block.visible());
      EXPECT_EQ(at_once.block.real("$time"), 0.3);
    }
  }
}

TEST(InlinedLoop, RosenbrockFollowsAStiffForcedSolution) {
  Stepped stepped(R"(
    states "x"
    routine derivatives { $rates = -1e9 * ($states - cos($time)) - sin($time) })",
                  FixedMethod::rosenbrock);
  stepped.block.at("$states") = Cell::of(100);
  EXPECT_EQ(stepped.take(100, second / 100), FixedStop::done);
  EXPECT_NEAR(stepped.block.real("$states"), std::cos(1), 1e-4);
}

TEST(InlinedLoop, RosenbrockSurvivesAnInfiniteSlope) {
  Stepped stepped("states \"x\"; routine derivatives { $rates = 1.0 + sqrt($states - 1.0) }",
                  FixedMethod::rosenbrock);
  EXPECT_EQ(stepped.take(10, second / 100), FixedStop::done);
  EXPECT_GT(stepped.block.real("$states"), 1.1);
}

TEST(InlinedLoop, StopsAtAGuardBeforeAcceptingTheStep) {
  Stepped stepped(R"(
    states "x"; guards "positive"
    slot accepted: state integer
    routine derivatives { $rates = -1.0 }
    routine guards { $guards = $states - 0.3 }
    routine accept { accepted = accepted + 1 })",
                  FixedMethod::euler);
  EXPECT_EQ(stepped.take(100, second / 4), FixedStop::guard);
  EXPECT_EQ(stepped.block.at(stepped.loop.tick).bits, 3 * second / 4);
  EXPECT_EQ(stepped.block.real("$states"), 0.25);
  EXPECT_EQ(stepped.block.at(stepped.loop.start).real(), 0.5);
  EXPECT_EQ(stepped.block.at("accepted").bits, 2);

  stepped.block.at("$states") = stepped.block.at(stepped.loop.start);
  stepped.block.at(stepped.loop.tick) = {second / 2};
  EXPECT_EQ(stepped.take(1, second / 8, true), FixedStop::done);
  EXPECT_EQ(stepped.block.real("$guards"), 0.375 - 0.3);
  EXPECT_EQ(stepped.block.at("accepted").bits, 2);
}

TEST(InlinedLoop, StopsAtTheStepThatOverflows) {
  Stepped stepped("states \"x\"; routine derivatives { $rates = 1e100 * $states }",
                  FixedMethod::euler);
  EXPECT_EQ(stepped.take(100, second), FixedStop::not_finite);
  EXPECT_EQ(stepped.block.real("$time"), 4);
}

TEST(InlinedLoop, AdvancesAModelWithoutStates) {
  for (const FixedMethod method : methods) {
    Stepped stepped("guards \"early\"; routine guards { $guards = 2.5 - $time }", method);
    EXPECT_EQ(stepped.take(9, second), FixedStop::guard);
    EXPECT_EQ(stepped.block.real("$time"), 3);
  }
}

}  // namespace
}  // namespace looprig::solver
