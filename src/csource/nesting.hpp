#pragma once

#include <vector>

#include "ir/program.hpp"

namespace looprig::csource {

/// Where C computes a value.
enum class Placement : std::uint8_t {
  unused,
  nested,    ///< Within the expression of each instruction that uses it.
  variable,  ///< In a statement of its own; so is every instruction without a value.
};

/// Nests values as a person would, where that neither repeats work nor lets a load pass a store.
std::vector<Placement> place_values(const ir::Program& program, const ir::Routine& routine);

}  // namespace looprig::csource
