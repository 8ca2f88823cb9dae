#include "hls/files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <stdexcept>

#include "base/diagnostic.hpp"
#include "base/output.hpp"
#include "base/text_file.hpp"
#include "hls/circuit/interface.hpp"
#include "hls/circuit/modules.hpp"
#include "hls/output/texts.hpp"

namespace looprig::hls {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view signature = "Made by looprig synth.";

constexpr std::string_view makefile = R"(# @SIGNATURE@
# `make test` checks both languages, bit for bit, against the results in test/vectors.txt.
GHDL ?= ghdl
VERILATOR ?= verilator

.PHONY: test test-vhdl test-verilog
test: test-vhdl test-verilog

# Both build in a temporary folder, as Verilator cannot where the path has a space.
test-vhdl:
	work=$$(mktemp -d) && trap 'rm -rf "$$work"' EXIT && \
	$(GHDL) -a --std=08 --workdir="$$work" @TOP@.vhd test/@STEM@_bench.vhd && \
	$(GHDL) --elab-run --std=08 --workdir="$$work" @STEM@_bench -gvectors=test/vectors.txt \
	  --ieee-asserts=disable-at-0

test-verilog:
	case "$$TMPDIR" in *" "*) unset TMPDIR;; esac; \
	work=$$(mktemp -d) && trap 'rm -rf "$$work"' EXIT && \
	$(VERILATOR) --binary --Mdir "$$work" -o bench --top-module @STEM@_bench \
	  -GVECTORS='"test/vectors.txt"' -MAKEFLAGS '-s OPT_FAST=-O0 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0' \
	  @TOP@.v test/@STEM@_bench.v && \
	"$$work/bench"
)";

constexpr std::string_view ecp5_script = R"(# @SIGNATURE@ Run in this folder: yosys -s ecp5.ys
read_verilog ../@TOP@.v @STEM@_pins.v
synth_ecp5 -top @STEM@_pins -run :coarse
proc; flatten; opt_expr; opt_clean; wreduce
# Gives each sum its own carry chain. Merged, they become trees of LUTs that are hard to route.
techmap -max_iter 1 t:$add t:$sub
synth_ecp5 -top @STEM@_pins -nowidelut -run coarse: -json ecp5.json
)";

constexpr std::string_view xilinx_script = R"(# @SIGNATURE@ Run in this folder: yosys -s xilinx.ys
read_verilog ../@TOP@.v
synth_xilinx -family xc7 -flatten -noiopad -noclkbuf -top @TOP@
tee -o cells.txt stat
)";

constexpr std::string_view vivado_script =
    R"(# @SIGNATURE@ Run in this folder: vivado -mode batch -source vivado.tcl
read_verilog ../@TOP@.v
read_xdc -mode out_of_context ../@TOP@.xdc
synth_design -mode out_of_context -top @TOP@ -part xc7a200tsbg484-1
opt_design
place_design
route_design
report_utilization -file utilization.txt
report_timing_summary -file timing.txt
write_checkpoint -force @TOP@.dcp
)";

template <class Print>
std::string all_modules(const Design& design, std::string_view remark, Print print) {
  std::string text = fmt::format("{} {}\n", remark, signature);
  for (const rtl::Module& module : design.rtl->modules) text += "\n" + print(module);
  return text;
}

/// A Makefile of the user's own is the one file that a design's names could hit by accident.
void refuse_to_replace(const fs::path& path) {
  std::error_code ignored;
  if (path.filename() != "Makefile" || !fs::is_regular_file(path, ignored) ||
      base::read_bytes(path.string()).find(signature) != std::string::npos) {
    return;
  }
  throw base::Error(
      "cannot-write",
      fmt::format("{} is not from an earlier design, and would be lost", path.string()))
      .help("write the design to a folder of its own");
}

}  // namespace

std::string filled(std::string_view pattern,
                   std::initializer_list<std::pair<std::string_view, std::string>> values) {
  std::string text;
  for (std::size_t open = 0; (open = pattern.find('@')) != std::string_view::npos;) {
    const std::size_t close = pattern.find('@', open + 1);
    const std::string_view name = pattern.substr(open + 1, close - open - 1);
    const auto* const value =
        std::find_if(values.begin(), values.end(), [&](auto& pair) { return pair.first == name; });
    if (value == values.end()) throw std::logic_error(fmt::format("nothing fills @{}@", name));
    text.append(pattern.substr(0, open)).append(value->second);
    pattern.remove_prefix(close + 1);
  }
  return text.append(pattern);
}

std::string verilog(const Design& design) { return all_modules(design, "//", rtl::to_verilog); }

std::string vhdl(const Design& design) { return all_modules(design, "--", rtl::to_vhdl); }

std::vector<File> files(const Design& design, const fixedpoint::Netlist& netlist,
                        const Steps& steps, const fixedpoint::Kernel* kernel) {
  const std::string stem = stem_of(design);
  const auto script = [&](std::string_view pattern) {
    return filled(pattern,
                  {{"SIGNATURE", std::string(signature)}, {"TOP", design.top}, {"STEM", stem}});
  };
  std::vector<File> all = {{design.top + ".v", verilog(design)},
                           {design.top + ".vhd", vhdl(design)},
                           {design.top + ".h", c_header(design, netlist, kernel)},
                           {"Makefile", script(makefile)},
                           {"test/vectors.txt", vectors(design, netlist, steps)},
                           {"test/" + stem + "_bench.v", verilog_bench(design, netlist)},
                           {"test/" + stem + "_bench.vhd", vhdl_bench(design, netlist)}};
  if (design.options.target == Target::ecp5) {
    all.push_back({design.top + ".lpf",
                   fmt::format("FREQUENCY PORT \"clk\" {:g} MHZ;\n", design.options.clock / 1e6)});
    all.push_back({"place/" + stem + "_pins.v", rtl::to_verilog(pins_module(design, netlist))});
    all.push_back({"place/ecp5.ys", script(ecp5_script)});
  } else {
    all.push_back(
        {design.top + ".xdc", fmt::format("create_clock -name clk -period {:.3f} [get_ports clk]\n",
                                          1e9 / design.options.clock)});
    all.push_back({"place/xilinx.ys", script(xilinx_script)});
    all.push_back({"place/vivado.tcl", script(vivado_script)});
  }
  return all;
}

void write(const std::vector<File>& files, const std::string& folder) {
  std::vector<base::ArchiveEntry> entries;
  for (const File& file : files) {
    refuse_to_replace(fs::path(folder) / file.path);
    entries.push_back({file.path, file.text});
  }
  base::write_folder(folder, entries);
}

}  // namespace looprig::hls
