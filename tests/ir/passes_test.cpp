#include "ir/passes/passes.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <functional>

#include "ir/harness.hpp"
#include "ir/interpreter.hpp"
#include "ir/optimise.hpp"
#include "ir/random_program.hpp"
#include "ir/verify.hpp"

namespace looprig::ir::testing {
namespace {

using Pass = void (*)(Program&);

constexpr std::string_view slots = R"(
  slot x: state real[4] = 0.7, -1.3; slot y: output real[4]; slot s: scratch real[2]
  slot p: parameter real = 3.0; slot q: parameter real = 7.0; slot c: state boolean
  routine prepare {}
)";

Program with_body(std::string_view body, std::string_view rest = "") {
  return parse(std::string(slots) + std::string(rest) + "\nroutine derivatives {" +
               std::string(body) + "}");
}

/// The operations of a routine, without constants.
std::string operations(const Program& program, std::string_view routine = "derivatives") {
  std::string names;
  for (const Instruction& instruction :
       program.routines.at(program.find_routine(routine).value_or(absent)).body) {
    if (instruction.op == Op::constant) continue;
    names += (names.empty() ? "" : " ") + std::string(name_of(instruction.op));
  }
  return names;
}

Outcome interpreted(const Program& program) { return outcome(program, *make_interpreter(program)); }

std::string after(std::initializer_list<Pass> passes, std::string_view body,
                  std::string_view rest = "") {
  Program program = with_body(body, rest);
  for (const Pass pass : passes) pass(program);
  passes::remove_dead_code(program);
  verify(program);
  return operations(program);
}

TEST(NumberValues, FoldsConstantsIdentitiesAndBranches) {
  EXPECT_EQ(after({passes::number_values},
                  "if 1 < 2 { y = x * (3.0 - 2.0) - -(x[1]) / 4.0 } else { y = sin(x) }"),
            "load load multiply subtract store");
}

TEST(NumberValues, LeavesWhatWouldChangeAZeroOrANan) {
  EXPECT_EQ(after({passes::number_values}, "y = x * 0.0; y[1] = x + 0.0; y[2] = x - x"),
            "load multiply store add store subtract store");
}

TEST(NumberValues, SharesTermsAndForwardsStores) {
  EXPECT_EQ(after({passes::number_values}, "s = sin(x * p); y = s + sin(p * x)"),
            "load load multiply sin add store");
}

TEST(NumberValues, ReloadsWhatACallChanges) {
  EXPECT_EQ(
      after({passes::number_values}, "y = x * p; call f(); y[1] = x * p", "routine f { x = 1.0 }"),
      "load load multiply store call load multiply store");
}

TEST(InlineCalls, ReplacesShortRoutines) {
  EXPECT_EQ(
      after({passes::inline_calls}, "y = f(x)", "routine f(%a: real) -> (real) { leave cos(%a) }"),
      "load cos store");
}

TEST(ConvertBranches, SelectsAmongCheapArmsOnly) {
  const std::initializer_list<Pass> both = {passes::convert_branches, passes::number_values};
  EXPECT_EQ(after(both, "local a: real; if c { a = x } else { a = p }; y = a"),
            "load load load select store");
  EXPECT_EQ(after(both, "if c { y = exp(x) }"), "load if load exp store end_if");
}

TEST(RemoveDeadCode, FollowsScratchCellsAcrossRoutines) {
  EXPECT_EQ(after({}, "s[0] = sin(x); if c { s[1] = cos(x) }", "routine observe { y = s[0] }"),
            "load sin store");
}

TEST(RemoveDeadCode, EmptiesUnusedRoutinesAndDropsUnusedSystems) {
  Program program = with_body("solve 1", R"(
    system nonlinear size=1 unknowns=x values=x evaluate=unused
    system nonlinear size=2 unknowns=x values=x evaluate=used
    routine unused { y = 1.0 }
    routine used { y = 2.0 })");
  passes::remove_dead_code(program);
  verify(program);
  ASSERT_EQ(program.systems.size(), 1U);
  EXPECT_EQ(program.systems[0].size, 2U);
  EXPECT_EQ(operations(program, "unused"), "");
  EXPECT_EQ(operations(program, "used"), "store");
}

TEST(HoistParameterTerms, SparesWhatRunsBeforePrepare) {
  Program program = with_body("y = exp(p * q) * x", "routine initialise { y = exp(p * q) }");
  const Outcome before = interpreted(program);
  optimise(program, {.relax_rounding = false});
  EXPECT_EQ(operations(program), "load load multiply store");
  EXPECT_EQ(operations(program, "initialise"), "load load multiply exp store");
  EXPECT_EQ(interpreted(program), before);
}

TEST(SinkCostlyArms, BranchesAroundWorkThatOneArmNeeds) {
  EXPECT_EQ(after({passes::sink_costly_arms}, "%a = sin(x); y = select(c, exp(%a), %a)"),
            "load sin load if exp store_local else store_local end_if load_local store");
}

TEST(RelaxedRounding, LeavesOneFusedOperationForALinearTerm) {
  Program program = with_body("y = x[1] - p * x / q");
  optimise(program);
  EXPECT_EQ(operations(program), "load load load multiply_add store");
  EXPECT_NEAR(Cell{interpreted(program).cells.at(4)}.real(), -1.3 - 3 * 0.7 / 7, 1e-15);
}

TEST(RelaxedRounding, TakesShiftedAnglesFromOneSineAndOneCosine) {
  Program program = with_body(R"(
    y[0] = cos(q * x); y[1] = cos(q * (x - 0.25)); y[2] = sin((p + x) * q); y[3] = sin(q * (p - -x))
    x[2] = sin(q * (p - x)); x[3] = cos(p * x))");
  const Outcome exact = interpreted(program);
  optimise(program, {.verify_each = true});
  const std::vector<Instruction>& body = program.routines.at(1).body;
  EXPECT_EQ(std::ranges::count(body, Op::sin, &Instruction::op), 2);
  EXPECT_EQ(std::ranges::count(body, Op::cos, &Instruction::op), 2);
  for (std::size_t i = 0; i < 8; ++i) {
    EXPECT_NEAR(Cell{interpreted(program).cells.at(i)}.real(), Cell{exact.cells.at(i)}.real(),
                1e-14);
  }
}

TEST(RelaxedRounding, SparesDecisionsAndEvents) {
  Program program = with_body("y = floor(x / p); y[1] = sqrt(x * x - x[1] * x[1])",
                              "routine react { y = x / p }");
  optimise(program);
  EXPECT_EQ(operations(program).find("multiply_add"), std::string::npos);
  EXPECT_NE(operations(program).find("divide"), std::string::npos);
  EXPECT_EQ(operations(program, "react"), "load load divide store");
}

TEST(RestrictObservation, KeepsRecordedSignalsTheirAliasesAndPorts) {
  Program program = with_body("", R"(
    signal "unwanted": real local continuous at=y[0]
    signal "alias": real local continuous at=y[1]
    signal "recorded": real local continuous at=y[1]
    signal "port": real output continuous at=y[2]
    routine observe { %x = x; y[0] = sin(%x); y[1] = cos(%x); y[2] = exp(%x) })");
  restrict_observation(program, std::array{2U});
  optimise(program, {.verify_each = true});
  EXPECT_EQ(operations(program, "observe"), "load cos store exp store");
}

/// A row of like sections with a shared term, a recurrence and a long sum. `place` says where each
/// section's state lies.
Program sections(int count, const std::function<int(int)>& place) {
  std::string initial = "0.5";
  std::string body = "%flow0 = sin(x); %wave0 = x[1]; %sum = x\n";
  for (int i = 1; i < count; ++i) {
    initial += fmt::format(", {}", 1.0 / (i + 1));
    body += fmt::format(
        "%flow{0} = (v[{2}] - v[{3}]) * g[{0}] * %flow0; rate[{2}] = (%flow{0} - %flow{1}) / "
        "{0}.0\n"
        "%wave{0} = %wave{1} * g[{1}] + v[{3}]; wave[{0}] = %wave{0}; %sum = %sum + v[{2}]\n",
        i, i - 1, place(i), place(i - 1));
  }
  return with_body(body + "v[0] = %sum; if c { y = 1.0 }; y[1] = %flow7 + %wave9",
                   fmt::format("slot v: state real[{0}] = {1}; slot g: parameter real[{0}] = {1}\n"
                               "slot rate: output real[{0}]; slot wave: output real[{0}]",
                               count, initial));
}

TEST(RollLoops, KeepsEveryBitOfEvenAndOfScatteredSections) {
  const std::vector<std::function<int(int)>> places = {
      [](int i) { return i; }, [](int i) { return 999 - i; }, [](int i) { return i * 377 % 1000; }};
  for (const auto& place : places) {
    Program program = sections(1000, place);
    const Outcome expected = interpreted(program);
    optimise(program, {.relax_rounding = false, .verify_each = true});
    EXPECT_EQ(interpreted(program), expected);
    EXPECT_LT(program.routines.at(1).body.size(), 600U);
  }
}

TEST(RollLoops, KeepsTheOrderOfAccessesToOneCell) {
  std::string body;
  for (int i = 0; i < 300; ++i)
    body += fmt::format("v[{}] = v[{}] * p + x\n", i % 150, (i + 1) % 150);
  Program program = with_body(body, "slot v: state real[150] = 1, 2, 3");
  const Outcome expected = interpreted(program);
  passes::roll_loops(program);
  verify(program);
  EXPECT_EQ(interpreted(program), expected);
}

TEST(Passes, EachKeepsTheMeaningOfRandomPrograms) {
  const Pass all = [](Program& program) {
    optimise(program, {.relax_rounding = false, .verify_each = true});
  };
  for (std::uint32_t seed = 0; seed < 300; ++seed) {
    const Program original = RandomProgram::make(seed, 25);
    const Outcome expected = interpreted(original);
    int number = 0;
    for (const Pass pass :
         {passes::inline_calls, passes::number_values, passes::convert_branches,
          passes::remove_dead_code, passes::hoist_parameter_terms, passes::sink_costly_arms, all}) {
      Program program = original;
      pass(program);
      verify(program);
      ASSERT_EQ(interpreted(program), expected) << "seed " << seed << ", pass " << number;
      ++number;
    }
    Program relaxed = original;
    ASSERT_NO_THROW(optimise(relaxed, {.verify_each = true})) << seed;
  }
}

}  // namespace
}  // namespace looprig::ir::testing
