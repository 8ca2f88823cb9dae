#pragma once

#include <vector>

#include "solver/error_weights.hpp"
#include "solver/stepper.hpp"

namespace looprig::solver {

/// The explicit Runge-Kutta pair of orders 5 and 4 by Dormand and Prince, with dense output of
/// order 4. A restart costs one evaluation and keeps the step length.
class DormandPrince final : public Stepper {
 public:
  DormandPrince(Ode& ode, const Settings& settings);

  void restart(double origin, std::span<const double> states) override;
  bool step(double limit) override;
  double reached() const override { return run_.reached; }
  void interpolate(double offset, std::span<double> states) override;
  std::size_t worst_state() const override;
  Work work() const override { return run_.work; }
  void archive(base::StateArchive& archive) override;

  /// Grows with each step since the restart that was rejected or that stability held short, and
  /// shrinks with each other step.
  int struggle() const { return run_.struggle; }

 private:
  struct Run {
    double origin = 0;
    double reached = 0;
    double length = 0;  ///< Of the last step; zero after a restart.
    double proposal = 0;
    int struggle = 0;
    Work work;
  };

  double* stage(std::size_t index) { return stages_.data() + index * size_; }
  bool evaluate(double offset, const double* states, double* rates);
  bool begin_step();
  double first_proposal();
  template <std::size_t Index>
  bool compute_stage(double length, std::vector<double>& point);
  double attempt(double length);
  bool is_held_by_stability(double length);

  Ode* ode_;
  std::size_t size_;
  double longest_step_;
  ErrorWeights error_weights_;
  std::vector<double> weights_;
  std::vector<double> start_;
  std::vector<double> end_;
  std::vector<double> inner_;
  std::vector<double> error_;
  std::vector<double> stages_;
  Run run_;
};

}  // namespace looprig::solver
