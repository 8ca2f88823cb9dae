#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "host/solver.hpp"

namespace looprig::host {
namespace {

using ir::Cell;
using Cells = std::vector<Cell>;

constexpr std::size_t most_search_trials = 4096;

/// Notices that a sequence of states has come back to an earlier one (Brent's method).
class CycleDetector {
 public:
  bool repeats(std::span<const Cell> state) {
    const std::uint64_t hash = hash_of(state);
    if (steps_ > 0 && hash == marked_) return true;
    if (std::has_single_bit(++steps_)) marked_ = hash;
    return false;
  }

 private:
  std::uint64_t marked_ = 0;
  std::size_t steps_ = 0;
};

/// Advances `chosen` to the next ascending choice of as many numbers below `limit`.
bool next_combination(std::span<std::uint32_t> chosen, std::size_t limit) {
  for (std::size_t i = chosen.size(); i-- > 0;) {
    if (chosen[i] + chosen.size() - i >= limit) continue;
    std::iota(chosen.begin() + i, chosen.end(), chosen[i] + 1);
    return true;
  }
  return false;
}

class SwitchingSolver final : public Solver {
 public:
  SwitchingSolver(const Shared& shared, std::uint32_t index)
      : index_(index),
        system_(shared.program.systems[index]),
        size_(system_.size),
        unknowns_(shared, system_.unknowns),
        values_(shared, system_.values),
        goes_on_(shared, system_.key),
        start_(size_),
        state_(size_),
        wanted_(size_),
        best_(size_),
        best_wanted_(size_),
        centre_(size_),
        chosen_(size_) {
    flippable_.reserve(size_);
  }

  bool solve(const Call& call) override {
    call_ = &call;
    std::copy_n(unknowns_.cells(call.block).begin(), size_, start_.begin());
    fewest_violations_ = size_ + 1;
    first_failure_ = {};
    trials_ = 0;

    state_ = start_;
    if (iterate(4 * size_ + 20) || flip_one_at_a_time() || settle_tie() || search() || defer())
      return true;
    std::ranges::copy(start_, unknowns_.cells(call.block).begin());
    // If no state could be evaluated, switching is not the trouble.
    if (!has_best() && first_failure_.kind <= Failure::Kind::exhausted &&
        call.shared.failure.kind != Failure::Kind::overran) {
      call.shared.failure = first_failure_;
      return false;
    }
    return call.fail(Failure::Kind::unsettled, index_, first_failure_);
  }

 private:
  bool has_best() const { return fewest_violations_ <= size_; }

  /// Finds `wanted_` for `state_`. Returns false if that state has no solution.
  bool evaluate() {
    ++trials_;
    ++call_->shared.counters.switching_trials;
    std::ranges::copy(state_, unknowns_.cells(call_->block).begin());
    if (!call_->run(system_.evaluate)) {
      if (first_failure_.kind == Failure::Kind::none) first_failure_ = call_->shared.failure;
      return false;
    }
    std::copy_n(values_.cells(call_->block).begin(), size_, wanted_.begin());
    std::size_t violations = 0;
    for (std::size_t i = 0; i < size_; ++i) violations += state_[i] != wanted_[i] ? 1 : 0;
    if (violations > 0 && violations < fewest_violations_) {
      fewest_violations_ = violations;
      best_ = state_;
      best_wanted_ = wanted_;
    }
    return true;
  }

  /// Gives every unknown the value that the last state asks for.
  bool iterate(std::size_t most_trials) {
    CycleDetector cycle;
    for (std::size_t trial = 0; trial < most_trials && !cycle.repeats(state_); ++trial) {
      if (!evaluate()) return false;
      if (wanted_ == state_) return true;
      state_ = wanted_;
    }
    return false;
  }

