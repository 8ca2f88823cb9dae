#pragma once

#include <memory>
#include <vector>

#include "ir/interpreter.hpp"
#include "ir/interpreter/code.hpp"

namespace looprig::ir::interpreter {

/// The interpreter, and the calling convention that lets a derived engine run any routine in
/// another way: every call passes through `call`, and then `execute`.
class Machine : public Engine {
 public:
  Machine(const Program& program, Limits limits);

  bool run(RoutineId routine, Cell* block, Host& host) final;

  /// Only while a routine is running. `exchange` holds the arguments, and then receives the
  /// results.
  bool call(RoutineId routine, Cell* block, Cell* exchange);
  Host& host() const { return *host_; }

 protected:
  /// Interprets the routine.
  virtual bool execute(RoutineId routine, Cell* block, Cell* exchange);

  /// The steps interpreted so far in the routine itself.
  std::int64_t steps_taken(RoutineId routine) const { return routines_[routine].steps_taken; }

  /// Cells that last until the present `execute` returns. Null, with the host told, if there are no
  /// more. A routine may take a cell for each of its instructions, operands and local cells.
  Cell* reserve(RoutineId routine, std::size_t cells);

 private:
  struct Decoded {
    Code code;
    std::vector<Cell> frame;  ///< For its outermost activation, which so need not copy constants.
    bool active = false;
    std::int64_t steps_taken = 0;
    std::int64_t activations = 0;  ///< In any engine.
    std::int64_t recursions = 0;   ///< Since the outermost of those began.
  };

  bool interpret(RoutineId routine, Cell* frame, Cell* block);
  bool ask_host(const Step& step, Cell* frame, Cell* block);

  Limits limits_;
  std::vector<Decoded> routines_;
  std::unique_ptr<std::byte[]> stack_;
  std::size_t stack_length_ = 0;
  std::size_t stack_used_ = 0;
  std::int64_t depth_ = 0;
  Host* host_ = nullptr;
};

}  // namespace looprig::ir::interpreter
