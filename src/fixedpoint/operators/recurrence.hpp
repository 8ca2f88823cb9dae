#pragma once

#include "fixedpoint/operators/circuit.hpp"

/// Exact integer results, one bit for each subtraction.
namespace looprig::fixedpoint {

struct WithRemainder {
  Wire result = 0;
  Wire remainder = 0;
};

/// For 0 <= a < b * 2^bits.
WithRemainder divide_unsigned(Circuit& circuit, Wire a, Wire b, int bits);

/// floor(sqrt(a)), for a >= 0.
WithRemainder root_unsigned(Circuit& circuit, Wire a);

/// Towards zero, and zero if b is.
Wire divide_integers(Circuit& circuit, Wire a, Wire b);

}  // namespace looprig::fixedpoint
