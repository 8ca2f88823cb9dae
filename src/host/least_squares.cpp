#include "host/least_squares.hpp"

#include <algorithm>

namespace looprig::host {
namespace {

constexpr int most_iterations = 200;
constexpr int iterations_per_scaling = 20;

std::vector<ir::System::Entry> augmented(std::uint32_t size, Pattern jacobian) {
  std::vector<ir::System::Entry> pattern;
  for (std::uint32_t i = 0; i < 2 * size; ++i) pattern.push_back({i, i});
  for (const auto [row, column] : jacobian) {
    pattern.push_back({row, size + column});
    pattern.push_back({size + column, row});
  }
  return pattern;
}

}  // namespace

LeastSquares::LeastSquares(Residuals& residuals)
    : residuals_(residuals),
      pattern_(augmented(residuals.size(), residuals.pattern())),
      factors_(2 * residuals.size(), pattern_),
      entries_(pattern_.size(), 1.0),
      solution_(2 * residuals.size()),
      jacobian_(residuals.pattern().size()),
      values_(residuals.size()),
      row_scales_(values_),
      trial_(values_),
      trial_values_(values_) {}

bool LeastSquares::descend(Vector& point) {
  if (!residuals_.evaluate(point, values_)) return false;
  double damping = 1e-3;
  int iteration = 0;
  for (; iteration < most_iterations; ++iteration) {
    if (!residuals_.differentiate(point, values_, jacobian_)) break;
    if (iteration % iterations_per_scaling == 0) {
      residuals_.sensitivities(point, jacobian_, row_scales_);
    }
    if (cost(values_) < 1e-30 || !step(point, damping)) break;
  }
  return iteration > 0;
}

bool LeastSquares::step(Vector& point, double& damping) {
  const std::size_t size = point.size();
  const Pattern pattern = residuals_.pattern();
  for (std::size_t k = 0; k < pattern.size(); ++k) {
    const double scaled =
        jacobian_[k] * residuals_.scale(point, pattern[k].column) / row_scales_[pattern[k].row];
    entries_[2 * (size + k)] = -scaled;
    entries_[2 * (size + k) + 1] = scaled;
  }
  const double present = cost(values_);
  for (; damping < 1e12; damping *= 8) {
    std::fill_n(&entries_[size], size, damping);
    if (factors_.factorise(entries_.data()) != Factors::Status::regular) continue;
    for (std::size_t i = 0; i < size; ++i) {
      solution_[i] = values_[i] / row_scales_[i];
      solution_[size + i] = 0;
    }
    factors_.solve(solution_.data(), solution_.data());
    for (std::size_t i = 0; i < size; ++i) {
      trial_[i] = point[i] + solution_[size + i] * residuals_.scale(point, i);
    }
    if (!residuals_.evaluate(trial_, trial_values_)) continue;
    if (cost(trial_values_) < present * (1 - 1e-9)) {
      point.swap(trial_);
      values_.swap(trial_values_);
      damping = std::max(damping / 5, 1e-20);
      return true;
    }
  }
  return false;
}

double LeastSquares::cost(const Vector& values) const {
  double sum = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    sum += (values[i] / row_scales_[i]) * (values[i] / row_scales_[i]);
  }
  return sum;
}

}  // namespace looprig::host
