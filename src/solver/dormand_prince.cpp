#include "solver/dormand_prince.hpp"

#include <array>
#include <limits>

namespace looprig::solver {
namespace {

constexpr std::size_t stage_count = 7;
using Coefficients = std::array<double, stage_count>;

constexpr Coefficients nodes = {0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1};
constexpr std::array<Coefficients, stage_count> tableau = {{
    {},
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
    {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
}};
constexpr Coefficients error_row = {71.0 / 57600,      0,          -71.0 / 16695, 71.0 / 1920,
                                    -17253.0 / 339200, 22.0 / 525, -1.0 / 40};
constexpr Coefficients dense_row = {-12715105075.0 / 11282082432,  0,
                                    87487479700.0 / 32700410799,   -10690763975.0 / 1880347072,
                                    701980252875.0 / 199316789632, -1453857185.0 / 822651844,
                                    69997945.0 / 29380423};

/// Keeps the error near that of `Bdf` at the same tolerance, also within a step.
constexpr double tightening = 0.2;
constexpr double most_growth = 10;
constexpr double most_shrinking = 0.1;
/// The stability region reaches 3.3 along the negative axis.
constexpr double stability_edge = 2.5;
constexpr int most_rejections = 40;

template <std::size_t Count>
double combine(const Coefficients& row, const double* stages, std::size_t stride) {
  double sum = 0;
#pragma GCC unroll 7
  for (std::size_t k = 0; k < Count; ++k) sum += row[k] * stages[k * stride];
  return sum;
}

double step_factor(double error) {
  constexpr double negligible = 5e-6;
  if (error < negligible) return most_growth;
  return std::clamp(0.9 * std::pow(error, -0.2), most_shrinking, most_growth);
}

}  // namespace

DormandPrince::DormandPrince(Ode& ode, const Settings& settings)
    : ode_(&ode),
      size_(ode.size()),
      longest_step_(settings.longest_step),
      error_weights_(ode.nominal(), settings.tolerance * tightening),
      weights_(size_),
      start_(size_),
      end_(size_),
      inner_(size_),
      error_(size_),
      stages_(stage_count * size_) {}

void DormandPrince::restart(double origin, std::span<const double> states) {
  run_ = {.origin = origin, .proposal = run_.proposal, .work = run_.work};
  std::ranges::copy(states, end_.begin());
}

bool DormandPrince::evaluate(double offset, const double* states, double* rates) {
  ++run_.work.evaluations;
  return ode_->rates(run_.origin + offset, states, rates);
}

bool DormandPrince::begin_step() {
  start_ = end_;
  error_weights_.update(start_.data(), weights_.data());
  if (run_.length > 0) {
    std::copy_n(stage(stage_count - 1), size_, stage(0));
  } else if (!evaluate(run_.reached, start_.data(), stage(0))) {
    return false;
  }
  if (run_.proposal == 0) run_.proposal = first_proposal();
  return true;
}

double DormandPrince::first_proposal() {
  const double speed = weighted_norm(stage(0), weights_.data(), size_);
  return std::min(1e-3 * longest_step_, 100 / speed);
}

template <std::size_t Index>
bool DormandPrince::compute_stage(double length, std::vector<double>& point) {
  for (std::size_t i = 0; i < size_; ++i) {
    point[i] = start_[i] + length * combine<Index>(tableau[Index], &stages_[i], size_);
  }
  return evaluate(run_.reached + nodes[Index] * length, point.data(), stage(Index));
}

/// The norm of the step's error, which is infinite if a stage has no value.
double DormandPrince::attempt(double length) {
  if (!(compute_stage<1>(length, inner_) && compute_stage<2>(length, inner_) &&
        compute_stage<3>(length, inner_) && compute_stage<4>(length, inner_) &&
        compute_stage<5>(length, inner_) && compute_stage<6>(length, end_))) {
    return std::numeric_limits<double>::infinity();
  }
  for (std::size_t i = 0; i < size_; ++i) {
    error_[i] = length * combine<stage_count>(error_row, &stages_[i], size_);
  }
  return weighted_norm(error_.data(), weights_.data(), size_);
}

/// The last two stages are at the same time, so their difference reveals the dominant eigenvalue.
bool DormandPrince::is_held_by_stability(double length) {
  double rates = 0;
  double states = 0;
  for (std::size_t i = 0; i < size_; ++i) {
    const double rate = (stage(6)[i] - stage(5)[i]) * weights_[i];
    const double state = (end_[i] - inner_[i]) * weights_[i];
    rates += rate * rate;
    states += state * state;
  }
  return length * length * rates > stability_edge * stability_edge * states;
}

bool DormandPrince::step(double limit) {
  if (!begin_step()) return false;
  for (int rejections = 0; rejections < most_rejections; ++rejections) {
    const double wanted = std::min(run_.proposal, longest_step_);
    const bool arrives = run_.reached + wanted >= limit;
    const double length = arrives ? limit - run_.reached : wanted;
    if (!(run_.reached + length > run_.reached)) break;
    const double error = attempt(length);
    const double next = length * step_factor(error);
    if (error <= 1) {
      run_.struggle =
          is_held_by_stability(length) ? run_.struggle + 2 : std::max(0, run_.struggle - 1);
      // A step that the limit cut short says little against the length that was wanted.
      run_.proposal =
          rejections > 0 ? std::min(next, length) : std::max(next, arrives ? wanted : 0);
      run_.reached = arrives ? limit : run_.reached + length;
      run_.length = length;
      ++run_.work.steps;
      return true;
    }
    run_.struggle += 2;
    run_.proposal = std::isfinite(error) ? next : most_shrinking * length;
  }
  end_ = start_;
  run_.length = 0;
  run_.proposal = 0;
  return false;
}

void DormandPrince::interpolate(double offset, std::span<double> states) {
  if (offset >= run_.reached || run_.length == 0) {
    std::ranges::copy(end_, states.begin());
    return;
  }
  const double rest = (run_.reached - offset) / run_.length;
  const double done = 1 - rest;
  for (std::size_t i = 0; i < size_; ++i) {
    const double change = end_[i] - start_[i];
    const double second = run_.length * stage(0)[i] - change;
    const double third = change - run_.length * stage(6)[i] - second;
    const double fourth = run_.length * combine<stage_count>(dense_row, &stages_[i], size_);
    states[i] = start_[i] + done * (change + rest * (second + done * (third + rest * fourth)));
  }
}

std::size_t DormandPrince::worst_state() const {
  return heaviest(error_.data(), weights_.data(), size_);
}

void DormandPrince::archive(base::StateArchive& archive) {
  archive(run_, start_, end_, stages_);
  error_weights_.archive(archive);
}

}  // namespace looprig::solver
