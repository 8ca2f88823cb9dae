#include <fmt/core.h>

#include <cmath>

#include "parts/rtl/synthesised.hpp"
#include "rig/workspace.hpp"
#include "support/digital_parts.hpp"

namespace looprig::support {
namespace {

using Times = std::vector<double>;

class Chopper : public Workspace, public ::testing::WithParamInterface<const char*> {
 protected:
  /// `keys` end within the table `ports`.
  std::string chopper(const std::string& name, const std::string& keys) const {
    return fmt::format(
        "[parts.{}]\nsource = '{}'\nclock = '1 MHz'\nports.enable.start = true\n{}\n", name,
        design_file(GetParam()), keys);
  }
  std::string rig(const std::string& keys, const std::string& others = "") {
    write("ramp.mo",
          "model Ramp\n input Boolean gate = false;\n output Real v(unit = \"V\") = 1e5 * time;\n"
          " Real on(start = 0, fixed = true);\nequation\n der(on) = if gate then 1 else 0;\nend "
          "Ramp;");
    return "[run]\nstop = '20 us'\n[parts.ramp]\nsource = 'ramp.mo'\ninputs.gate = 'c.gate'\n" +
           chopper("c", keys) + others;
  }
  static std::string fixed(int level, int duty, int mode) {
    return fmt::format("ports.level.start = {}\nports.duty.start = {}\nports.mode.start = {}\n",
                       level, duty, mode);
  }
};

INSTANTIATE_TEST_SUITE_P(Rtl, Chopper, ::testing::Values("chopper.sv", "chopper.vhd"));

TEST_P(Chopper, EdgesComeAtTheirExactTimes) {
  const Trace& trace = run_rig(rig(fixed(-2048, 3, 0)));
  EXPECT_EQ(trace.jumps("c.gate"), (Times{1e-6, 4e-6, 11e-6, 14e-6}));
  EXPECT_EQ(trace.jumps("c.late"), (Times{1.5e-6, 4.5e-6, 11.5e-6, 14.5e-6}));
  EXPECT_NEAR(trace.last("ramp.on"), 6e-6, 1e-15);
  EXPECT_EQ(trace.value(trace.rows.front(), "c.held"), -1) << "the reset comes before the start";
  EXPECT_EQ(trace.last("c.twice"), -4096);
  EXPECT_EQ(warnings_, std::vector<std::string>{"design-changed"}) << "for the wide output";
}

TEST_P(Chopper, CyclesWithoutNewsAreNoEvents) {
  options_.record = {"ramp.on"};
  options_.stop = 5e-3;
  run_rig(rig(fixed(0, 15, 0)));
  EXPECT_EQ(summary_.statistics.time_events, 1);
  EXPECT_NEAR(trace_.last("ramp.on"), 4999e-6, 1e-12);
}

TEST_P(Chopper, AContinuousInputIsScaledAndReadAtEachEdge) {
  const std::string keys =
      "inputs.level = 'ramp.v'\nports.duty.start = 0\nports.mode.start = 0\n"
      "ports.level = { scale = '0.9 mV', unit = 'V' }\nports.held = { scale = 0.9, unit = 'mV' }\n";
  for (const double interval : {20e-6, 0.37e-6}) {
    options_.interval = interval;
    const Trace& trace = run_rig(rig(keys));
    ASSERT_EQ(trace.jumps("c.held").size(), 19);
    for (const Trace::Row& row : trace.rows) {
      if (row.kind != sim::RowKind::after_event || row.time < 1e-6) continue;
      const double edge = std::floor(row.time * 1e6 + 1e-6);
      EXPECT_NEAR(trace.value(row, "c.held"), 0.9 * std::min(std::round(100 * edge / 0.9), 2047.0),
                  1e-9);
    }
    EXPECT_EQ(std::ranges::count(warnings_, "saturated-input"), 1);
  }
}

TEST_P(Chopper, TwoOnOneClockAreAShiftRegister) {
  const std::string second =
      chopper("d", "inputs.level = 'c.held'\nports.duty.start = 0\nports.mode.start = 0");
  const Trace& trace = run_rig(rig(fixed(9, 3, 0), second));
  EXPECT_EQ(trace.jumps("c.held"), Times{1e-6});
  EXPECT_EQ(trace.jumps("d.held"), Times{2e-6});
  EXPECT_EQ(trace.jumps("d.twice").back(), 1e-6);
  EXPECT_EQ(trace.last("d.held"), 9);
}

TEST_P(Chopper, TheDesignCanEndOrFailTheRun) {
  run_rig(rig(fixed(0, 3, 1)));
  EXPECT_EQ(summary_.ending, sim::Ending::terminated);
  EXPECT_EQ(summary_.reached, 6e-6);
  EXPECT_TRUE(says(rig_error(rig(fixed(0, 3, 2))), "design-failed", {" in c"}));
  EXPECT_EQ(trace_.jumps("c.gate"), (Times{1e-6, 4e-6}));
}

TEST_P(Chopper, WrongKeysAreNamed) {
  EXPECT_TRUE(says(rig_error(rig(fixed(0, 16, 0))), "out-of-range", {"duty is 16", "0 to 15"}));
  EXPECT_TRUE(says(rig_error(rig("")), "undriven-input", {"c.duty"}));
  EXPECT_TRUE(says(rig_error(rig("ports.dutty.start = 1")), "unknown-port", {"duty"}));
  EXPECT_TRUE(says(rig_error(rig("clock_port = 'duty'")), "invalid-rig", {"one bit"}));
  options_.stop = 1e10;
  EXPECT_TRUE(says(rig_error(rig(fixed(0, 0, 0))), "clock-too-fast"));
}

using Rtl = Workspace;

TEST_F(Rtl, VhdlHasGenericsDelaysFixedPointAndUnknownBits) {
  options_.source.parameters = {{"N", "3"}};
  options_.stop = 1e-6;
  const Trace& trace = run_file(write(
      "slow.vhd",
      "\xEF\xBB\xBFlibrary ieee; use ieee.std_logic_1164.all, ieee.fixed_pkg.all;\r\n"
      "entity slow is generic (N : natural := 1);\r\n"
      "port (Pulse : out bit; x : out sfixed(3 downto -N); never : out std_logic); end;\r\n"
      "architecture a of slow is begin\r\n"
      "Pulse <= '1' after 250 ns, '0' after 300001500 fs; x <= to_sfixed(-2.625, x); end;\r\n"));
  EXPECT_EQ(trace.jumps("Pulse"), (Times{250e-9, 300.002e-9}));
  EXPECT_EQ(trace.last("x"), -2.625);
  EXPECT_EQ(warnings_, std::vector<std::string>{"unknown-bits"});
}

TEST_F(Rtl, WhatCannotRunIsRefusedAtItsPlace) {
  const auto error = [&](const char* name, const char* text) {
    return error_of([&] { run_file(write(name, text)); });
  };
  EXPECT_TRUE(says(error("a.v", "module a(output b);\nassign b = ;\nendmodule"), "design-build",
                   {"a.v:2:", "assign b"}));
  EXPECT_TRUE(says(
      error("a.vhd", "entity a is\nport (b : out bot); end;\narchitecture x of a is begin end;"),
      "design-build", {"a.vhd:2:", "bot"}));
  EXPECT_TRUE(says(error("a.v", "module a(inout b); endmodule"), "unsupported", {"inout"}));
  EXPECT_TRUE(says(error("a.v", "module a(output reg b);\ninitial begin #5; b = 1; end endmodule"),
                   "unsupported", {"a.v:2:"}));
  EXPECT_TRUE(says(error("a.v", "module a(output b); endmodule module c(output d); endmodule"),
                   "no-model"));
  EXPECT_TRUE(says(error("part.json", "{\"name\": 1"), "invalid-design"));
}

TEST_F(Rtl, AMissingToolNamesItsPackage) {
  const std::string path = std::getenv("PATH");
  setenv("PATH", folder().c_str(), 1);
  const base::Diagnostic error = error_of([&] { run_file(design_file("chopper.vhd")); });
  setenv("PATH", path.c_str(), 1);
  EXPECT_TRUE(says(error, "missing-tool", {"package ghdl"}));
}

/// A core with the handshake of `hls/synthesis.hpp`, which adds `gain * share` in three cycles.
TEST_F(Rtl, ASynthesisedDesignStepsOnAveragedGates) {
  write("sum.vhd", R"(library ieee; use ieee.std_logic_1164.all, ieee.numeric_std.all;
entity core is port (clk, rst, start : in std_logic; share, gain : in signed(11 downto 0);
                     total : out signed(11 downto 0); overflow : out std_logic); end;
architecture a of core is
  signal phase : natural := 0;
  signal term : signed(23 downto 0);
begin
  process (clk) begin
    if rising_edge(clk) then
      if phase = 0 then term <= share * gain; end if;
      if phase = 2 then total <= total + term(19 downto 8); end if;
      if phase > 0 or start = '1' then phase <= (phase + 1) mod 3; end if;
      overflow <= '1' when total > 256 else '0';
      if rst = '1' then phase <= 0; total <= (others => '0'); overflow <= '0'; end if;
    end if;
  end process;
end;)");
  const fixedpoint::Format format = {.width = 12, .fraction = 8};
  write("part.json",
        rtl::to_json({"Sum",
                      "sum",
                      "core",
                      1e-6,
                      1e8,
                      3,
                      {{.name = "gate", .port = "share", .format = format, .averaged = true}},
                      {{"k", "gain", "", format, 1}},
                      {{"charge", "total", "C", format}}}));
  options_.source.inputs = {
      write("gate.csv", "time,gate\n0,0\n0.25e-6,1\n0.5e-6,0\n1.5e-6,1\n3e-6,1\n")};
  const std::string rig =
      "[run]\nstop = '3 us'\n[parts.p]\nsource = 'part.json'\nlanguage = 'vhdl'\n";
  const Trace& trace = run_rig(rig + "parameters.k = 2");
  EXPECT_EQ(trace.jumps("p.charge"), (Times{1.03e-6, 2.03e-6}));
  EXPECT_EQ(trace.last("p.charge"), 2 * (0.25 + 0.5));
  EXPECT_TRUE(warnings_.empty());
  options_.stop = 3.5e-6;
  run_rig(rig + "parameters.k = 2");
  EXPECT_EQ(std::ranges::count(warnings_, "overflow"), 1);
  EXPECT_TRUE(says(rig_error(rig + "parameters.k = 8"), "out-of-range"));
  EXPECT_TRUE(says(rig_error(rig + "parameters.j = 1"), "not-a-parameter", {"are k"}));
}

}  // namespace
}  // namespace looprig::support
