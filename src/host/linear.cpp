#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "host/factors.hpp"
#include "host/low_rank.hpp"
#include "host/solver.hpp"

namespace looprig::host {
namespace {

using ir::Cell;
using Status = Factors::Status;

constexpr std::size_t most_configurations = 256;
constexpr std::size_t cache_budget = std::size_t{1} << 19;  ///< In numbers, for each system.

/// How far `matrix * unknowns` may be from the right side: relative to the terms of the row, and to
/// what the row's largest entry makes of the largest unknown.
struct Tolerance {
  double of_terms;
  double of_norms;
  double absolute;
};
constexpr Tolerance as_good_as_factorised = {1e-13, 1e-15, 0};
constexpr Tolerance consistent = {1e-8, 1e-11, 1e-12};

/// All that depends on one value of the key, and on nothing else.
struct Configuration {
  std::vector<Cell> key;
  /// The keyed entries, then the baseline for the varying ones.
  std::vector<double> entries;
  std::optional<Factors> factors = {};
  std::vector<double> response = {};
  std::uint64_t hash = 0;
  std::uint64_t last_use = 0;  ///< 0 while it is empty.
};

class LinearSolver final : public Solver {
 public:
  LinearSolver(const Shared& shared, std::uint32_t index)
      : index_(index),
        system_(shared.program.systems[index]),
        pattern_(system_.pattern),
        size_(system_.size),
        keyed_(system_.keyed_entries),
        varying_(pattern_.size() - keyed_),
        unknowns_(shared, system_.unknowns),
        values_(shared, system_.values),
        matrix_(shared, system_.matrix),
        key_(shared, system_.key),
        low_rank_(size_, pattern_.subspan(keyed_)),
        updates_(keyed_ > 0 && low_rank_.pays()),
        entries_(pattern_.size()),
        right_(size_),
        residual_(size_),
        terms_(size_),
        row_norms_(size_) {
    if (varying_ > 0) whole_.emplace(size_, pattern_);
    for (std::size_t i = capacity(shared); i > 0; --i) {
      Configuration& added =
          cache_.emplace_back(Configuration{std::vector<Cell>(key_.size()), entries_});
      if (varying_ == 0 || updates_) added.factors.emplace(size_, pattern_);
      if (updates_) added.response.resize(low_rank_.response_size());
    }
  }

  bool solve(const Call& call) override {
    std::copy_n(values_.reals(call.block), size_, right_.data());
    if (!select(call)) return false;
    double* solution = unknowns_.reals(call.block);
    if (varying_ == 0) return finish(call, *active_->factors, solution);

    const double* varying = matrix_.reals(call.block) + keyed_;
    if (std::memcmp(varying, &entries_[keyed_], varying_ * sizeof(double)) != 0) {
      std::copy_n(varying, varying_, &entries_[keyed_]);
      updated_.reset();
      factorised_ = false;
    }
    if (updates_ && solve_by_update(solution)) return true;
    if (!factorised_) {
      ++call.shared.counters.factorisations;
      whole_->factorise(entries_.data());
      factorised_ = true;
    }
    return finish(call, *whole_, solution);
  }

 private:
  std::size_t capacity(const Shared& shared) const {
    if (key_.size() == 0 || keyed_ == 0) return 1;
    const std::size_t each = Factors::footprint(size_, pattern_) + pattern_.size() + key_.size() +
                             (updates_ ? low_rank_.response_size() : 0);
    const std::size_t affordable =
        std::clamp<std::size_t>(cache_budget / (each + 1), 4, most_configurations);
    const bool boolean = shared.program.slots[system_.key].type == ir::Type::boolean;
    const std::size_t bits = std::min<std::size_t>(key_.size() * (boolean ? 1 : 2), 16);
    return std::min(affordable, std::size_t{1} << bits);
  }

  /// Makes `active_` the configuration of the present key.
  bool select(const Call& call) {
    const std::span<const Cell> key = key_.cells(call.block);
    if (active_ != nullptr && std::ranges::equal(key, active_->key)) return true;
    active_ = nullptr;
    const std::uint64_t hash = hash_of(key);
    auto found = std::ranges::find_if(cache_, [&](const Configuration& known) {
      return known.hash == hash && known.last_use > 0 && std::ranges::equal(key, known.key);
    });
    if (found == cache_.end()) {
      if (system_.fill != ir::absent && !call.run(system_.fill)) return false;
      found = std::ranges::min_element(cache_, {}, &Configuration::last_use);
      std::ranges::copy(key, found->key.begin());
      found->hash = hash;
      prepare(call, *found);
    }
    active_ = &*found;
    active_->last_use = ++clock_;
    std::copy_n(active_->entries.data(), keyed_, entries_.data());
    updated_.reset();
    factorised_ = false;
    return true;
  }

