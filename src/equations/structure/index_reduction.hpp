#pragma once

#include <vector>

#include "equations/dae.hpp"

namespace looprig::equations {

/// For each equation, the one of which it is the derivative, or `absent`.
using Antiderivatives = std::vector<std::uint32_t>;

/// Adds derivatives of equations until the highest derivatives are determined (Pantelides).
Antiderivatives reduce_index(Dae& dae);

}  // namespace looprig::equations
