#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "equations/algebra/differentiate.hpp"
#include "equations/algebra/elimination.hpp"
#include "equations/algebra/incidence.hpp"
#include "equations/compile.hpp"
#include "equations/solve/step.hpp"

namespace looprig::equations {

/// Equations, each with the variable that it determines.
struct MatchedSystem {
  std::vector<Equation> equations;
  std::vector<VariableId> variables;
};

/// Sorts equations into blocks, and solves each. It owns the steps, and a block that turns up in
/// two schedules is one step.
class Scheduler {
 public:
  Scheduler(Dae& dae, const MatchedSystem& system, const Options& options, bool initialising);

  /// The equations that hold between events. A variable that turns out to depend on discrete
  /// values alone gets that level.
  Schedule sort_continuous();
  Schedule sort_all();

  const std::deque<Step>& steps() const { return steps_; }

 private:
  using Block = std::vector<std::uint32_t>;
  struct Reads {
    std::vector<VariableId> variables;
    bool time = false;
  };

  Schedule sort(const Block& equations);
  const Reads& reads_of(std::uint32_t equation);
  bool is_switch(std::uint32_t equation) const;
  const Step& solve(const Block& block);
  void solve_numbers(const Block& block, Step& step);
  void solve_switching(const Block& block, Step& step);
  void gather_reads(const Block& block, Step& step);
  void settle_level(const Block& block, const Step& step);
  bool has_homotopy(const Block& block);
  Expr resolve_homotopy(Expr expr, bool blend);
  Expr first_guess(VariableId id);

  Dae& dae_;
  const MatchedSystem& system_;
  Options options_;
  bool initialising_;
  bool settles_levels_ = false;
  bool in_homotopy_ = false;  ///< An enclosing switching loop moves the homotopy parameter.
  Incidence incidence_;
  Splitter splitter_;
  Gradient gradient_;
  Eliminator eliminator_;
  std::deque<Step> steps_;
  std::vector<std::optional<Reads>> reads_;
  std::vector<const Step*> step_of_;     ///< By a block's first equation.
  std::vector<std::uint32_t> position_;  ///< By variable: its equation within the set being sorted.
  std::vector<bool> is_solved_;
  ExprMap<Expr> actual_;
  ExprMap<Expr> blended_;
  ExprMap<Expr> guessed_;
};

}  // namespace looprig::equations
