#include "host/low_rank.hpp"

#include <algorithm>

namespace looprig::host {

LowRank::LowRank(std::size_t size, Pattern varying) : size_(size), changes_(varying.size()) {
  std::vector<std::uint32_t> row_place(size, ir::absent);
  std::vector<std::uint32_t> column_place(size, ir::absent);
  const auto place = [](std::uint32_t index, auto& places, auto& list) {
    if (places[index] == ir::absent) {
      places[index] = list.size();
      list.push_back(index);
    }
    return places[index];
  };
  for (const auto [row, column] : varying) {
    places_.push_back({place(row, row_place, rows_), place(column, column_place, columns_)});
  }
  if (!pays()) return;
  small_pattern_ = full_pattern(rank());
  small_entries_.resize(small_pattern_.size());
  small_.emplace(rank());
  column_values_.resize(columns_.size());
  row_values_.resize(rows_.size());
}

bool LowRank::pays() const {
  constexpr std::size_t smallest_system = 5;
  constexpr std::size_t most_rows = 48;
  return size_ >= smallest_system && rank() > 0 && 5 * rank() <= 2 * size_ &&
         rows_.size() <= most_rows;
}

void LowRank::respond(Factors& baseline, double* response) const {
  std::fill_n(response, response_size(), 0.0);
  for (std::size_t r = 0; r < rows_.size(); ++r) {
    double* column = response + r * size_;
    column[rows_[r]] = 1;
    baseline.solve(column, column);
  }
}

bool LowRank::update(const double* response, const double* entries,
                     const double* baseline_entries) {
  const std::size_t order = rank();
  std::fill(small_entries_.begin(), small_entries_.end(), 0.0);
  for (std::size_t i = 0; i < order; ++i) small_entries_[i * order + i] = 1;
  for (std::size_t k = 0; k < places_.size(); ++k) {
    const double change = changes_[k] = entries[k] - baseline_entries[k];
    const auto [r, c] = places_[k];
    for (std::size_t i = 0; i < order; ++i) {
      if (by_rows()) {
        small_entries_[r * order + i] += change * response[i * size_ + columns_[c]];  // I + D Z
      } else {
        small_entries_[i * order + c] += change * response[r * size_ + columns_[i]];  // I + Z D
      }
    }
  }
  return all_finite(small_entries_) && small_->factorise(small_pattern_, small_entries_.data());
}

void LowRank::correct(const double* response, double* solution) {
  for (std::size_t c = 0; c < columns_.size(); ++c) column_values_[c] = solution[columns_[c]];
  if (!by_rows()) small_->solve(column_values_.data(), column_values_.data());
  std::fill(row_values_.begin(), row_values_.end(), 0.0);
  for (std::size_t k = 0; k < places_.size(); ++k) {
    row_values_[places_[k].row] += changes_[k] * column_values_[places_[k].column];
  }
  if (by_rows()) small_->solve(row_values_.data(), row_values_.data());
  for (std::size_t r = 0; r < rows_.size(); ++r) {
    const double* column = response + r * size_;
    for (std::size_t i = 0; i < size_; ++i) solution[i] -= row_values_[r] * column[i];
  }
}

}  // namespace looprig::host
