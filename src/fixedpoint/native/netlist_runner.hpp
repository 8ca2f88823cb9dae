#pragma once

#include <span>

#include "fixedpoint/native/loop.hpp"
#include "fixedpoint/netlist.hpp"

namespace looprig::fixedpoint::native {

/// A netlist in native code, with the bits of `Interpreter`.
class NetlistRunner {
 public:
  /// The compiler must outlive the runner.
  NetlistRunner(Compiler& compiler, const Netlist& netlist);

  /// As after a reset, with a word for each parameter.
  void start(std::span<const Word> parameters);
  /// Takes at least one step. Each reads a row of inputs, which fit their widths, and fills a row
  /// of outputs.
  void advance(std::size_t steps, const std::int64_t* inputs, std::int64_t* outputs);
  /// Those of `Netlist::overflows` that were raised since the start.
  std::vector<std::size_t> overflows();

 private:
  Netlist netlist_;
  Loop loop_;
  Memory memory_{0};
};

}  // namespace looprig::fixedpoint::native
