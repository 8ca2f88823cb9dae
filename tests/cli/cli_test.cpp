#include <gtest/gtest.h>

#include <cmath>
#include <filesystem>

#include "base/process.hpp"
#include "base/text_file.hpp"
#include "results/table.hpp"

namespace looprig::cli {
namespace {

constexpr const char* decay = R"(model Decay
  parameter Real k = 1;
  Real x(start = 1, fixed = true, unit = "m");
  Real y[2, 1] = [x; -x];
equation
  der(x) = -k*x;
  annotation(experiment(StopTime = 2, Interval = 0.01));
end Decay;)";

class CommandLine : public ::testing::Test {
 protected:
  void SetUp() override { folder.write("decay.mo", decay); }

  /// Runs a line of shell in the folder, with the program and the tools on the path.
  void expect(const std::string& line, int status, const std::string& text = "") {
    const std::string programs = std::filesystem::path(LOOPRIG_PROGRAM).parent_path();
    const base::Finished finished =
        base::run_process({"sh", "-c", "cd \"$0\"; PATH=\"$1:$2:$PATH\"; " + line, folder.path(),
                           programs, LOOPRIG_TOOLS})
            .value_or(base::Finished{-1, ""});
    output = finished.output;
    EXPECT_EQ(finished.status, status) << line << '\n' << output;
    EXPECT_NE(output.find(text), std::string::npos) << line << '\n' << output;
  }

  std::string path(const std::string& name) const { return folder.path() + '/' + name; }

