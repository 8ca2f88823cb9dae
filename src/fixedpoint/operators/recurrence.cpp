#include "fixedpoint/operators/recurrence.hpp"

#include <algorithm>

namespace looprig::fixedpoint {
namespace {

/// Takes `trial` from `partial` if it fits, and appends the outcome to the result.
WithRemainder next_digit(Circuit& circuit, Wire result, Wire partial, Wire trial, Word greatest) {
  const Wire difference = circuit.subtract(partial, trial);
  const Wire too_much = circuit.is_negative(difference);
  return {circuit.concatenate(result, circuit.bit_not(too_much), 1),
          circuit.assume(circuit.select(too_much, partial, difference), 0, greatest)};
}

}  // namespace

WithRemainder divide_unsigned(Circuit& circuit, Wire a, Wire b, int bits) {
  WithRemainder state = {circuit.constant(0), circuit.shift(a, -bits)};
  for (int bit = bits - 1; bit >= 0; --bit) {
    const Wire partial = circuit.concatenate(state.remainder, circuit.slice(a, bit, 1), 1);
    state = next_digit(circuit, state.result, partial, b, std::max<Word>(circuit.high(b) - 1, 0));
  }
  return state;
}

WithRemainder root_unsigned(Circuit& circuit, Wire a) {
  WithRemainder state = {circuit.constant(0), circuit.constant(0)};
  for (int pair = circuit.width(a) / 2 - 1; pair >= 0; --pair) {
    const Wire partial = circuit.concatenate(state.remainder, circuit.slice(a, 2 * pair, 2), 2);
    const Wire trial = circuit.concatenate(state.result, circuit.constant(1), 2);
    state = next_digit(circuit, state.result, partial, trial, 4 * circuit.high(state.result) + 2);
  }
  return state;
}

Wire divide_integers(Circuit& circuit, Wire a, Wire b) {
  const Wire dividend = circuit.absolute(a);
  const Wire divisor = circuit.absolute(b);
  const Word known = circuit.is_constant(divisor) ? circuit.low(divisor) : 0;
  const Wire size =
      known > 0 && (known & (known - 1)) == 0
          ? circuit.shift(dividend, 2 - width_of(known))
          : divide_unsigned(circuit, dividend, divisor, circuit.width(dividend) - 1).result;
  const Wire negative = circuit.bit_xor(circuit.is_negative(a), circuit.is_negative(b));
  const Wire quotient = circuit.select(negative, circuit.negate(size), size);
  return circuit.select(circuit.is_zero(b), circuit.constant(0), quotient);
}

}  // namespace looprig::fixedpoint
