#pragma once

#include "chart/lower/target.hpp"

namespace looprig::chart::lowering {

/// SCXML's internal queue: a ring, which is empty between wake-ups.
class InternalQueue {
 public:
  explicit InternalQueue(Target& target);

  void clear(Frame& frame) const;
  void push(Frame& frame, EventId event);
  Value is_empty(Frame& frame) const;
  Value pop(Frame& frame) const;

 private:
  Value wrapped(Frame& frame, Value position) const;

  Target* target_;
  Cells events_;
  Cells head_;
  Cells count_;
  ir::RoutineId push_ = ir::absent;
};

/// SCXML's external queue, delayed events included: an array in the order of their times.
class ExternalQueue {
 public:
  explicit ExternalQueue(Target& target);

  void clear(Frame& frame) const;
  void send(Frame& frame, EventId event, Value seconds, std::uint32_t label);
  void cancel(Frame& frame, std::uint32_t label);
  Value has_due(Frame& frame) const;
  Value pop(Frame& frame) const;

  /// The lesser of `next` and the first event's time.
  Value next_time(Frame& frame, Value next) const;
  /// Under a clock: brings all times one cycle nearer.
  void count_down(Frame& frame) const;

 private:
  void move(Frame& frame, Value from, Value to) const;
  void write_send(Frame& frame) const;
  void write_cancel(Frame& frame) const;

  Target* target_;
  Cells count_;
  Cells times_;
  Cells events_;
  Cells labels_;
  ir::RoutineId send_ = ir::absent;
  ir::RoutineId cancel_ = ir::absent;
};

}  // namespace looprig::chart::lowering