  void prepare(const Call& call, Configuration& configuration) {
    std::copy_n(matrix_.reals(call.block), keyed_, configuration.entries.data());
    if (!configuration.factors) return;
    if (updates_) choose_baseline(configuration.entries);
    ++call.shared.counters.factorisations;
    const Status status = configuration.factors->factorise(configuration.entries.data());
    if (updates_ && status == Status::regular) {
      low_rank_.respond(*configuration.factors, configuration.response.data());
    }
  }

  /// Values seen earlier would make results depend on the past, and zeros often give a singular
  /// matrix. Irregular values of the size of their row almost never do.
  void choose_baseline(std::vector<double>& entries) {
    std::ranges::fill(row_norms_, 0.0);
    for (std::size_t k = 0; k < keyed_; ++k) {
      row_norms_[pattern_[k].row] = std::max(row_norms_[pattern_[k].row], std::abs(entries[k]));
    }
    for (std::size_t k = keyed_; k < pattern_.size(); ++k) {
      const double norm = row_norms_[pattern_[k].row];
      entries[k] = (norm > 0 ? norm : 1) * (0.5 + scatter(pattern_[k].row, pattern_[k].column));
    }
  }

  bool solve_by_update(double* solution) {
    Factors& baseline = *active_->factors;
    const double* response = active_->response.data();
    if (baseline.status() != Status::regular) return false;
    if (!updated_) {
      updated_ = low_rank_.update(response, &entries_[keyed_], &active_->entries[keyed_]);
    }
    if (!updated_.value()) return false;
    baseline.solve(right_.data(), solution);
    low_rank_.correct(response, solution);
    if (satisfies(solution, as_good_as_factorised)) return true;

    baseline.solve(residual_.data(), residual_.data());
    low_rank_.correct(response, residual_.data());
    for (std::size_t i = 0; i < size_; ++i) solution[i] += residual_[i];
    return satisfies(solution, as_good_as_factorised);
  }

  /// Leaves the residual in `residual_`.
  bool satisfies(const double* solution, const Tolerance& tolerance) {
    double largest = 0;
    for (std::size_t i = 0; i < size_; ++i) {
      residual_[i] = right_[i];
      terms_[i] = std::abs(right_[i]);
      row_norms_[i] = 0;
      largest = std::max(largest, std::abs(solution[i]));
    }
    for (std::size_t k = 0; k < pattern_.size(); ++k) {
      const auto [row, column] = pattern_[k];
      const double term = entries_[k] * solution[column];
      residual_[row] -= term;
      terms_[row] += std::abs(term);
      row_norms_[row] = std::max(row_norms_[row], std::abs(entries_[k]));
    }
    bool satisfied = true;
    for (std::size_t i = 0; i < size_; ++i) {
      const double row_norm = row_norms_[i] > 0 ? row_norms_[i] : 1;
      satisfied &= std::abs(residual_[i]) <=
                   tolerance.of_terms * terms_[i] +
                       (tolerance.of_norms * largest + tolerance.absolute) * row_norm;
    }
    return satisfied;
  }

  /// What is not finite is passed on, so that its source can be named.
  bool finish(const Call& call, Factors& factors, double* solution) {
    const Status status = factors.status();
    if (status == Status::regular) {
      factors.solve(right_.data(), solution);
      return true;
    }
    if (status == Status::not_finite || !all_finite(right_)) {
      std::fill_n(solution, size_, std::numeric_limits<double>::quiet_NaN());
      return true;
    }
    if (status == Status::singular) {
      factors.solve(right_.data(), solution);
      if (satisfies(solution, consistent)) return true;
    }
    return call.fail(Failure::Kind::inconsistent, index_);
  }

  std::uint32_t index_;
  const ir::System& system_;
  Pattern pattern_;
  std::size_t size_;
  std::size_t keyed_;
  std::size_t varying_;
  SlotView unknowns_;
  SlotView values_;
  SlotView matrix_;
  SlotView key_;
  LowRank low_rank_;
  bool updates_;

  std::vector<Configuration> cache_;
  Configuration* active_ = nullptr;
  std::uint64_t clock_ = 0;

  std::vector<double> entries_;  ///< Of the last solve.
  std::optional<bool> updated_;  ///< Whether `low_rank_` could take `entries_`, once tried.
  std::optional<Factors> whole_;
  bool factorised_ = false;  ///< Whether `whole_` is of `entries_`.

  std::vector<double> right_;
  std::vector<double> residual_;
  std::vector<double> terms_;
  std::vector<double> row_norms_;
};

}  // namespace

std::unique_ptr<Solver> make_linear_solver(const Shared& shared, std::uint32_t system) {
  return std::make_unique<LinearSolver>(shared, system);
}

}  // namespace looprig::host
