#include <fmt/core.h>

#include "hls/circuit/interface.hpp"
#include "hls/output/texts.hpp"

namespace looprig::hls {
namespace {

constexpr std::string_view explanation =
    R"(@R@ Plays a file of commands to @TOP@, and fails at the first wrong result. Each line has a
@R@ command and its arguments, which are 16 hexadecimal digits each:
@R@   1 INPUT...                           drives the inputs
@R@   2                                    takes a step, and spoils the inputs once it has begun
@R@   3 OUTPUT... OVERFLOW                 expects these outputs
@R@   4 ADDRESS DATA STROBES RESPONSE      writes to the bus
@R@   5 ADDRESS MASK DATA RESPONSE         reads from the bus
@R@   6 CYCLES                             waits
@R@   7 CYCLES                             waits for done, exactly so long unless 0
)";

constexpr std::string_view verilog_pattern =
    R"(@EXPLANATION@module @STEM@_bench #(parameter VECTORS = "vectors.txt");
  localparam CYCLES = @CYCLES@;
  reg clk = 0;
@SIGNALS@
  @TOP@ plant (
    .clk(clk)@LINKS@
  );

  integer file, line = 0, steps = 0, command, count;
  reg [63:0] word, mask;

  task tick;
    begin
      clk = 0;
      #5 clk = 1;
      #5;
    end
  endtask

  task fetch;
    if ($fscanf(file, "%h", word) != 1) $fatal(1, "line %0d is too short", line);
  endtask

  task compare(input [8*64-1:0] name, input [63:0] actual, input [63:0] expected);
    if (actual !== expected) $fatal(1, "line %0d: %0s is %h, not %h", line, name, actual, expected);
  endtask

  task check(input [8*64-1:0] name, input [63:0] actual);
    begin
      fetch;
      compare(name, actual, word);
    end
  endtask

  /* verilator lint_off WIDTH */
  initial begin
    file = $fopen(VECTORS, "r");
    if (file == 0) $fatal(1, "cannot read the vectors");
    rst = 1;
    tick;
    rst = 0;
    while ($fscanf(file, "%d", command) == 1) begin
      line = line + 1;
      case (command)
        1: begin
@DRIVE@        end
        2: begin
          start = 1;
          tick;
          start = 0;
@SPOIL@          for (count = 1; count < CYCLES; count = count + 1) begin
            compare("busy, done", {busy, done}, 2);
            tick;
          end
          compare("busy, done", {busy, done}, 1);
          steps = steps + 1;
        end
        3: begin
@EXPECT@          check("overflow", overflow);
        end
        4: begin
          fetch; s_axi_awaddr = word;
          fetch; s_axi_wdata = word;
          fetch; s_axi_wstrb = word;
          {s_axi_awvalid, s_axi_wvalid} = 3;
          for (count = 0; count < 8 && !s_axi_awready; count = count + 1) tick;
          compare("awready, wready", {s_axi_awready, s_axi_wready}, 3);
          tick;
          {s_axi_awvalid, s_axi_wvalid} = 0;
          tick;
          compare("bvalid", s_axi_bvalid, 1);
          check("bresp", s_axi_bresp);
          s_axi_bready = 1;
          tick;
          s_axi_bready = 0;
          compare("bvalid", s_axi_bvalid, 0);
        end
        5: begin
          fetch; s_axi_araddr = word;
          fetch; mask = word;
          s_axi_arvalid = 1;
          for (count = 0; count < 8 && !s_axi_arready; count = count + 1) tick;
          tick;
          s_axi_arvalid = 0;
          tick;
          compare("rvalid", s_axi_rvalid, 1);
          check("rdata", s_axi_rdata & mask);
          check("rresp", s_axi_rresp);
          s_axi_rready = 1;
          tick;
          s_axi_rready = 0;
          compare("rvalid", s_axi_rvalid, 0);
        end
        6: begin
          fetch;
          for (count = 0; count < word; count = count + 1) tick;
        end
        7: begin
          fetch;
          tick;
          for (count = 1; count < 3 * CYCLES + 64 && !done; count = count + 1) tick;
          compare("done", done, 1);
          if (word != 0) compare("the period", count, word);
        end
        default: $fatal(1, "line %0d has no command", line);
      endcase
    end
    if (steps == 0 || !$feof(file)) $fatal(1, "the vectors end early, after line %0d", line);
    $display("@STEM@: %0d steps passed in Verilog", steps);
  end
  /* verilator lint_on WIDTH */
endmodule
)";

