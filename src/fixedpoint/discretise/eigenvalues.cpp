// Apart from the rest of matrix.hpp, since Eigen is slow to compile.

#include <Eigen/Eigenvalues>

#include "fixedpoint/discretise/matrix.hpp"

namespace looprig::fixedpoint::symbolic {
namespace {

/// Scales the states so that rows and columns are of a size, whatever their units.
void balance(Eigen::MatrixXd& a) {
  constexpr int sweeps = 6;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (Eigen::Index k = 0; k < a.rows(); ++k) {
      double row = 0;
      double column = 0;
      for (Eigen::Index j = 0; j < a.rows(); ++j) {
        row += j == k ? 0 : std::abs(a(k, j));
        column += j == k ? 0 : std::abs(a(j, k));
      }
      if (row == 0 || column == 0) continue;
      const double factor = std::sqrt(row / column);
      for (Eigen::Index j = 0; j < a.rows(); ++j) {
        a(k, j) /= factor;
        a(j, k) *= factor;
      }
    }
  }
}

}  // namespace

std::vector<std::complex<double>> eigenvalues(const Matrix& a) {
  const auto size = static_cast<Eigen::Index>(a.size());
  Eigen::MatrixXd numbers(size, size);
  for (Eigen::Index i = 0; i < size; ++i) {
    for (Eigen::Index j = 0; j < size; ++j) {
      numbers(i, j) = a(i, j).value();
      if (!std::isfinite(numbers(i, j))) return {};
    }
  }
  if (size == 0) return {};
  balance(numbers);
  const Eigen::RealSchur<Eigen::MatrixXd> schur(numbers, false);
  const Eigen::MatrixXd& t = schur.matrixT();
  std::vector<std::complex<double>> values;
  for (Eigen::Index k = 0; k < size; ++k) {
    if (k + 1 == size || t(k + 1, k) == 0) {
      values.emplace_back(t(k, k));
      continue;
    }
    const double half = (t(k, k) - t(k + 1, k + 1)) / 2;
    const auto root = std::sqrt(std::complex<double>(half * half + t(k + 1, k) * t(k, k + 1)));
    values.push_back(t(k + 1, k + 1) + half + root);
    values.push_back(t(k + 1, k + 1) + half - root);
    ++k;
  }
  return values;
}

}  // namespace looprig::fixedpoint::symbolic
