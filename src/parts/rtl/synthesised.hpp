#pragma once

#include <string>
#include <vector>

#include "fixedpoint/format.hpp"

namespace looprig::fixedpoint {
struct Kernel;
struct Netlist;
}  // namespace looprig::fixedpoint
namespace looprig::hls {
struct Design;
}

namespace looprig::rtl {

/// All that a rig must know of a design that `looprig synth` made, besides its Verilog or VHDL.
struct Synthesised {
  /// What it is called in the design's folder.
  static constexpr const char* file_name = "part.json";

  struct Signal {
    std::string name;  ///< The model's own.
    std::string port;  ///< Of the module.
    std::string unit = {};
    fixedpoint::Format format = {};
    double start = 0;
    bool is_integer = false;
    /// A Boolean input, of which the port takes the share of the last step in which it was true.
    bool averaged = false;
  };

  std::string name;
  std::string file;    ///< Beside the description, without `.v` or `.vhd`.
  std::string module;  ///< The core, with the handshake of `hls/synthesis.hpp`.
  double step = 0;     ///< In seconds. Zero if the steps follow each other without a gap.
  double clock = 0;    ///< In hertz.
  int cycles_per_step = 1;
  std::vector<Signal> inputs = {};
  std::vector<Signal> parameters = {};
  std::vector<Signal> outputs = {};
};

/// `netlist` was made from `kernel`, and `design` from `netlist`.
Synthesised describe(const fixedpoint::Kernel& kernel, const fixedpoint::Netlist& netlist,
                     const hls::Design& design);

std::string to_json(const Synthesised& design);
/// Throws `base::Error`.
Synthesised read_synthesised(const std::string& path);

}  // namespace looprig::rtl
