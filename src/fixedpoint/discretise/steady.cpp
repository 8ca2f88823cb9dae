#include "fixedpoint/discretise/steady.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <random>

namespace looprig::fixedpoint::symbolic {
namespace {

/// The constants come from a program that has rounded them to double precision several times.
constexpr long double rounding_noise = 4e-15L;

long double cancelling_sum(long double a, long double b) {
  const long double sum = a + b;
  const bool are_whole = std::abs(a) < 0x1p53L && a == std::floor(a) && b == std::floor(b);
  return !are_whole && std::abs(sum) < rounding_noise * std::abs(a) ? 0 : sum;
}

std::uint64_t bits(long double value) {
  return std::bit_cast<std::uint64_t>(static_cast<double>(value) + 0.0);
}

}  // namespace

NodeId Setup::tunable(std::uint32_t index, double value) {
  const NodeId id = list_.add({.operation = Operation::parameter, .index = index});
  values_.resize(nodes_.size(), value);
  return id;
}

NodeId Setup::constant(double value) {
  const NodeId id = list_.constant(value);
  values_.resize(nodes_.size(), value);
  return id;
}

NodeId Setup::apply(Operation operation, NodeId a, NodeId b, NodeId c) {
  const NodeId id = list_.apply(operation, a, b, c);
  values_.resize(nodes_.size(), evaluate(nodes_[id], {}, values_[a], values_[b], values_[c]));
  return id;
}

std::vector<Corner> Setup::corners(std::span<const Tunable> tunables) const {
  constexpr std::size_t most_tunables = 8;
  if (tunables.empty()) return {};
  std::vector<Corner> corners(std::size_t{1} << std::min(tunables.size(), most_tunables), values_);
  std::mt19937 scatter(static_cast<std::uint32_t>(tunables.size()));
  for (std::size_t k = 0; k < corners.size(); ++k) {
    Corner& values = corners[k];
    for (std::size_t id = 0; id < nodes_.size(); ++id) {
      const Node& node = nodes_[id];
      if (node.operation == Operation::parameter) {
        const std::size_t choice = node.index < most_tunables ? k >> node.index : scatter();
        const Bounds& bounds = tunables[node.index].bounds;
        values[id] = choice % 2 == 0 ? bounds.min : bounds.max;
      } else if (arity(node.operation) > 0) {
        const auto [a, b, c] = node.operands;
        values[id] = evaluate(node, {}, values[a], values[b], values[c]);
      }
    }
  }
  return corners;
}

bool Steady::is_whole() const {
  return is_constant() && std::abs(offset_) <= 0x1p53L && value() == std::floor(value());
}

std::array<std::uint64_t, 3> Steady::key() const { return {bits(offset_), bits(scale_), term_}; }

NodeId Steady::node(Setup& setup) const {
  if (is_constant()) return setup.constant(value());
  NodeId id = term_;
  if (scale_ != 1) {
    id = setup.apply(Operation::multiply, id, setup.constant(static_cast<double>(scale_)));
  }
  if (offset_ == 0) return id;
  return setup.apply(Operation::add, id, setup.constant(static_cast<double>(offset_)));
}

Steady Steady::snapped(double tolerance) const {
  const long double whole = std::round(offset_);
  return is_constant() && std::abs(offset_ - whole) <= tolerance * std::abs(whole) ? whole : *this;
}

std::pair<long double, NodeId> Steady::factored(Setup& setup) const {
  if (!is_constant() && offset_ == 0) return {scale_, term_};
  return {1, node(setup)};
}

Steady operator+(const Steady& a, const Steady& b) {
  Steady sum = a.is_constant() ? b : a;
  if (!a.is_constant() && !b.is_constant()) {
    if (a.term_ == b.term_) {
      sum.scale_ = cancelling_sum(a.scale_, b.scale_);
      if (sum.scale_ == 0) sum = 0;
    } else {
      Setup& setup = *a.setup_;
      Steady other(setup, b.term_);
      other.scale_ = b.scale_ / a.scale_;
      sum.term_ = setup.apply(Operation::add, a.term_, other.node(setup));
    }
  }
  sum.offset_ = cancelling_sum(a.offset_, b.offset_);
  return sum;
}

Steady operator*(const Steady& a, const Steady& b) {
  if (a.is(0) || b.is(0)) return 0;
  if (a.is_constant() || b.is_constant()) {
    Steady product = a.is_constant() ? b : a;
    const long double factor = a.is_constant() ? a.offset_ : b.offset_;
    product.offset_ *= factor;
    if (!product.is_constant()) product.scale_ *= factor;
    return product;
  }
  Setup& setup = *a.setup_;
  const auto [first_scale, first] = a.factored(setup);
  const auto [second_scale, second] = b.factored(setup);
  const NodeId term =
      setup.apply(Operation::multiply, std::min(first, second), std::max(first, second));
  return Steady(setup, term) * (first_scale * second_scale);
}

Steady operator/(const Steady& a, const Steady& b) {
  if (a.is(0)) return 0;
  if (b.is_constant()) return a.is_constant() ? a.offset_ / b.offset_ : a * (1 / b.offset_);
  Setup& setup = *b.setup_;
  const auto [lower_scale, lower] = b.factored(setup);
  if (a.is_constant()) {
    return Steady(setup, setup.apply(Operation::divide, setup.constant(1), lower)) *
           (a.offset_ / lower_scale);
  }
  const auto [upper_scale, upper] = a.factored(setup);
  if (upper == lower) return upper_scale / lower_scale;
  return Steady(setup, setup.apply(Operation::divide, upper, lower)) * (upper_scale / lower_scale);
}

Steady apply(Operation operation, const Steady& a, const Steady& b) {
  if (a.is_constant() && b.is_constant()) return evaluate({operation}, {}, a.value(), b.value());
  Setup& setup = a.is_constant() ? *b.setup_ : *a.setup_;
  const NodeId first = a.node(setup);
  NodeId id = setup.apply(operation, first, b.node(setup));
  if (setup.nodes()[id].kind != Kind::real) id = setup.apply(Operation::convert, id);
  return {setup, id};
}

Steady choose(const Steady& condition, const Steady& yes, const Steady& no) {
  if (condition.is_constant()) return condition.is(0) ? no : yes;
  Setup& setup = *condition.setup_;
  const NodeId half = setup.constant(0.5);
  const NodeId holds = setup.apply(Operation::less, half, condition.node(setup));
  const NodeId first = yes.node(setup);
  return {setup, setup.apply(Operation::select, holds, first, no.node(setup))};
}

}  // namespace looprig::fixedpoint::symbolic
