#include "solver/fixed_stepper.hpp"

#include <numbers>

namespace looprig::solver {

FixedStepper::FixedStepper(FixedMethod method, Ode& ode)
    : method_(method),
      ode_(&ode),
      point_(ode.size()),
      first_(point_),
      second_(point_),
      third_(point_),
      fourth_(point_) {
  if (method != FixedMethod::rosenbrock) return;
  jacobian_ = std::make_unique<Jacobian>(ode);
  matrix_ = make_iteration_matrix(ode.size(), ode.pattern());
}

bool FixedStepper::step(double time, double length, std::span<double> states) {
  if (states.empty()) return true;
  if (!ode_->rates(time, states.data(), first_.data())) return false;
  switch (method_) {
    case FixedMethod::heun: return heun(time, length, states);
    case FixedMethod::rk4: return rk4(time, length, states);
    case FixedMethod::rosenbrock: return rosenbrock(time, length, states);
    case FixedMethod::euler: break;
  }
  for (std::size_t i = 0; i < states.size(); ++i) states[i] += length * first_[i];
  return true;
}

void FixedStepper::archive(base::StateArchive& archive) {
  if (matrix_) matrix_->archive(archive);
}

/// The rates after moving along `direction` for `length`.
bool FixedStepper::stage(double time, std::span<const double> states, double length,
                         const std::vector<double>& direction, std::vector<double>& rates) {
  for (std::size_t i = 0; i < states.size(); ++i) point_[i] = states[i] + length * direction[i];
  return ode_->rates(time + length, point_.data(), rates.data());
}

bool FixedStepper::heun(double time, double length, std::span<double> states) {
  if (!stage(time, states, length, first_, second_)) return false;
  for (std::size_t i = 0; i < states.size(); ++i)
    states[i] += length / 2 * (first_[i] + second_[i]);
  return true;
}

bool FixedStepper::rk4(double time, double length, std::span<double> states) {
  if (!(stage(time, states, length / 2, first_, second_) &&
        stage(time, states, length / 2, second_, third_) &&
        stage(time, states, length, third_, fourth_))) {
    return false;
  }
  for (std::size_t i = 0; i < states.size(); ++i) {
    states[i] += length / 6 * (first_[i] + 2 * (second_[i] + third_[i]) + fourth_[i]);
  }
  return true;
}

/// ROS2, whose order holds for any matrix, so that df/dt may be left out.
bool FixedStepper::rosenbrock(double time, double length, std::span<double> states) {
  constexpr double gamma = 1 + std::numbers::sqrt2 / 2;
  if (!jacobian_->update(time, states.data()) ||
      !matrix_->factorise(gamma * length, jacobian_->entries())) {
    return false;
  }
  matrix_->solve(first_.data());
  if (!stage(time, states, length, first_, second_)) return false;
  for (std::size_t i = 0; i < states.size(); ++i) second_[i] -= 2 * first_[i];
  matrix_->solve(second_.data());
  for (std::size_t i = 0; i < states.size(); ++i) {
    states[i] += length * (1.5 * first_[i] + 0.5 * second_[i]);
  }
  return true;
}

}  // namespace looprig::solver
