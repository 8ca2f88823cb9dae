#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "fixedpoint/format.hpp"

namespace looprig::fixedpoint {

/// The index of a cell in its circuit, and so the name of the cell's result.
using Wire = std::uint32_t;

/// Every wire is a two's complement integer of its cell's width. A cell computes the exact result
/// below from its operands a, b and c, which may have any widths, and keeps the low `width` bits.
/// A truth value is one bit wide, so true is -1. No primitive has a side effect or can fail.
enum class Primitive : std::uint8_t {
  constant,       ///< `value`.
  input,          ///< Input number `index`; in a unit, its operand number `index`.
  parameter,      ///< Run-time parameter number `index`.
  state,          ///< What register number `index` held when the step began.
  add,            ///< a + b
  subtract,       ///< a - b
  multiply,       ///< a * b
  shift,          ///< floor(a * 2^index), for any sign of `index`: slices and extends. Wiring only.
  concatenate,    ///< The bits of a above the bits of b. Wiring only.
  shift_left,     ///< a * 2^b, with the bits of b read as unsigned; b is at most 8 bits wide.
  shift_right,    ///< floor(a / 2^b), likewise.
  saturate,       ///< The nearest value to a that `width` bits can hold; a is wider than that.
  exceeds,        ///< Whether a needs more than `index` bits; a is wider than that.
  less,           ///< a < b
  equal,          ///< a = b
  select,         ///< b if the truth value a holds, else c.
  bit_and,        ///< Of the sign-extended operands, as are the next three.
  bit_or,         ///<
  bit_xor,        ///<
  bit_not,        ///< -a - 1
  leading_zeros,  ///< Among the bits of a, from the top; a's width if a is 0.
  rom,            ///< The word of ROM number `index` at the bits of a, read as unsigned.
  call,           ///< The result of unit number `index`.
};

std::string_view name_of(Primitive primitive);

struct Cell {
  Primitive primitive = Primitive::constant;
  int width = 1;                    ///< From 1 to `widest`.
  std::vector<Wire> operands = {};  ///< Earlier cells.
  int index = 0;
  Word value = 0;
  std::string name = {};  ///< A hint for readers: any text, perhaps empty, not unique.
};

/// Has exactly 2^n words, where n is the width of each address that reads it.
struct Rom {
  std::string name;
  int width = 1;
  std::vector<Word> words = {};
};

/// A pure function, such as a floating-point adder, that is worth sharing as a whole. Its cells
/// read no parameter and no state, and call nothing. Each operand of a call is exactly as wide as
/// the unit says, and the call is as wide as the result.
struct Unit {
  std::string name;
  std::vector<int> operand_widths = {};
  std::vector<Cell> cells = {};
  Wire result = 0;
};

/// An input, output, run-time parameter or register.
struct Signal {
  std::string name;       ///< The model's own: any text.
  std::string unit = {};  ///< The physical unit.
  Format format = {};
  /// A register's reset value, a parameter's default, or what a port holds before the first step.
  Word start = 0;
  /// Of an output its value, and of a register its next value: exactly `format.width` wide.
  Wire source = 0;
  bool averaged = false;  ///< See `Input::averaged`. Both 0 and 1 are exact.
};

/// One step of a plant, bit for bit. Inputs and parameters hold still during the step; at its end
/// all registers and outputs take their new values together.
struct Netlist {
  std::string name;
  double step = 0;  ///< In seconds.
  std::vector<Signal> inputs = {};
  std::vector<Signal> parameters = {};
  std::vector<Signal> registers = {};
  std::vector<Signal> outputs = {};
  std::vector<Cell> cells = {};
  /// Truth values. One that holds in a step sets the overflow flag, which only a reset clears.
  std::vector<Wire> overflows = {};
  std::vector<Rom> roms = {};
  std::vector<Unit> units = {};
};

/// Throws `std::logic_error` if a rule of this header is broken.
void verify(const Netlist& netlist);

/// The same function with each call replaced by its unit's cells.
Netlist without_calls(const Netlist& netlist);

/// The same function without the cells, ROMs and units that nothing needs.
Netlist without_dead_cells(const Netlist& netlist);

/// One line a cell, for people.
std::string to_text(const Netlist& netlist);

}  // namespace looprig::fixedpoint
