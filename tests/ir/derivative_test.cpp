#include <gtest/gtest.h>

#include <random>

#include "host/host.hpp"
#include "ir/harness.hpp"
#include "ir/interpreter.hpp"
#include "ir/jacobian.hpp"
#include "ir/optimise.hpp"
#include "ir/tangent.hpp"
#include "ir/text.hpp"
#include "ir/verify.hpp"

namespace looprig::ir::testing {
namespace {

/// The value of `f(a, b)` from `routines`, or its derivative along `direction`.
class Function {
 public:
  explicit Function(const std::string& routines)
      : program_(parse("slot a: input real[4]; slot y: output real\n" + routines)) {
    const RoutineId f = program_.find_routine("f").value_or(absent);
    const RoutineId tangent = add_tangent_routine(program_, f);
    EXPECT_EQ(add_tangent_routine(program_, f), tangent);
    program_ = parse(print(program_) + "routine value { y = f(a[0], a[1]) }\n" +
                     "routine slope { y = f$tangent(a[0], a[1], a[2], a[3]) }");
  }

  double value(double a, double b) { return run("value", {a, b, 0, 0}); }
  double slope(double a, double b, double da, double db) { return run("slope", {a, b, da, db}); }

  void expect_slopes_of_differences() {
    std::mt19937 random(1);
    std::uniform_real_distribution<double> draw(0.1, 0.9);
    for (int trial = 0; trial < 10; ++trial) {
      const std::array v = {draw(random), draw(random), draw(random), -draw(random)};
      const double h = 1e-6;
      const double difference =
          (value(v[0] + h * v[2], v[1] + h * v[3]) - value(v[0] - h * v[2], v[1] - h * v[3])) / 2 /
          h;
      EXPECT_NEAR(slope(v[0], v[1], v[2], v[3]), difference, 1e-7 * (1 + std::abs(difference)));
    }
  }

 private:
  double run(std::string_view routine, const std::array<double, 4>& arguments) {
    Block block(program_);
    LoggingHost host(program_);
    for (std::size_t i = 0; i < arguments.size(); ++i) block.at("a", i) = Cell::of(arguments.at(i));
    EXPECT_TRUE(block.run(*make_interpreter(program_), host, routine));
    return block.real("y");
  }

