#pragma once

#include <functional>
#include <memory>

#include "chart/runner.hpp"

namespace looprig::chart::reference {

/// All that a running chart remembers, but for its inputs.
struct Memory {
  struct Pending {
    std::int64_t due = 0;
    EventId event = no_event;
    std::uint32_t label = none;
  };

  std::vector<ir::Cell> cells;
  std::vector<std::uint8_t> active;       ///< For each state.
  std::vector<std::int64_t> counts;       ///< For each counter; of time, the tick of its start.
  std::vector<std::int64_t> clock_ticks;  ///< For each clock, how many it has had.
  std::vector<StateId> last_child;        ///< For each state.
  /// For each history state, which of its parent's descendants it has recorded.
  std::vector<std::vector<std::uint8_t>> recorded;
  std::vector<Pending> external;  ///< By their time, then in the order of sending.
};

/// Evaluates expressions and statements. What states and events mean is left to a subclass.
class Evaluator : public Runner {
 public:
  explicit Evaluator(const Chart& chart);

  void start(base::TimeBase base, base::Time now) override;
  void set(VariableId input, std::uint32_t element, ir::Cell value) override;
  ir::Cell get(VariableId variable, std::uint32_t element) const override;
  void fire(base::Time now, Watcher& watcher) override;
  void commit() override { committed_ = memory_; }
  base::Time next_event() const override;
  void active_leaves(std::vector<StateId>& leaves) const override;
  void archive(base::StateArchive& archive) override;

 protected:
  /// Asked after each statement: whether the rest of the action still applies.
  using Proviso = std::function<bool()>;

  /// Returns false if the proviso ended it.
  bool run(const Block& block, const Proviso& proviso = {});
  ir::Cell evaluate(ExprId id);
  bool holds(ExprId guard) { return guard == none || evaluate(guard).bits != 0; }

  /// The statements from `wake` on.
  virtual void perform(const Statement& statement) = 0;
  virtual void run_flow(const std::vector<TransitionId>& /*flow*/) {}

  const Chart& chart() const { return *chart_; }
  Memory& memory() { return memory_; }
  Watcher& watcher() { return *watcher_; }
  std::int64_t now() const { return now_; }
  std::int64_t ticks_in(double seconds) const;
  bool is_active(StateId state) const { return memory_.active[state] != 0; }
  bool has_active_child(StateId state) const;
  void activate(StateId state);

  /// Does `work` with another present event, one level deeper.
  void with_event(EventId event, const std::function<void()>& work);
  EventId event() const { return event_; }

 private:
  enum class Flow : std::uint8_t { onward, broke, next_round, left, interrupted };

  Flow run_block(const Block& block, const Proviso& proviso);
  Flow run_statement(const Statement& statement, const Proviso& proviso);
  Flow run_loop(const Statement& loop, const Proviso& proviso);
  void assign(const Statement& statement);
  std::vector<ir::Cell> call(const Call& call);
  std::size_t position_of(const Expr& load);
  std::int64_t next_tick_of(std::uint32_t clock) const;

  const Chart* chart_;
  std::vector<std::uint32_t> offsets_;
  Memory memory_;
  Memory committed_;
  base::TimeBase base_;
  std::int64_t start_ = 0;
  std::int64_t now_ = 0;
  Watcher* watcher_ = nullptr;
  EventId event_ = no_event;
  int depth_ = 0;
  std::vector<std::pair<ExprId, ir::Cell>> bindings_;
  std::vector<ir::Cell> results_;
};

std::unique_ptr<Runner> make_stateflow(const Chart& chart);
std::unique_ptr<Runner> make_scxml(const Chart& chart);

}  // namespace looprig::chart::reference
