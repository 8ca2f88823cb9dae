#pragma once

#include "equations/lower/emitter.hpp"

namespace looprig::equations {

/// The code that keeps a `StateSet` regular along the run.
class StateSetCode {
 public:
  StateSetCode(Context& context, const StateSet& set);

  /// What the code below reads.
  void add_roots(Dae& dae, std::vector<Expr>& roots) const;
  /// Negative when the present choice has become much worse than the best.
  ir::Value guard(Emitter& emitter) const;
  /// Stores a better choice with its states, if the present one is poor or there is none yet.
  void choose(Emitter& emitter, bool is_first) const;

 private:
  ir::Value quality(Emitter& emitter, bool is_first) const;

  const StateSet* set_;
  std::uint32_t system_;
};

}  // namespace looprig::equations
