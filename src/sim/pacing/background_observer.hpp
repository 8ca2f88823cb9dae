#pragma once

#include <memory>
#include <span>

#include "sim/observer_group.hpp"

namespace looprig::sim {

/// Hands the rows to other observers on a thread of its own, so that a slow disk holds up nothing.
/// `row` copies and makes no system call, unless the queue is full: then it waits, and loses no
/// row. The other calls come on the caller's thread, in the usual order. What an observer throws
/// from `row` is thrown from a later `row` or from `end`.
class BackgroundObserver final : public Observer {
 public:
  static constexpr std::size_t default_bytes = 16 << 20;

  explicit BackgroundObserver(std::span<Observer* const> observers,
                              std::size_t bytes = default_bytes);
  ~BackgroundObserver() override;

  void begin(const Layout& layout) override;
  void row(double time, std::span<const double> values, RowKind kind) override;
  void note(const Findings& findings) override;
  void end(Ending ending) override;

  /// How many rows have had to wait for room.
  std::size_t stalls() const { return stalls_; }

 private:
  class Queue;

  ObserverGroup observers_;
  std::size_t bytes_;
  std::size_t stalls_ = 0;
  std::unique_ptr<Queue> queue_;
};

}  // namespace looprig::sim
