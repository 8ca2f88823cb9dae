#include "fixedpoint/discretise/matrix.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace looprig::fixedpoint::symbolic {
namespace {

double largest_in_row(const Matrix& a, std::size_t row) {
  double largest = 0;
  for (std::size_t j = 0; j < a.size(); ++j) {
    largest = std::max(largest, std::abs(a(row, j).value()));
  }
  return largest;
}

void add_row(Matrix& a, std::size_t to, std::size_t from, const Steady& factor) {
  for (std::size_t j = 0; j < a.size(); ++j) a(to, j) = a(to, j) + a(from, j) * factor;
}

}  // namespace

Matrix::Matrix(std::size_t size, const Steady& diagonal) : size_(size), entries_(size * size) {
  for (std::size_t k = 0; k < size; ++k) (*this)(k, k) = diagonal;
}

Matrix operator+(Matrix a, const Matrix& b) {
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < a.size(); ++j) a(i, j) = a(i, j) + b(i, j);
  }
  return a;
}

Matrix operator*(Matrix a, const Steady& factor) {
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < a.size(); ++j) a(i, j) = a(i, j) * factor;
  }
  return a;
}

Matrix operator*(const Matrix& a, const Matrix& b) {
  Matrix product(a.size());
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t k = 0; k < a.size(); ++k) {
      if (a(i, k).is(0)) continue;
      for (std::size_t j = 0; j < a.size(); ++j) product(i, j) = product(i, j) + a(i, k) * b(k, j);
    }
  }
  return product;
}

Matrix inverse(Matrix a) {
  const std::size_t size = a.size();
  Matrix applied(size, 1);
  // A row's weight is zero once it has given a pivot.
  std::vector<double> weights(size);
  for (std::size_t i = 0; i < size; ++i) weights[i] = 1 / std::max(largest_in_row(a, i), 1e-300);
  std::vector<std::pair<std::size_t, std::size_t>> pivots;
  for (std::size_t column = 0; column < size; ++column) {
    const auto merit = [&](std::size_t row) {
      return weights[row] * std::abs(a(row, column).value());
    };
    std::size_t best = 0;
    for (std::size_t row = 1; row < size; ++row) {
      if (merit(row) > merit(best)) best = row;
    }
    if (merit(best) == 0) continue;
    weights[best] = 0;
    pivots.emplace_back(best, column);
    for (std::size_t row = 0; row < size; ++row) {
      if (row == best || a(row, column).is(0)) continue;
      const Steady factor = -a(row, column) / a(best, column);
      add_row(a, row, best, factor);
      add_row(applied, row, best, factor);
      a(row, column) = 0;
    }
  }
  Matrix result(size);
  for (const auto& [row, column] : pivots) {
    for (std::size_t j = 0; j < size; ++j) result(column, j) = applied(row, j) / a(row, column);
  }
  return result;
}

std::vector<Matrix> extremes(const Matrix& a, std::span<const Corner> corners) {
  std::vector<Matrix> found = {a};
  std::set<std::vector<double>> seen;
  for (const Corner& corner : corners) {
    Matrix there(a.size());
    std::vector<double> entries;
    for (std::size_t i = 0; i < a.size(); ++i) {
      for (std::size_t j = 0; j < a.size(); ++j) {
        there(i, j) = a(i, j).at(corner);
        entries.push_back(there(i, j).value());
      }
    }
    const bool is_finite = std::ranges::all_of(entries, [](double x) { return std::isfinite(x); });
    if (is_finite && seen.insert(std::move(entries)).second) found.push_back(std::move(there));
  }
  return found;
}

/// By Taylor's series for a short step, and doubling. It carries exp(Z) - 1 rather than exp(Z),
/// which keeps the slow modes accurate beside fast ones.
Propagator exact_step(const Matrix& a, double step, std::span<const Corner> corners) {
  constexpr int order = 8;
  constexpr double short_step = 1.0 / 32;
  const std::size_t size = a.size();
  double norm = 0;
  for (const Matrix& extreme : extremes(a, corners)) {
    for (std::size_t i = 0; i < size; ++i) {
      norm = std::max(norm, step * largest_in_row(extreme, i) * static_cast<double>(size));
    }
  }
  int doublings = 0;
  while (norm > std::ldexp(short_step, doublings) && doublings < 200) ++doublings;
  const Matrix scaled = a * std::ldexp(step, -doublings);
  Matrix mean(size, 1);
  for (int k = order; k > 1; --k) mean = Matrix(size, 1) + scaled * mean * (1.0L / k);
  Matrix gain = scaled * mean;
  for (; doublings > 0; --doublings) {
    mean = mean + gain * mean * 0.5;
    gain = gain * 2 + gain * gain;
  }
  return {gain, mean * step};
}

Propagator implicit_step(const Matrix& a, double step, double implicitness) {
  const Matrix solver = inverse(Matrix(a.size(), 1) + a * (-implicitness * step));
  return {(solver + Matrix(a.size(), -1)) * (1 / implicitness), solver * step};
}

}  // namespace looprig::fixedpoint::symbolic
