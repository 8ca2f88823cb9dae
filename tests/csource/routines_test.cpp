#include "csource/routines.hpp"

#include <dlfcn.h>
#include <gtest/gtest.h>

#include "base/process.hpp"
#include "csource/fmi_names.hpp"
#include "csource/runtime.hpp"
#include "csource/spelling.hpp"
#include "ir/harness.hpp"
#include "ir/interpreter.hpp"
#include "ir/optimise.hpp"
#include "ir/protocol.hpp"
#include "ir/random_program.hpp"

namespace looprig::csource {
namespace {

/// Does what `LoggingHost` does to the cells. Its texts start with a number, so they sort first.
constexpr std::string_view mock_host = R"(
#define format_real(model, value, format) ((void)(value), format)
#define format_integer format_real
#define concatenate format_real
#define compare_text(model, a, b) ((void)(a), (void)(b), -1)
#define raise_warning(model, number, text, place) (void)(text)
#define raise_error(model, text, place) ((void)(text), false)
#define solve_nonlinear(model, system) run_residual(model)
#define call_external_0(model, x, y, result) cube(x, y, result)
static inline bool cube(double x, double* y, double* result) {
  y[1] = x * y[0];
  *result = x * x * x;
  return true;
}
)";

/// A library whose function `run` does to a block what `ir::testing::outcome` does.
std::string source_of(const ir::Program& program) {
  const Layout layout(program, ir::absent);
  std::string text =
      "#include <stdbool.h>\n#include <stdint.h>\n"
      "typedef union { double real; int64_t integer; } Cell;\n"
      "typedef struct { Cell* cells; char message[80]; bool has_overrun; int depth; } Model;\n";
  text.append(runtime_file("core.h")).append(mock_host);
  text += "enum {" + wrapped(layout.enumerators()) + "};\n";
  for (const ir::RoutineId routine : layout.routines)
    text += routine_heading(layout, routine) + ";\n";
  for (const ir::RoutineId routine : layout.routines) text += routine_definition(layout, routine);
  return text +
         "bool run(Cell* cells) {\n  Model model = {.cells = cells};\n"
         "  return run_prepare(&model) && run_derivatives(&model) && run_derivatives(&model);\n}\n";
}

void expect_same_cells(const ir::Program& program, const std::string& name) {
  const base::TemporaryFolder folder;
  const std::string library = folder.path() + "/" + name + ".so";
  const base::Finished compiled =
      base::run_process({"cc", "-std=c99", "-pedantic-errors", "-fno-builtin", "-shared", "-fPIC",
                         folder.write("program.c", source_of(program)), "-lm", "-o", library})
          .value_or(base::Finished{-1, "there is no cc"});
  ASSERT_EQ(compiled.status, 0) << compiled.output;
  void* handle = dlopen(library.c_str(), RTLD_NOW);
  ASSERT_NE(handle, nullptr) << dlerror();
  ir::testing::Block block(program);
  const bool finished = reinterpret_cast<bool (*)(ir::Cell*)>(dlsym(handle, "run"))(block.data());
  dlclose(handle);
  const ir::testing::Outcome expected =
      ir::testing::outcome(program, *ir::make_interpreter(program));
  EXPECT_EQ(finished, expected.finished) << name;
  EXPECT_EQ(block.visible(), expected.cells) << name;
}

TEST(Routines, RandomProgramsGiveTheInterpretersBits) {
  for (std::uint32_t seed = 0; seed < 24; ++seed) {
    ir::Program program = ir::testing::RandomProgram::make(seed, 60);
    for (const std::string_view name : ir::protocol::routine::all) {
      if (!program.find_routine(name)) program.routines.push_back({std::string(name)});
    }
    if (seed % 2 == 1) ir::optimise(program, {.relax_rounding = false});
    expect_same_cells(program, "seed" + std::to_string(seed));
  }
}

TEST(Spelling, TextCannotLeaveItsLiteralOrComment) {
  EXPECT_EQ(string_literal("a\"\\\n?\?/\x01"
                           "7"),
            R"("a\"\\\n?\?/\0017")");
  EXPECT_EQ(comment("a */ b /* c\n"), "/* a * / b / * c  */");
}

TEST(Spelling, IdentifiersAreValidAndDistinct) {
  EXPECT_EQ(model_identifier("Library.Examples.double"), "Double");
  EXPECT_EQ(model_identifier("P.'3 phase.x'"), "Model_3_phase_x");
  UniqueNames names;
  EXPECT_EQ(names.take(identifier_like("a.b[2]")), "a_b_2");
  EXPECT_EQ(names.take(identifier_like("a.b")), "a_b");
  EXPECT_EQ(names.take(identifier_like("a_b")), "a_b_3");
}

TEST(FmiNames, OnlyNamesOfTheGrammarAreStructured) {
  for (const char* name : {"a", "_a.b1[1,20].c", "der(a.'b c')"})
    EXPECT_TRUE(is_structured_name(name)) << name;
  for (const char* name : {"", "1a", "a.", "a[Phase.one]", "der(der(a))", "'\xc3\xa9'"}) {
    EXPECT_FALSE(is_structured_name(name)) << name;
  }
}

}  // namespace
}  // namespace looprig::csource
