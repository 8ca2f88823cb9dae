#pragma once

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "base/process.hpp"
#include "hls/circuit/interface.hpp"
#include "hls/files.hpp"

namespace looprig::hls {

inline base::Finished run(const std::vector<std::string>& command, const std::string& folder) {
  return base::run_process(command, folder)
      .value_or(base::Finished{127, command.front() + " is not installed"});
}

/// Runs the test benches of many designs, with one build for each simulator.
class Batch {
 public:
  /// The designs need names of their own.
  void add(const fixedpoint::Netlist& netlist, const Design& design, const Steps& steps) {
    const std::string stem = stem_of(design);
    write(files(design, netlist, steps), folder_.path() + "/" + stem);
    stems_.push_back(stem);
  }

  void expect_ghdl_agrees() const {
    for (const std::string& stem : stems_) {
      expect_passed(run({"make", "-s", "-C", stem, "test-vhdl"}, folder_.path()), stem);
    }
  }

  void expect_ghdl_synthesises() const {
    for (const std::string& stem : stems_) {
      const base::Finished finished =
          run({"ghdl", "--synth", "--std=08", "--out=none", stem + "_top.vhd", "-e", stem + "_top"},
              folder_.path() + "/" + stem);
      EXPECT_EQ(finished.status, 0) << finished.output;
    }
  }

  void expect_verilator_agrees() const {
    std::string all = "module all;\n";
    std::vector<std::string> command = {
        "verilator",    "--binary",
        "-MAKEFLAGS",   "OPT_FAST=-O0 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0",
        "--top-module", "all",
        "all.v"};
    for (const std::string& stem : stems_) {
      all += fmt::format("  {0}_bench #(\"{0}/test/vectors.txt\") test_{0} ();\n", stem);
      command.push_back(fmt::format("{0}/{0}_top.v", stem));
      command.push_back(fmt::format("{0}/test/{0}_bench.v", stem));
    }
    folder_.write("all.v", all + "endmodule\n");
    const base::Finished built = run(command, folder_.path());
    ASSERT_EQ(built.status, 0) << built.output;
    const base::Finished ran = run({folder_.path() + "/obj_dir/Vall"}, folder_.path());
    for (const std::string& stem : stems_) expect_passed(ran, stem);
  }

 private:
  static void expect_passed(const base::Finished& finished, const std::string& stem) {
    EXPECT_EQ(finished.status, 0) << stem << "\n" << finished.output;
    EXPECT_NE(finished.output.find(stem + ": "), std::string::npos) << stem;
  }

  base::TemporaryFolder folder_;
  std::vector<std::string> stems_;
};

}  // namespace looprig::hls
