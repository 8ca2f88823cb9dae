#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>

#include "base/cache.hpp"
#include "base/process.hpp"
#include "foreign/evaluator.hpp"
#include "support/error_of.hpp"

namespace looprig::foreign {
namespace {

using ir::Cell;
using ir::External;
using ir::Type;

Value reals(std::initializer_list<double> numbers) {
  Value value;
  for (const double number : numbers) value.cells.push_back(Cell::of(number));
  return value;
}
Value integer(std::int64_t number) { return {{{number}}}; }
Value text(std::string content) { return {{}, {std::move(content)}}; }

class Foreign : public ::testing::Test {
 protected:
  void SetUp() override { setenv("LOOPRIG_CACHE", (folder.path() + "/cache").c_str(), 1); }
  void TearDown() override { unsetenv("LOOPRIG_CC"); }

  void remove_compiler() const { setenv("LOOPRIG_CC", (folder.path() + "/none").c_str(), 1); }

  /// Each call stands for a run of its own.
  Value call(const External& external, std::vector<Value> given) {
    arguments = std::move(given);
    return Evaluator([&](const base::Diagnostic& said) { reports.push_back(said); })
        .call(external, arguments);
  }
  double apply(const External& external, double x) {
    return call(external, {reals({x})}).cells.at(0).real();
  }
  base::Diagnostic error_of(const External& external) {
    return support::error_of([&] { apply(external, 1); });
  }

  /// A function from a real to a real.
  External unary(std::string symbol, std::vector<std::string> includes = {},
                 std::vector<std::string> libraries = {}) const {
    return {.symbol = std::move(symbol),
            .arguments = {{}},
            .result = Type::real,
            .includes = std::move(includes),
            .libraries = std::move(libraries),
            .include_folders = {folder.path() + "/my $include"},
            .library_folders = {folder.path() + "/Library"},
            .source_folders = {folder.path() + "/Source"},
            .place = {"model.mo", 7, 1, 1, "external"}};
  }

  static void run(const std::vector<std::string>& command) {
    const base::Finished finished = base::run_process(command).value_or(base::Finished{-1, ""});
    ASSERT_EQ(finished.status, 0) << finished.output;
  }

