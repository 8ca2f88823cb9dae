#pragma once

#include <algorithm>
#include <random>
#include <string>

#include "fixedpoint/netlist.hpp"

namespace looprig::fixedpoint {

/// Seeded netlists with every primitive, at mixed and extreme widths. They mean nothing.
class RandomNetlists {
 public:
  explicit RandomNetlists(std::uint64_t seed) : random_(seed) {}

  /// Often an extreme or a small number.
  Word word(int width) {
    const auto bits = static_cast<Word>(UnsignedWord{random_()} << 64 | random_());
    switch (below(8)) {
      case 0: return smallest_of(width);
      case 1: return largest_of(width);
      case 2:
      case 3: return wrapped(bits, 1 + below(width));
      default: return wrapped(bits, width);
    }
  }

  std::vector<Word> inputs_for(const Netlist& netlist) {
    std::vector<Word> words;
    words.reserve(netlist.inputs.size());
    for (const Signal& input : netlist.inputs) words.push_back(word(input.format.width));
    return words;
  }

  /// About `size` operations, each of which reaches an output or a register.
  Netlist netlist(int size) {
    made_ = {"random", 1e-6};
    made_.roms.push_back({"table", width()});
    for (int at = 0; at < 1 << address_bits; ++at) {
      made_.roms[0].words.push_back(word(made_.roms[0].width));
    }
    for (int at = 0; at < 2; ++at) add_unit();
    cells_.clear();
    add_sources(made_.inputs, Primitive::input, 3);
    add_sources(made_.parameters, Primitive::parameter, 2);
    add_sources(made_.registers, Primitive::state, 3);
    for (int at = 0; at < size; ++at) add_operation(Primitive::call);
    drive_sinks();
    made_.cells = cells_;
    return without_dead_cells(made_);
  }

 private:
  static constexpr int address_bits = 5;

  int below(int bound) { return static_cast<int>(random_() % bound); }
  int width() { return 1 + below(below(8) == 0 ? widest : 40); }
  Wire any() { return below(static_cast<int>(cells_.size())); }
  Wire add(Cell cell) {
    cells_.push_back(std::move(cell));
    return cells_.size() - 1;
  }
  Wire slice(Wire wire, int bits) {
    return add({Primitive::shift, bits, {wire}, -below(std::max(1, cells_[wire].width - bits))});
  }

  void add_sources(std::vector<Signal>& signals, Primitive primitive, int count) {
    for (int at = 0; at < count; ++at) {
      const int bits = std::min(width(), 64);
      signals.push_back({std::string(name_of(primitive)) + std::to_string(at),
                         "",
                         {Format::Kind::fixed, bits, below(bits)},
                         word(bits)});
      add({primitive, bits, {}, at});
    }
  }

  void add_unit() {
    Unit unit = {"unit" + std::to_string(made_.units.size()), {width(), width()}};
    cells_.clear();
    for (int at = 0; at < 2; ++at) add({Primitive::input, unit.operand_widths[at], {}, at});
    for (int at = 0; at < 6; ++at) add_operation(Primitive::rom);
    unit.result = add({Primitive::add, width(), {static_cast<Wire>(cells_.size() - 1), any()}});
    unit.cells = cells_;
    made_.units.push_back(unit);
  }

  /// One of the primitives from `add` to `last`, or a constant.
  void add_operation(Primitive last) {
    const int first = static_cast<int>(Primitive::add);
    const int choice = first - 1 + below(static_cast<int>(last) - first + 2);
    const Primitive primitive = choice < first ? Primitive::constant : Primitive(choice);
    const Wire a = any();
    const int bits = cells_[a].width;
    Cell cell = {primitive, width(), {a}};
    switch (primitive) {
      case Primitive::constant: cell = {primitive, cell.width, {}, 0, word(cell.width)}; break;
      case Primitive::shift: cell.index = below(cell.width + bits + 4) - bits - 2; break;
      case Primitive::shift_left:
      case Primitive::shift_right: cell.operands.push_back(slice(any(), 1 + below(8))); break;
      case Primitive::saturate:
      case Primitive::exceeds:
        if (bits == 1) return;
        cell.width = std::max(1, bits - 1 - below(4));
        if (primitive == Primitive::exceeds) cell = {primitive, 1, {a}, cell.width};
        break;
      case Primitive::less:
      case Primitive::equal: cell = {primitive, 1, {a, any()}}; break;
      case Primitive::select: cell.operands = {slice(a, 1), any(), any()}; break;
      case Primitive::bit_not:
      case Primitive::leading_zeros: break;
      case Primitive::rom: cell = {primitive, made_.roms[0].width, {slice(a, address_bits)}}; break;
      case Primitive::call: {
        cell.index = below(2);
        const Unit& unit = made_.units[cell.index];
        cell.width = unit.cells[unit.result].width;
        cell.operands = {slice(a, unit.operand_widths[0]), slice(any(), unit.operand_widths[1])};
        break;
      }
      default: cell.operands.push_back(any());
    }
    add(cell);
  }

  /// Folds all bits of every cell that nothing reads into one of the sinks.
  void drive_sinks() {
    for (int at = 0; at < 3; ++at) {
      made_.outputs.push_back({"output" + std::to_string(at), "", {Format::Kind::fixed, 64, 0}});
    }
    std::vector<bool> read(cells_.size());
    for (const Cell& cell : cells_) {
      for (const Wire operand : cell.operands) read[operand] = true;
    }
    for (Signal& output : made_.outputs) output.source = slice(any(), 64);
    for (Wire wire = 0; wire < read.size(); ++wire) {
      if (read[wire]) continue;
      Wire& source = made_.outputs[below(3)].source;
      for (int low = 0; low < cells_[wire].width; low += 64) {
        const Wire part = add({Primitive::shift, 64, {wire}, -low});
        source = add({Primitive::bit_xor, 64, {source, part}});
      }
    }
    for (Signal& state : made_.registers) state.source = slice(any(), state.format.width);
    made_.overflows.push_back(add({Primitive::equal, 1, {slice(any(), 5), slice(any(), 5)}}));
  }

  std::mt19937_64 random_;
  Netlist made_;
  std::vector<Cell> cells_;
};

}  // namespace looprig::fixedpoint
