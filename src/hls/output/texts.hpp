#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

#include "hls/files.hpp"

/// The files beside the RTL.
namespace looprig::hls {

/// The commands that the test benches play, with the results that the interpreter expects.
std::string vectors(const Design& design, const fixedpoint::Netlist& netlist, const Steps& steps);
std::string verilog_bench(const Design& design, const fixedpoint::Netlist& netlist);
std::string vhdl_bench(const Design& design, const fixedpoint::Netlist& netlist);

std::string c_header(const Design& design, const fixedpoint::Netlist& netlist,
                     const fixedpoint::Kernel* kernel);

/// Replaces each `@NAME@` of the pattern. The values are not searched.
std::string filled(std::string_view pattern,
                   std::initializer_list<std::pair<std::string_view, std::string>> values);

}  // namespace looprig::hls
