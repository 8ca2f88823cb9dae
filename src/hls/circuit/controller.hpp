#pragma once

#include <map>
#include <string>
#include <vector>

#include "hls/circuit/microcode.hpp"
#include "hls/rtl/builder.hpp"
#include "hls/synthesis.hpp"

namespace looprig::hls {

/// The enables and selects of a core. Each comes straight from a flip-flop, which is loaded a cycle
/// ahead, so control is on no critical path. An idle core waits in cycle 0.
class Controller {
 public:
  Controller(rtl::Builder& builder, Control style, int cycles, rtl::Bit start);

  /// High in these cycles, and for cycle 0 also while idle.
  rtl::Bit during(const std::vector<int>& cycles);
  /// High in that cycle of a step that has really started.
  rtl::Bit executing(int cycle);
  /// In each cycle, the value that `values` has for it. Those without bits do not matter.
  rtl::Bits multiplex(const std::string& name, const std::vector<rtl::Bits>& values);

  /// Builds the sequencer, after which nothing more may be asked.
  void finish(int lut_inputs);

  int control_bits() const { return static_cast<int>(signals_.size()); }
  int microcode_bits() const { return microcode_bits_; }

 private:
  using Meaning = std::pair<Column, int>;

  /// High where the column has the symbol.
  rtl::Bit signal(const Column& column, int symbol);
  void finish_state_machine(rtl::Bit advance);
  void finish_microcode(rtl::Bit advance, int lut_inputs);
  rtl::Bits fetch(rtl::Bit advance, const std::vector<Field>& fields);

  rtl::Builder& builder_;
  Control style_;
  int cycles_;
  rtl::Bit start_;
  std::map<Meaning, rtl::Bit> signals_;
  rtl::Bit starting_;
  int microcode_bits_ = 0;
};

}  // namespace looprig::hls
