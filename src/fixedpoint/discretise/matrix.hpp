#pragma once

#include <complex>
#include <vector>

#include "fixedpoint/discretise/steady.hpp"

namespace looprig::fixedpoint::symbolic {

/// A square matrix.
class Matrix {
 public:
  explicit Matrix(std::size_t size, const Steady& diagonal = 0);

  std::size_t size() const { return size_; }
  Steady& operator()(std::size_t row, std::size_t column) { return entries_[row * size_ + column]; }
  const Steady& operator()(std::size_t row, std::size_t column) const {
    return entries_[row * size_ + column];
  }

 private:
  std::size_t size_;
  std::vector<Steady> entries_;
};

Matrix operator+(Matrix a, const Matrix& b);
Matrix operator*(Matrix a, const Steady& factor);
Matrix operator*(const Matrix& a, const Matrix& b);

/// The pivots suit the tunables' own values. Where the matrix is singular, as for a switch state
/// that cannot occur, the unknowns that it leaves open are zero.
Matrix inverse(Matrix a);

/// One step of x' = A x + r with r held: x gains `of_state` x + `of_rest` r.
struct Propagator {
  Matrix of_state;
  Matrix of_rest;
};

/// The matrix itself, then each other finite value that it takes at a corner.
std::vector<Matrix> extremes(const Matrix& a, std::span<const Corner> corners);

/// Accurate for the tunables' own values and out to the corners.
Propagator exact_step(const Matrix& a, double step, std::span<const Corner> corners);
/// The theta method: `implicitness` is 0.5 for the trapezoidal rule and 1 for backward Euler.
Propagator implicit_step(const Matrix& a, double step, double implicitness);

/// With the tunables at their own values. Empty if an entry is not finite.
std::vector<std::complex<double>> eigenvalues(const Matrix& a);

}  // namespace looprig::fixedpoint::symbolic
