#pragma once

#include <cstdint>

#include "equations/dae.hpp"

namespace looprig::equations {

/// Evaluates expressions during translation, at one chosen point. This only steers choices (of
/// pivots and states); no result is computed from it.
class Estimator {
 public:
  enum class Point : std::uint8_t {
    /// The parameters' own values. What depends on anything else is NaN.
    parameters,
    /// Slightly different parameter values, to tell an identity from a coincidence.
    other_parameters,
    /// The parameters' own values and the start values.
    start,
    /// The parameters' own values, and everything else scattered according to a seed.
    scattered,
  };

  Estimator(Dae& dae, Point point, std::uint64_t seed = 0)
      : dae_(dae), point_(point), seed_(seed) {}

  double operator()(Expr expr);

 private:
  double compute(Expr expr);
  double of_variable(VariableId id);
  double of_operation(const Node& node);
  /// A number in [0, 1) that depends on the seed and the key alone.
  double noise(std::uint64_t key) const;

  Dae& dae_;
  Point point_;
  std::uint64_t seed_;
  ExprMap<double> values_;
  int depth_ = 0;
};

}  // namespace looprig::equations
