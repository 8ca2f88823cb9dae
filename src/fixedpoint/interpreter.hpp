#pragma once

#include <span>
#include <vector>

#include "fixedpoint/netlist.hpp"

namespace looprig::fixedpoint {

/// What a cell yields that is neither a source (input, parameter, state), a ROM nor a call.
/// `widths` are those of the operands.
Word evaluate(const Cell& cell, std::span<const Word> operands, std::span<const int> widths);

/// The reference for a netlist's bits. It starts as after a reset.
class Interpreter {
 public:
  explicit Interpreter(const Netlist& netlist);

  /// Gives registers and outputs their start values and clears the flag. Parameters stay.
  void reset();
  void set_parameter(std::size_t index, Word value);
  /// Takes one word for each input, wraps it to the input's width, and returns the outputs.
  const std::vector<Word>& step(std::span<const Word> inputs);

  const std::vector<Word>& outputs() const { return outputs_; }
  const std::vector<Word>& registers() const { return registers_; }
  bool overflowed() const { return overflowed_; }

 private:
  Word value_of(const Cell& cell, std::span<const Word> inputs) const;

  Netlist netlist_;
  std::vector<Word> parameters_;
  std::vector<Word> registers_;
  std::vector<Word> outputs_;
  std::vector<Word> wires_;
  bool overflowed_ = false;
};

}  // namespace looprig::fixedpoint
