#include <gtest/gtest.h>

#include "base/diagnostic.hpp"
#include "ir/harness.hpp"
#include "ir/interpreter.hpp"
#include "ir/random_program.hpp"
#include "ir/text.hpp"
#include "ir/verify.hpp"

namespace looprig::ir::testing {
namespace {

/// Runs `main` on construction.
struct Interpreted {
  explicit Interpreted(std::string_view text, Limits limits = {})
      : program(parse(text)),
        finished(block.run(*make_interpreter(program, limits), host, "main")) {}

  Program program;
  LoggingHost host{program};
  Block block{program};
  bool finished;
};

base::Diagnostic refusal(std::string_view text) {
  try {
    parse(text);
  } catch (const base::Error& error) {
    return error.diagnostic();
  }
  return {};
}

TEST(Text, EveryDeclarationSurvivesTheRoundTrip) {
  const std::string text = R"ir(program "a \"quoted\"\nname"
strings "x", "x"
states "s"
guards "g", "h"
slot 'der(a[1])': parameter real[4] = 1e-300, -inf, nan, bits(real, -1)
slot 'sin': state integer = -3
slot text: derived string[2] = "x", bits(string, 2)
slot none: scratch object[0]
signal "u": real input continuous at='der(a[1])'[2]
signal "y": integer output discrete at='sin'[0] negated hidden unit="V" description="#;}" feed_through=[0]
message terminate "done" place=["a.mo", 1, 2, 3, "b"]
external "f"(real[3] written, integer size, real[0]) -> none fortran includes=["#include <a>"] libraries=["m", "c"] include_folders=["i"] library_folders=["l"] source_folders=["s"]
system linear size=1 unknowns='sin' values='sin' matrix=text key=none nominal=text evaluate='a b' fill='a b' pattern=[0, 0] keyed_entries=1 homotopy names=["i"]
routine 'a b' exported {
  local &0: real[2] = 2.0
  %0 = 'sin'
  %1 = &0[1 + %0]
  'sin'[%0] = %0
}
)ir";
  EXPECT_EQ(print(parse(text)), text);
}

TEST(Text, RandomProgramsSurviveTheRoundTrip) {
  for (std::uint32_t seed = 0; seed < 60; ++seed) {
    const Program program = RandomProgram::make(seed, 30);
    const Program copy = parse(print(program));
    ASSERT_EQ(print(copy), print(program)) << seed;
    ASSERT_EQ(outcome(copy, *make_interpreter(copy)), outcome(program, *make_interpreter(program)));
  }
}

TEST(Text, ProtocolAddsOnlyWhatIsMissing) {
  const Program program =
      parse("states \"x\", \"v\"; protocol; routine react { $states[1] = 1.0 }");
  EXPECT_EQ(program.slots.at(program.find_slot("$rates").value_or(absent)).length, 2U);
  EXPECT_EQ(program.find_routine("react"), 0U);
  EXPECT_TRUE(program.find_routine("finish").has_value());
}

TEST(Text, SyntaxErrorsHaveAPlace) {
  const base::Diagnostic unknown = refusal("slot x: state real\nroutine f { x = y }");
  EXPECT_EQ(unknown.code, "program-syntax");
  EXPECT_EQ(unknown.place.line, 2);
  EXPECT_EQ(unknown.place.column, 17);
  for (const std::string& text :
       {std::string("routine f {"), std::string("strings \"a"), std::string("slot x: state"),
        std::string("routine f { %a = %b }"), std::string("routine f { %a = argument(0) }"),
        std::string("signal \"x\": real local discrete colour=1"), std::string("42"),
        "routine f { %a = " + std::string(100000, '(') + " }"}) {
    EXPECT_EQ(refusal(text).code, "program-syntax") << text.substr(0, 50);
  }
}

TEST(Verifier, NamesTheBrokenRule) {
  for (const auto& [text, cause] : std::vector<std::pair<const char*, const char*>>{
           {"routine f { %a = 1.0 + 1 }", "operand 1 is real, not integer"},
           {"routine f { %a = sin(1) }", "not defined for this type"},
           {"routine f { %a = add(1) }", "number of operands"},
           {"routine f { if true { %a = 1 }; %b = %a + 1 }", "not visible"},
           {"routine f { if true { %a = 1 } else { %b = -%a } }", "not visible"},
           {"routine f { break_if true }", "not in a loop"},
           {"routine f -> (real) { }", "must end with `leave`"},
           {"routine f(real) { call f() }", "number of operands"},
           {"routine f { solve 0 }", "does not exist"},
           {"routine f {}; routine f {}", "used twice"},
           {"slot p: parameter real; routine f { p = 1.0 }", "may write a parameter"},
           {"slot x: state real[2]; routine f { x[2] = 1.0 }", "out of range"},
           {"slot x: state real = 1, 2", "more initial values"},
           {"slot x: state real; signal \"x\": integer local discrete at=x", "no cell"},
           {"slot x: state real; system nonlinear size=1 unknowns=x values=x", "`evaluate`"},
           {"external \"g\"(real[1]); routine f { call_external 0(1.0) }", "reference"}}) {
    const base::Diagnostic diagnostic = refusal(text);
    EXPECT_EQ(diagnostic.code, "invalid-program") << text;
    EXPECT_NE(diagnostic.message.find(cause), std::string::npos) << diagnostic.message;
  }
}

TEST(Interpreter, RunsLoopsAndRecursion) {
  Interpreted run(R"(
    slot y: output integer[2]
    routine fibonacci(%n: integer) -> (integer) {
      if %n < 2 { leave %n }
      leave fibonacci(%n - 1) + fibonacci(%n - 2)
    }
    routine main {
      local i: integer = 1
      loop { break_if i > 100; y[0] = y[0] + i; i = i + 1 }
      y[1] = fibonacci(15)
    })");
  EXPECT_EQ(run.block.at("y", 0).bits, 5050);
  EXPECT_EQ(run.block.at("y", 1).bits, 610);
}

TEST(Interpreter, ALoadKeepsItsValueAcrossStoresAndRounds) {
  Interpreted run(R"(
    slot x: state real[3] = 1, 2
    routine main {
      local i: integer
      %a = x[0]; x[0] = x[1]; x[1] = %a
      %b = x[0]
      loop { break_if i == 3; x[2] = x[2] + %b; x[0] = 9.0; i = i + 1 }
    })");
  EXPECT_EQ(run.block.real("x", 1), 1.0);
  EXPECT_EQ(run.block.real("x", 2), 6.0);
}

TEST(Interpreter, LocalsStartAfreshInEachCall) {
  Interpreted run(R"(
    slot y: output real
    routine f -> (real) { local a: real[2] = 5; a[0] = a[0] + a[1]; a[1] = 1.0; leave a[0] }
    routine main { y = f() + f() })");
  EXPECT_EQ(run.block.real("y"), 10.0);
}

TEST(Interpreter, IndicesOutOfRangeLoadZeroAndStoreNothing) {
  Interpreted run(R"(
    slot a: state real = 1; slot x: state real[2] = 2, 3; slot b: state real = 4
    routine main { %low = -1; %high = 2; x[%low] = 9.0; x[%high] = 9.0; x[0] = x[1 + %high] })");
  EXPECT_EQ(run.block.real("a"), 1.0);
  EXPECT_EQ(run.block.real("b"), 4.0);
  EXPECT_EQ(run.block.real("x"), 0.0);
}

TEST(Interpreter, AnErrorAbandonsEveryRunningRoutine) {
  Interpreted run(R"(
    slot y: output real
    message warning "w"; message error "e"
    routine f { report 0, "first"; report 1, concatenate("sec", "ond"); y = 1.0 }
    routine main { call f(); y = 2.0 })");
  EXPECT_FALSE(run.finished);
  EXPECT_EQ(run.host.log, "w:first;e:second;");
  EXPECT_EQ(run.block.real("y"), 0.0);
}

TEST(Interpreter, EndlessLoopsAndRecursionOverrun) {
  const Interpreted loop("routine main { loop {} }", {.rounds = 1000});
  EXPECT_FALSE(loop.finished);
  EXPECT_EQ(loop.host.log, "overran main;");
  Interpreted deep("slot n: state integer; routine main { n = n + 1; call main() }");
  EXPECT_FALSE(deep.finished);
  EXPECT_EQ(deep.block.at("n").bits, 1000);
}

}  // namespace
}  // namespace looprig::ir::testing
