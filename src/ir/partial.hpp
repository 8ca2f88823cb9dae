#pragma once

#include <numbers>

#include "ir/op.hpp"

namespace looprig::ir {

/// The partial derivative of the real operation `result = op(a, b)` by its operand number `by`.
/// Sums, differences and choices (`min`, `max`, `select`) pass their tangents on unscaled, so
/// callers treat those themselves. `make` offers `real(double)` and `apply(Op, values...)`.
template <class Maker, class Value>
Value partial(Maker& make, Op op, int by, Value a, Value b, Value result) {
  const auto one = [&] { return make.real(1.0); };
  const auto minus = [&](Value x) { return make.apply(Op::negate, x); };
  const auto times = [&](Value x, Value y) { return make.apply(Op::multiply, x, y); };
  const auto inverse = [&](Value x) { return make.apply(Op::divide, one(), x); };
  const auto one_plus = [&](Value x) { return make.apply(Op::add, one(), x); };
  const auto one_minus = [&](Value x) { return make.apply(Op::subtract, one(), x); };
  switch (op) {
    case Op::multiply: return by == 0 ? b : a;
    case Op::multiply_add: return by == 0 ? b : by == 1 ? a : one();
    case Op::divide: return by == 0 ? inverse(b) : minus(make.apply(Op::divide, result, b));
    case Op::abs:
      return make.apply(Op::select, make.apply(Op::less, a, make.real(0.0)), make.real(-1.0),
                        one());
    case Op::power:
      if (by == 0) return times(b, make.apply(Op::power, a, make.apply(Op::subtract, b, one())));
      return make.apply(Op::select, make.apply(Op::equal, a, make.real(0.0)), make.real(0.0),
                        times(result, make.apply(Op::log, a)));
    case Op::sqrt: return make.apply(Op::divide, make.real(0.5), result);
    case Op::exp: return result;
    case Op::log: return inverse(a);
    case Op::log10: return make.apply(Op::divide, make.real(std::numbers::log10e), a);
    case Op::sin: return make.apply(Op::cos, a);
    case Op::cos: return minus(make.apply(Op::sin, a));
    case Op::tan: return one_plus(times(result, result));
    case Op::asin: return inverse(make.apply(Op::sqrt, one_minus(times(a, a))));
    case Op::acos: return minus(inverse(make.apply(Op::sqrt, one_minus(times(a, a)))));
    case Op::atan: return inverse(one_plus(times(a, a)));
    case Op::atan2:
      return make.apply(Op::divide, by == 0 ? b : minus(a),
                        make.apply(Op::add, times(a, a), times(b, b)));
    case Op::sinh: return make.apply(Op::cosh, a);
    case Op::cosh: return make.apply(Op::sinh, a);
    case Op::tanh: return one_minus(times(result, result));
    default: return make.real(0.0);
  }
}

}  // namespace looprig::ir
