#pragma once

#include "sim/part.hpp"

namespace looprig::sim {

/// A port's value as it stands in a result.
inline double number_of(const Port& port, Value value) {
  if (port.type == ValueType::real) return value.real();
  return port.is_unsigned ? static_cast<double>(static_cast<std::uint64_t>(value.bits))
                          : static_cast<double>(value.bits);
}

}  // namespace looprig::sim
