#include "host/dense_lu.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <numeric>

namespace looprig::host {
namespace {

constexpr double noise = 32 * std::numeric_limits<double>::epsilon();

/// The power of two that takes `magnitude` into [1, 2).
double scale_for(double magnitude) {
  constexpr std::uint64_t bias = 1023;
  constexpr int fraction_bits = 52;
  const std::uint64_t exponent = std::bit_cast<std::uint64_t>(magnitude) >> fraction_bits;
  if (exponent == 0 || exponent >= 2 * bias) return 1;
  return std::bit_cast<double>((2 * bias - exponent) << fraction_bits);
}

}  // namespace

DenseLu::DenseLu(std::size_t size)
    : size_(size),
      factors_(size * size),
      row_scale_(size),
      column_scale_(size),
      row_order_(size),
      column_order_(size),
      work_(size) {}

void DenseLu::load(Pattern pattern, const double* entries) {
  std::fill(factors_.begin(), factors_.end(), 0.0);
  for (std::size_t i = 0; i < size_; ++i) {
    row_scale_[i] = column_scale_[i] = 0;
    row_order_[i] = column_order_[i] = i;
  }
  for (std::size_t k = 0; k < pattern.size(); ++k) {
    double& largest = row_scale_[pattern[k].row];
    largest = std::max(largest, std::abs(entries[k]));
  }
  for (double& scale : row_scale_) scale = scale_for(scale);
  for (std::size_t k = 0; k < pattern.size(); ++k) {
    double& largest = column_scale_[pattern[k].column];
    largest = std::max(largest, std::abs(entries[k]) * row_scale_[pattern[k].row]);
  }
  for (double& scale : column_scale_) scale = scale_for(scale);
  for (std::size_t k = 0; k < pattern.size(); ++k) {
    const auto [i, j] = pattern[k];
    row(i)[j] += entries[k] * row_scale_[i] * column_scale_[j];
  }
}

/// Whether an entry is nothing next to all that the steps so far have subtracted from it.
bool DenseLu::is_noise(std::size_t step, std::size_t i, std::size_t j) {
  constexpr double beyond_doubt = 1e-9;
  if (std::abs(row(i)[j]) > beyond_doubt) return false;
  double subtracted = 0;
  for (std::size_t k = 0; k < step; ++k) subtracted += std::abs(row(i)[k] * row(k)[j]);
  return std::abs(row(i)[j]) <= noise * subtracted;
}

/// Moves the largest entry of the columns from `step` to `last_column` onto the diagonal.
bool DenseLu::pivot(std::size_t step, std::size_t last_column) {
  double largest = 0;
  std::size_t best_row = step;
  std::size_t best_column = step;
  for (std::size_t j = step; j <= last_column; ++j) {
    for (std::size_t i = step; i < size_; ++i) {
      if (std::abs(row(i)[j]) <= largest || is_noise(step, i, j)) continue;
      largest = std::abs(row(i)[j]);
      best_row = i;
      best_column = j;
    }
  }
  if (largest < std::numeric_limits<double>::min()) return false;
  if (best_row != step) {
    std::swap_ranges(row(step), row(step) + size_, row(best_row));
    std::swap(row_order_[step], row_order_[best_row]);
  }
  if (best_column != step) {
    for (std::size_t i = 0; i < size_; ++i) std::swap(row(i)[step], row(i)[best_column]);
    std::swap(column_order_[step], column_order_[best_column]);
  }
  return true;
}

void DenseLu::eliminate(std::size_t step) {
  double* top = row(step);
  top[step] = 1 / top[step];
  for (std::size_t i = step + 1; i < size_; ++i) {
    double* target = row(i);
    if (target[step] == 0) continue;
    const double factor = target[step] *= top[step];
    for (std::size_t j = step + 1; j < size_; ++j) {
      const double difference = target[j] - factor * top[j];
      target[j] = std::abs(difference) > noise * std::abs(target[j]) ? difference : 0;
    }
  }
}

bool DenseLu::factorise(Pattern pattern, const double* entries) {
  load(pattern, entries);
  for (rank_ = 0; rank_ < size_ && pivot(rank_, rank_); ++rank_) eliminate(rank_);
  if (rank_ == size_) return true;

  load(pattern, entries);
  for (rank_ = 0; rank_ < size_ && pivot(rank_, size_ - 1); ++rank_) eliminate(rank_);
  find_null_space();
  return rank_ == size_;
}

/// Solves with the regular part of U, and undoes the order and the scale of the columns.
void DenseLu::substitute_back(double* values) {
  for (std::size_t i = rank_; i-- > 0;) {
    const double* upper = row(i);
    double sum = work_[i];
    for (std::size_t j = size_ - 1; j > i; --j) sum -= upper[j] * work_[j];
    work_[i] = sum * upper[i];
  }
  for (std::size_t j = 0; j < size_; ++j) {
    values[column_order_[j]] = work_[j] * column_scale_[column_order_[j]];
  }
}

void DenseLu::remove_null_components(double* vector, std::size_t end) {
  for (std::size_t k = rank_; k < end; ++k) {
    const double* direction = row(k);
    const double along = std::inner_product(vector, vector + size_, direction, 0.0);
    for (std::size_t j = 0; j < size_; ++j) vector[j] -= along * direction[j];
  }
}

void DenseLu::find_null_space() {
  for (std::size_t k = rank_; k < size_; ++k) {
    std::fill(work_.begin(), work_.end(), 0.0);
    work_[k] = 1;
    double* direction = row(k);
    substitute_back(direction);
    remove_null_components(direction, k);
    const double norm = std::sqrt(std::inner_product(direction, direction + size_, direction, 0.0));
    for (std::size_t j = 0; j < size_; ++j) direction[j] = norm > 0 ? direction[j] / norm : 0;
  }
}

/// With the size known, the loops unroll and the values stay in registers.
template <std::size_t size>
void DenseLu::solve_regular(const double* right, double* solution) const {
  const double* factors = factors_.data();
  std::array<double, size> values;
#pragma GCC unroll 8
  for (std::size_t i = 0; i < size; ++i) {
    values[i] = right[row_order_[i]] * row_scale_[row_order_[i]];
#pragma GCC unroll 8
    for (std::size_t j = 0; j < i; ++j) values[i] -= factors[i * size + j] * values[j];
  }
#pragma GCC unroll 8
  for (std::size_t above = 0; above < size; ++above) {
    const std::size_t i = size - 1 - above;
#pragma GCC unroll 8
    for (std::size_t j = size - 1; j > i; --j) values[i] -= factors[i * size + j] * values[j];
    values[i] *= factors[i * size + i];
    solution[column_order_[i]] = values[i] * column_scale_[column_order_[i]];
  }
}

void DenseLu::solve(const double* right, double* solution) {
  static constexpr std::array unrolled = {&DenseLu::solve_regular<1>, &DenseLu::solve_regular<2>,
                                          &DenseLu::solve_regular<3>, &DenseLu::solve_regular<4>,
                                          &DenseLu::solve_regular<5>, &DenseLu::solve_regular<6>,
                                          &DenseLu::solve_regular<7>, &DenseLu::solve_regular<8>};
  if (rank_ == size_ && size_ - 1 < unrolled.size())
    return (this->*unrolled[size_ - 1])(right, solution);
  for (std::size_t i = 0; i < rank_; ++i) {
    const double* lower = row(i);
    double sum = right[row_order_[i]] * row_scale_[row_order_[i]];
    for (std::size_t j = 0; j < i; ++j) sum -= lower[j] * work_[j];
    work_[i] = sum;
  }
  for (std::size_t i = rank_; i < size_; ++i) work_[i] = 0;
  substitute_back(solution);
  remove_null_components(solution, size_);
}

}  // namespace looprig::host
