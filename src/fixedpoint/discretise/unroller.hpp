#pragma once

#include <memory>

#include "fixedpoint/discretise/step.hpp"
#include "ir/host.hpp"

namespace looprig::fixedpoint::symbolic {

/// What a cell or an instruction holds: known bits, or else an expression.
struct Symbol {
  /// A text or an object that differs from step to step. It can be passed on, but not used.
  static constexpr Expr opaque = no_expr - 1;

  ir::Cell cell = {};
  Expr expr = no_expr;

  bool is_known() const { return expr == no_expr; }
  bool operator==(const Symbol&) const = default;
};

/// Runs routines on symbols. Calls are inlined, loops unrolled, and both arms of a branch are run
/// and merged by `select`. Systems are solved by straight-line code, except that switching ones are
/// left in `Step::loops`.
class Unroller {
 public:
  /// The host makes foreign calls, and is kept by `Step::functions`.
  Unroller(const ir::Program& program, std::shared_ptr<ir::Host> host, Step& step,
           const Discretisation& settings, std::vector<Symbol> block);

  void run(ir::RoutineId routine) { call(routine, {}); }

  std::vector<Symbol>& block() { return block_; }
  Symbol& at(ir::SlotId slot, std::uint32_t element) { return block_[offsets_[slot] + element]; }
  Expr expr_of(Symbol symbol, ir::Type type);
  Symbol symbol_of(Expr expr, ir::Type type);

 private:
  /// The cells on one way through a routine.
  struct Way {
    Expr condition = no_expr;  ///< Since the routine began.
    std::vector<Symbol> block;
    std::vector<Symbol> locals;  ///< After a `leave`, the results.
  };
  struct Frame {
    const ir::Routine& routine;
    const std::vector<Symbol>& arguments;
    std::vector<Symbol> values;
    std::vector<std::uint32_t> local_offsets = {};
    std::vector<ir::Type> local_types = {};
    std::vector<Symbol> locals = {};
    std::map<ir::Value, std::vector<Symbol>> results = {};
    Expr condition = no_expr;
    std::vector<Way> leaves = {};
    std::vector<Way> breaks = {};
  };

  std::vector<Symbol> call(ir::RoutineId routine, const std::vector<Symbol>& arguments);
  /// Each says whether the way goes on after it.
  bool run_region(Frame& frame, ir::Value begin, ir::Value end);
  bool run_branch(Frame& frame, ir::Value begin, ir::Value middle, ir::Value end);
  bool run_loop(Frame& frame, ir::Value begin, ir::Value end);
  bool run_break(Frame& frame, Symbol condition);
  void run_plain(Frame& frame, ir::Value position);
  Symbol compute(Frame& frame, const ir::Instruction& instruction);
  Symbol access(Frame& frame, const ir::Instruction& instruction);
  Symbol load(std::span<const Symbol> cells, Expr index, ir::Type type);
  Symbol select(Expr condition, Symbol yes, Symbol no, ir::Type type);
  void merge(Expr condition, const std::vector<Symbol>& yes, std::vector<Symbol>& no,
             const std::vector<ir::Type>& types);
  Way merged(std::span<Way> ways, const std::vector<ir::Type>& local_types);
  /// Takes the conditions of the branches around it into account.
  Expr decided(Symbol condition);
  void fail(const Frame& frame);
  Symbol call_foreign(Frame& frame, const ir::Instruction& instruction);

  // In systems.cpp.
  void solve(std::uint32_t number);
  std::vector<Expr> read(ir::SlotId slot);
  void write(ir::SlotId slot, const std::vector<Expr>& values);
  std::vector<Expr> solve_matrix(const ir::System& system);
  void solve_nonlinear(const ir::System& system);
  void solve_switching(const ir::System& system);

  const ir::Program& program_;
  std::shared_ptr<ir::Host> host_;
  Step& step_;
  Graph& graph_;
  const Discretisation& settings_;
  std::vector<std::uint32_t> offsets_;
  std::vector<ir::Type> types_;
  std::vector<Symbol> block_;
  std::vector<Expr> assumptions_;
  std::vector<Expr> callers_;  ///< Their conditions.
  std::int64_t rounds_ = 0;
  std::map<std::vector<std::int64_t>, std::uint32_t> functions_;
  /// A system's equations at these leaves tell it from others, so that each is solved once.
  std::vector<Expr> probes_;
  std::map<std::vector<Expr>, std::vector<Expr>> roots_;
};

Kind kind_of(ir::Type type);

}  // namespace looprig::fixedpoint::symbolic
