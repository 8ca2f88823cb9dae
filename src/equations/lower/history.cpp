#include "equations/lower/history.hpp"

#include <fmt/core.h>

#include <array>

#include "equations/lower/emitter.hpp"

namespace looprig::equations {
namespace {

using ir::Value;

constexpr std::int64_t capacity = 4096;
constexpr double finest_spacing = 1e-3;

struct Point {
  Value time;
  Value value;
};

/// Code that addresses the points by their running number.
class Ring {
 public:
  Ring(ir::Builder& code, ir::SlotId times, ir::SlotId values)
      : code_(code), times_(times), values_(values) {}

  Value offset(Value number, std::int64_t by) {
    return code_.apply(Op::add, number, code_.integer(by));
  }
  Point load(Value number) {
    const Value cell = cell_of(number);
    return {code_.load({times_}, cell), code_.load({values_}, cell)};
  }
  void store(Value number, Point point) {
    const Value cell = cell_of(number);
    code_.store({times_}, point.time, cell);
    code_.store({values_}, point.value, cell);
  }

 private:
  Value cell_of(Value number) {
    const Value size = code_.integer(capacity);
    return code_.apply(Op::subtract, number,
                       code_.apply(Op::multiply, size, code_.apply(Op::divide, number, size)));
  }

  ir::Builder& code_;
  ir::SlotId times_;
  ir::SlotId values_;
};

Value interpolate(ir::Builder& code, std::span<const Point> points, Value time) {
  std::vector<Value> values;
  for (const Point& point : points) values.push_back(point.value);
  for (std::size_t gap = 1; gap < points.size(); ++gap) {
    for (std::size_t i = 0; i + gap < points.size(); ++i) {
      const Value share =
          code.apply(Op::divide, code.apply(Op::subtract, time, points[i].time),
                     code.apply(Op::subtract, points[i + gap].time, points[i].time));
      values[i] = code.apply(
          Op::add, values[i],
          code.apply(Op::multiply, share, code.apply(Op::subtract, values[i + 1], values[i])));
    }
  }
  return values[0];
}

void leave_if(ir::Builder& code, Value condition, std::initializer_list<Value> results) {
  code.emit(Op::begin_if, Type::none, {condition});
  code.emit(Op::leave, Type::none, results);
  code.emit(Op::end_if);
}

void emit_record(Emitter& emitter, Ring ring, ir::Address counter, const Delay& delay) {
  ir::Builder& code = emitter.code;
  const Point now = {code.emit(Op::argument, Type::real, {}, 0),
                     code.emit(Op::argument, Type::real, {}, 1)};
  const Value count = code.load(counter);
  const Point last = ring.load(ring.offset(count, -1));
  const Point before = ring.load(ring.offset(count, -2));
  const auto both = [&](Value a, Value b) { return code.apply(Op::logical_and, a, b); };
  const Value is_jump = both(code.apply(Op::less, code.integer(0), count),
                             code.apply(Op::less_equal, now.time, last.time));
  leave_if(code, both(is_jump, code.apply(Op::equal, now.value, last.value)), {});

  const Value gap = code.apply(Op::subtract, last.time, before.time);
  const Value finest =
      code.apply(Op::multiply, code.real(finest_spacing), emitter.value(delay.longest));
  const Value is_crowded =
      both(code.apply(Op::less, code.real(0), gap), code.apply(Op::less, gap, finest));
  const Value replaces =
      both(code.apply(Op::less, code.integer(1), count),
           code.apply(Op::select, is_jump, code.apply(Op::equal, gap, code.real(0)), is_crowded));
  const Value number = code.apply(Op::select, replaces, ring.offset(count, -1), count);
  ring.store(number, now);
  code.store(counter, ring.offset(number, 1));
}

/// The last point in [first, last) whose time is not after `time`.
Value bisect(ir::Builder& code, Ring& ring, Value first, Value last, Value time) {
  const std::uint32_t low = code.add_local({Type::integer});
  const std::uint32_t high = code.add_local({Type::integer});
  code.store_local(low, first);
  code.store_local(high, last);
  code.emit(Op::begin_loop);
  const Value from = code.load_local(low);
  const Value to = code.load_local(high);
  code.emit(Op::break_if, Type::none, {code.apply(Op::less_equal, to, ring.offset(from, 1))});
  const Value middle = code.apply(Op::divide, code.apply(Op::add, from, to), code.integer(2));
  const Value is_passed = code.apply(Op::less_equal, ring.load(middle).time, time);
  code.store_local(low, code.apply(Op::select, is_passed, middle, from));
  code.store_local(high, code.apply(Op::select, is_passed, to, middle));
  code.emit(Op::end_loop);
  return code.load_local(low);
}

void emit_look_up(Emitter& emitter, Ring ring, ir::Address counter, const Delay& delay) {
  ir::Builder& code = emitter.code;
  const Value time = code.emit(Op::argument, Type::real, {}, 0);
  const Point now = {code.emit(Op::argument, Type::real, {}, 1),
                     code.emit(Op::argument, Type::real, {}, 2)};
  const Value last = ring.offset(code.load(counter), -1);
  const Value first = code.apply(Op::max, code.integer(0), ring.offset(last, 1 - capacity));
  const Point oldest = ring.load(first);
  const Point newest = ring.load(last);

  code.emit(Op::begin_if, Type::none, {code.apply(Op::less, time, oldest.time)});
  leave_if(code, code.apply(Op::equal, first, code.integer(0)), {oldest.value});
  const Expr text = emitter.context.dae.pool.string(
      fmt::format("more than {} jumps of the signal lie within its delay", capacity / 3));
  code.emit(Op::report, Type::none, {emitter.value(text)},
            emitter.context.message(ir::Message::Kind::error, "delay-overflow", delay.span));
  code.emit(Op::end_if);

  const Value recent = code.apply(Op::select, code.apply(Op::less, time, now.time),
                                  interpolate(code, std::array{newest, now}, time), now.value);
  leave_if(code, code.apply(Op::less_equal, newest.time, time),
           {delay.is_fixed ? newest.value : recent});

  const Value found = bisect(code, ring, first, last, time);
  const Value start = code.apply(
      Op::max, first, code.apply(Op::min, ring.offset(found, -1), ring.offset(last, -3)));
  std::array<Point, 4> around = {};
  for (int i = 0; i < 4; ++i) around.at(i) = ring.load(ring.offset(start, i));
  const std::array ends = {ring.load(found), ring.load(ring.offset(found, 1))};
  // A cubic through points that are spaced very unevenly would swing.
  const Value shortest = code.apply(Op::multiply, code.real(0.05),
                                    code.apply(Op::subtract, ends[1].time, ends[0].time));
  Value is_smooth = code.apply(Op::less_equal, ring.offset(start, 3), last);
  for (int i = 0; i < 3; ++i) {
    const Value gap = code.apply(Op::subtract, around.at(i + 1).time, around.at(i).time);
    is_smooth = code.apply(Op::logical_and, is_smooth, code.apply(Op::less, shortest, gap));
  }
  code.emit(Op::leave, Type::none,
            {code.apply(Op::select, is_smooth, interpolate(code, around, time),
                        interpolate(code, ends, time))});
}

}  // namespace

History add_history(Context& context, const Delay& delay) {
  const ir::SlotId times = context.add_slot("history.times", Type::real, ir::Role::state, capacity);
  const ir::SlotId values =
      context.add_slot("history.values", Type::real, ir::Role::state, capacity);
  History history{context.add_cell(ir::Role::state, Type::integer)};
  Emitter record(context, {fmt::format("record#{}", times), {Type::real, Type::real}});
  emit_record(record, Ring(record.code, times, values), history.count, delay);
  history.record = context.add_routine(std::move(record).finish());
  Emitter look_up(
      context,
      {fmt::format("look_up#{}", times), {Type::real, Type::real, Type::real}, {Type::real}});
  emit_look_up(look_up, Ring(look_up.code, times, values), history.count, delay);
  history.look_up = context.add_routine(std::move(look_up).finish());
  return history;
}

}  // namespace looprig::equations
