#include "host/newton.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace looprig::host {
namespace {

/// Far below any integrator's tolerance, since integrators take differences of the solution.
constexpr double tight = 1e-12;
/// The share of its nominal value below which an unknown's error counts absolutely.
constexpr double small_share = 1e-3;
/// A correction this short that brings no gain is rounding noise.
constexpr double noise_floor = 1e-8;
/// While corrections shrink this fast, a new Jacobian is not worth its cost.
constexpr double fast_contraction = 1e-3;

}  // namespace

Newton::Newton(Residuals& residuals)
    : residuals_(residuals),
      factors_(residuals.size(), residuals.pattern()),
      jacobian_(residuals.pattern().size()),
      values_(residuals.size()),
      step_(values_),
      weights_(values_),
      trial_(values_),
      trial_values_(values_),
      trial_step_(values_) {}

bool Newton::solve(Vector& point, int most_iterations) {
  if (!residuals_.evaluate(point, values_)) return false;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    if (std::ranges::all_of(values_, [](double value) { return value == 0; })) return true;
    const Progress progress = iterate(point);
    if (progress != Progress::moved) return progress == Progress::converged;
  }
  return false;
}

Newton::Progress Newton::iterate(Vector& point) {
  ++residuals_.counters().newton_iterations;
  if (!residuals_.differentiate(point, values_, jacobian_)) return Progress::stuck;
  if (factors_.factorise(jacobian_.data()) != Factors::Status::regular) {
    return residuals_are_noise(point) ? stay(point) : Progress::stuck;
  }
  factors_.solve(values_.data(), step_.data());
  if (is_negligible(point, step_, 4 * tight)) return stay(point);

  for (std::size_t i = 0; i < point.size(); ++i) weights_[i] = 1 / residuals_.scale(point, i);
  const double length = norm(step_);
  if (!std::isfinite(length)) return Progress::stuck;
  for (double fraction = 1; fraction * length > tight * small_share;) {
    const double remaining = try_step(point, fraction);
    if (remaining <= (1 - fraction / 4) * length && remaining < length) {
      accept_trial(point);
      if (fraction < 1 || remaining > length / 2) return Progress::moved;
      return refine(point, length);
    }
    if (length <= noise_floor) {
      return slope_holds(point, length) ? stay(point) : Progress::stuck;
    }
    fraction *= remaining < 4 * length ? 0.5 : 0.1;
    if (fraction < 1e-6 && fraction * length < 1e-6) break;
  }
  return residuals_are_noise(point) ? stay(point) : Progress::stuck;
}

/// Differences across a jump give a steep slope, and so a short correction far from any solution.
/// Unlike a true slope, it is gone a little further away.
bool Newton::slope_holds(const Vector& point, double length) {
  constexpr double distance = 1e3 * noise_floor;
  return try_step(point, distance / length) > distance / 30 ||
         try_step(point, -distance / length) > distance / 30;
}

/// Goes on with the same factors, after a full step of this length.
Newton::Progress Newton::refine(Vector& point, double length) {
  while (!is_negligible(point, step_, tight)) {
    const double next = norm(step_);
    if (next > fast_contraction * length) return Progress::moved;
    length = next;
    if (!(try_step(point, 1) < length)) {
      return residuals_.evaluate(point, values_) ? Progress::moved : Progress::stuck;
    }
    accept_trial(point);
  }
  // A negligible correction from the Jacobian of a distant point proves nothing.
  constexpr double nearby = 1e-2;
  return length <= nearby ? Progress::converged : Progress::moved;
}

/// Returns the length of the correction that would follow, or infinity.
double Newton::try_step(const Vector& point, double fraction) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  for (std::size_t i = 0; i < point.size(); ++i) trial_[i] = point[i] - fraction * step_[i];
  if (!residuals_.evaluate(trial_, trial_values_)) return infinity;
  factors_.solve(trial_values_.data(), trial_step_.data());
  const double length = norm(trial_step_);
  return std::isfinite(length) ? length : infinity;
}

void Newton::accept_trial(Vector& point) {
  point.swap(trial_);
  values_.swap(trial_values_);
  step_.swap(trial_step_);
}

double Newton::norm(const Vector& step) const {
  double sum = 0;
  for (std::size_t i = 0; i < step.size(); ++i)
    sum += (step[i] * weights_[i]) * (step[i] * weights_[i]);
  return std::sqrt(sum);
}

bool Newton::is_negligible(const Vector& point, const Vector& step, double tolerance) const {
  for (std::size_t i = 0; i < point.size(); ++i) {
    const double size = std::abs(point[i]) + small_share * residuals_.nominal(i);
    if (!(std::abs(step[i]) <= tolerance * size)) return false;
  }
  return true;
}

bool Newton::residuals_are_noise(const Vector& point) {
  Vector& rows = trial_values_;
  residuals_.sensitivities(point, jacobian_, rows);
  for (std::size_t i = 0; i < point.size(); ++i) {
    if (std::abs(values_[i]) > tight * rows[i]) return false;
  }
  return true;
}

Newton::Progress Newton::stay(const Vector& point) {
  return residuals_.evaluate(point, values_) ? Progress::converged : Progress::stuck;
}

}  // namespace looprig::host
