#pragma once

#include <memory>
#include <span>
#include <vector>

#include "solver/iteration_matrix.hpp"

namespace looprig::sim {

/// Finds u = g(u) by Newton's method, which also converges where the loop's gain is above one. The
/// Jacobian is kept from one solution to the next for as long as it serves.
class LoopSolver {
 public:
  class Loop {
   public:
    virtual ~Loop() = default;
    /// Computes g. False abandons the solution.
    virtual bool respond(std::span<const double> guess, std::span<double> response) = 0;
  };
  enum class Result : std::uint8_t { solved, abandoned, diverged };

  /// `tolerance` is relative, and absolute for values below one.
  LoopSolver(std::size_t size, double tolerance);

  /// Starts from `guess`. If it is solved, the loop's last response was to the solution.
  Result solve(Loop& loop, std::span<double> guess);

  void archive(base::StateArchive& archive);

 private:
  double mismatch(std::span<const double> guess) const;
  bool differentiate(Loop& loop, std::span<double> guess);

  double tolerance_;
  std::vector<solver::Entry> pattern_;
  std::unique_ptr<solver::IterationMatrix> matrix_;
  std::vector<double> slopes_;
  std::vector<double> response_;
  std::vector<double> work_;
  bool has_matrix_ = false;
};

}  // namespace looprig::sim
