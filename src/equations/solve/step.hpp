#pragma once

#include <vector>

#include "equations/dae.hpp"

namespace looprig::equations {

struct Step;
/// Steps in an order in which each finds what it reads.
using Schedule = std::vector<const Step*>;

/// How one block of equations is solved: a solver finds `unknowns`, if there are any, and then
/// `definitions` give the block's other variables, in order.
struct Step {
  enum class Kind : std::uint8_t { direct, linear, nonlinear, switching };

  Kind kind = Kind::direct;
  std::vector<VariableId> unknowns = {};
  std::vector<Definition> definitions = {};
  /// The right-hand sides, the residuals, or the values that follow from a guess of `unknowns`.
  std::vector<Expr> values = {};
  /// The coefficients, those that change only at events first; or the Jacobian.
  std::vector<MatrixEntry> matrix = {};
  std::uint32_t keyed_entries = 0;
  bool homotopy = false;           ///< It is to be solved from its simplified equations onwards.
  std::vector<Expr> guesses = {};  ///< Missing where the last solution is the guess.
  Schedule inner = {};             ///< Of a switching loop: all else, given its `unknowns`.

  std::vector<VariableId> defines = {};
  std::vector<VariableId> reads = {};  ///< Of other steps, or known.
  Origin origin = {};
};

}  // namespace looprig::equations
