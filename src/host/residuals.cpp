#include "host/residuals.hpp"

#include <algorithm>
#include <cmath>

namespace looprig::host {

Residuals::Residuals(const Shared& shared, const ir::System& system)
    : system_(system),
      pattern_(system.pattern.empty() ? full_pattern(system.size) : system.pattern),
      unknowns_(shared, system.unknowns),
      values_(shared, system.values),
      matrix_(shared, system.matrix),
      nominal_(shared, system.nominal),
      column_entries_(system.size),
      shifted_(system.size),
      shifted_values_(system.size) {
  group_columns();
}

void Residuals::group_columns() {
  for (std::uint32_t k = 0; k < pattern_.size(); ++k) {
    column_entries_[pattern_[k].column].push_back(k);
  }
  std::vector<std::vector<std::uint32_t>> groups_of_row(size());
  std::vector<std::uint32_t> barred_for(size() + 1, ir::absent);
  for (std::uint32_t column = 0; column < size(); ++column) {
    for (const std::uint32_t k : column_entries_[column]) {
      for (const std::uint32_t group : groups_of_row[pattern_[k].row]) barred_for[group] = column;
    }
    std::uint32_t group = 0;
    while (barred_for[group] == column) ++group;
    if (group == groups_.size()) groups_.emplace_back();
    groups_[group].push_back(column);
    for (const std::uint32_t k : column_entries_[column]) {
      groups_of_row[pattern_[k].row].push_back(group);
    }
  }
}

double Residuals::nominal(std::size_t unknown) const {
  if (unknown >= nominal_.size()) return 1;
  const double given = std::abs(nominal_.reals(call_->block)[unknown]);
  return std::isnormal(given) ? given : 1;
}

double Residuals::scale(const Vector& point, std::size_t unknown) const {
  return std::max(std::abs(point[unknown]), nominal(unknown));
}

bool Residuals::evaluate(const Vector& point, Vector& values) {
  std::ranges::copy(point, unknowns());
  if (!call_->run(system_.evaluate)) {
    if (first_failure_.kind == Failure::Kind::none) first_failure_ = call_->shared.failure;
    return false;
  }
  std::copy_n(values_.reals(call_->block), size(), values.data());
  return all_finite(values) && all_finite(point);
}

bool Residuals::differentiate(const Vector& point, const Vector& values, Vector& entries) {
  if (system_.fill != ir::absent && !system_.pattern.empty() && call_->run(system_.fill)) {
    std::copy_n(matrix_.reals(call_->block), entries.size(), entries.data());
    if (all_finite(entries)) return true;
  }
  shifted_ = point;
  for (std::size_t group = 0; group < groups_.size(); ++group) {
    if (!difference(group, 1, point, values, entries) &&
        !difference(group, -1, point, values, entries)) {
      return false;
    }
  }
  return all_finite(entries);
}

bool Residuals::difference(std::size_t group, double direction, const Vector& point,
                           const Vector& values, Vector& entries) {
  constexpr double root_of_epsilon = 0x1p-26;
  for (const std::uint32_t column : groups_[group]) {
    shifted_[column] +=
        std::copysign(root_of_epsilon * scale(point, column), point[column]) * direction;
  }
  const bool evaluated = evaluate(shifted_, shifted_values_);
  for (const std::uint32_t column : groups_[group]) {
    const double step = shifted_[column] - point[column];
    shifted_[column] = point[column];
    for (const std::uint32_t k : column_entries_[column]) {
      entries[k] = (shifted_values_[pattern_[k].row] - values[pattern_[k].row]) / step;
    }
  }
  return evaluated;
}

void Residuals::sensitivities(const Vector& point, const Vector& entries, Vector& rows) const {
  std::ranges::fill(rows, 0.0);
  for (std::size_t k = 0; k < pattern_.size(); ++k) {
    rows[pattern_[k].row] += std::abs(entries[k]) * scale(point, pattern_[k].column);
  }
  for (double& row : rows) row = std::isnormal(row) ? row : 1;
}

}  // namespace looprig::host
