#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "fixedpoint/kernel_builder.hpp"

namespace looprig::fixedpoint::symbolic {

/// The value of each node of a `Setup`, with every tunable at one end of its range.
using Corner = std::vector<double>;

/// Records what is computed from the tunables, to become `Kernel::setup`.
class Setup {
 public:
  Setup() = default;
  Setup(const Setup&) = delete;
  Setup& operator=(const Setup&) = delete;

  NodeId tunable(std::uint32_t index, double value);
  NodeId constant(double value);
  NodeId apply(Operation operation, NodeId a, NodeId b = 0, NodeId c = 0);

  /// With the tunables at their own values.
  double value(NodeId id) const { return values_[id]; }
  const std::vector<Node>& nodes() const { return nodes_; }
  /// For the nodes so far. None without tunables, and a scattered sample if there are too many.
  std::vector<Corner> corners(std::span<const Tunable> tunables) const;

 private:
  std::vector<Node> nodes_;
  std::vector<double> values_;
  NodeList list_{nodes_};
};

/// A number that holds still while the design runs: a constant, or `scale * term + offset` for a
/// term of the tunables. Sums that cancel to within rounding are zero.
class Steady {
 public:
  Steady(long double constant = 0) : offset_(constant) {}  // NOLINT(google-explicit-constructor)
  Steady(Setup& setup, NodeId term) : scale_(1), setup_(&setup), term_(term) {}

  bool is_constant() const { return setup_ == nullptr; }
  bool is(long double constant) const { return is_constant() && offset_ == constant; }
  bool is_whole() const;
  /// With the tunables at their own values.
  double value() const { return static_cast<double>(precise()); }
  long double precise() const {
    return is_constant() ? offset_ : offset_ + scale_ * setup_->value(term_);
  }
  /// The corner must have been taken after this number was made.
  long double at(const Corner& corner) const {
    return is_constant() ? offset_ : offset_ + scale_ * corner.at(term_);
  }
  /// Equal for numbers that are equal in double precision, whatever the tunables.
  std::array<std::uint64_t, 3> key() const;
  NodeId node(Setup& setup) const;
  /// The nearest whole number, if that is within `tolerance` of this constant's size.
  Steady snapped(double tolerance) const;

  friend Steady operator+(const Steady& a, const Steady& b);
  friend Steady operator*(const Steady& a, const Steady& b);
  friend Steady operator/(const Steady& a, const Steady& b);
  friend Steady operator-(const Steady& a) { return a * -1; }
  friend Steady operator-(const Steady& a, const Steady& b) { return a + -b; }
  friend Steady apply(Operation operation, const Steady& a, const Steady& b);
  friend Steady choose(const Steady& condition, const Steady& yes, const Steady& no);

 private:
  /// Splits into a constant factor and a node.
  std::pair<long double, NodeId> factored(Setup& setup) const;

  long double offset_ = 0;
  long double scale_ = 0;
  Setup* setup_ = nullptr;
  NodeId term_ = 0;
};

/// A comparison gives 0 or 1.
Steady apply(Operation operation, const Steady& a, const Steady& b);
/// `condition` is 0 or 1.
Steady choose(const Steady& condition, const Steady& yes, const Steady& no);

/// Equal to within rounding, whatever the tunables.
inline bool is_same(const Steady& a, const Steady& b) {
  return a.key() == b.key() || (a - b).is(0);
}

}  // namespace looprig::fixedpoint::symbolic
