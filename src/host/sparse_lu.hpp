#pragma once

#include <memory>

#include "host/dense_lu.hpp"

namespace looprig::host {

/// Factorises matrices of one pattern with KLU. Pivots are chosen anew each time, so that the
/// factors depend on the entries alone.
class SparseLu {
 public:
  SparseLu(std::size_t size, Pattern pattern);
  SparseLu(SparseLu&&) noexcept;
  ~SparseLu();

  /// Returns whether the matrix is regular; only then may `solve` be called.
  bool factorise(const double* entries);
  /// Whether a pivot is so small that it may be the rounding noise of a singular matrix.
  bool is_doubtful();
  void solve(const double* right, double* solution);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace looprig::host
