#include "sim/coupling/loop_solver.hpp"

#include <algorithm>
#include <cmath>

namespace looprig::sim {
namespace {

constexpr int most_iterations = 30;
/// Wide enough to rise above the noise of a part's own solver, or of single precision.
constexpr double perturbation = 1e-5;

std::vector<solver::Entry> full_pattern(std::uint32_t size) {
  std::vector<solver::Entry> pattern;
  for (std::uint32_t k = 0; k < size * size; ++k) pattern.push_back({k % size, k / size});
  return pattern;
}

}  // namespace

LoopSolver::LoopSolver(std::size_t size, double tolerance)
    : tolerance_(tolerance),
      pattern_(full_pattern(size)),
      matrix_(solver::make_dense_matrix(size, pattern_)),
      slopes_(pattern_.size()),
      response_(size),
      work_(size) {}

LoopSolver::Result LoopSolver::solve(Loop& loop, std::span<double> guess) {
  double before = HUGE_VAL;
  bool is_fresh = false;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    if (!loop.respond(guess, response_)) return Result::abandoned;
    const double error = mismatch(guess);
    const bool is_slow = !(error < 0.25 * before);
    // Where a fresh Jacobian gains nothing, what is left is the parts' own noise.
    if (error <= 1e-3 * tolerance_ || (is_slow && is_fresh && error <= 10 * tolerance_))
      return Result::solved;
    if (!std::isfinite(error)) break;
    is_fresh = !has_matrix_ || is_slow;
    if (is_fresh && !differentiate(loop, guess)) return Result::abandoned;
    for (std::size_t i = 0; i < guess.size(); ++i) work_[i] = response_[i] - guess[i];
    if (has_matrix_) matrix_->solve(work_.data());
    for (std::size_t i = 0; i < guess.size(); ++i) guess[i] += work_[i];
    before = error;
  }
  return Result::diverged;
}

double LoopSolver::mismatch(std::span<const double> guess) const {
  double largest = 0;
  for (std::size_t i = 0; i < guess.size(); ++i) {
    const double share = std::abs(response_[i] - guess[i]) / std::max(1.0, std::abs(guess[i]));
    largest = std::isnan(share) ? HUGE_VAL : std::max(largest, share);
  }
  return largest;
}

bool LoopSolver::differentiate(Loop& loop, std::span<double> guess) {
  for (std::size_t column = 0; column < guess.size(); ++column) {
    const double kept = guess[column];
    guess[column] += perturbation * std::max(1.0, std::abs(kept));
    const double shift = guess[column] - kept;
    const bool responded = loop.respond(guess, work_);
    guess[column] = kept;
    if (!responded) return false;
    for (std::size_t row = 0; row < guess.size(); ++row) {
      slopes_[column * guess.size() + row] = (work_[row] - response_[row]) / shift;
    }
  }
  has_matrix_ = matrix_->factorise(1, slopes_);
  return true;
}

void LoopSolver::archive(base::StateArchive& archive) {
  archive(has_matrix_);
  matrix_->archive(archive);
}

}  // namespace looprig::sim
