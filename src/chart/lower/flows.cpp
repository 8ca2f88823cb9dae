#include "chart/lower/flows.hpp"

#include <algorithm>

namespace looprig::chart::lowering {
namespace {

constexpr int most_unfolded_segments = 100'000;

}  // namespace

class Flows::Search {
 public:
  Search(Flows& owner, Frame& frame, const std::vector<TransitionId>& flow, const Proviso& proviso,
         const std::function<void(const Path&)>& found)
      : owner_(owner),
        frame_(frame),
        graph_(owner.chart(), flow),
        proviso_(proviso),
        found_(found) {
    frame.block([&](Label end) {
      end_ = end;
      with_joins(graph_.node(none).joins, flow);
    });
  }

 private:
  /// A junction that the code can jump to: to repeat a loop, or forward to a join.
  struct Place {
    std::uint32_t junction;
    Label label;
    std::size_t path_length;
    bool is_loop;
    Cells may_backtrack = {};  ///< Of a loop that can fail: whether a round left a way untried.
  };

  /// Falls through if the search fails here.
  void visit(std::uint32_t junction) {
    const std::vector<TransitionId>& segments = owner_.chart().junctions[junction].outgoing;
    if (segments.empty()) return frame_.jump(end_);
    const auto known = std::find_if(places_.rbegin(), places_.rend(),
                                    [&](const Place& place) { return place.junction == junction; });
    if (known != places_.rend() && known->is_loop) return repeat(*known);
    if (known != places_.rend() && is_plain_since(known->path_length)) {
      return frame_.jump(known->label);
    }
    const FlowGraph::Node& node = graph_.node(junction);
    if (!node.starts_loop) return with_joins(node.joins, segments);
    frame_.with_local(ir::Type::boolean, [&](Cells may_backtrack) {
      frame_.store(may_backtrack, frame_.boolean(false));
      frame_.loop([&](Label failed) {
        frame_.block([&](Label again) {
          places_.push_back({junction, again, path_.size(), true, may_backtrack});
          with_joins(node.joins, segments);
          places_.pop_back();
          frame_.jump(failed);
        });
      });
      if (node.can_fail) refuse_backtracking(may_backtrack, segments.front());
    });
  }

  void refuse_backtracking(Cells may_backtrack, TransitionId id) {
    frame_.when(frame_.load(may_backtrack), [&] {
      owner_.target().fail(frame_,
                           {"unsupported",
                            "the search would backtrack into an earlier round of this loop; "
                            "give the loop a way out that has no condition",
                            owner_.transition(id).span});
    });
  }

  void repeat(const Place& loop) {
    if (!is_plain_since(loop.path_length)) {
      throw base::Error("unsupported",
                        "a loop of junctions has a transition action or leaves its state",
                        owner_.transition(path_.back()).span);
    }
    const auto since = static_cast<std::ptrdiff_t>(loop.path_length);
    if (std::count(was_last_.begin() + since, was_last_.end(), false) > 0) {
      frame_.store(loop.may_backtrack, frame_.boolean(true));
    }
    frame_.jump(loop.label);
  }

  /// Whether the path's last segments make no difference to how it is taken.
  bool is_plain_since(std::size_t length) const {
    const Chart& chart = owner_.chart();
    for (std::size_t i = length; i < path_.size(); ++i) {
      const Transition& segment = chart.transitions[path_[i]];
      const auto covers = [&](TransitionId earlier) {
        return chart.contains(chart.transitions[earlier].scope, segment.scope);
      };
      const bool widens =
          segment.scope != none &&
          std::none_of(path_.begin(), path_.begin() + static_cast<std::ptrdiff_t>(length), covers);
      if (!segment.action.empty() || widens) return false;
    }
    return true;
  }

  /// Each join ends a block, the last one the outermost.
  void with_joins(std::span<const std::uint32_t> joins, const std::vector<TransitionId>& segments) {
    if (joins.empty()) return try_each(segments);
    frame_.block([&](Label failed) {
      frame_.block([&](Label join) {
        places_.push_back({joins.back(), join, path_.size(), false});
        with_joins(joins.first(joins.size() - 1), segments);
        places_.pop_back();
        frame_.jump(failed);
      });
      if (frame_.is_reachable()) visit(joins.back());
    });
  }

  void try_each(const std::vector<TransitionId>& segments) {
    for (const TransitionId id : segments) {
      if (!frame_.is_reachable()) return;
      const Transition& segment = owner_.transition(id);
      if (++unfolded_ > most_unfolded_segments) {
        throw base::Error("unsupported", "this flow chart has too many paths that can backtrack",
                          segment.span);
      }
      path_.push_back(id);
      was_last_.push_back(id == segments.back());
      frame_.when(owner_.holds(frame_, segment.guard, proviso_), [&] {
        owner_.target().note(frame_, Note::passed, id);
        owner_.run(frame_, segment.condition_action, proviso_);
        if (segment.junction == none) return found_(path_);
        visit(segment.junction);
      });
      was_last_.pop_back();
      path_.pop_back();
    }
  }

  Flows& owner_;
  Frame& frame_;
  FlowGraph graph_;
  const Proviso& proviso_;
  const std::function<void(const Path&)>& found_;
  Label end_;
  Path path_;
  std::vector<bool> was_last_;  ///< For each of the path's segments, among its junction's.
  std::vector<Place> places_;
  int unfolded_ = 0;
};

void Flows::search(Frame& frame, const std::vector<TransitionId>& flow, const Proviso& proviso,
                   const std::function<void(const Path&)>& found) {
  if (!flow.empty() && frame.is_reachable()) Search(*this, frame, flow, proviso, found);
}

}  // namespace looprig::chart::lowering
