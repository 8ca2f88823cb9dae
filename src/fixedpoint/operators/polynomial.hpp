#pragma once

#include <string>

#include "fixedpoint/operators/fixed.hpp"

namespace looprig::fixedpoint {

/// Long double carries the coefficients, and limits their precision to this.
constexpr int finest_approximation = 57;

/// `function` at x in [0, 1), to within two quanta, by a polynomial in each of up to 1024 equal
/// segments. The top bits of x address one ROM for each coefficient, while the powers of its other
/// bits are formed. The degree is the lowest that serves. The function must be smooth within each
/// sixteenth of [0, 1]. At the start of a segment the result is the rounded value.
Fixed approximate(Circuit& circuit, const std::string& name, long double (*function)(long double),
                  Fixed x, int fraction);

}  // namespace looprig::fixedpoint
