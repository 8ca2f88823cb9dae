#include <algorithm>
#include <cmath>

#include "host/bracketing.hpp"
#include "host/least_squares.hpp"
#include "host/newton.hpp"
#include "host/solver.hpp"
#include "ir/protocol.hpp"

namespace looprig::host {
namespace {

constexpr int patient_iterations = 150;
constexpr int corrector_iterations = 15;
constexpr int perturbed_starts = 14;

class NonlinearSolver final : public Solver {
 public:
  NonlinearSolver(const Shared& shared, std::uint32_t index)
      : index_(index),
        system_(shared.program.systems[index]),
        homotopy_(shared,
                  system_.homotopy
                      ? shared.program.find_slot(ir::protocol::homotopy).value_or(ir::absent)
                      : ir::absent),
        residuals_(shared, system_),
        newton_(residuals_),
        least_squares_(residuals_),
        bracketing_(residuals_),
        guess_(system_.size),
        point_(guess_),
        start_(guess_),
        on_path_(guess_),
        slope_(guess_) {}

  bool solve(const Call& call) override {
    residuals_.attach(call);
    std::copy_n(residuals_.unknowns(), guess_.size(), guess_.data());
    if (homotopy_.size() > 0 && *homotopy_.reals(call.block) == 1) {
      double& blend = *homotopy_.reals(call.block);
      const bool arrived = follow_homotopy(blend);
      blend = 1;
      if (arrived) return true;
    }
    if (solve_from(guess_)) return true;
    std::ranges::copy(guess_, residuals_.unknowns());
    return call.fail(Failure::Kind::diverged, index_, residuals_.first_failure());
  }

 private:
  /// Tries every method, the ones that stay nearest first, and leaves the solution in `point_`.
  bool solve_from(const Vector& start) {
    point_ = start;
    if (newton_.solve(point_, patient_iterations)) return true;
    ++residuals_.counters().nonlinear_fallbacks;

    for (std::size_t i = 0; i < start.size(); ++i)
      start_[i] = std::isfinite(start[i]) ? start[i] : 0;
    point_ = start_;
    if (point_.size() == 1 && bracketing_.solve(point_)) return true;
    if (descend_and_polish()) return true;
    for (int attempt = 0; attempt < perturbed_starts; ++attempt) {
      perturb(attempt);
      if (newton_.solve(point_, patient_iterations)) return true;
      perturb(attempt);
      if (attempt % 2 == 0 && descend_and_polish()) return true;
    }
    return false;
  }

  bool descend_and_polish() {
    return least_squares_.descend(point_) && newton_.solve(point_, patient_iterations);
  }

  /// Ever further from the start. Every other attempt only goes upwards, since many quantities
  /// must be positive.
  void perturb(int attempt) {
    const int decade = attempt / 2 - 4;
    const double reach = std::pow(10.0, decade);
    for (std::size_t i = 0; i < point_.size(); ++i) {
      const double random = scatter(attempt, static_cast<std::int64_t>(i));
      const double shift = attempt % 2 == 0 ? 0.5 + random : 4 * random - 2;
      point_[i] = start_[i] + reach * shift * residuals_.scale(start_, i);
    }
  }

  /// Solves the simplified system, and follows its solution with a secant predictor.
  bool follow_homotopy(double& blend) {
    constexpr double longest_stride = 0.125;
    constexpr double shortest_stride = 1e-7;
    constexpr int most_strides = 2000;
    blend = 0;
    if (!solve_from(guess_)) return false;
    on_path_ = point_;
    std::ranges::fill(slope_, 0.0);
    double reached = 0;
    double stride = longest_stride / 4;
    for (int count = 0; reached < 1 && count < most_strides; ++count) {
      blend = std::min(1.0, reached + stride);
      const double advance = blend - reached;
      for (std::size_t i = 0; i < point_.size(); ++i) point_[i] = on_path_[i] + advance * slope_[i];
      if (newton_.solve(point_, corrector_iterations)) {
        for (std::size_t i = 0; i < point_.size(); ++i)
          slope_[i] = (point_[i] - on_path_[i]) / advance;
        stride = std::min(2 * stride, longest_stride);
      } else if (stride > shortest_stride) {
        stride /= 4;
        continue;
      } else {
        // The path turns back here, so look for another branch a little further on.
        stride = longest_stride / 4;
        blend = std::min(1.0, reached + stride);
        if (!solve_from(on_path_)) return false;
        std::ranges::fill(slope_, 0.0);
      }
      on_path_ = point_;
      reached = blend;
    }
    return reached == 1;
  }

  std::uint32_t index_;
  const ir::System& system_;
  SlotView homotopy_;
  Residuals residuals_;
  Newton newton_;
  LeastSquares least_squares_;
  Bracketing bracketing_;
  Vector guess_;
  Vector point_;
  Vector start_;
  Vector on_path_;
  Vector slope_;
};

}  // namespace

std::unique_ptr<Solver> make_nonlinear_solver(const Shared& shared, std::uint32_t system) {
  return std::make_unique<NonlinearSolver>(shared, system);
}

}  // namespace looprig::host
