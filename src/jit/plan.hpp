#pragma once

#include <vector>

#include "ir/program.hpp"

namespace looprig::jit {

/// How a routine becomes functions, and where its values and locals live.
///
/// LLVM's time grows faster than a function's length, so runs of statements in a long routine
/// become pieces: functions of their own. Piece 0 keeps the control around them, and calls them.
struct Plan {
  struct Home {
    enum class Kind : std::uint8_t {
      table,  ///< Never written: constant data.
      stack,  ///< Used by piece `place` alone, where LLVM may keep it in registers.
      frame,  ///< From cell `place` on.
    };
    Kind kind = Kind::table;
    std::uint32_t place = 0;
  };

  std::vector<std::uint32_t> piece_of;  ///< For each instruction; a piece's are consecutive.
  std::uint32_t pieces = 1;
  std::vector<Home> homes;  ///< For each local.
  /// For a call, the first cell of its arguments; for an external call, the cell of its result,
  /// after its arguments; for a value that another piece uses and cannot load again, the cell that
  /// carries it there. Otherwise absent.
  std::vector<std::uint32_t> cell_of;

  std::vector<ir::Cell> frame_start;  ///< What the frame's first cells must hold on entry.
  std::uint32_t frame_length = 0;
};

Plan make_plan(const ir::Program& program, const ir::Routine& routine);

}  // namespace looprig::jit
