#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "ir/program.hpp"

namespace looprig::ir {

/// Where a matrix may differ from zero, in compressed columns with ascending rows.
struct Sparsity {
  std::uint32_t row_count = 0;
  std::vector<std::uint32_t> column_starts = {0};  ///< One more than there are columns.
  std::vector<std::uint32_t> rows;

  std::uint32_t column_count() const {
    return static_cast<std::uint32_t>(column_starts.size() - 1);
  }
};

/// The pattern of d(`$rates`, `outputs`) / d(`$states`, `inputs`) for a program that follows the
/// protocol, whatever its discrete state. `inputs` are real input cells, and `outputs` real cells
/// that the routine `outputs` stores. The diagonal of the states' block is always included.
Sparsity rate_sparsity(const Program& program, std::span<const Address> inputs = {},
                       std::span<const Address> outputs = {});

/// A colour for each column, from 0, such that columns of one colour share no row.
std::vector<std::uint32_t> colour_columns(const Sparsity& sparsity);

/// Routines that differentiate at the present time, states and inputs. Like the protocol's, they
/// rely on no other having just run. They also store `$rates`.
struct Jacobian {
  Sparsity sparsity;
  std::uint32_t colours = 0;  ///< `routine` costs about this many directional derivatives.

  RoutineId routine = absent;  ///< Stores `entries`.
  SlotId entries = absent;     ///< One cell for each of `sparsity.rows`.

  RoutineId directional = absent;  ///< Stores `product` = Jacobian * `seed`.
  SlotId seed = absent;            ///< One cell a column, set by the host. `routine` overwrites it.
  SlotId product = absent;         ///< One cell a row.
};

/// Adds the symbolic Jacobian with the pattern of `rate_sparsity`. It passes through solves by the
/// implicit function theorem, for which it adds linear systems; it relies on a linear solve leaving
/// `matrix` as it was. An entry is not finite where the model has an infinite slope.
Jacobian add_jacobian(Program& program, std::span<const Address> inputs = {},
                      std::span<const Address> outputs = {});

}  // namespace looprig::ir
