#include "fixedpoint/interpreter.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

namespace looprig::fixedpoint {
namespace {

Word shifted(Word value, int amount) {
  if (amount < 0) return value >> std::min(-amount, widest - 1);
  return amount >= widest ? 0 : static_cast<Word>(static_cast<UnsignedWord>(value) << amount);
}

Word truth(bool holds) { return holds ? -1 : 0; }

/// Right in the low `widest` bits.
Word exact(const Cell& cell, std::span<const Word> operands, std::span<const int> widths) {
  const Word a = operands.empty() ? 0 : operands[0];
  const Word b = operands.size() < 2 ? 0 : operands[1];
  const auto left = static_cast<UnsignedWord>(a);
  const auto right = static_cast<UnsignedWord>(b);
  switch (cell.primitive) {
    case Primitive::constant: return cell.value;
    case Primitive::add: return static_cast<Word>(left + right);
    case Primitive::subtract: return static_cast<Word>(left - right);
    case Primitive::multiply: return static_cast<Word>(left * right);
    case Primitive::shift: return shifted(a, cell.index);
    case Primitive::concatenate:
      return shifted(a, widths[1]) | static_cast<Word>(bits_of(b, widths[1]));
    case Primitive::shift_left: return shifted(a, static_cast<int>(bits_of(b, widths[1])));
    case Primitive::shift_right: return shifted(a, -static_cast<int>(bits_of(b, widths[1])));
    case Primitive::saturate: return std::clamp(a, smallest_of(cell.width), largest_of(cell.width));
    case Primitive::exceeds: return truth(wrapped(a, cell.index) != a);
    case Primitive::less: return truth(a < b);
    case Primitive::equal: return truth(a == b);
    case Primitive::select: return a != 0 ? b : operands[2];
    case Primitive::bit_and: return a & b;
    case Primitive::bit_or: return a | b;
    case Primitive::bit_xor: return a ^ b;
    case Primitive::bit_not: return ~a;
    case Primitive::leading_zeros: return a < 0 ? 0 : widths[0] - width_of(a) + 1;
    default: throw std::logic_error("a cell's value does not follow from its operands");
  }
}

std::vector<Word> starts_of(const std::vector<Signal>& signals) {
  std::vector<Word> starts;
  starts.reserve(signals.size());
  for (const Signal& signal : signals) starts.push_back(signal.start);
  return starts;
}

}  // namespace

Word evaluate(const Cell& cell, std::span<const Word> operands, std::span<const int> widths) {
  return wrapped(exact(cell, operands, widths), cell.width);
}

Interpreter::Interpreter(const Netlist& netlist)
    : netlist_(without_calls(netlist)),
      parameters_(starts_of(netlist.parameters)),
      wires_(netlist_.cells.size()) {
  reset();
}

void Interpreter::reset() {
  registers_ = starts_of(netlist_.registers);
  outputs_ = starts_of(netlist_.outputs);
  overflowed_ = false;
}

void Interpreter::set_parameter(std::size_t index, Word value) {
  parameters_.at(index) = wrapped(value, netlist_.parameters.at(index).format.width);
}

Word Interpreter::value_of(const Cell& cell, std::span<const Word> inputs) const {
  if (cell.primitive == Primitive::input) return wrapped(inputs[cell.index], cell.width);
  if (cell.primitive == Primitive::parameter) return parameters_[cell.index];
  if (cell.primitive == Primitive::state) return registers_[cell.index];
  std::array<Word, 3> operands = {};
  std::array<int, 3> widths = {};
  for (std::size_t at = 0; at < cell.operands.size(); ++at) {
    operands[at] = wires_[cell.operands[at]];
    widths[at] = netlist_.cells[cell.operands[at]].width;
  }
  if (cell.primitive == Primitive::rom) {
    const auto address = static_cast<std::size_t>(bits_of(operands[0], widths[0]));
    return wrapped(netlist_.roms[cell.index].words[address], cell.width);
  }
  return evaluate(cell, operands, widths);
}

const std::vector<Word>& Interpreter::step(std::span<const Word> inputs) {
  if (inputs.size() != netlist_.inputs.size()) throw std::logic_error("one word for each input");
  for (std::size_t at = 0; at < wires_.size(); ++at) {
    wires_[at] = value_of(netlist_.cells[at], inputs);
  }
  for (std::size_t at = 0; at < registers_.size(); ++at) {
    registers_[at] = wires_[netlist_.registers[at].source];
  }
  for (std::size_t at = 0; at < outputs_.size(); ++at) {
    outputs_[at] = wires_[netlist_.outputs[at].source];
  }
  for (const Wire wire : netlist_.overflows) overflowed_ |= wires_[wire] != 0;
  return outputs_;
}

}  // namespace looprig::fixedpoint