  base::TemporaryFolder folder;
  std::string output;
};

TEST_F(CommandLine, RunWritesEveryOutputAndASummary) {
  expect(
      "looprig run decay.mo -o a.csv --out a.mat --out a.html --set k=2 --stop 500ms --interval "
      "'10 ms'",
      0, "Decay ran from 0 s to 0.5 s");
  EXPECT_EQ(output.find('\r'), std::string::npos) << "progress shows on a terminal only";
  const results::Table table = results::read_table(path("a.csv"));
  EXPECT_EQ(table.time.size(), 51U);
  EXPECT_NEAR(table.find("y[2,1]")->values.back(), -std::exp(-1), 1e-4);
  expect("looprig compare a.mat a.csv", 0, "passed");
  expect("grep -c '<title>Decay' a.html", 0, "1");
}

TEST_F(CommandLine, TheResultCanGoToStandardOutput) {
  expect(
      "looprig run --record x decay.mo --solver euler --step 0.5 --interval 1 --out - 2>/dev/null",
      0);
  EXPECT_EQ(output, "time,x\n0,1\n1,0.25\n2,0.0625\n");
}

TEST_F(CommandLine, AModelIsFoundInTheLibraries) {
  folder.write("libs/Decay.mo", decay);
  expect("looprig run --lib libs --model Decay", 0, "Decay ran");
  expect("MODELICAPATH=libs looprig check --model Decay", 0, "1: x");
}

TEST_F(CommandLine, ProgressShowsOnATerminal) {
  expect("TERM=xterm python3 -c \"import pty; pty.spawn(['looprig', 'run', 'decay.mo'])\"", 0,
         "\r\x1B[K");
}

TEST_F(CommandLine, WrongUsageIsExplained) {
  expect("looprig", 2, "error[usage]: name a command");
  expect("looprig --help", 0, "compare");
  expect("looprig run --help", 0, "--record");
  expect("looprig --version", 0, "looprig 0.");
  expect("looprig rnu decay.mo", 2, "did you mean run?");
  expect("looprig run", 2, "name a SOURCE");
  folder.write("servo/rig.toml", "");
  expect("looprig run servo --as control=firmware", 2, "name its rig, servo/rig.toml");
  expect("looprig run decay.mo --stpo=1", 2, "did you mean --stop?");
  expect("looprig run decay.mo other.mo", 2, "one argument too many");
  expect("looprig run decay.mo --stop soon", 2, "--stop takes a time");
  expect("looprig run decay.mo --tolerance nan", 2, "positive number");
  expect("looprig run decay.mo --set k", 2, "NAME=VALUE");
  expect("looprig run decay.mo --input a.csv --out ./a.csv", 2, "overwrite");
  expect("looprig run decay.mo --out a.csv --out a.csv", 2, "twice");
  expect("looprig compare a.csv", 2, "REFERENCE");
}

TEST_F(CommandLine, AFailedStartLeavesAnEarlierResult) {
  folder.write("a.csv", "earlier");
  folder.write("bad.mo", "model Bad Real x end Bad;");
  expect("looprig run bad.mo --out a.csv", 2, "--> bad.mo:1:18");
  expect("looprig run decay.mo --out a.csv --out none/b.csv", 2, "error[cannot-write]");
  EXPECT_EQ(base::read_text(path("a.csv")), "earlier");
}

TEST_F(CommandLine, AFailedRunLeavesWhatWasComputed) {
  folder.write("fail.mo", R"(model Fail Real x(start = 0, fixed = true);
    equation der(x) = 1; assert(x < 0.6, "too far"); end Fail;)");
  expect("looprig run fail.mo --out a.csv --out a.mat --out a.html", 1, "too far");
  for (const char* name : {"a.csv", "a.mat"})
    EXPECT_NEAR(results::read_table(path(name)).time.back(), 0.6, 0.01);
  expect("grep -c '>failed<' a.html", 0, "1");
}

TEST_F(CommandLine, AFullDiskFailsTheRunButNotTheOtherFiles) {
  expect("ln -s /dev/full full.csv; looprig run decay.mo --out full.csv --out a.csv", 1,
         "No space left");
  EXPECT_EQ(results::read_table(path("a.csv")).time.back(), 2);
}

TEST_F(CommandLine, AnInterruptionLeavesValidFiles) {
  expect(
      "looprig run decay.mo --solver euler --step 1us --stop 1e6 --interval 1ms -o a.csv -o a.mat &"
      "while kill -0 $! && [ ! -s a.csv ]; do sleep 0.01; done; kill -INT $!; wait $!",
      130, "was interrupted");
  EXPECT_EQ(results::read_table(path("a.csv")).time, results::read_table(path("a.mat")).time);
}

TEST_F(CommandLine, CompareNamesWhatDiffers) {
  expect("looprig run -q decay.mo -o a.csv && looprig run -q decay.mo --set k=1.1 -o b.csv", 0);
  EXPECT_EQ(output, "");
  expect("looprig compare b.csv a.csv --signal x", 1, "x  leaves the tube");
  expect("looprig compare b.csv a.csv --signal x --tolerance 0.1", 0, "passed: 1 signal");
  expect("head -100 a.csv > short.csv; looprig compare short.csv a.csv", 1,
         "the result ends at 0.98 s");
  expect("looprig compare a.csv none.csv", 2, "error[file-not-found]");
}

TEST_F(CommandLine, ConformanceSortsPublishedCases) {
  folder.write("libs/L.mo", R"(package L
    model Right Real x = time; end Right;
    model Wrong Real x = 2*time; end Wrong;
    model Refused Real x = y; end Refused;
    model Unpublished Real x = time; end Unpublished;
  end L;)");
  for (const std::string name : {"Right", "Wrong", "Refused", "Unpublished"}) {
    folder.write("results/L/" + name + "/creation.txt", "StopTime=3 // from model\r\n");
    folder.write("results/L/" + name + "/comparisonSignals.txt", "time\nx\n");
    if (name != "Unpublished")
      folder.write("results/L/" + name + '/' + name + ".csv", "time,x\n0,0\n3,3\n");
  }
  const std::string command = "conformance libs results --looprig \"$1/looprig\" --out cases.tsv";
  expect(
      command, 1,
      "3 with a reference: 1 passed, 1 refused, 0 failed, 1 wrong\n1 without a reference: 1 ran");
  expect(command + " --retry --verbose", 1, "L.Wrong\t");
  EXPECT_EQ(output.find("L.Right"), std::string::npos);
}

TEST_F(CommandLine, ConformanceWantsInvalidCasesRefused) {
  folder.write("libs/L/package.mo", "package L end L;");
  const auto add = [&](const std::string& name, const std::string& value,
                       const std::string& valid) {
    folder.write("libs/L/" + name + ".mo",
                 "within L; model " + name + " Real x = " + value +
                     "; annotation(__ModelicaAssociation(TestCase(shouldPass = " + valid +
                     "))); end " + name + ';');
  };
  add("Valid", "1", "true");
  add("Refused", "y", "false");
  add("Accepted", "1", "false");
  expect("conformance libs --looprig \"$1/looprig\"", 1,
         "1 valid: 1 passed, 0 refused, 0 failed, 0 wrong\n2 invalid: 1 passed, 0 refused, 0 "
         "failed, 1 wrong");
}

}  // namespace
}  // namespace looprig::cli
