#include "chart/lower/queues.hpp"

namespace looprig::chart::lowering {

using ir::Op;
using ir::Role;
using ir::Type;

InternalQueue::InternalQueue(Target& target)
    : target_(&target),
      events_(target.add_slot("raised", Type::integer, Role::scratch, target.chart().queue_length)),
      head_(target.add_slot("first raised", Type::integer, Role::scratch, 1)),
      count_(target.add_slot("raised count", Type::integer, Role::scratch, 1)) {}

void InternalQueue::clear(Frame& frame) const {
  frame.store(head_, frame.integer(0));
  frame.store(count_, frame.integer(0));
}

Value InternalQueue::wrapped(Frame& frame, Value position) const {
  const Value beyond = frame.plus(position, -std::int64_t{events_.length});
  return frame.apply(Op::select, frame.apply(Op::less, beyond, frame.integer(0)), position, beyond);
}

void InternalQueue::push(Frame& frame, EventId event) {
  if (push_ == ir::absent) {
    push_ = target_->add_routine("raise", {}, {}, [this](Frame& inner) {
      const Value count = inner.load(count_);
      inner.when(
          inner.is(count, events_.length),
          [&] { target_->fail(inner, full_queue_fault(target_->chart())); },
          [&] {
            inner.store(events_, inner.event,
                        wrapped(inner, inner.apply(Op::add, inner.load(head_), count)));
            inner.store(count_, inner.plus(count, 1));
          });
    });
  }
  Target::call(frame, push_, frame.integer(event));
}

Value InternalQueue::is_empty(Frame& frame) const { return frame.is(frame.load(count_), 0); }

Value InternalQueue::pop(Frame& frame) const {
  const Value head = frame.load(head_);
  frame.store(head_, wrapped(frame, frame.plus(head, 1)));
  frame.store(count_, frame.plus(frame.load(count_), -1));
  return frame.load(events_, head);
}

ExternalQueue::ExternalQueue(Target& target)
    : target_(&target),
      count_(target.add_state(1)),
      times_(target.add_state(target.chart().queue_length)),
      events_(target.add_state(times_.length)),
      labels_(target.add_state(times_.length)) {}

void ExternalQueue::clear(Frame& frame) const { target_->store(frame, count_, frame.integer(0)); }

void ExternalQueue::move(Frame& frame, Value from, Value to) const {
  for (const Cells column : {times_, events_, labels_}) {
    target_->store(frame, column, frame.load(column, from), to);
  }
}

void ExternalQueue::send(Frame& frame, EventId event, Value seconds, std::uint32_t label) {
  if (send_ == ir::absent) {
    send_ = target_->add_routine("send", {Type::integer, Type::integer}, {},
                                 [this](Frame& inner) { write_send(inner); });
  }
  const Value delay = frame.apply(Op::max, target_->ticks_in(frame, seconds), frame.integer(0));
  Target::call(frame, send_, frame.integer(event),
               {delay, frame.integer(label == none ? 0 : label)});
}

/// Later events move up by one, from the last one down.
void ExternalQueue::write_send(Frame& frame) const {
  const Value delay = Target::argument(frame, Type::integer, 0);
  const Value label = Target::argument(frame, Type::integer, 1);
  const Value time = frame.apply(Op::add, target_->now(frame), delay);
  const Value count = frame.load(count_);
  const bool unrolled = target_->options().loop_free;
  const auto insert = [&] {
    target_->store(frame, count_, frame.plus(count, 1));
    frame.repeat(times_.length, [&](Value round, Label end) {
      const Value at =
          frame.apply(Op::subtract, unrolled ? frame.integer(times_.length - 1) : count, round);
      frame.when(frame.apply(Op::less_equal, at, count), [&] {
        const Value before = frame.plus(at, -1);
        const Value is_after = frame.apply(Op::less_equal, frame.load(times_, before), time);
        frame.when(frame.apply(Op::logical_or, frame.is(at, 0), is_after), [&] {
          target_->store(frame, times_, time, at);
          target_->store(frame, events_, frame.event, at);
          target_->store(frame, labels_, label, at);
          frame.jump(end);
        });
        move(frame, before, at);
      });
    });
  };
  frame.when(
      frame.is(count, times_.length),
      [&] { target_->fail(frame, full_queue_fault(target_->chart())); }, insert);
}

void ExternalQueue::cancel(Frame& frame, std::uint32_t label) {
  if (cancel_ == ir::absent) {
    cancel_ = target_->add_routine("cancel", {Type::integer}, {},
                                   [this](Frame& inner) { write_cancel(inner); });
  }
  Target::call(frame, cancel_, frame.event, {frame.integer(label)});
}

void ExternalQueue::write_cancel(Frame& frame) const {
  const Value label = Target::argument(frame, Type::integer, 0);
  const Value count = frame.load(count_);
  clear(frame);
  frame.repeat(times_.length, [&](Value at, Label end) {
    frame.jump_if(frame.apply(Op::equal, at, count), end);
    const Value is_other = frame.apply(Op::not_equal, frame.load(labels_, at), label);
    const Value time = frame.load(times_, at);
    const Value is_due = frame.apply(Op::less_equal, time, target_->now(frame));
    frame.when(frame.apply(Op::logical_or, is_other, is_due), [&] {
      const Value kept = frame.load(count_);
      move(frame, at, kept);
      target_->store(frame, count_, frame.plus(kept, 1));
    });
  });
}

Value ExternalQueue::has_due(Frame& frame) const {
  const Value has_any = frame.negation(frame.is(frame.load(count_), 0));
  const Value first = frame.load(times_.at(0));
  return frame.apply(Op::logical_and, has_any,
                     frame.apply(Op::less_equal, first, target_->now(frame)));
}

Value ExternalQueue::pop(Frame& frame) const {
  const Value event = frame.load(events_.at(0));
  const Value left = frame.plus(frame.load(count_), -1);
  target_->store(frame, count_, left);
  frame.repeat(times_.length - 1, [&](Value at, Label end) {
    if (!target_->options().loop_free) frame.jump_if(frame.apply(Op::equal, at, left), end);
    move(frame, frame.plus(at, 1), at);
  });
  return event;
}

Value ExternalQueue::next_time(Frame& frame, Value next) const {
  const Value sooner = frame.apply(Op::min, next, frame.load(times_.at(0)));
  return frame.apply(Op::select, frame.is(frame.load(count_), 0), next, sooner);
}

void ExternalQueue::count_down(Frame& frame) const {
  frame.repeat(times_.length, [&](Value at, Label /*end*/) {
    const Value fewer = frame.plus(frame.load(times_, at), -1);
    frame.store(times_, frame.apply(Op::max, fewer, frame.integer(0)), at);
  });
}

}  // namespace looprig::chart::lowering