constexpr std::string_view vhdl_pattern = R"(library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use std.textio.all;

@EXPLANATION@entity @STEM@_bench is
  generic (vectors : string := "vectors.txt");
end entity;

architecture test of @STEM@_bench is
  constant cycles : positive := @CYCLES@;
  signal clk : std_logic := '0';
@SIGNALS@begin
  plant : entity work.@TOP@
    port map (
      clk => clk@LINKS@
    );

  process
    file commands : text open read_mode is vectors;
    variable rest : line;
    variable number, steps, command, count : natural := 0;
    variable word, mask : std_logic_vector(63 downto 0);

    procedure tick is
    begin
      clk <= '0';
      wait for 5 ns;
      clk <= '1';
      wait for 5 ns;
    end procedure;

    procedure fetch is
      variable good : boolean;
    begin
      hread(rest, word, good);
      assert good report "line " & to_string(number) & " is too short" severity failure;
    end procedure;

    procedure compare(name : string; actual, expected : std_logic_vector) is
    begin
      assert unsigned(actual) = unsigned(expected)
        report "line " & to_string(number) & ": " & name & " is " & to_hstring(actual) & ", not "
          & to_hstring(expected)
        severity failure;
    end procedure;

    procedure check(name : string; actual : std_logic_vector) is
    begin
      fetch;
      compare(name, actual, word);
    end procedure;
  begin
    rst <= '1';
    tick;
    rst <= '0';
    while not endfile(commands) loop
      readline(commands, rest);
      number := number + 1;
      read(rest, command);
      case command is
        when 1 =>
@DRIVE@        when 2 =>
          start <= '1';
          tick;
          start <= '0';
@SPOIL@          for cycle in 2 to cycles loop
            compare("busy, done", busy & done, "10");
            tick;
          end loop;
          compare("busy, done", busy & done, "01");
          steps := steps + 1;
        when 3 =>
