#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "ir/program.hpp"

/// A routine as the interpreter runs it: three-address code on a frame of cells and on the block.
namespace looprig::ir::interpreter {

struct Step;

/// Does a step and goes on into the next one's handler, until one pauses. Returns that step.
using Handler = const Step* (*)(const Step* step, Cell* frame, Cell* block);

struct Step {
  Handler handler = nullptr;
  std::uint32_t target = 0;
  std::uint32_t a = 0;
  std::uint32_t b = 0;
  std::uint32_t c = 0;
};

/// What the machine does at a step that pauses, held in `Step::c`. Cells are in the frame.
enum class Action : std::uint8_t {
  jump,         ///< To step `target`.
  jump_if,      ///< Cell `a` is true.
  jump_unless,  ///< Cell `a` is true.
  repeat,       ///< Jumps, and counts the round in cell `a`.
  leave,
  call,           ///< Routine `b`, with arguments and then results from cell `a` on.
  call_external,  ///< External `b`, with arguments from cell `a` on, into `target`.
  solve,          ///< System `b`.
  report,         ///< Message `b`, with the text in cell `a`.
  concatenate,    ///< Like the three below: cells `a` and `b`, into `target`.
  format_integer,
  format_real,
  compare_text,
};

struct Place {
  std::uint32_t offset = 0;
  bool in_block = false;
};

const Step* pause(const Step* step, Cell* frame, Cell* block);

Step pure_step(Op op, Type operand_type, Place target, const std::array<Place, 3>& operands);
Step copy_step(Place target, Place source);
Step reference_step(std::uint32_t target, std::uint32_t cell);

/// A load into, or a store from, the frame's cell `value`. An indexed access takes two steps; the
/// second holds only numbers.
std::array<Step, 2> indexed_steps(bool store, Place array, std::uint32_t length,
                                  std::uint32_t element, std::uint32_t index, std::uint32_t value);

struct Code {
  std::vector<Step> steps;
  /// A frame before a run: arguments, results, changing locals, then constants and registers.
  std::vector<Cell> image;
  std::uint32_t arguments = 0;
  std::uint32_t results = 0;
  std::uint32_t changing_end = 0;  ///< A used frame serves again once these cells are reset.
};

Code decode(const Program& program, const Routine& routine,
            std::span<const std::uint32_t> slot_offsets);

}  // namespace looprig::ir::interpreter
