#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "base/state_archive.hpp"

namespace looprig::solver {

/// Weighs errors so that a norm of one is just tolerable: 1 / (tolerance * (|x| + scale)).
///
/// A state's scale is its nominal value. Since most models leave that at one, a state that has so
/// far stayed smaller is judged by its own peak, down to a hundredth of the nominal value.
class ErrorWeights {
 public:
  ErrorWeights(std::span<const double> nominal, double tolerance)
      : nominal_(nominal), tolerance_(std::max(tolerance, finest_tolerance)) {
    const double share = std::clamp(finest_absolute / tolerance_, smallest_share, 1.0);
    for (const double value : nominal) scale_.push_back(share * value);
  }

  void update(const double* states, double* weights) {
    for (std::size_t i = 0; i < scale_.size(); ++i) {
      const double size = std::abs(states[i]);
      scale_[i] = std::max(scale_[i], std::min(size, nominal_[i]));
      weights[i] = 1 / (tolerance_ * (size + scale_[i]));
    }
  }

  void archive(base::StateArchive& archive) { archive(scale_); }

 private:
  static constexpr double finest_tolerance = 1e-14;
  static constexpr double finest_absolute = 1e-12;
  static constexpr double smallest_share = 1e-2;

  std::span<const double> nominal_;
  double tolerance_;
  std::vector<double> scale_;
};

/// The root mean square of the weighted values.
inline double weighted_norm(const double* values, const double* weights, std::size_t size) {
  double sum = 0;
  for (std::size_t i = 0; i < size; ++i) {
    const double term = values[i] * weights[i];
    sum += term * term;
  }
  return std::sqrt(sum / static_cast<double>(size));
}

inline std::size_t heaviest(const double* values, const double* weights, std::size_t size) {
  std::size_t best = 0;
  for (std::size_t i = 1; i < size; ++i) {
    if (std::abs(values[i] * weights[i]) > std::abs(values[best] * weights[best])) best = i;
  }
  return best;
}

}  // namespace looprig::solver
