#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "ir/program.hpp"

namespace looprig::ir {

/// Where each slot starts in the flat block, and the block's length as a last entry.
std::vector<std::uint32_t> slot_offsets(const Program& program);

/// The block as it is before any routine has run.
std::vector<Cell> initial_block(const Program& program);

class Host;

/// Executes a program's routines: the interpreter, or native code. Both give the same bits.
class Engine {
 public:
  virtual ~Engine() = default;

  /// Runs a routine that has no arguments and no results, without allocating. Re-entrant. Returns
  /// false if it was abandoned, and then the host knows why.
  virtual bool run(RoutineId routine, Cell* block, Host& host) = 0;
};

/// What a running program asks of the outside. No method throws: one that returns false has kept
/// its error, and the engine abandons all running routines.
class Host {
 public:
  virtual ~Host() = default;

  virtual bool solve(std::uint32_t system, Cell* block, Engine& engine) noexcept = 0;
  /// An argument passed by pointer is given as the address of its first cell.
  virtual bool call_external(std::uint32_t external, const Cell* arguments,
                             Cell& result) noexcept = 0;
  virtual bool report(std::uint32_t message, Cell text) noexcept = 0;
  /// `concatenate`, `format` or `compare_text`; `type` is that of the first operand. A negative
  /// cell in the place of a text counts as false.
  virtual Cell text_operation(Op op, Type type, Cell a, Cell b) noexcept = 0;
  /// Notes that calls are nested too deeply or that a loop does not end, in this routine.
  virtual void overran(RoutineId routine) noexcept = 0;
};

}  // namespace looprig::ir