  base::TemporaryFolder folder;
  std::vector<Value> arguments;
  std::vector<base::Diagnostic> reports;
};

TEST_F(Foreign, TheCLibraryNeedsNoCompiler) {
  remove_compiler();
  EXPECT_EQ(apply(unary("cbrt"), 8), 2);
  EXPECT_EQ(apply(unary("cbrt", {}, {"m"}), 8), 2);
  EXPECT_EQ(call({"atoi", {{Type::string}}, Type::integer}, {text("-42")}).cells[0].bits, -42);
  EXPECT_EQ(error_of(unary("f", {"#define f(x) x"})).code, "no-c-compiler");
}

TEST_F(Foreign, IncludeMayGiveAStaticFunctionAMacroOrOnlyAHeader) {
  EXPECT_EQ(apply(unary("f", {"static inline float f(float x) { return 2 * x; }"}), 4), 8);
  EXPECT_EQ(apply(unary("f", {"#define f(x) ((x) + 1)"}), 4), 5);
  EXPECT_EQ(apply(unary("j0", {"#include <stddef.h>"}), 0), 1);
}

TEST_F(Foreign, PassesEveryTypeBothWays) {
  const External external = {.symbol = "f",
                             .arguments = {{Type::real, 2, true},
                                           {Type::integer, 2, true},
                                           {Type::boolean, 1, true},
                                           {Type::string, 2, true},
                                           {Type::integer, 0, false, true},
                                           {Type::real, External::empty_array}},
                             .result = Type::string,
                             .includes = {R"(#include <string.h>
        const char* f(double* r, int* i, int* b, const char** s, size_t n, double* none) {
          r[1] = r[0] * n; i[1] = -i[0]; *b = 7; s[1] = s[0];
          s[0] = strcpy(ModelicaAllocateString(3), "new");
          return ModelicaDuplicateString(none ? "result" : "null");
        })"}};
  const Value result = call(
      external, {reals({1.5, 0}), {{{5}, {0}}}, integer(0), {{}, {"old", ""}}, integer(4), {}});
  EXPECT_EQ(result.texts.at(0), "result");
  EXPECT_EQ(arguments[0].cells[1].real(), 6);
  EXPECT_EQ(arguments[1].cells[1].bits, -5);
  EXPECT_EQ(arguments[2].cells[0].bits, 1);
  EXPECT_EQ(arguments[3].texts, (std::vector<std::string>{"new", "old"}));
}

TEST_F(Foreign, AnIntegerIsNeverCutShort) {
  EXPECT_EQ(support::error_of([&] {
              call({"abs", {{Type::integer}}, Type::integer}, {integer(1LL << 40)});
            }).code,
            "external-error");
}

TEST_F(Foreign, ErrorsAndMessagesBecomeDiagnostics) {
  const base::Diagnostic error = error_of(unary("f", {R"(double f(double x) {
    ModelicaMessage("100%s\n"); ModelicaFormatWarning("x = %g", x); ModelicaAllocateString(9);
    ModelicaFormatError("too %s", "hot"); })"}));
  EXPECT_EQ(error.code, "external-error");
  EXPECT_EQ(error.message, "too hot");
  EXPECT_EQ(error.place.line, 7);
  ASSERT_EQ(reports.size(), 2U);
  EXPECT_EQ(reports[0].message, "100%s");
  EXPECT_EQ(reports[1].code, "external-warning");
  EXPECT_EQ(reports[1].message, "x = 1");
}

TEST_F(Foreign, CallsLapackAsFortran) {
  const External::Argument size = {Type::integer};
  const External norm = {
      "DLANGE",   {{Type::string}, size, size, {Type::real, 4}, size, {Type::real, 2, true}},
      Type::real, true,
      {},         {"lapack"}};
  const Value matrix = reals({1, 2, 30, 40});
  EXPECT_EQ(call(norm, {text("1"), integer(2), integer(2), matrix, integer(2), reals({0, 0})})
                .cells[0]
                .real(),
            70);
  const External factorise = {
      "dgetrf",
      {size, size, {Type::real, 4, true}, size, {Type::integer, 2, true}, {Type::integer, 1, true}},
      Type::none,
      true,
      {},
      {"lapack"}};
  EXPECT_EQ(support::error_of([&] {
              call(factorise, {integer(-1), integer(2), matrix, integer(2), {}, {}});
            }).message,
            "argument 1 of DGETRF is not valid");
}

TEST_F(Foreign, FindsSharedAndStaticLibraries) {
  const std::string source = folder.write("Library/linux64/a.c",
                                          "void ModelicaMessage(const char*); double f(double x) { "
                                          "ModelicaMessage(\"here\"); return 3 * x; }");
  const std::string place = folder.path() + "/Library/linux64";
  run({"cc", "-fPIC", "-c", source, "-o", place + "/a.o"});
  run({"ar", "rcs", place + "/libfixed.a", place + "/a.o"});
  run({"cc", "-shared", place + "/a.o", "-o", place + "/libshared.so"});
  EXPECT_EQ(apply(unary("f", {}, {"fixed"}), 2), 6);
  EXPECT_EQ(
      apply(unary("g", {"double f(double); double g(double x) { return f(x) + 1; }"}, {"shared"}),
            2),
      7);
  remove_compiler();
  EXPECT_EQ(apply(unary("f", {}, {"shared"}), 3), 9);
  EXPECT_EQ(reports.size(), 3U);
  folder.write("Library/libbroken.so", "not a library");
  EXPECT_EQ(error_of(unary("f", {}, {"broken"})).code, "external-library");
}

TEST_F(Foreign, CompilesOnlyTheSourcesThatAreNeeded) {
  folder.write("Source/api.c", R"(#include "deep.h"
    double optional(void);
    double f(double x) { return x < 0 ? optional() : HAVE_TOOLS * deep(x) + offset; })");
  folder.write("Source/below/deep.h", "double deep(double); extern double offset;");
  folder.write("Source/below/deep.c", "double deep(x)\n double x;\n{ return x * x; }");
  folder.write("Source/below/data.c", "double offset = 0.5;");
  folder.write("Source/other.c", "#error never needed");
  folder.write("Library/libtools.a", "an archive for another system");
  const External external = unary("f", {}, {"tools"});
  EXPECT_EQ(apply(external, 3), 9.5);
  EXPECT_EQ(support::error_of([&] { apply(external, -1); }).message,
            "no library defines the C function `optional`");
  folder.write("Source/below/data.c", "double offset = 1.5;");
  EXPECT_EQ(apply(external, 3), 10.5);
}

TEST_F(Foreign, CompilesAgainOnlyWhenAnInputChanges) {
  const std::string log = folder.path() + "/log";
  const std::string compiler =
      folder.write("cc", "#!/bin/sh\necho >> \"$(dirname \"$0\")/log\"\nexec cc \"$@\"\n");
  std::filesystem::permissions(compiler, std::filesystem::perms::owner_all);
  setenv("LOOPRIG_CC", compiler.c_str(), 1);
  const External external = unary("f", {"#include \"gain.h\""});
  folder.write("my $include/gain.h", "#define f(x) (2 * x)");
  EXPECT_EQ(apply(external, 1), 2);
  EXPECT_TRUE(std::filesystem::remove(log));
  EXPECT_EQ(apply(external, 1), 2);
  EXPECT_FALSE(std::filesystem::exists(log));
  folder.write("my $include/gain.h", "#define f(x) (3 * x)");
  EXPECT_EQ(apply(external, 1), 3);
}

TEST_F(Foreign, SaysWhatIsMissingOrWrong) {
  const base::Diagnostic missing = error_of(unary("nowhere", {}, {"not_installed"}));
  EXPECT_EQ(missing.code, "external-not-found");
  EXPECT_NE(missing.help.at(0).find("not_installed"), std::string::npos);
  EXPECT_EQ(error_of(unary("f(); g")).code, "external-not-found");
  const base::Diagnostic wrong = error_of(unary("f", {"double f(double x) { return misspelt; }"}));
  EXPECT_EQ(wrong.code, "external-compile");
  EXPECT_NE(base::render(wrong).find("misspelt"), std::string::npos);
}

TEST_F(Foreign, WorksWithoutACacheButNotWithoutATemporaryFolder) {
  setenv("LOOPRIG_CACHE", folder.write("file", "").c_str(), 1);
  EXPECT_EQ(apply(unary("f", {"#define f(x) (-x)"}), 1), -1);
  const char* before = std::getenv("TMPDIR");
  const std::string restored = before != nullptr ? before : "";
  setenv("TMPDIR", (folder.path() + "/file").c_str(), 1);
  EXPECT_EQ(error_of(unary("f", {"#define f(x) (-x)"})).code, "temporary-folder");
  setenv("TMPDIR", restored.c_str(), 1);
}

TEST(Cache, ADamagedOrMisplacedEntryIsAMiss) {
  const base::TemporaryFolder folder;
  const base::Cache cache(folder.path());
  const std::string bytes("a\0b", 3);
  ASSERT_TRUE(cache.write("kind", "key", bytes));
  EXPECT_EQ(cache.read("kind", "key"), bytes);
  std::filesystem::copy(folder.path() + "/kind/key", folder.path() + "/kind/other");
  EXPECT_FALSE(cache.read("kind", "other"));
  std::filesystem::resize_file(folder.path() + "/kind/key", 34);
  EXPECT_FALSE(cache.read("kind", "key"));
  EXPECT_FALSE(base::Cache("").write("kind", "key", bytes));
}

TEST(Process, PassesArgumentsAsTheyAre) {
  EXPECT_EQ(base::run_process({"echo", "$HOME; *"}).value_or(base::Finished{}).output,
            "$HOME; *\n");
  EXPECT_EQ(base::run_process({"false"}).value_or(base::Finished{}).status, 1);
  EXPECT_FALSE(base::run_process({"/no/such/program"}));
}

}  // namespace
}  // namespace looprig::foreign
