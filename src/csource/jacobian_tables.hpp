#pragma once

#include <string>

#include "ir/jacobian.hpp"

namespace looprig::csource {

/// What `runtime/band.c` and `runtime/radau.c` need to know of the Jacobian of the rates: its
/// pattern, a colour for each column, and an order of the states that gives a narrow band.
std::string jacobian_tables(const ir::Sparsity& sparsity);

}  // namespace looprig::csource
