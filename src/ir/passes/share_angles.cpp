#include <algorithm>
#include <map>

#include "ir/passes/passes.hpp"
#include "ir/passes/traits.hpp"
#include "ir/rewriter.hpp"

namespace looprig::ir::passes {
namespace {

/// An angle as `scale * (base + shift)` or `scale * base + shift`, where only `base` varies.
struct Angle {
  Value base = absent;
  Value scale = absent;  ///< Absent for 1.
  Value shift = absent;  ///< Absent for 0.
  bool lags = false;     ///< The shift is subtracted.
  bool shift_is_scaled = false;
};

bool is_circular(const Instruction& instruction) {
  return instruction.op == Op::sin || instruction.op == Op::cos;
}

class AngleSharer {
 public:
  AngleSharer(const Program& program, const Routine& routine)
      : old_(routine),
        out_(program, routine),
        level_(variation(program, routine)),
        decisive_(decisive_values(program, routine)) {}

  Routine run() && {
    std::map<std::pair<Value, Value>, std::vector<Value>> families;
    for (Value at = 0; at < old_.body.size(); ++at) {
      if (!is_free(at)) continue;
      const Angle angle = split(operand(at, 0));
      families[{angle.base, angle.scale}].push_back(operand(at, 0));
    }
    for (Value at = 0; at < old_.body.size(); ++at) {
      const Angle angle = is_free(at) ? split(operand(at, 0)) : Angle{};
      const auto other = [&](Value relative) { return relative != operand(at, 0); };
      if (angle.shift != absent &&
          std::ranges::any_of(families[{angle.base, angle.scale}], other)) {
        out_[at] = expand(old_.body[at].op, angle);
      } else {
        out_.copy(at);
      }
    }
    return std::move(out_).finish();
  }

 private:
  bool is_free(Value at) const {
    return is_circular(old_.body[at]) && level_[at] > 0 && !decisive_[at];
  }
  Value operand(Value at, int number) const { return old_.operands[old_.body[at].first + number]; }

  /// If `value` is an `op` with a steady operand, takes it off and returns it.
  Value peel(Value& value, Op op) const {
    if (old_.body[value].op != op) return absent;
    const int steady = level_[operand(value, 0)] == 0 && op != Op::subtract ? 0 : 1;
    const Value peeled = operand(value, steady);
    if (level_[peeled] != 0) return absent;
    value = operand(value, 1 - steady);
    return peeled;
  }

  Angle split(Value value) const {
    Angle angle = {value};
    angle.scale = peel(angle.base, Op::multiply);
    angle.shift = peel(angle.base, Op::subtract);
    angle.lags = angle.shift != absent;
    if (!angle.lags) angle.shift = peel(angle.base, Op::add);
    angle.shift_is_scaled = angle.scale != absent;
    if (!angle.shift_is_scaled) angle.scale = peel(angle.base, Op::multiply);
    return angle;
  }

  Value expand(Op op, const Angle& angle) {
    const auto scaled = [&](Value old) {
      return angle.scale == absent ? out_[old]
                                   : out_.apply(Op::multiply, out_[angle.scale], out_[old]);
    };
    const Value base = scaled(angle.base);
    Value shift = angle.shift_is_scaled ? scaled(angle.shift) : out_[angle.shift];
    if (angle.lags) shift = out_.apply(Op::negate, shift);
    const auto term = [&](Op of_base, Op of_shift) {
      const Value steady = out_.apply(of_shift, shift);
      return out_.apply(Op::multiply, steady, out_.apply(of_base, base));
    };
    const Value first = term(op, Op::cos);
    const Value second = term(op == Op::sin ? Op::cos : Op::sin, Op::sin);
    return out_.apply(op == Op::sin ? Op::add : Op::subtract, first, second);
  }

  const Routine& old_;
  Rewriter out_;
  std::vector<std::uint16_t> level_;
  std::vector<bool> decisive_;
};

}  // namespace

void share_angles(Program& program) {
  for (const RoutineId id : relaxable_routines(program)) {
    Routine& routine = program.routines[id];
    if (std::ranges::any_of(routine.body, is_circular))
      routine = AngleSharer(program, routine).run();
  }
}

}  // namespace looprig::ir::passes