  Program program_;
};

std::string f(const std::string& body) {
  return "routine f(%a: real, %b: real) -> (real) {" + body + "}\n";
}

TEST(Tangent, EveryRealOperationMatchesDifferences) {
  for (int number = 0; number <= static_cast<int>(Op::ceil); ++number) {
    const auto op = static_cast<Op>(number);
    const std::array operands = {"(%a)", "(%a, %b)", "(%a, %b, %a)"};
    SCOPED_TRACE(name_of(op));
    Function(f("leave " + std::string(name_of(op)) + operands.at(arity(op) - 1)))
        .expect_slopes_of_differences();
  }
}

TEST(Tangent, PassesThroughBranchesLoopsLocalsAndRecursion) {
  Function(f(R"(
      local terms: real[3] = 1; local i: integer = 1
      loop { break_if i == 3; terms[i] = terms[i - 1] * %a + raised(i, %b); i = i + 1 }
      if %a < %b { leave terms[2] * terms[1] }
      leave select(%a > 0.5, terms[2], %b * to_real(i)))") +
           R"(
    routine raised(%n: integer, %x: real) -> (real) {
      if %n == 0 { leave 1.0 }
      leave %x * raised(%n - 1, %x)
    })")
      .expect_slopes_of_differences();
}

TEST(Tangent, DifferencesExternalFunctions) {
  Function function("external \"g\"(real, real[2] written) -> real\n" +
                    f("local w: real[2]; w = %b; leave call_external 0(%a, reference(w)) + w[1]"));
  EXPECT_NEAR(function.slope(2, 5, 1, 0), 3 * 2 * 2 + 5, 1e-8);
  EXPECT_NEAR(function.slope(2, 5, 0, 1e-20), 2e-20, 1e-28);
  EXPECT_EQ(function.slope(2, 5, 0, 0), 0);
}

TEST(Tangent, AnInfiniteSlopeDoesNotSpoilOtherDirections) {
  EXPECT_EQ(Function(f("leave sqrt(%a) + power(%a, 0.3) + %b")).slope(0, 1, 0, 1), 1);
}

/// Holds the Jacobian, with the input `u` and the output `y`, against central differences.
Jacobian checked_jacobian(const std::string& text) {
  Program program = parse("protocol; slot u: input real = 0.4; slot y: output real\n" + text);
  const std::array inputs = {Address{0}};
  const std::array outputs = {Address{1}};
  Jacobian jacobian = add_jacobian(program, inputs, outputs);
  verify(program);
  optimise(program, {.verify_each = true});
  const auto engine = make_interpreter(program);
  host::Host host(program, [](const base::Diagnostic&) {});
  Block block(program);
  const std::uint32_t size = program.state_names.size();
  for (std::uint32_t i = 0; i < size; ++i) block.at("$states", i) = Cell::of(0.3 + 0.5 / (i + 1));
  block.at("$tolerance") = Cell::of(1e-12);
  EXPECT_TRUE(block.run(*engine, host, "prepare"));
  EXPECT_TRUE(engine->run(jacobian.routine, block.data(), host));

  const Sparsity& pattern = jacobian.sparsity;
  std::vector<double> along_all(size + 1);
  for (std::uint32_t column = 0; column <= size; ++column) {
    Cell& varied = column < size ? block.at("$states", column) : block.at("u");
    const double centre = varied.real();
    std::vector<double> slopes(size + 1);
    for (const double step : {1e-5, -1e-5}) {
      varied = Cell::of(centre + step);
      EXPECT_TRUE(block.run(*engine, host, "derivatives") && block.run(*engine, host, "outputs"));
      for (std::uint32_t row = 0; row <= size; ++row) {
        slopes[row] += (row < size ? block.real("$rates", row) : block.real("y")) / (2 * step);
      }
    }
    varied = Cell::of(centre);
    std::vector<double> found(size + 1);
    for (auto at = pattern.column_starts[column]; at < pattern.column_starts[column + 1]; ++at) {
      found[pattern.rows[at]] = block.at(jacobian.entries, at).real();
    }
    for (std::uint32_t row = 0; row <= size; ++row) {
      EXPECT_NEAR(found[row], slopes[row], 1e-6) << "row " << row << ", column " << column;
      along_all[row] += slopes[row];
    }
    block.at(jacobian.seed, column) = Cell::of(1);
  }
  EXPECT_TRUE(engine->run(jacobian.directional, block.data(), host));
  for (std::uint32_t row = 0; row <= size; ++row) {
    EXPECT_NEAR(block.at(jacobian.product, row).real(), along_all[row], 1e-6) << "row " << row;
  }
  return jacobian;
}

TEST(Jacobian, HasOnlyTheEntriesThatDependenciesAllow) {
  const Jacobian jacobian = checked_jacobian(R"(
    states "a", "b", "c"
    slot s: scratch real
    routine cube(%x: real) -> (real) { leave %x * %x * %x }
    routine derivatives {
      s = cube($states[1])
      $rates[0] = select($states[2] > 0.0, s, 1.0) + floor($states[2])
      $rates[1] = cube($states[2]) * u
      $rates[2] = 1.0
    }
    routine outputs { y = sin($states[0]) })");
  EXPECT_EQ(jacobian.sparsity.column_starts, (std::vector<std::uint32_t>{0, 2, 4, 6, 7}));
  EXPECT_EQ(jacobian.sparsity.rows, (std::vector<std::uint32_t>{0, 3, 0, 1, 1, 2, 1}));
}

TEST(Jacobian, ALongChainNeedsThreeColours) {
  const auto x = [](int i) { return "$states[" + std::to_string(std::clamp(i, 0, 399)) + "]"; };
  std::string names = "states \"x\"";
  std::string body;
  for (int i = 0; i < 400; ++i) {
    names += i > 0 ? ", \"x\"" : "";
    body += "$rates[" + std::to_string(i) + "] = " + x(i - 1) + " * " + x(i) + " - sin(" +
            x(i + 1) + ") * " + x(i) + "\n";
  }
  EXPECT_EQ(checked_jacobian(names + "\nroutine derivatives {" + body + "}").colours, 3U);
}

TEST(Jacobian, PassesThroughALinearSolve) {
  checked_jacobian(R"(
    states "a", "b"
    slot v: state real[2]; slot r: state real[2]; slot m: state real[4]
    system linear size=2 unknowns=v values=r matrix=m pattern=[0,0, 0,1, 1,0, 1,1] keyed_entries=1 fill=fill
    routine fill { m[0] = 3.0 }
    routine derivatives {
      m[1] = $states[0]; m[2] = u; m[3] = 2.0 + $states[1]
      r[0] = sin($states[1]); r[1] = 1.0
      solve 0
      $rates[0] = v[0] * v[1]; $rates[1] = v[1]
    })");
}

TEST(Jacobian, PassesThroughNonlinearSolvesWithAndWithoutFill) {
  for (const std::string fill : {"", "fill=fill matrix=m pattern=[0,0, 0,1, 1,0, 1,1]"}) {
    checked_jacobian(R"(
      states "a", "b"
      slot v: state real[2]; slot r: state real[2]; slot m: state real[4]; slot torn: scratch real
      slot w: state real; slot e: state real; slot n: state real[2] = 1, 1
      routine residual {
        torn = exp(v[0]) * u
        r[0] = torn + v[1] - $states[0]; r[1] = 3.0 * v[1] * $states[1] - v[0]
      }
      routine fill { m[0] = exp(v[0]) * u; m[1] = 1.0; m[2] = -1.0; m[3] = 3.0 * $states[1] }
      routine single { e = w + w * w * w - $states[1] }
      routine derivatives { solve 0; $rates[0] = torn; $rates[1] = v[1] * $states[0] }
      routine outputs { solve 1; y = w * u }
      system nonlinear size=2 unknowns=v values=r nominal=n evaluate=residual )" +
                     fill +
                     "\nsystem nonlinear size=1 unknowns=w values=e nominal=n evaluate=single");
  }
}

}  // namespace
}  // namespace looprig::ir::testing
