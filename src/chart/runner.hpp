#pragma once

#include <span>

#include "base/state_archive.hpp"
#include "base/time.hpp"
#include "chart/model.hpp"

namespace looprig::chart {

/// Is told what happens within a step, in order.
class Watcher {
 public:
  virtual ~Watcher() = default;

  virtual void entered(StateId state) = 0;
  /// In Stateflow, once its condition holds; in SCXML, when it is taken.
  virtual void passed(TransitionId transition) = 0;
  virtual void printed(std::uint32_t format, std::span<const double> values) = 0;
};

/// Runs a chart, which must outlive it: the reference interpreter, or the chart's step program.
class Runner {
 public:
  virtual ~Runner() = default;

  virtual void start(base::TimeBase base, base::Time now) = 0;
  virtual void set(VariableId input, std::uint32_t element, ir::Cell value) = 0;
  virtual ir::Cell get(VariableId variable, std::uint32_t element) const = 0;

  /// Runs `Chart::step` from the committed state. Repeatable. Throws `base::Error`.
  virtual void fire(base::Time now, Watcher& watcher) = 0;
  virtual void commit() = 0;
  /// After `commit`.
  virtual base::Time next_event() const = 0;

  /// Appends the active states that have no active child, in document order.
  virtual void active_leaves(std::vector<StateId>& leaves) const = 0;
  virtual void archive(base::StateArchive& archive) = 0;
};

}  // namespace looprig::chart
