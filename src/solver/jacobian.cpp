#include "solver/jacobian.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace looprig::solver {

Jacobian::Jacobian(Ode& ode)
    : ode_(&ode),
      entries_(ode.pattern().size()),
      column_entries_(ode.size()),
      shifted_(ode.size()),
      rates_(ode.size()),
      shifted_rates_(ode.size()) {
  const std::span<const Entry> pattern = ode.pattern();
  for (std::uint32_t k = 0; k < pattern.size(); ++k) {
    column_entries_[pattern[k].column].push_back(k);
  }
  group_columns();
}

/// A column joins the first group after all that hold one of its rows, or else, to keep banded
/// patterns narrow, one of the first 64 that is free.
void Jacobian::group_columns() {
  struct Row {
    std::uint64_t early_groups = 0;
    std::size_t next_group = 0;
  };
  const std::span<const Entry> pattern = ode_->pattern();
  std::vector<Row> rows(ode_->size());
  for (std::uint32_t column = 0; column < rows.size(); ++column) {
    Row taken;
    for (const std::uint32_t k : column_entries_[column]) {
      taken.early_groups |= rows[pattern[k].row].early_groups;
      taken.next_group = std::max(taken.next_group, rows[pattern[k].row].next_group);
    }
    const std::size_t first_free = std::countr_one(taken.early_groups);
    const std::size_t group = first_free < 64 ? first_free : taken.next_group;
    if (group == groups_.size()) groups_.emplace_back();
    groups_[group].push_back(column);
    for (const std::uint32_t k : column_entries_[column]) {
      Row& row = rows[pattern[k].row];
      if (group < 64) row.early_groups |= std::uint64_t{1} << group;
      row.next_group = std::max(row.next_group, group + 1);
    }
  }
}

bool Jacobian::update(double time, const double* states) {
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (ode_->jacobian(time, states, entries_.data()) && std::ranges::all_of(entries_, is_finite)) {
    return true;
  }
  return update_by_differences(time, states);
}

bool Jacobian::update_by_differences(double time, const double* states) {
  if (!ode_->rates(time, states, rates_.data())) return false;
  std::copy_n(states, shifted_.size(), shifted_.begin());
  return std::ranges::all_of(groups_, [&](const std::vector<std::uint32_t>& group) {
    return difference(group, time, states, 1) || difference(group, time, states, -1);
  });
}

bool Jacobian::difference(std::span<const std::uint32_t> group, double time, const double* states,
                          double direction) {
  constexpr double relative_shift = 1.5e-8;
  const std::span<const double> nominal = ode_->nominal();
  const std::span<const Entry> pattern = ode_->pattern();
  for (const std::uint32_t column : group) {
    const double scale = std::max(std::abs(states[column]), 0.01 * nominal[column]);
    shifted_[column] = states[column] + direction * relative_shift * scale;
  }
  const bool evaluated = ode_->rates(time, shifted_.data(), shifted_rates_.data());
  for (const std::uint32_t column : group) {
    const double shift = shifted_[column] - states[column];
    shifted_[column] = states[column];
    if (!evaluated) continue;
    for (const std::uint32_t k : column_entries_[column]) {
      entries_[k] = (shifted_rates_[pattern[k].row] - rates_[pattern[k].row]) / shift;
    }
  }
  return evaluated;
}

/// Power iteration. The mean growth over several products is used, since a complex pair or badly
/// scaled states make a single product's growth swing widely.
double Jacobian::spectral_radius() {
  constexpr int warm_up = 2;
  constexpr int measured = 8;
  const std::span<const Entry> pattern = ode_->pattern();
  std::vector<double>& vector = rates_;
  std::vector<double>& product = shifted_rates_;
  for (std::size_t i = 0; i < vector.size(); ++i) {
    vector[i] = static_cast<double>((i * 2654435761U + 12345U) % 1021U) / 510 - 1.001;
  }
  double growth = 1;
  for (int iteration = 0; iteration < warm_up + measured; ++iteration) {
    std::ranges::fill(product, 0.0);
    for (std::size_t k = 0; k < pattern.size(); ++k) {
      product[pattern[k].row] += entries_[k] * vector[pattern[k].column];
    }
    double largest = 0;
    for (const double value : product) largest = std::max(largest, std::abs(value));
    if (largest == 0) return 0;
    for (std::size_t i = 0; i < vector.size(); ++i) vector[i] = product[i] / largest;
    if (iteration >= warm_up) growth *= largest;
  }
  return std::pow(growth, 1.0 / measured);
}

}  // namespace looprig::solver