@EXPECT@          check("overflow", (0 => overflow));
        when 4 =>
          fetch; s_axi_awaddr <= word(s_axi_awaddr'range);
          fetch; s_axi_wdata <= word(31 downto 0);
          fetch; s_axi_wstrb <= word(3 downto 0);
          s_axi_awvalid <= '1';
          s_axi_wvalid <= '1';
          for cycle in 1 to 8 loop
            exit when s_axi_awready = '1';
            tick;
          end loop;
          compare("awready, wready", s_axi_awready & s_axi_wready, "11");
          tick;
          s_axi_awvalid <= '0';
          s_axi_wvalid <= '0';
          tick;
          compare("bvalid", (0 => s_axi_bvalid), "1");
          check("bresp", s_axi_bresp);
          s_axi_bready <= '1';
          tick;
          s_axi_bready <= '0';
          compare("bvalid", (0 => s_axi_bvalid), "0");
        when 5 =>
          fetch; s_axi_araddr <= word(s_axi_araddr'range);
          fetch; mask := word;
          s_axi_arvalid <= '1';
          for cycle in 1 to 8 loop
            exit when s_axi_arready = '1';
            tick;
          end loop;
          tick;
          s_axi_arvalid <= '0';
          tick;
          compare("rvalid", (0 => s_axi_rvalid), "1");
          check("rdata", s_axi_rdata and mask(31 downto 0));
          check("rresp", s_axi_rresp);
          s_axi_rready <= '1';
          tick;
          s_axi_rready <= '0';
          compare("rvalid", (0 => s_axi_rvalid), "0");
        when 6 =>
          fetch;
          for cycle in 1 to to_integer(unsigned(word)) loop
            tick;
          end loop;
        when 7 =>
          fetch;
          for cycle in 1 to 3 * cycles + 64 loop
            tick;
            count := cycle;
            exit when done = '1';
          end loop;
          compare("done", (0 => done), "1");
          if unsigned(word) /= 0 then
            compare("the period", std_logic_vector(to_unsigned(count, 64)), word);
          end if;
        when others =>
          report "line " & to_string(number) & " has no command" severity failure;
      end case;
    end loop;
    assert steps > 0 report "the vectors take no step" severity failure;
    write(output, "@STEM@: " & to_string(steps) & " steps passed in VHDL" & LF);
    wait;
  end process;
end architecture;
)";

/// How a language spells what depends on the ports.
struct Dialect {
  std::string_view pattern;
  std::string_view remark;
  std::string (*declare)(const Port&);
  std::string (*link)(const std::string&);
  std::string (*drive)(const Port&);
  std::string (*spoil)(const std::string&);
  std::string (*expect)(const Port&);
};

constexpr Dialect verilog_dialect = {
    verilog_pattern,
    "//",
    [](const Port& port) {
      const std::string range = port.width > 1 ? fmt::format("[{}:0] ", port.width - 1) : "";
      return port.is_input ? fmt::format("reg {}{} = 0;", range, port.name)
                           : fmt::format("wire {}{};", range, port.name);
    },
    [](const std::string& name) { return fmt::format(",\n    .{0}({0})", name); },
    [](const Port& port) { return fmt::format("fetch; {} = word;", port.name); },
    [](const std::string& name) { return fmt::format("{0} = ~{0};", name); },
    [](const Port& port) { return fmt::format("check(\"{0}\", {0});", port.name); }};

constexpr Dialect vhdl_dialect = {
    vhdl_pattern,
    "--",
    [](const Port& port) {
      if (port.width == 1) return fmt::format("signal {} : std_logic := '0';", port.name);
      return fmt::format("signal {} : std_logic_vector({} downto 0) := (others => '0');", port.name,
                         port.width - 1);
    },
    [](const std::string& name) { return fmt::format(",\n      {0} => {0}", name); },
    [](const Port& port) {
      return fmt::format("fetch; {} <= word({});", port.name,
                         port.width == 1 ? "0" : port.name + "'range");
    },
    [](const std::string& name) { return fmt::format("{0} <= not {0};", name); },
    [](const Port& port) {
      return fmt::format("check(\"{}\", {});", port.name,
                         port.width == 1 ? "(0 => " + port.name + ")" : port.name);
    }};

std::string bench(const Dialect& dialect, const Design& design,
                  const fixedpoint::Netlist& netlist) {
  const auto statement = [](const std::string& text) { return "          " + text + "\n"; };
  std::string signals;
  std::string links;
  for (const Port& port : top_ports(design, netlist)) {
    signals += "  " + dialect.declare(port) + "\n";
    links += dialect.link(port.name);
  }
  std::string drive;
  std::string spoil;
  for (std::size_t at = 0; at < design.inputs.size(); ++at) {
    const int width = is_gate(design, at) ? 1 : netlist.inputs[at].format.width;
    drive += statement(dialect.drive({design.inputs[at], width}));
    if (!is_gate(design, at)) spoil += statement(dialect.spoil(design.inputs[at]));
  }
  std::string expect;
  for (std::size_t at = 0; at < design.outputs.size(); ++at) {
    expect += statement(dialect.expect({design.outputs[at], netlist.outputs[at].format.width}));
  }
  return filled(dialect.pattern,
                {{"EXPLANATION",
                  filled(explanation, {{"R", std::string(dialect.remark)}, {"TOP", design.top}})},
                 {"STEM", stem_of(design)},
                 {"TOP", design.top},
                 {"CYCLES", std::to_string(design.cycles_per_step)},
                 {"SIGNALS", signals},
                 {"LINKS", links},
                 {"DRIVE", drive},
                 {"SPOIL", spoil},
                 {"EXPECT", expect}});
}

}  // namespace

std::string verilog_bench(const Design& design, const fixedpoint::Netlist& netlist) {
  return bench(verilog_dialect, design, netlist);
}

std::string vhdl_bench(const Design& design, const fixedpoint::Netlist& netlist) {
  return bench(vhdl_dialect, design, netlist);
}

}  // namespace looprig::hls
