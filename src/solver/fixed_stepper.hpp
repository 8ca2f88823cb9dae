#pragma once

#include <memory>
#include <span>
#include <vector>

#include "solver/inline/fixed_step.hpp"
#include "solver/iteration_matrix.hpp"
#include "solver/jacobian.hpp"

namespace looprig::solver {

/// The fixed-step methods for any `Ode`, where they cannot be inlined into one program.
class FixedStepper {
 public:
  FixedStepper(FixedMethod method, Ode& ode);

  /// Replaces the states at `time` with those `length` later. False, with the states as they were,
  /// if a stage has no value.
  bool step(double time, double length, std::span<double> states);

  void archive(base::StateArchive& archive);

 private:
  bool stage(double time, std::span<const double> states, double length,
             const std::vector<double>& direction, std::vector<double>& rates);
  bool heun(double time, double length, std::span<double> states);
  bool rk4(double time, double length, std::span<double> states);
  bool rosenbrock(double time, double length, std::span<double> states);

  FixedMethod method_;
  Ode* ode_;
  std::vector<double> point_;
  std::vector<double> first_;
  std::vector<double> second_;
  std::vector<double> third_;
  std::vector<double> fourth_;
  std::unique_ptr<Jacobian> jacobian_;
  std::unique_ptr<IterationMatrix> matrix_;
};

}  // namespace looprig::solver
