#pragma once

#include <string>
#include <vector>

#include "hls/synthesis.hpp"

namespace looprig::fixedpoint {
struct Kernel;
}

namespace looprig::hls {

struct File {
  std::string path;  ///< Relative to the output folder.
  std::string text;
};

/// All modules of the design in one file, `Design::top` last.
std::string verilog(const Design& design);
std::string vhdl(const Design& design);

/// The inputs of the test bench, from a reset on: for each step, one word for each input. The
/// netlist's interpreter gives the expected outputs. GHDL takes some milliseconds for a step.
using Steps = std::vector<std::vector<fixedpoint::Word>>;

/// TOP.v, TOP.vhd, the C header TOP.h, constraints, the scripts for the target's tools, the test
/// benches with their vectors, and a Makefile (`make test`). With the netlist's kernel the header
/// takes the model's own parameters, and computes the registers from them.
std::vector<File> files(const Design& design, const fixedpoint::Netlist& netlist,
                        const Steps& steps, const fixedpoint::Kernel* kernel = nullptr);

/// Makes the folder if need be. Throws `base::Error`.
void write(const std::vector<File>& files, const std::string& folder);

}  // namespace looprig::hls
