#pragma once

#include <memory>
#include <span>

#include "base/state_archive.hpp"
#include "solver/ode.hpp"

namespace looprig::solver {

/// The factors of I - gamma * J.
class IterationMatrix {
 public:
  virtual ~IterationMatrix() = default;

  /// `jacobian` is in the order of the pattern. False if the matrix is singular.
  virtual bool factorise(double gamma, std::span<const double> jacobian) = 0;

  /// Replaces a right-hand side with the solution.
  virtual void solve(double* values) = 0;

  virtual void archive(base::StateArchive& archive) = 0;
};

/// Dense for a small or crowded pattern, and otherwise sparse. `pattern` must outlive it.
std::unique_ptr<IterationMatrix> make_iteration_matrix(std::size_t size,
                                                       std::span<const Entry> pattern);

std::unique_ptr<IterationMatrix> make_dense_matrix(std::size_t size,
                                                   std::span<const Entry> pattern);
std::unique_ptr<IterationMatrix> make_sparse_matrix(std::size_t size,
                                                    std::span<const Entry> pattern);

}  // namespace looprig::solver