  /// Murty's least-index rule, which ends for every network of passive parts and diodes. A change
  /// that leads to a state without a solution is passed over.
  bool flip_one_at_a_time() {
    if (!has_best()) return false;
    state_ = best_;
    wanted_ = best_wanted_;
    CycleDetector cycle;
    for (std::size_t flip = 0; flip < 50 * size_ + 100 && !cycle.repeats(state_); ++flip) {
      bool moved = false;
      for (std::size_t i = 0; i < size_ && !moved; ++i) {
        if (state_[i] == wanted_[i]) continue;
        const Cell before = std::exchange(state_[i], wanted_[i]);
        moved = evaluate();
        if (!moved) state_[i] = before;
      }
      if (!moved) return false;
      if (wanted_ == state_) return true;
    }
    return false;
  }

  template <class Visit>
  void for_each_continuous_unknown(Visit&& visit) const {
    std::size_t position = 0;
    for (const ir::System& system : call_->shared.program.systems) {
      if (system.kind > ir::System::Kind::nonlinear) continue;
      const double* values = SlotView(call_->shared, system.unknowns).reals(call_->block);
      for (std::size_t i = 0; i < system.size; ++i)
        visit(values[i], call_->shared.snapshot[position++]);
    }
  }

  /// On a switch's very corner, rounding can make each of two states ask for the other. Either will
  /// do if their continuous solutions differ, but only by noise.
  bool settle_tie() {
    if (!has_best()) return false;
    state_ = best_wanted_;
    if (!evaluate() || wanted_ != best_) return false;
    for_each_continuous_unknown([](double value, double& kept) { kept = value; });
    state_ = best_;
    if (!evaluate()) return false;
    bool differ = false;
    bool close = true;
    for_each_continuous_unknown([&](double value, double kept) {
      if (Cell::of(value) == Cell::of(kept)) return;
      differ = true;
      close = close && std::abs(value - kept) <= 1e-8 * (1 + std::abs(value));
    });
    return differ && close;
  }

  /// Starts short iterations from the states around the best one, the nearest first.
  bool search() {
    centre_ = has_best() ? best_ : start_;
    flippable_.clear();
    for (std::uint32_t i = 0; i < size_; ++i) {
      if (centre_[i].bits == 0 || centre_[i].bits == 1) flippable_.push_back(i);
    }
    const std::size_t last_trial = trials_ + most_search_trials;
    for (std::size_t distance = 1; distance <= flippable_.size(); ++distance) {
      const std::span<std::uint32_t> chosen(chosen_.data(), distance);
      std::iota(chosen.begin(), chosen.end(), 0);
      do {
        if (trials_ >= last_trial) return false;
        state_ = centre_;
        for (const std::uint32_t i : chosen) state_[flippable_[i]].bits ^= 1;
        if (iterate(distance == 1 ? 6 : 2)) return true;
      } while (next_combination(chosen, flippable_.size()));
    }
    return false;
  }

  /// Leaves the decision to the next microstep, in the first state on the way that leads to one.
  bool defer() {
    state_ = start_;
    for (std::size_t trial = 0; goes_on_.size() > 0 && trial <= size_ && evaluate(); ++trial) {
      if (goes_on_.cells(call_->block)[0].bits != 0) return true;
      state_ = wanted_;
    }
    return false;
  }

  std::uint32_t index_;
  const ir::System& system_;
  std::size_t size_;
  SlotView unknowns_;
  SlotView values_;
  SlotView goes_on_;
  const Call* call_ = nullptr;
  Cells start_;
  Cells state_;
  Cells wanted_;
  Cells best_;  ///< The first state with the fewest violations.
  Cells best_wanted_;
  Cells centre_;
  std::vector<std::uint32_t> flippable_;
  std::vector<std::uint32_t> chosen_;
  std::size_t fewest_violations_ = 0;
  std::size_t trials_ = 0;
  Failure first_failure_;
};

}  // namespace

std::unique_ptr<Solver> make_switching_solver(const Shared& shared, std::uint32_t system) {
  return std::make_unique<SwitchingSolver>(shared, system);
}

}  // namespace looprig::host
