#include "jit/engine.hpp"

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <thread>

#include "base/process.hpp"
#include "ir/harness.hpp"
#include "ir/optimise.hpp"
#include "ir/random_program.hpp"
#include "jit/llvm.hpp"
#include "jit/object_cache.hpp"
#include "support/allocations.hpp"
#include "support/error_of.hpp"

namespace looprig::jit {
namespace {

namespace fs = std::filesystem;
using ir::Cell;
using ir::testing::Block;
using ir::testing::LoggingHost;
using ir::testing::Outcome;
using ir::testing::RandomProgram;

Outcome run(const ir::Program& program, Mode mode, const std::string& cache = "",
            ir::Limits limits = {}) {
  return ir::testing::outcome(program, *make_engine(program, {mode, cache, limits}));
}

std::vector<fs::path> entries(const base::TemporaryFolder& cache) {
  std::vector<fs::path> paths;
  for (const auto& entry : fs::recursive_directory_iterator(cache.path())) {
    if (entry.is_regular_file()) paths.push_back(entry.path());
  }
  return paths;
}

ir::Program scaling(const std::string& factor) {
  return ir::parse(
      "slot p: parameter real = " + factor +
      "; slot x: state real = 1; routine prepare {}; routine derivatives { x = p * x }");
}

TEST(Native, AgreesWithTheInterpreterOnRandomPrograms) {
  for (std::uint32_t seed = 0; seed < 60; ++seed) {
    ir::Program program = RandomProgram::make(seed, 20);
    if (seed % 2 == 1) ir::optimise(program);
    ASSERT_EQ(run(program, Mode::native), run(program, Mode::interpreter)) << seed;
  }
}

TEST(Native, AgreesOnRoutinesThatAreCutIntoPieces) {
  for (std::uint32_t seed = 0; seed < 12; ++seed) {
    const ir::Program program = RandomProgram::make(seed, 200);
    ASSERT_EQ(run(program, Mode::native), run(program, Mode::interpreter)) << seed;
  }
}

TEST(Native, PiecesBreakAndLeaveTheLoopsAroundThem) {
  std::string filler;
  for (int line = 0; line < 150; ++line) filler += "sum = sum + x * %first;";
  for (const std::string exit : {"break_if i == 3", "if i == 3 { y = sum; leave }"}) {
    const ir::Program program = ir::parse(
        "slot x: state real = 1; slot y: output real; routine prepare {}\n"
        "routine derivatives { local i: integer; local sum: real; %first = x; x = 2.0; loop {" +
        filler + exit + ";" + filler + "i = i + 1 }; y = -sum; x = 1.0 }");
    EXPECT_EQ(run(program, Mode::native), run(program, Mode::interpreter));
  }
}

TEST(Native, EveryOperationMatchesItsDefinitionAtTheEdges) {
  const std::vector<double> reals = {
      0.0,    -0.0,   0.5,     -0.5,     1,         -1,  2.5,
      1e-310, 0x1p63, -0x1p63, INFINITY, -INFINITY, NAN, 0.49999999999999994};
  const std::vector<std::int64_t> integers = {0, 1, -1, 7, -2, INT64_MIN, INT64_MAX};
  for (const ir::Type type : {ir::Type::real, ir::Type::integer}) {
    const bool real = type == ir::Type::real;
    std::vector<ir::Op> ops = {real ? ir::Op::to_integer : ir::Op::to_real};
    for (auto op = ir::Op::negate; op <= ir::Op::not_equal; op = ir::Op(static_cast<int>(op) + 1)) {
      if (real || op <= ir::Op::max || op >= ir::Op::less) ops.push_back(op);
    }
    std::string text = "slot a: input " + std::string(name_of(type)) + "[2]\n";
    std::string body;
    for (const ir::Op op : ops) {
      const std::string name(name_of(op));
      text += "slot y." + name + ": output " + std::string(name_of(result_type(op, type))) + "\n";
      body += "y." + name + " = " + name +
              std::array{"(a);", "(a, a[1]);", "(a, a[1], a);"}.at(arity(op) - 1);
    }
    const ir::Program program = ir::parse(text + "routine main {" + body + "}");
    std::vector<Cell> cells;
    for (std::size_t i = 0; i < (real ? reals.size() : integers.size()); ++i) {
      cells.push_back(real ? Cell::of(reals[i]) : Cell{integers[i]});
    }
    for (const Mode mode : {Mode::native, Mode::interpreter}) {
      const auto engine = make_engine(program, {mode, ""});
      Block block(program);
      LoggingHost host(program);
      for (std::size_t pair = 0; pair < cells.size() * cells.size(); ++pair) {
        const Cell a = block.at("a", 0) = cells[pair / cells.size()];
        const Cell b = block.at("a", 1) = cells[pair % cells.size()];
        block.run(*engine, host, "main");
        for (const ir::Op op : ops) {
          const ir::Type result = result_type(op, type);
          ASSERT_EQ(ir::testing::comparable(result, block.at("y." + std::string(name_of(op)))),
                    ir::testing::comparable(result, evaluate(op, type, a, b, a)))
              << name_of(op) << ", pair " << pair;
        }
      }
    }
  }
}

TEST(Native, OverrunsWhereTheInterpreterDoes) {
  for (const std::string body : {"loop { n = n + 1 }", "n = n + 1; call derivatives()"}) {
    const ir::Program program =
        ir::parse("slot n: state integer; routine prepare {}; routine derivatives {" + body + "}");
    const Outcome expected = {false, "overran derivatives;", {1000}};
    EXPECT_EQ(run(program, Mode::native, "", {.rounds = 1000}), expected);
    EXPECT_EQ(run(program, Mode::interpreter, "", {.rounds = 1000}), expected);
  }
}

TEST(Engines, AllocateNothingWhileRunning) {
  const ir::Program program = ir::parse(R"(
    slot y: output real
    routine f(%n: integer) -> (real) {
      local many: real[500]
      if %n > 0 { many[%n] = f(%n - 1) }
      leave many[%n] + 1.0
    }
    routine main { y = f(50) })");
  for (const Mode mode : {Mode::native, Mode::interpreter}) {
    const auto engine = make_engine(program, {mode, ""});
    Block block(program);
    LoggingHost host(program);
    const std::size_t before = support::allocation_count();
    engine->run(1, block.data(), host);
    EXPECT_EQ(support::allocation_count(), before);
    EXPECT_EQ(block.real("y"), 51);
  }
}

TEST(Automatic, CompilesOnlyTheHotRoutineAndKeepsTheResults) {
  const ir::Program program = ir::parse(R"(
    slot x: state real = 0.3
    routine hot(%x: real) -> (real) {
      local i: integer; local x: real
      x = %x
      loop { break_if i == 1000; x = 3.9 * x * (1.0 - x); i = i + 1 }
      leave x
    }
    routine prepare { x = x + 0.1 }
    routine derivatives { local i: integer; loop { break_if i == 3000; x = hot(x); i = i + 1 } })");
  const base::TemporaryFolder cache;
  EXPECT_EQ(run(program, Mode::automatic, cache.path()), run(program, Mode::native));
  EXPECT_EQ(entries(cache).size(), 1U);
}

TEST(Cache, ServesAProgramWithOtherParameterValues) {
  const base::TemporaryFolder cache;
  EXPECT_EQ(run(scaling("2"), Mode::native, cache.path()).cells.at(0), Cell::of(4).bits);
  EXPECT_EQ(run(scaling("3"), Mode::native, cache.path()).cells.at(0), Cell::of(9).bits);
  EXPECT_EQ(entries(cache).size(), 1U);
}

TEST(Cache, TellsLayoutsApart) {
  const base::TemporaryFolder cache;
  ir::Program program = scaling("2");
  run(program, Mode::native, cache.path());
  program.slots[0].length = 5;
  EXPECT_EQ(run(program, Mode::native, cache.path()).cells.at(0), Cell::of(4).bits);
  EXPECT_EQ(entries(cache).size(), 2U);
}

TEST(Cache, ReplacesADamagedEntry) {
  const base::TemporaryFolder cache;
  const Outcome expected = run(scaling("2"), Mode::native, cache.path());
  const fs::path entry = entries(cache).at(0);
  const std::uintmax_t size = fs::file_size(entry);
  std::fstream(entry).seekp(64) << "not machine code";
  EXPECT_EQ(run(scaling("2"), Mode::native, cache.path()), expected);
  fs::resize_file(entry, size / 2);
  EXPECT_EQ(run(scaling("2"), Mode::native, cache.path()), expected);
  EXPECT_EQ(fs::file_size(entry), size);
}

TEST(Cache, ServesWritersAtTheSameTime) {
  const base::TemporaryFolder cache;
  const ir::Program program = RandomProgram::make(7, 20);
  std::vector<Outcome> outcomes(4);
  {
    std::vector<std::jthread> writers;
    writers.reserve(outcomes.size());
    for (Outcome& outcome : outcomes) {
      writers.emplace_back([&] { outcome = run(program, Mode::native, cache.path()); });
    }
  }
  outcomes.push_back(run(program, Mode::native, cache.path()));
  for (const Outcome& outcome : outcomes) EXPECT_EQ(outcome, run(program, Mode::interpreter));
}

TEST(Cache, DropsWhatWasUsedLongestAgo) {
  const base::TemporaryFolder folder;
  const ObjectCache cache(base::Cache(folder.path()), 16 * 1500);
  const std::string object(1000, 'x');
  cache.write("a1", object);
  cache.write("a2", object);
  for (const fs::path& entry : entries(folder)) {
    fs::last_write_time(entry, fs::file_time_type::clock::now() - std::chrono::hours(1));
  }
  EXPECT_EQ(cache.read("a1"), object);
  cache.write("a3", object);
  EXPECT_EQ(cache.read("a1"), object);
  EXPECT_EQ(cache.read("a2"), std::nullopt);
}

TEST(Llvm, FailuresAreErrorsWithACode) {
  EXPECT_EQ(support::error_of([] { Llvm({}).compile("nonsense", "verify"); }).code, "native-code");
}

}  // namespace
}  // namespace looprig::jit
