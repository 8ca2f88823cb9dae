#pragma once

#include "chart/lower/actions.hpp"
#include "chart/lower/flow_graph.hpp"

namespace looprig::chart::lowering {

/// Lowers Stateflow's search for a path through junctions. The search is unfolded, so that the
/// path so far, and with it where to backtrack to, is known at each place in the code.
class Flows : public Actions {
 public:
  using Actions::Actions;

 protected:
  using Path = std::vector<TransitionId>;

  /// `found` is written wherever a path reaches a state, and must jump away.
  void search(Frame& frame, const std::vector<TransitionId>& flow, const Proviso& proviso,
              const std::function<void(const Path&)>& found);

  void run_flow(Frame& frame, const std::vector<TransitionId>& flow) override {
    search(frame, flow, {}, {});
  }

 private:
  class Search;
};

}  // namespace looprig::chart::lowering
